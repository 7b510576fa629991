"""A population at work inside any Mesa model."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, Unpack

import numpy as np

from ._util.arrays import Floats, Ints, frozen
from ._util.errors import InputError, checked_count, checked_kind, checked_number
from ._util.pickles import Stored
from .engine.dynamics import dynamics_for
from .engine.log import Logging
from .engine.run import Outcome, Run
from .engine.runner import Runner
from .engine.simulation import activation_limit
from .kernels.graph import TOLERANCE
from .network import Network
from .population import Population, Settings
from .rules import Strategy, StrategyLike, as_strategy
from .scheduler import Choices, Scheduler

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class Agency(Protocol):
    """What a coordination asks of an agency. `agents.Agency` is the base to inherit from."""

    finished: bool

    def step(self) -> None:
        """Act."""

    def reconsider(self) -> None:
        """Take note that the population has changed."""


class Coordination(Stored):
    """Gives a Mesa model a population's choices, a scheduler, and room for agencies.

    It becomes `model.coordination`, where decision-makers and agencies look for it. It adds no
    agents to the model, and takes its chance from `model.rng`.

    Args:
        model: Any `mesa.Model`.
        population: Who plays, and from which start. Its labels may be the model's own agents.
        scheduler: Who is active when. Default: uniformly at random.
        max_activations: When to give up. Default: never.
        log: Whether to record each switch in `log`. With "causes", also after whom it was made.

    Attributes:
        outcome: Why the run ended, or None while it goes on.
        spending: The cost of all rewards offered so far.

    Examples:
        >>> import mesa
        >>> model = mesa.Model(rng=1)
        >>> coordination = mc.Coordination(model, club)
        >>> agency = mc.TargetedAgency(model, method="inro")
        >>> coordination.run_to_equilibrium().adopters
        34
    """

    def __init__(
        self,
        model: Any,
        population: Population,
        *,
        scheduler: Scheduler | None = None,
        max_activations: int | None = None,
        log: Logging = False,
    ) -> None:
        if not isinstance(getattr(model, "rng", None), np.random.Generator):
            kind = type(model).__name__
            raise InputError(f"expected a mesa.Model, after its super().__init__(), not {kind}")
        if hasattr(model, "coordination"):
            raise InputError("this model has a coordination already; use its change()")
        dynamics = dynamics_for(checked_kind(population, Population))
        self.max_activations = (
            None if max_activations is None else checked_count("max_activations", max_activations)
        )
        self.outcome: Outcome | None = None
        self.spending = 0.0
        self._model, self._rng = model, model.rng
        self._runner = Runner(dynamics, scheduler, _spawnable(model.rng), log)
        self._swaps: dict[int, Strategy] = {}
        self._agencies: list[Agency] = []
        self._agencies_turn = 0  # under noise: the activation from which one may act again
        model.coordination = self

    def __repr__(self) -> str:
        return f"Coordination({self.counts}, after {self.activations:,} activations)"

    # Running

    def step(self, activations: int | None = None) -> None:
        """Make some activations, by default one per agent. At an equilibrium, an agency acts first.

        Under noise there is no equilibrium, and an agency acts once per that many activations.
        """
        size = len(self._runner.dynamics.choice)
        count = size if activations is None else checked_count("activations", activations)
        if self.outcome is None:
            if self.equilibrated:
                self._let_an_agency_act()
            self._conclude(self._advance(count))

    def run_to_equilibrium(
        self, max_activations: int | None = None, *, each: Callable[[], object] | None = None
    ) -> Run:
        """Run to the end, agencies included, along the trajectory that stepping would take.

        Args:
            max_activations: The most activations to wait for each equilibrium. Default: 5,000
                per agent, and at least 100,000.
            each: Called at each equilibrium and at the end, say to collect data.
        """
        limit = activation_limit(self.population, max_activations)
        while True:
            outcome = self._advance(limit)
            if each is not None:
                each()
            if outcome != "equilibrium" or not self._let_an_agency_act():
                break
        self._conclude(outcome)
        return self._runner.result(outcome)

    def activate(self, label: Hashable) -> None:
        """Activate one agent, whoever's turn it is. That is counted and logged like any other."""
        if self._current().activate(self.index(label)):
            self.resume()

    # Changes from outside

    def pay(self, rewards: Any, cost: float | None = None) -> float:
        """Add to the rewards that agents are offered for the desired choice.

        Args:
            rewards: A `Plan`, or amounts by label.
            cost: What that costs. Default: the plan's cost, or each amount times its agent's cost.

        Returns:
            The cost, which is added to `spending`.
        """
        agents, amounts = self._amounts(rewards)
        dynamics = self._runner.dynamics
        if cost is None:
            usual = float(amounts @ dynamics.population.cost[agents])
            cost = usual if hasattr(rewards, "items") else rewards.total_cost
        cost = checked_number("the cost", cost)
        dynamics.offer(agents, dynamics.reward[agents] + amounts)
        self.spending += cost
        self.resume()
        return cost

    def withdraw(self, rewards: Any = None, refund: float = 0.0) -> None:
        """Take amounts off the rewards on offer, by default all. `spending` falls by `refund`."""
        dynamics, refund = self._runner.dynamics, checked_number("the refund", refund)
        agents: Ints = np.flatnonzero(dynamics.reward)
        amounts = dynamics.reward[agents]
        if rewards is not None:
            agents, amounts = self._amounts(rewards)
        left, rounding = dynamics.reward[agents] - amounts, TOLERANCE * amounts
        for i in agents[left < -rounding].tolist():
            label = dynamics.population.labels[i]
            raise InputError(f"agent {label!r} has a reward of only {dynamics.reward[i]:g}")
        dynamics.offer(agents, np.where(left > rounding, left, 0.0))
        self.spending = 0.0 if math.isclose(self.spending, refund) else self.spending - refund
        self.resume()

    def change(
        self, to: Population | Network | nx.Graph[Any] | None = None, **settings: Unpack[Settings]
    ) -> None:
        """Change edges or settings in mid-run. Choices and rewards stay, and agencies plan again.

        Args:
            to: A new network or graph of the same agents; or a whole new population, with the
                same labels in the same order and the same choices.
            **settings: As in `Population.replace`, such as `threshold` or `payoffs`.
        """
        if "start" in settings:
            raise InputError("a run has started already; use set_choice to change a choice")
        before = self.population
        if to is None or isinstance(to, Population):
            after = before if to is None else to
        else:
            after = before.on_network(before.network.rewired(to))
        if after.labels is not before.labels and list(after.labels) != list(before.labels):
            raise InputError("the new population must have the same labels, in the same order")
        if (after.choices, after.desired) != (before.choices, before.desired):
            raise InputError("the new population must have the same choices, and desire the same")
        self._install(after.replace(**settings).starting_from(before.start))
        for agency in self._agencies:
            agency.reconsider()
        self.resume()

    def set_choice(self, label: Hashable, choice: Hashable) -> None:
        """Put an agent on a choice. That is no activation, and is not logged."""
        self._runner.assign(
            self.index(label), self._runner.dynamics.population.choice_index(choice)
        )
        self.resume()

    def strategy_of(self, label: Hashable) -> Strategy:
        """How an agent decides."""
        agent = self.index(label)
        return self._swaps.get(agent) or self._runner.dynamics.population.strategy_of(agent)

    def set_strategy(self, label: Hashable, strategy: StrategyLike) -> None:
        """Swap an agent's strategy."""
        swapped = as_strategy(strategy)
        self._runner.dynamics.population.validate_strategy(swapped)
        self._swaps[self.index(label)] = swapped
        self.resume()

    # What agencies and hosts call

    def add_agency(self, agency: Agency) -> None:
        """Put an agency last in line. `Agency` does this itself."""
        self._agencies.append(agency)
        self.resume()

    def remove_agency(self, agency: Agency) -> None:
        """Take an agency out of the line. Its `remove` does this."""
        self._agencies = [other for other in self._agencies if other is not agency]

    @property
    def due_agency(self) -> Agency | None:
        """The first unfinished agency, if it may act now: at an equilibrium, or under noise."""
        agency = next((agency for agency in self._agencies if not agency.finished), None)
        return agency if agency is not None and (self.noisy or self.equilibrated) else None

    def resume(self) -> None:
        """Take up a run that has ended. Every change from outside does this."""
        self._runner.forget_states()
        self.outcome = None

    def reseed(self, rng: np.random.Generator) -> None:
        """Take all further chance from this generator. A new `model.rng` is noticed by itself."""
        self._rng = self._model.rng
        self._runner.reseed(_spawnable(rng))

    # The present

    def index(self, label: Hashable) -> int:
        """An agent's place in the population's labels, and in every per-agent array."""
        return self._runner.dynamics.population.network.index(label)

    def choice_of(self, label: Hashable) -> Hashable:
        """What an agent plays."""
        dynamics = self._runner.dynamics
        return dynamics.population.choices[dynamics.choice[self.index(label)]]

    @property
    def population(self) -> Population:
        """The description of the run: its start, and all else as it is now."""
        return self._current().dynamics.population

    @property
    def state(self) -> Mapping[Hashable, Hashable]:
        """Each label's choice, as a live view."""
        return Choices(self._runner.dynamics.population, self.choice_numbers)

    @property
    def choice_numbers(self) -> Ints:
        """Each agent's place in `population.choices`, as a live, read-only array."""
        return frozen(self._runner.dynamics.choice.view())

    @property
    def rewards(self) -> Floats:
        """The reward on offer to each agent, as a live, read-only array."""
        return frozen(self._runner.dynamics.reward.view())

    @property
    def counts(self) -> dict[Hashable, int]:
        """The number of agents on each choice."""
        dynamics = self._runner.dynamics
        return dict(zip(dynamics.population.choices, dynamics.counts.tolist(), strict=True))

    @property
    def adopters(self) -> int:
        """The number of agents on the desired choice."""
        return self._runner.dynamics.adopters

    @property
    def unsatisfied(self) -> int:
        """The number of agents that tend to switch, noise aside."""
        return self._current().dynamics.unsatisfied_count()

    @property
    def unsatisfied_labels(self) -> list[Hashable]:
        """The labels of those agents."""
        labels = self.population.labels
        return [labels[i] for i in np.sort(self._runner.dynamics.unsatisfied()).tolist()]

    @property
    def noisy(self) -> bool:
        """Whether chance has a part in anyone's choice."""
        return self._current().dynamics.noisy

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch. Under noise that is never so."""
        dynamics = self._current().dynamics
        return not dynamics.noisy and dynamics.at_equilibrium()

    @property
    def activations(self) -> int:
        """The number of activations so far, which is the paper's time."""
        return self._runner.activations

    @property
    def active_label(self) -> Hashable | None:
        """The label of the agent that was activated last. None after a synchronous round."""
        last = self._runner.last_active
        return None if last is None else self._runner.dynamics.population.labels[last]

    @property
    def log(self) -> pd.DataFrame:
        """A row per switch: `activation`, `agent`, `old` and `new`, and perhaps `after`."""
        log = self._runner.log()
        if log is None:
            raise InputError("switches are recorded only in a model built with log=True")
        return log

    def _amounts(self, given: Any) -> tuple[Ints, Floats]:
        rewards = given if hasattr(given, "items") else getattr(given, "rewards", None)
        if rewards is None or not hasattr(rewards, "items"):
            raise InputError(f"expected a Plan or rewards by label, not {type(given).__name__}")
        amounts = {self.index(k): checked_number("a reward", v) for k, v in rewards.items()}
        if len(amounts) < len(rewards):
            raise InputError("an agent is listed twice among the rewards")
        return np.array(list(amounts), np.int64), np.array(list(amounts.values()), np.float64)

    def _current(self) -> Runner:
        """The runner, brought up to date with swapped strategies and the model's generator."""
        if self._swaps:  # applied late, so that swapping everyone's strategy is linear work
            swaps, self._swaps = self._swaps, {}
            before = self._runner.dynamics.population
            strategies = [swaps.get(i) or before.strategy_of(i) for i in range(before.size)]
            self._install(before.replace(strategy=strategies))
        if self._model.rng is not self._rng:
            self.reseed(self._model.rng)
        return self._runner

    def _install(self, population: Population) -> None:
        old = self._runner.dynamics
        self._runner.dynamics = dynamics_for(population, old.choice, old.reward)

    def _advance(self, limit: int) -> Outcome:
        if self.max_activations is not None:
            limit = min(limit, max(self.max_activations - self.activations, 0))
        end = self.activations + limit
        while self.activations < end and self.noisy and self.due_agency is not None:
            if self.activations >= self._agencies_turn:
                self._let_an_agency_act()
                self._agencies_turn = self.activations + self.population.size
            outcome = self._current().advance(min(end, self._agencies_turn) - self.activations)
            if outcome != "limit":
                return outcome
        return self._current().advance(end - self.activations)

    def _let_an_agency_act(self) -> bool:
        agency = self.due_agency
        if agency is not None:
            agency.step()
        return agency is not None

    def _conclude(self, outcome: Outcome) -> None:
        if outcome == "equilibrium":
            over = all(agency.finished for agency in self._agencies)
        elif outcome == "limit":
            over = self.max_activations is not None and self.activations >= self.max_activations
        else:
            over = True
        self.outcome = outcome if over else None


def coordination_of(model: Any) -> Coordination:
    """The coordination that a model has been given."""
    coordination = getattr(model, "coordination", None)
    if not isinstance(coordination, Coordination):
        raise InputError(
            f"expected a CoordinationModel, or a Mesa model after Coordination(model, population), "
            f"not a bare {type(model).__name__}"
        )
    return coordination


def _spawnable(rng: np.random.Generator) -> np.random.Generator:
    """The generator, or one drawn from it if `spawn` would read a seed that is not its own.

    That is so after `jumped()` and Mesa's `reset_rng()`, which set a state but not its seed.
    """
    bits: Any = rng.bit_generator
    seeded, actual = type(bits)(bits.seed_seq).state["state"], bits.state["state"]
    if "inc" in actual and seeded["inc"] == actual["inc"]:  # PCG's increment stays as it is seeded
        return rng
    return np.random.default_rng(rng.integers(1 << 63))
