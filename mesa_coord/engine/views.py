"""The views that a rule gets when it is called at every activation.

Nothing is reused then, so nobody needs to know what the rule reads. Each agent has one view for
the whole run, which holds its choice and its neighbours as a Mesa agent would.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .._util.errors import InputError, unknown
from ..games import is_built_in_game
from ..kernels.binding import bound
from ..population import Population
from ..state import AgentView, Memories, State
from .kernels.rules import KernelState, bound_utility


class ViewedState(State):
    """The state as the kernels hold it. Whoever changes a choice must also set it in `views`.

    Args:
        rng: What the rules draw from, or None if they are known not to.
        copies_lists: Whether a rule gets its own list of neighbours, since it may change it.
    """

    population: Population

    def __init__(
        self,
        population: Population,
        world: KernelState,
        memory: Memories,
        rng: Any,
        copies_lists: bool,
    ) -> None:
        # One number is read several times faster from a memoryview than from an array.
        choice: Any = world.choice.data
        reward: Any = world.reward.data
        super().__init__(population, choice, reward, memory)
        self.rng = rng
        self.seen: Any = world.seen.reshape(-1).data
        self.counts = world.own.counts
        self.count_type = float if population.network.weighted else int
        self.has_two_choices = len(self.choices) == 2
        self.numbers = {name: number for number, name in enumerate(self.choices)}
        self.earnings: Callable[[int], float] = self._earnings_in_python
        if population.game is not None and is_built_in_game(population.game):
            self.earnings = bound(bound_utility, world)
        kind = _GuardedView if copies_lists else _LastingView
        degrees = population.network.degree.tolist()
        self.views = [kind(self, agent, degree) for agent, degree in enumerate(degrees)]
        everyone = np.fromiter(self.views, object, population.size)
        near = everyone[world.graph.in_agent].tolist()
        starts = world.graph.in_start.tolist()
        for view, (start, end) in zip(self.views, itertools.pairwise(starts), strict=True):
            _NEIGHBOURS.__set__(view, near[start:end])

    def view(self, agent: int) -> AgentView:
        """The agent's view."""
        return self.views[agent]

    def label_of(self, agent: int) -> Any:
        """An agent's label."""
        return self.population.network.labels[agent]

    def neighbour_counts(self, agent: int) -> list[float]:
        """For each choice, the number or weight of the agent's neighbours who play it."""
        first = agent * len(self.choices)
        return list(map(self.count_type, self.seen[first : first + len(self.choices)]))

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        return self.counts.tolist()

    def _earnings_in_python(self, place: int) -> float:
        return self.utility(*divmod(place, len(self.choices)))


class _LastingView(AgentView):
    __slots__ = ("_first", "choice", "degree", "neighbours", "rng")
    _state: ViewedState
    choice: Any
    degree: float
    rng: Any

    def __init__(self, state: ViewedState, agent: int, degree: float) -> None:
        self._state = state
        self._agent = agent
        self._first = agent * len(state.choices)  # its first place in a table by agent and choice
        self.choice = state.choices[state.choice[agent]]
        self.degree = degree
        self.rng = state.rng

    def neighbour_counts(self) -> dict[Any, float]:
        state = self._state
        place = self._first
        if state.has_two_choices:  # the usual case, which is twice as quick without a loop
            first, second = state.choices
            number = state.count_type
            return {first: number(state.seen[place]), second: number(state.seen[place + 1])}
        counts = {}
        for choice in state.choices:
            counts[choice] = state.count_type(state.seen[place])
            place += 1
        return counts

    def utility(self, choice: Hashable | None = None) -> float:
        state = self._state
        try:
            number = state.numbers[self.choice if choice is None else choice]
        except KeyError:
            raise unknown("choice", choice, state.choices) from None
        return state.earnings(self._first + number)

    def other(self, label: Hashable) -> AgentView:
        return self._state.views[self._state.population.network.index(label)]


_NEIGHBOURS = vars(_LastingView)["neighbours"]


class _GuardedView(_LastingView):
    """For a rule that may write, and so may try to change its list of neighbours or a choice."""

    __slots__ = ()

    @property
    def choice(self) -> Any:
        return self._state.choices[self._state.choice[self._agent]]

    @choice.setter
    def choice(self, choice: Any) -> None:
        if choice != self.choice:  # the dynamics set it only after the switch
            raise InputError("a rule cannot assign a choice; it returns that of its own agent")

    @property
    def neighbours(self) -> list[AgentView]:
        return _NEIGHBOURS.__get__(self).copy()
