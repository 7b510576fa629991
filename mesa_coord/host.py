"""A population at work inside any Mesa model."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ._util.arrays import Floats, Ints, frozen
from ._util.errors import InputError, checked_count, checked_kind, checked_number
from ._util.pickles import Stored
from .editing import Draft, DraftDynamics
from .engine.dynamics import Dynamics
from .engine.log import Logging
from .engine.rivals import RivalState, folded
from .engine.run import Outcome, Run
from .engine.simulation import activation_limit, dynamics_of_a_run, start_run
from .kernels.graph import TOLERANCE
from .network import Network
from .population import Population, Settings
from .rules import BestResponse, Strategy, StrategyLike
from .scheduler import Choices, Scheduler
from .turns import Payer, Turns

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


class Coordination(Stored):
    """Gives a Mesa model a population's choices, a scheduler, and room for agencies.

    It becomes `model.coordination`, where decision-makers and agencies look for it. It adds no
    agents to the model, and takes its chance from `model.rng`.

    Args:
        model: Any `mesa.Model`.
        population: Who plays, and from which start. Its labels may be the model's own agents.
        scheduler: Who is active when. Default: uniformly at random.
        max_activations: When to give up. Default: never.
        deadline: End the run after this many periods, in each of which all agents revise at once.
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

    _draft: DraftDynamics | None = None  # the dynamics, while small changes are not yet finished
    _rivals: Floats | None = None  # the rewards for other choices than the desired one

    def __init__(
        self,
        model: Any,
        population: Population,
        *,
        scheduler: Scheduler | None = None,
        max_activations: int | None = None,
        deadline: int | None = None,
        log: Logging = False,
    ) -> None:
        if not isinstance(getattr(model, "rng", None), np.random.Generator):
            kind = type(model).__name__
            raise InputError(f"expected a mesa.Model, after its super().__init__(), not {kind}")
        if hasattr(model, "coordination"):
            raise InputError("this model has a coordination already; use its change()")
        rewards = np.zeros(checked_kind(population, Population).size)
        self.max_activations = (
            None if max_activations is None else checked_count("max_activations", max_activations)
        )
        self.outcome: Outcome | None = None
        self.spending = 0.0
        self._model, self._rng = model, model.rng
        self._runner = start_run(
            population, rewards, scheduler, deadline, _spawnable(model.rng), log
        )
        self._turns = Turns()
        model.coordination = self

    def __repr__(self) -> str:
        return f"Coordination({self.counts}, after {self.activations:,} activations)"

    def __getstate__(self) -> dict[str, Any]:
        self._finish()
        return super().__getstate__()

    # Running

    def step(self, activations: int | None = None) -> None:
        """Make activations, by default one per agent. At an equilibrium, an agency acts first."""
        count = self.size if activations is None else checked_count("activations", activations)
        self._prepare(count)
        if not self.ended:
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
        self._turns.complain(self.activations, ended=max_activations is None)
        self._finish()
        return self._runner.result(outcome)

    def activate(self, label: Hashable) -> None:
        """Activate one agent, whoever's turn it is. That is counted and logged like any other."""
        runner = self._runner  # Mesa's loops call this for each agent, so the usual way is short
        if self._draft is not None or self._model.rng is not self._rng:
            self._prepare(1)
        if runner.activate(runner.population.network.index(label)):
            self.resume()
        if runner.activations >= self._turns.alarm:
            self._turns.take_scheduled(runner.activations, self.size, paced=False)
            self._turns.complain(runner.activations)

    # Rewards

    def pay(self, rewards: Any, cost: float | None = None, choice: Hashable = None) -> float:
        """Add to the rewards that agents are offered for a choice.

        Args:
            rewards: A `Plan`, or amounts by label.
            cost: What that costs. Default: the plan's cost, or each amount times its agent's cost.
            choice: What is paid for. Default: the desired choice.

        Returns:
            The cost, which is added to `spending`.
        """
        agents, amounts = self._amounts(rewards)
        if cost is None:
            usual = float(amounts @ self._runner.population.cost[agents])
            cost = usual if hasattr(rewards, "items") else rewards.total_cost
        cost = checked_number("the cost", cost)
        self._offer(agents, self.rewards_for(choice)[agents] + amounts, choice)
        self.spending += cost
        return cost

    def withdraw(self, rewards: Any = None, refund: float = 0.0, choice: Hashable = None) -> None:
        """Take amounts off a choice's rewards, by default all. `spending` falls by `refund`."""
        offered, refund = self.rewards_for(choice), checked_number("the refund", refund)
        if rewards is None:
            agents: Ints = np.flatnonzero(offered)
            amounts = offered[agents]
        else:
            agents, amounts = self._amounts(rewards)
        left, rounding = offered[agents] - amounts, TOLERANCE * amounts
        for i in agents[left < -rounding].tolist():
            label = self._runner.population.labels[i]
            raise InputError(f"agent {label!r} has a reward of only {offered[i]:g}")
        self._offer(agents, np.where(left > rounding, left, 0.0), choice)
        self.spending = 0.0 if math.isclose(self.spending, refund) else self.spending - refund

    def hand_kits(self, labels: Iterable[Hashable], choice: Hashable = None) -> None:
        """Put on a choice those best-responders who play no game, and so get no reward per game."""
        population = self._runner.population
        for label in labels:
            loner = population.games_played[self.index(label)] == 0
            if loner and isinstance(self.strategy_of(label), BestResponse):
                self.set_choice(label, population.choices[self._paid_choice(choice)])

    def rewards_for(self, choice: Hashable) -> Floats:
        """The reward on offer to each agent for a choice, as a read-only array."""
        number, rivals = self._paid_choice(choice), self._rival_rewards
        if number == self._runner.population.desired_index:
            return self.rewards
        return frozen(np.zeros(self.size) if rivals is None else rivals[:, number].copy())

    def population_for(self, choice: Hashable) -> Population:
        """The population as a payer for this choice meets it now.

        It starts from the present choices and desires this one. The rewards for all other choices
        are part of its payoffs and prices.
        """
        population, number = self.population, self._paid_choice(choice)
        now = population.starting_from(self.choice_numbers)
        if self._rivals is None and number == population.desired_index:
            return now
        others = np.column_stack([self.rewards_for(other) for other in population.choices])
        others[:, number] = 0.0
        return folded(now, others, number)

    # Changes from outside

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
        after = after.replace(**settings).starting_from(before.start)
        if getattr(after.spread, "name", None) != getattr(before.spread, "name", None):
            raise InputError("a run keeps the model of spread that it began with, or has none")
        self._install(after)
        self._changed()

    def add_edge(self, source: Hashable, target: Hashable, weight: float = 1.0) -> None:
        """Let one agent influence another, or both each other if the network is undirected.

        An edge that is there already gets the new weight.
        """
        ends, weight = (self.index(source), self.index(target)), self._checked_weight(weight)
        self._edit(lambda draft: draft.set_edge(*ends, weight))
        self._changed()

    def remove_edge(self, source: Hashable, target: Hashable) -> None:
        """Cut an edge."""
        ends = self.index(source), self.index(target)
        self._edit(lambda draft: draft.set_edge(*ends, 0.0))
        self._changed()

    def add_agent(
        self,
        label: Hashable,
        neighbours: Iterable[Hashable] | Mapping[Hashable, float] = (),
        *,
        choice: Hashable = None,
        like: Hashable = None,
        **settings: Any,
    ) -> None:
        """Let an agent join the population. It has no rewards and no memory.

        Args:
            label: Its label, which may be a Mesa agent.
            neighbours: The labels of those who influence it, or their weights by label.
            choice: Its first choice. Default: the last one that is not desired.
            like: An agent whose settings it takes. Default: the settings that all agents share.
            **settings: Its own `strategy`, `threshold`, `needed`, `payoffs`, `uncertainty`,
                `price`, `cost`, `payable`, `value`, `group` or `position`.

        Examples:
            >>> run = mc.CoordinationModel(club).coordination
            >>> run.add_agent("newcomer", [0, 33], choice="A", threshold=0.2)
            >>> run.remove_edge("newcomer", 0)
            >>> run.size, run.neighbours_of("newcomer")
            (35, [33])
        """
        if isinstance(neighbours, str) or not isinstance(neighbours, Iterable):
            raise InputError(f"expected the labels of neighbours, such as [{neighbours!r}]")
        if isinstance(neighbours, Mapping):
            edges = {self.index(other): self._checked_weight(w) for other, w in neighbours.items()}
        else:
            edges = dict.fromkeys(map(self.index, neighbours), 1.0)
        population, model = self._runner.population, None if like is None else self.index(like)
        first = population.choice_index(population._default_start if choice is None else choice)
        self._resizable().add_agent(label, first, model, edges, settings)
        self._runner.note_newcomer()
        self._changed()

    def remove_agent(self, label: Hashable) -> None:
        """Let an agent leave, with its edges and rewards. The last agent takes its `index`."""
        agent, dynamics = self.index(label), self._resizable()
        dynamics.draft.check_removal(agent)
        self._runner.note_departure(agent)
        dynamics.remove_agent(agent)
        self._changed()

    def set_choice(self, label: Hashable, choice: Hashable) -> None:
        """Put an agent on a choice. That is no activation, and is not logged."""
        self._runner.assign(self.index(label), self._runner.population.choice_index(choice))
        self.resume()

    def set_strategy(self, label: Hashable, strategy: StrategyLike) -> None:
        """Swap an agent's strategy."""
        agent = self.index(label)
        self._edit(lambda draft: draft.set_strategy(agent, strategy))
        self.resume()

    # What agencies and hosts call

    def add_agency(self, agency: Payer, choice: Hashable = None, every: int | None = None) -> None:
        """Put an agency last in line. `Agency` does this itself."""
        self._turns.add(agency, self._paid_choice(choice), every, self.activations, self.size)
        self.resume()

    def remove_agency(self, agency: Payer) -> None:
        """Take an agency out of the line. Its `remove` does this."""
        self._turns.remove(agency)

    def is_due(self, agency: Payer) -> bool:
        """Whether an agency may act now."""
        if self._turns.acting is not None:
            return self._turns.acting is agency
        due = any(other is agency for other in self._due_agencies())
        if due:
            self._turns.note_due(agency)
        return due

    def has_rival(self, choice: Hashable) -> bool:
        """Whether an unfinished agency pays for another choice than this one."""
        return not all(rival.finished for rival in self._turns.rivals_of(self._paid_choice(choice)))

    @property
    def due_agency(self) -> Payer | None:
        """The agency that is acting, or else the one that would be next to act now."""
        return self._turns.acting or next(iter(self._due_agencies()), None)

    def resume(self) -> None:
        """Take up a run that has ended. Every change from outside does this."""
        self._runner.forget_states()
        self.outcome = None

    def reseed(self, rng: np.random.Generator) -> None:
        """Take all further chance from this generator. A new `model.rng` is noticed by itself."""
        self._rng = self._model.rng
        self._runner.reseed(_spawnable(rng))

    # One agent

    def __contains__(self, label: Hashable) -> bool:
        return label in self._runner.population.network._numbers

    def index(self, label: Hashable) -> int:
        """An agent's place in the population's labels, and in every per-agent array."""
        return self._runner.population.network.index(label)

    def choice_of(self, label: Hashable) -> Hashable:
        """What an agent plays."""
        return self._runner.population.choices[self._runner.dynamics.choice[self.index(label)]]

    def strategy_of(self, label: Hashable) -> Strategy:
        """How an agent decides."""
        return self._runner.population.strategy_of(self.index(label))

    def neighbours_of(self, label: Hashable) -> list[Hashable]:
        """The labels of those who influence an agent."""
        network = self._runner.population.network
        return [network.labels[i] for i in network.neighbours(network.index(label)).tolist()]

    def memory_of(self, label: Hashable) -> Mapping[Any, Any]:
        """What an agent's rule remembers, to be read only."""
        return MappingProxyType(self._runner.dynamics.memory.get(self.index(label), {}))

    def tendency_of(self, label: Hashable) -> Hashable:
        """What an agent would choose if it were activated now, noise aside."""
        agent, population = self.index(label), self._runner.population
        if population.spread:
            return population.choices[self._current().tendencies(np.array([agent]))[0]]
        return population.choices[self._plain_state().tendency(agent)]

    def utility_of(self, label: Hashable) -> float:
        """What an agent earns, its reward included."""
        if self._runner.population.spread:
            raise InputError("a model of spread has thresholds, but no utilities")
        agent, state = self.index(label), self._plain_state()
        return state.utility(agent, state.choice_of(agent))

    # The present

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
    def noisy(self) -> bool:
        """Whether chance has a part in anyone's choice."""
        return self._runner.dynamics.noisy

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch. Under noise that is never so."""
        return not self.noisy and self._current().at_equilibrium()

    @property
    def ended(self) -> bool:
        """Whether the run has an `outcome` that still holds, though attributes may have changed."""
        if self.outcome == "equilibrium" and not (self.equilibrated and not self._turns.ready()):
            self.resume()
        return self.outcome is not None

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
        return self._runner.activations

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

    # Rewards, inside

    @property
    def _rival_rewards(self) -> Floats | None:
        return self._rivals if self._draft is None else self._draft.rivals

    def _paid_choice(self, choice: Hashable) -> int:
        population = self._runner.population
        number = population.desired_index if choice is None else population.choice_index(choice)
        if population.spread and number != population.desired_index:
            raise InputError(
                "in a model of spread adoption is for good, so only it can be paid for"
            )
        return number

    def _amounts(self, given: Any) -> tuple[Ints, Floats]:
        rewards = given if hasattr(given, "items") else getattr(given, "rewards", None)
        if rewards is None or not hasattr(rewards, "items"):
            raise InputError(f"expected a Plan or rewards by label, not {type(given).__name__}")
        amounts = {self.index(k): checked_number("a reward", v) for k, v in rewards.items()}
        if len(amounts) < len(rewards):
            raise InputError("an agent is listed twice among the rewards")
        return np.array(list(amounts), np.int64), np.array(list(amounts.values()), np.float64)

    def _offer(self, agents: Ints, rewards: Floats, choice: Hashable) -> None:
        number = self._paid_choice(choice)
        if number == self._runner.population.desired_index:
            self._runner.dynamics.offer(agents, rewards)
        else:
            self._drafted().offer_for(number, agents, rewards)
        if len(agents):
            self._turns.tell_rivals_of(number)
        self.resume()

    def _plain_state(self) -> RivalState:
        dynamics = self._runner.dynamics
        state = RivalState(
            self._runner.population, dynamics.choice, dynamics.reward, dynamics.memory
        )
        state.rivals = self._rival_rewards
        return state

    # Drafts; see `editing`

    def _checked_weight(self, weight: float) -> float:
        if checked_number("the weight of an edge", weight, high=1e100) == 0:
            raise InputError("the weight of an edge must be above 0; to cut one, use remove_edge")
        if weight != 1 and not self._runner.population.network.weighted:
            raise InputError(f"this network has no weights, so an edge cannot weigh {weight:g}")
        return float(weight)

    def _drafted(self) -> DraftDynamics:
        if self._draft is None:
            self._draft = DraftDynamics(
                self._runner.dynamics, self._runner.population, self._rivals
            )
            self._runner.install(self._draft, self._draft.population)
        return self._draft

    def _resizable(self) -> DraftDynamics:
        if spread := self._runner.population.spread:
            raise InputError(f"agents cannot join or leave the {spread.name} model")
        if self._runner.scheduler.lists_agents:
            raise InputError(
                "this scheduler has a list of the agents, so none can join or leave; "
                "StateActivation can pick among those who are there"
            )
        return self._drafted()

    def _edit(self, edit: Callable[[Draft | DraftDynamics], None]) -> None:
        if (
            self._runner.population.spread
        ):  # its dynamics work on whole arrays, and so cannot run a draft
            edit(draft := Draft(self._runner.population))
            self._install(draft.finished())
        else:
            edit(self._drafted())

    def _changed(self) -> None:
        self._turns.reconsider()
        self.resume()

    def _finish(self) -> None:
        if self._draft is not None:
            self._rivals = self._draft.rivals
            self._install(self._draft.draft.finished())

    def _install(self, population: Population) -> None:
        old, run = self._runner.dynamics, folded(population, self._rivals)
        self._runner.install(dynamics_of_a_run(run, old.choice, old.reward, old.memory), population)
        self._draft = None

    # Running, inside

    def _prepare(self, activations: int) -> None:
        """Get ready for so many activations."""
        if self._draft is not None and self._draft.worth_finishing(activations):
            self._finish()
        if self._model.rng is not self._rng:
            self.reseed(self._model.rng)

    def _current(self) -> Dynamics:
        """The dynamics, ready for questions."""
        self._prepare(0)
        self._runner.dynamics.reconsider()
        return self._runner.dynamics

    @property
    def _paced(self) -> bool:
        """Whether agencies act once per activation of everyone, since waiting makes no sense."""
        return self.noisy or self.in_periods

    def _due_agencies(self) -> list[Payer]:
        ready = self._turns.ready()
        if not ready or self.periods_left == 0:
            return []
        if self.equilibrated:
            return ready
        return self._turns.ready(scheduled=False) if self._paced else []

    def _advance(self, limit: int) -> Outcome:
        runner, turns = self._runner, self._turns
        if self.max_activations is not None:
            limit = min(limit, max(self.max_activations - runner.activations, 0))
        end = runner.activations + limit
        while True:
            if runner.activations < end and self.periods_left != 0:
                turns.take_scheduled(runner.activations, self.size, self._paced)
            next_turn = max(turns.next_turn(self._paced), runner.activations + 1)
            count = int(min(end, next_turn)) - runner.activations
            self._prepare(count)
            outcome = runner.advance(count)
            if outcome == "deadline":
                turns.wind_up()
            if outcome == "cycle" and next_turn < math.inf:  # which an agency may yet break
                runner.forget_states()
            elif outcome != "limit" or runner.activations >= end:
                return outcome

    def _let_an_agency_act(self) -> bool:
        return self.periods_left != 0 and self._turns.take_next(self.activations, self.size)

    def _conclude(self, outcome: Outcome) -> None:
        if outcome == "equilibrium":
            over = not self._turns.ready()
        elif outcome == "limit":
            over = self.max_activations is not None and self.activations >= self.max_activations
        else:
            over = True
        self.outcome = outcome if over else None
        self._turns.complain(self.activations, ended=over)


class _LiveChoices(Choices):
    """The choices of a coordination, whoever joins or leaves it."""

    def __init__(self, coordination: Coordination) -> None:
        self._of, self._names = coordination, coordination._runner.population.choices

    @property
    def _network(self) -> Network:  # type: ignore[override]
        return self._of._runner.population.network

    @property
    def _choice(self) -> Ints:  # type: ignore[override]
        return self._of._runner.dynamics.choice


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
