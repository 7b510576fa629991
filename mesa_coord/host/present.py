"""The present state of a run, and what can be read of it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.arrays import Floats, Ints, frozen
from .._util.errors import InputError, unknown
from .._util.pickles import Stored
from ..editing import GAME_SETTINGS, DraftDynamics
from ..engine.dynamics import CompiledDynamics, Dynamics
from ..engine.rivals import RivalState, folded
from ..engine.run import Outcome
from ..engine.runner import Runner
from ..engine.simulation import dynamics_of_a_run
from ..games import CountGame, PairwiseGame
from ..network import Network
from ..population import Population
from ..rules import Strategy
from ..scheduler import Choices
from ..settings import AGENT_SETTINGS
from .turns import Turns

if TYPE_CHECKING:
    import pandas as pd


class Present(Stored):
    """The part of `Coordination` that holds the run, and answers questions about it."""

    outcome: Outcome | None
    _model: Any
    _rng: np.random.Generator
    _runner: Runner
    _turns: Turns
    _draft: DraftDynamics | None = None  # the dynamics, while small changes are not yet finished

    def __getstate__(self) -> dict[str, Any]:
        self._finish()
        return super().__getstate__()

    def resume(self) -> None:
        """Take up a run that has ended. Every change from outside does this."""
        self._runner.forget_states()
        self.outcome = None

    def reseed(self, rng: np.random.Generator) -> None:
        """Take all further chance from this generator. A new `model.rng` is noticed by itself."""
        self._rng = self._model.rng
        self._runner.reseed(spawnable(rng))

    # One agent

    def __contains__(self, label: Hashable) -> bool:
        return label in self._runner.population.network._numbers

    def index(self, label: Hashable) -> int:
        """An agent's place in the population's labels, and in every per-agent array."""
        return self._runner.population.network.index(label)

    def choice_of(self, label: Hashable) -> Hashable:
        """What an agent plays."""
        runner = self._runner
        population = runner.population
        try:  # a model's loops call this all the time, so the usual way is short
            agent = population.network._numbers[label]
        except (KeyError, TypeError):
            agent = population.network.index(label)
        return population.choices[runner.dynamics.choice.item(agent)]

    def strategy_of(self, label: Hashable) -> Strategy:
        """How an agent decides."""
        return self._runner.population.strategy_of(self.index(label))

    def neighbours_of(self, label: Hashable) -> list[Hashable]:
        """The labels of those who influence an agent."""
        network = self._runner.population.network
        if self._draft is not None:
            return self._draft.draft.network.neighbour_labels(network.index(label))
        return [network.labels[i] for i in network.neighbours(network.index(label)).tolist()]

    def setting_of(self, label: Hashable, name: str) -> Any:
        """An agent's `threshold`, `needed`, `payoffs`, `price` or other setting, or None."""
        agent = self.index(label)
        population = self._runner.population
        game = None if population.spread else population.game
        if name in AGENT_SETTINGS:
            return getattr(population, name).item(agent)
        if name not in GAME_SETTINGS:
            raise unknown("setting", name, [*GAME_SETTINGS, *AGENT_SETTINGS])
        if isinstance(game, CountGame) and name == "needed":
            return game.needed.item(agent)
        if isinstance(game, PairwiseGame) and name == "payoffs":
            return frozen(game.payoffs[agent].copy())
        if isinstance(game, PairwiseGame) and name == "threshold":
            return _threshold(game.payoffs[agent], population.desired_index)
        return None

    def memory_of(self, label: Hashable) -> Mapping[Any, Any]:
        """What an agent's rule remembers, to be read only."""
        return MappingProxyType(self._runner.dynamics.memory.get(self.index(label), {}))

    def tendency_of(self, label: Hashable) -> Hashable:
        """What an agent would choose if it were activated now, noise aside."""
        agent = self.index(label)
        population = self._runner.population
        if population.spread:
            return population.choices[self._current().tendencies(np.array([agent]))[0]]
        if not self._runner.dynamics.busy:
            self._runner.reconsider()
        return population.choices[RivalState(population, self._runner.dynamics).tendency(agent)]

    def utility_of(self, label: Hashable) -> float:
        """What an agent earns, its reward included."""
        if self._runner.population.spread:
            raise InputError("a model of spread has thresholds, but no utilities")
        agent = self.index(label)
        state = RivalState(self._runner.population, self._runner.dynamics)
        return state.utility(agent, state.choice_of(agent))

    # All agents

    @property
    def population(self) -> Population:
        """The description of the run: its start, and all else as it is now.

        After single edges or agents have changed, making it takes a pass over the whole network.
        """
        self._finish()
        return self._runner.population

    @property
    def size(self) -> int:
        """The number of agents."""
        return len(self._runner.dynamics.choice)

    @property
    def state(self) -> Mapping[Hashable, Hashable]:
        """Each label's choice, as a live view."""
        return _LiveChoices(self)

    @property
    def choice_numbers(self) -> Ints:
        """Each agent's place in `population.choices`. It is live until one joins or leaves."""
        return frozen(self._runner.dynamics.choice.view())

    @property
    def rewards(self) -> Floats:
        """The reward on offer to each agent for the desired choice, live as `choice_numbers` is."""
        return frozen(self._runner.dynamics.reward.view())

    @property
    def counts(self) -> dict[Hashable, int]:
        """The number of agents on each choice."""
        counts = self._runner.dynamics.counts.tolist()
        return dict(zip(self._runner.population.choices, counts, strict=True))

    @property
    def adopters(self) -> int:
        """The number of agents on the desired choice."""
        return self._runner.dynamics.adopters

    @property
    def unsatisfied(self) -> int:
        """The number of agents that tend to switch, noise aside."""
        return self._current().unsatisfied_count()

    @property
    def unsatisfied_labels(self) -> list[Hashable]:
        """The labels of those agents."""
        agents = np.sort(self._current().unsatisfied())
        return [self._runner.population.labels[i] for i in agents.tolist()]

    @property
    def has_game(self) -> bool:
        """Whether the agents have utilities or thresholds."""
        return self._runner.population.game is not None

    @property
    def noisy(self) -> bool:
        """Whether chance has a part in anyone's choice."""
        return self._runner.dynamics.noisy

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch. Under noise, that needs a consensus that must last."""
        if self.noisy and self.in_periods:
            return False
        self._current()
        return self._runner.at_rest()

    @property
    def in_periods(self) -> bool:
        """Whether time passes in periods, as it does with a deadline or a model of spread."""
        return self._runner.deadline is not None or self._runner.population.spread is not None

    @property
    def periods_left(self) -> int | None:
        """The periods until the deadline, if there is one."""
        runner = self._runner
        return None if runner.deadline is None else runner.deadline - runner.rounds

    @property
    def activations(self) -> int:
        """The number of activations so far, which is the paper's time."""
        return self._runner.activations + self._runner.dynamics.under_way

    @property
    def active_label(self) -> Hashable | None:
        """The label of the agent that was activated last. None after a synchronous round."""
        last = self._runner.last_active
        return None if last is None else self._runner.population.labels[last]

    @property
    def log(self) -> pd.DataFrame:
        """A row per switch: `activation`, `agent`, `old` and `new`, and perhaps `after`."""
        log = self._runner.log()
        if log is None:
            raise InputError("switches are recorded only in a model built with log=True")
        return log

    # Between drafts and the kernels; see `editing`

    def _drafted(self) -> DraftDynamics:
        if self._runner.dynamics.busy:
            self._runner.dynamics.refuse_reentry()
        if self._draft is None:
            assert isinstance(self._runner.dynamics, CompiledDynamics)
            self._draft = DraftDynamics(self._runner.dynamics, self._runner.population)
            self._runner.install(self._draft, self._draft.population)
        return self._draft

    def _finish(self) -> None:
        if self._draft is not None:
            self._draft.refuse_reentry()
            self._install(self._draft.draft.finished())

    def _install(self, population: Population) -> None:
        old = self._runner.dynamics
        old.refuse_reentry()
        new = dynamics_of_a_run(folded(population, old.rivals), old.choice, old.reward, old.memory)
        new.rivals = old.rivals
        self._runner.install(new, population)
        self._draft = None

    def _prepare(self, activations: int, asking: bool = True) -> None:
        """Get ready for so many activations, and perhaps for `asking` who is satisfied."""
        if self._draft is not None and self._draft.worth_finishing(activations, asking):
            self._finish()
        if self._model.rng is not self._rng:
            self.reseed(self._model.rng)

    def _current(self) -> Dynamics:
        """The dynamics, ready for questions."""
        self._prepare(0, asking=not self.noisy)
        self._runner.reconsider()
        return self._runner.dynamics


class _LiveChoices(Choices):
    """The choices of a coordination, whoever joins or leaves it."""

    def __init__(self, coordination: Present) -> None:
        self._of = coordination
        self._names = coordination._runner.population.choices

    @property
    def _network(self) -> Network:  # type: ignore[override]
        return self._of._runner.population.network

    @property
    def _choice(self) -> Ints:  # type: ignore[override]
        return self._of._runner.dynamics.choice


def _threshold(payoffs: Floats, desired: int) -> float | None:
    """The share of adopters at which two choices pay the same, if there is one."""
    if len(payoffs) != 2:
        return None
    other = 1 - desired
    gain = float(payoffs[desired, desired] - payoffs[other, desired])
    loss = float(payoffs[other, other] - payoffs[desired, other])
    if gain == 1 - loss:  # as `threshold=` makes it, so give back the very number
        return loss
    return loss / (gain + loss) if gain + loss > 0 else None


def spawnable(rng: np.random.Generator) -> np.random.Generator:
    """The generator, or one drawn from it if `spawn` would read a seed that is not its own.

    That is so after `jumped()` and Mesa's `reset_rng()`, which set a state but not its seed.
    """
    bits: Any = rng.bit_generator
    seeded = type(bits)(bits.seed_seq).state["state"]
    actual = bits.state["state"]
    if "inc" in actual and seeded["inc"] == actual["inc"]:  # PCG's increment stays as it is seeded
        return rng
    return np.random.default_rng(rng.integers(1 << 63))
