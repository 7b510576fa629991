"""The state of a population, and the view of it that a strategy gets."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ._util.arrays import Floats, Ints
from ._util.errors import InputError
from .kernels.graph import buys
from .network import Network

EVERYONE = -1
"""Stands in `State.reads` for a look at the whole population."""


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
    """

    rng: np.random.Generator | None = None  # set while a rule that draws is asked

    def __init__(
        self, population: Described, choice: Ints | None = None, reward: Floats | None = None
    ) -> None:
        self.population = population
        self.choice = population.start.copy() if choice is None else choice
        self.reward = np.zeros(len(self.choice)) if reward is None else reward
        self.reads: set[int] = set()

    def choice_of(self, agent: int) -> int:
        """The number of an agent's choice."""
        self.reads.add(agent)
        return int(self.choice[agent])

    def neighbour_counts(self, agent: int) -> list[float]:
        """For each choice, the number or weight of the agent's neighbours who play it."""
        network = self.population.network
        near = network.neighbours(agent)
        self.reads.update(near.tolist())
        weights = network.weights(agent) if network.weighted else None
        counts: NDArray[Any] = np.bincount(self.choice[near], weights, len(self.population.choices))
        return counts.tolist()

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        self.reads.add(EVERYONE)
        return np.bincount(self.choice, minlength=len(self.population.choices)).tolist()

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
        self.reads = set()
        strategy = self.population.strategy_of(agent)
        plain = strategy.without_noise() if strategy.draws else strategy
        return int(self.choice[agent]) if plain is None else self._follow(plain, agent)

    def revise(self, agent: int, rng: np.random.Generator) -> int:
        """The choice that the agent takes at an activation, noise included."""
        strategy = self.population.strategy_of(agent)
        if strategy.mistakes and rng.random() < strategy.mistakes:
            return int(rng.random() * len(self.population.choices))
        self.reads, self.rng = set(), rng if strategy.draws else None
        try:
            return self._follow(strategy, agent)
        finally:
            self.rng = None

    def _follow(self, strategy: Any, agent: int) -> int:
        population = self.population
        if strategy.priced and buys(self.reward[agent], population.price[agent]):
            return population.desired_index
        view = AgentView(self, agent)
        answer = strategy.choose(view)
        tied = answer if isinstance(answer, set | list) else [answer]
        feasible = [choice for choice in population.choices if choice in tied]
        if not feasible or any(choice not in feasible for choice in tied):
            raise InputError(
                f"{strategy!r} returned {answer!r} for agent {view.label!r}; it must return "
                f"one of {population.choices}, or a set of them"
            )
        if len(feasible) == 1:
            return population.choices.index(feasible[0])
        return self.break_tie(agent, feasible)

    def break_tie(self, agent: int, feasible: Sequence[Hashable]) -> int:
        """The number of the choice that the agent's tie breaker picks from these."""
        population, view = self.population, AgentView(self, agent)
        picked = population.strategy_of(agent).tie_breaker(view, list(feasible))
        if picked not in feasible:
            raise InputError(
                f"the tie breaker of agent {view.label!r} returned {picked!r}, "
                f"which is not among the feasible {list(feasible)}"
            )
        return population.choices.index(picked)


class AgentView:
    """One agent in the present state, as strategies and tie breakers see it."""

    __slots__ = ("_agent", "_population", "_state")

    def __init__(self, state: State, agent: int) -> None:
        self._state, self._population, self._agent = state, state.population, agent

    def __repr__(self) -> str:
        return f"AgentView({self.label!r})"

    @property
    def label(self) -> Any:
        """The agent's label."""
        return self._population.network.labels[self._agent]

    @property
    def choice(self) -> Any:
        """What the agent plays now."""
        return self.choices[self._state.choice_of(self._agent)]

    @property
    def choices(self) -> tuple[Any, ...]:
        """All choices that there are."""
        return self._population.choices

    @property
    def degree(self) -> float:
        """The number of neighbours, or the sum of their weights."""
        return float(self._population.network.degree[self._agent])

    @property
    def neighbours(self) -> list[AgentView]:
        """Those who influence the agent."""
        near = self._population.network.neighbours(self._agent)
        return [AgentView(self._state, j) for j in near.tolist()]

    @property
    def reward(self) -> float:
        """The reward on offer to the agent for the desired choice."""
        return self._state.reward_of(self._agent)

    @property
    def tolerance(self) -> float:
        """Utilities of this agent that differ by no more than this are tied."""
        return float(self._population.tolerance[self._agent])

    @property
    def rng(self) -> np.random.Generator:
        """A generator that the run's seed fixes, for a rule that declares `draws = True`."""
        if self._state.rng is None:
            raise InputError("a rule that draws from agent.rng must declare draws = True")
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
        return self._state.utility(self._agent, self._population.choice_index(choice))

    def other(self, label: Hashable) -> AgentView:
        """Any other agent, neighbour or not."""
        return AgentView(self._state, self._population.network.index(label))
