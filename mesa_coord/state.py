"""The state of a population, and the view of it that a strategy gets."""

from __future__ import annotations

import contextlib
import copy
from collections import deque
from collections.abc import Hashable, Sequence, Set
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._util.arrays import Floats, Ints
from ._util.errors import InputError
from .kernels.graph import buys
from .network import Network

EVERYONE = -1
"""Stands in `State.reads` for a look at the whole population."""

Memories = dict[int, dict[Any, Any]]
"""By agent number. A memory is replaced when it changes, and never changed in place."""

_IN_PLACE_OF = {
    "neighbors": "neighbours",
    "neighbor_counts": "neighbour_counts",
    "random": "rng",
    "unique_id": "label",
}
_VALUES = (int, float, str, bytes, np.generic, type(None))


class Described(Protocol):
    """What a state needs of a `Population`, which itself is built on this module."""

    network: Network
    choices: tuple[Hashable, ...]
    desired_index: int
    start: Ints
    price: Floats
    games_played: Floats
    tolerance: Floats
    game: Any

    def strategy_of(self, agent: int) -> Any:
        """The strategy of the agent with this number."""

    def choice_index(self, choice: Hashable) -> int:
        """The number of a choice."""


class State:
    """Choices and rewards, by agent number, read through methods that note what was read.

    A strategy is a function of what it reads. The notes therefore tell whose tendency a switch
    can change, and users need not declare it.

    Attributes:
        drafts: Copies of the memories that the last rule looked at, with what it wrote in them.
        read_attributes: Whether any rule has read a label that is an object, such as a Mesa agent.
    """

    rng: np.random.Generator | None = None  # set while an agent is activated
    read_attributes = False
    _remembers = False

    def __init__(
        self,
        population: Described,
        choice: Ints | None = None,
        reward: Floats | None = None,
        memory: Memories | None = None,
    ) -> None:
        self.population = population
        self.choices = population.choices
        self.choice = population.start.copy() if choice is None else choice
        self.reward = np.zeros(len(self.choice)) if reward is None else reward
        self.memory: Memories = {} if memory is None else memory
        self.drafts: Memories = {}
        self.reads: set[int] = set()

    def view(self, agent: int) -> AgentView:
        """The view that the rule of the agent being asked gets."""
        return AgentView(self, agent)

    def label_of(self, agent: int) -> Any:
        """An agent's label. The attributes of an object may hang on anyone's choice."""
        label = self.population.network.labels[agent]
        self.reads.add(agent)
        if not _is_value(label):
            self.reads.add(EVERYONE)
            self.read_attributes = True
        return label

    def neighbours_of(self, agent: int) -> list[AgentView]:
        """Views of those who influence the agent."""
        self.reads.add(agent)
        return [AgentView(self, j) for j in self.population.network.neighbours(agent).tolist()]

    def memory_of(self, agent: int) -> dict[Any, Any]:
        """A draft of an agent's memory. It counts only if the caller keeps what is `rewritten`."""
        if not self._remembers:
            raise InputError("a rule that uses agent.memory must declare remembers = True")
        self.reads.add(agent)
        if agent not in self.drafts:
            self.drafts[agent] = self._copied(self.memory.get(agent, {}))
        return self.drafts[agent]

    def rewritten(self) -> Memories:
        """The memories that the last rule would change."""
        return {i: new for i, new in self.drafts.items() if not same(new, self.memory.get(i, {}))}

    def choice_of(self, agent: int) -> int:
        """The number of an agent's choice."""
        self.reads.add(agent)
        return int(self.choice[agent])

    def neighbour_counts(self, agent: int) -> list[float]:
        """For each choice, the number or weight of the agent's neighbours who play it."""
        network = self.population.network
        near = network.neighbours(agent)
        self.reads.update([agent, *near.tolist()])
        weights = network.weights(agent) if network.weighted else None
        counts: NDArray[Any] = np.bincount(self.choice[near], weights, len(self.population.choices))
        return counts.tolist()

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        self.reads.add(EVERYONE)
        return np.bincount(self.choice, minlength=len(self.population.choices)).tolist()

    def weight(self, source: int, target: int) -> float:
        """The weight of the edge by which the first agent influences the second, or 0."""
        network = self.population.network
        self.reads.add(target)
        near = network.neighbours(target)
        place = int(near.searchsorted(source))
        if place == len(near) or near[place] != source:
            return 0.0
        return float(network.weights(target)[place]) if network.weighted else 1.0

    def reward_of(self, agent: int) -> float:
        """The reward on offer to an agent."""
        self.reads.add(agent)
        return float(self.reward[agent])

    def utility(self, agent: int, choice: int) -> float:
        """What the agent would earn with this choice, its reward included."""
        population = self.population
        if population.game is None:
            raise InputError("this population has no utilities: give threshold=, payoffs= or game=")
        earned = population.game.utility(self, agent, choice)
        if choice == population.desired_index:
            earned += self.reward_of(agent) * float(population.games_played[agent])
        return earned

    def tendency(self, agent: int) -> int:
        """The choice that the agent would take now, noise aside.

        Afterwards `reads` holds whom it read. A rule that is nothing but noise tends to stay.
        """
        plain = self.counterpart(self.population.strategy_of(agent))
        if plain is None:
            self.reads = set()
            self.drafts = {}
            return self.choice_of(agent)
        return self.follow(plain, agent)

    def counterpart(self, strategy: Any) -> Any:
        """The rule without its noise, or None."""
        return strategy.without_noise() if strategy.draws else strategy

    def revise(self, agent: int, rng: Any) -> int:
        """The choice that the agent takes at an activation, noise included."""
        strategy = self.population.strategy_of(agent)
        if strategy.mistakes and rng.random() < strategy.mistakes:
            self.drafts = {}
            return int(rng.random() * len(self.choices))
        return self.follow(strategy, agent, rng)

    def follow(self, strategy: Any, agent: int, rng: np.random.Generator | None = None) -> int:
        """The choice that a rule gives the agent, mistakes aside."""
        self.reads = set()
        self.drafts = {}
        self.rng = rng
        self._remembers = strategy.remembers
        reward = self.reward[agent]
        if reward and strategy.priced and buys(reward, self.population.price[agent]):
            return self.population.desired_index
        try:
            return self.number_of(strategy.choose(self.view(agent)), agent)
        except AttributeError as error:
            explain(error)
            raise

    def number_of(self, answer: Any, agent: int) -> int:
        """The number of the choice that a rule's answer comes to."""
        choices = self.choices
        try:
            return choices.index(answer)
        except ValueError:  # it is no choice, or an array of several
            pass
        strategy = self.population.strategy_of(agent)
        tied = list(answer) if isinstance(answer, Set | list) else []
        feasible = [choice for choice in choices if choice in tied]
        if not feasible or any(choice not in feasible for choice in tied):
            raise InputError(
                f"{strategy!r} returned {answer!r} for agent {self.label_of(agent)!r}; it must "
                f"return one of {choices}, or a set of them"
            )
        if len(feasible) == 1:
            return choices.index(feasible[0])
        return self.break_tie(agent, feasible)

    def break_tie(self, agent: int, feasible: Sequence[Hashable]) -> int:
        """The number of the choice that the agent's tie breaker picks from these."""
        population = self.population
        view = self.view(agent)
        picked = population.strategy_of(agent).tie_breaker(view, list(feasible))
        if picked not in feasible:
            raise InputError(
                f"the tie breaker of agent {view.label!r} returned {picked!r}, "
                f"which is not among the feasible {list(feasible)}"
            )
        return population.choices.index(picked)

    def _copied(self, kept: Any) -> Any:
        """A deep copy of part of a memory, in which agents stay themselves."""
        if isinstance(kept, _VALUES):
            return kept
        if isinstance(kept, dict | list | deque):
            twin = kept.copy()
            for key, value in kept.items() if isinstance(kept, dict) else enumerate(kept):
                twin[key] = self._copied(value)
            return twin
        if type(kept) in (tuple, set, frozenset):
            return type(kept)(map(self._copied, kept))
        if isinstance(kept, AgentView):
            raise InputError("a memory cannot hold a view of an agent; keep its label")
        is_label = hasattr(kept, "unique_id") or type(kept) is type(
            self.population.network.labels[0]
        )
        return kept if is_label else copy.deepcopy(kept)


def same(one: Any, other: Any) -> bool:
    """Whether two memories are equal, also if they hold arrays or objects that have no `==`."""
    if one is other:
        return True
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if type(one) is type(other) and isinstance(one, list | tuple | deque):
        return len(one) == len(other) and all(map(same, one, other))
    kind: Any = type(one)
    with contextlib.suppress(ValueError):  # an object that compares the arrays in it
        if kind.__eq__ is not object.__eq__ or hasattr(one, "unique_id"):
            return bool(one == other)
    try:
        return type(one) is type(other) and same(one.__getstate__(), other.__getstate__())
    except RecursionError:
        return False


def _is_value(label: Hashable) -> bool:
    return isinstance(label, _VALUES) or (isinstance(label, tuple) and all(map(_is_value, label)))


def explain(error: AttributeError) -> None:
    """If a rule has asked its agent for what a Mesa agent has, say what to write in its place."""
    if isinstance(error.obj, AgentView) and error.name:
        ours = _IN_PLACE_OF.get(error.name, f"label.{error.name}")
        error.args = (
            f"a rule's agent has no {error.name!r}, since it is a view and not a Mesa agent; "
            f"did you mean agent.{ours}?",
        )


class AgentView:
    """One agent in the present state, as strategies and tie breakers see it."""

    __slots__ = ("_agent", "_state")

    def __init__(self, state: State, agent: int) -> None:
        self._state = state
        self._agent = agent

    def __repr__(self) -> str:
        return f"AgentView({self.label!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AgentView) and other._agent == self._agent

    def __hash__(self) -> int:
        return self._agent

    @property
    def label(self) -> Any:
        """The agent's label, which may be a Mesa agent with attributes of its own."""
        return self._state.label_of(self._agent)

    @property
    def choice(self) -> Any:
        """What the agent plays now."""
        return self._state.choices[self._state.choice_of(self._agent)]

    @property
    def choices(self) -> tuple[Any, ...]:
        """All choices that there are."""
        return self._state.choices

    @property
    def degree(self) -> float:
        """The number of neighbours, or the sum of their weights."""
        self._state.reads.add(self._agent)
        return float(self._state.population.network.degree[self._agent])

    @property
    def neighbours(self) -> list[AgentView]:
        """Those who influence the agent."""
        return self._state.neighbours_of(self._agent)

    @property
    def reward(self) -> float:
        """The reward on offer to the agent for the desired choice."""
        return self._state.reward_of(self._agent)

    @property
    def tolerance(self) -> float:
        """Utilities of this agent that differ by no more than this are tied."""
        self._state.reads.add(self._agent)
        return float(self._state.population.tolerance[self._agent])

    @property
    def memory(self) -> dict[Any, Any]:
        """What the agent keeps between activations, for a rule that declares `remembers = True`.

        It is empty at first. What is written in it counts only when the rule's agent is activated.
        """
        return self._state.memory_of(self._agent)

    @property
    def rng(self) -> np.random.Generator:
        """A generator that the run's seed fixes."""
        if self._state.rng is None:
            raise InputError("agent.rng is only there while an agent is activated")
        return self._state.rng

    def neighbour_counts(self) -> dict[Any, float]:
        """For each choice, the number or weight of the neighbours who play it."""
        return dict(zip(self.choices, self._state.neighbour_counts(self._agent), strict=True))

    def population_counts(self) -> dict[Any, int]:
        """For each choice, the number of agents who play it, this one included."""
        return dict(zip(self.choices, self._state.population_counts(), strict=True))

    def utility(self, choice: Hashable | None = None) -> float:
        """What the agent earns, or would earn with `choice`, its reward included."""
        if choice is None:
            return self._state.utility(self._agent, self._state.choice_of(self._agent))
        return self._state.utility(self._agent, self._state.population.choice_index(choice))

    def weight(self, neighbour: AgentView) -> float:
        """The weight of the edge from a neighbour: 1 without weights, and 0 if there is no edge."""
        if not isinstance(neighbour, AgentView):
            raise InputError(f"weight takes one of agent.neighbours, not {neighbour!r}")
        return self._state.weight(neighbour._agent, self._agent)

    def other(self, label: Hashable) -> AgentView:
        """Any other agent, neighbour or not."""
        other = self._state.population.network.index(label)
        self._state.reads.add(other)
        return AgentView(self._state, other)
