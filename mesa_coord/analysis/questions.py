"""The properties that can be checked, each as a condition on single switches.

Any two states are joined by a chain of single switches, and each condition carries along such a
chain. So a property holds for all pairs of states if it holds for pairs that differ in one agent.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import combinations
from typing import Any

from .._util.errors import InputError
from ..population import Population
from ..state import State
from . import theorems

Measure = Callable[[State, int], float]
"""A number that depends on the state, for the agent with the given number."""


class Definition(ABC):
    """A property of an agent.

    Attributes:
        name: Completes "the population is ...".
        about_tendency: Whether the only measure is the agent's tendency.
    """

    name: str
    about_tendency = False

    def __init__(self, population: Population) -> None:
        self.population = population

    @abstractmethod
    def conditions(self) -> theorems.Conditions:
        """Who has the property by theorem."""

    @abstractmethod
    def measures(self) -> Iterator[tuple[str, Measure]]:
        """What is watched while others switch, each with the verb that reports it."""

    @abstractmethod
    def violated(self, agent: int, before: Any, after: Any, old: int, new: int) -> Any:
        """Whether a measure may not change so when agents switch from `old` to `new`."""

    @abstractmethod
    def complaint(self) -> str:
        """What is wrong with such a change."""

    def shown(self, value: float) -> Hashable:
        """A measure's value as users know it."""
        return self.population.choices[int(value)]


class Coordinating(Definition):
    """Definition 1: when someone switches, the tendency stays or follows."""

    name = "coordinating"
    about_tendency = True

    def conditions(self) -> theorems.Conditions:
        """Who has the property by theorem."""
        return theorems.coordinating(self.population)

    def measures(self) -> Iterator[tuple[str, Measure]]:
        """The tendency."""
        yield "tends to", State.tendency

    def violated(self, agent: int, before: Any, after: Any, old: int, new: int) -> Any:
        """The tendency moved to a choice that nobody joined."""
        return (after != before) & (after != new)

    def complaint(self) -> str:
        """What is wrong with such a change."""
        return "which nobody joined"


class Restrictive(Coordinating):
    """Definition 2 for every choice. It is Definition 1 with the two states swapped."""

    name = "restrictive coordinating"

    def violated(self, agent: int, before: Any, after: Any, old: int, new: int) -> Any:
        """The tendency moved from a choice that nobody left."""
        return (after != before) & (before != old)

    def complaint(self) -> str:
        """What is wrong with such a change."""
        return "although nobody left the choice that it tended to"


class CoordinatingIn(Restrictive):
    """Definition 2 for one choice."""

    def __init__(self, population: Population, choice: Hashable) -> None:
        super().__init__(population)
        self.name = f"{choice}-coordinating"
        self.choice = population.choice_index(choice)

    def violated(self, agent: int, before: Any, after: Any, old: int, new: int) -> Any:
        """The tendency moved from this choice, which nobody left."""
        return super().violated(agent, before, after, old, new) & (before == self.choice)


class CoordinatingTies(Coordinating):
    """Definition 1 for the tie breaker, with each set of feasible choices."""

    name = "coordinating in its tie breakers"
    about_tendency = False

    def conditions(self) -> theorems.Conditions:
        """Who has the property by theorem."""
        return theorems.coordinating_tie_breakers(self.population)

    def measures(self) -> Iterator[tuple[str, Measure]]:
        """The pick from each set of two choices or more."""
        choices = self.population.choices
        for size in range(2, len(choices) + 1):
            for tied in combinations(choices, size):
                yield f"breaks a tie of {', '.join(map(str, tied))} for", self._pick_from(tied)

    def _pick_from(self, tied: Sequence[Hashable]) -> Measure:
        return lambda state, agent: state.break_tie(agent, tied)


class SupermodularSatisfaction(Definition):
    """Satisfaction with the desired choice, less that with the other, grows as others adopt."""

    name = "supermodular in satisfaction"

    def __init__(self, population: Population) -> None:
        super().__init__(population)
        if len(population.choices) != 2:
            raise InputError(f"supermodularity needs two choices, not {len(population.choices)}")

    def conditions(self) -> theorems.Conditions:
        """Being coordinating is enough."""
        return theorems.coordinating(self.population)

    def measures(self) -> Iterator[tuple[str, Measure]]:
        """The gain from the desired choice."""
        yield f"puts the gain from playing {self.population.desired} at", self._gain

    def violated(self, agent: int, before: Any, after: Any, old: int, new: int) -> Any:
        """The gain fell when someone adopted."""
        return (after < before - self._tolerance(agent)) & (new == self.population.desired_index)

    def complaint(self) -> str:
        """What is wrong with such a change."""
        return "which is less"

    def shown(self, value: float) -> Hashable:
        """The gain itself."""
        return float(f"{value:.15g}")

    def _gain(self, state: State, agent: int) -> float:
        desired = self.population.desired_index
        return self._worth(state, agent, desired) - self._worth(state, agent, 1 - desired)

    def _worth(self, state: State, agent: int, choice: int) -> float:
        own = state.choice[agent]
        state.choice[agent] = choice
        satisfied = state.tendency(agent) == choice
        state.choice[agent] = own
        return float(satisfied)

    def _tolerance(self, agent: int) -> float:
        return 0.0


class SupermodularUtility(SupermodularSatisfaction):
    """Utility from the desired choice, less that from the other, grows as others adopt."""

    name = "supermodular in utility"

    def conditions(self) -> theorems.Conditions:
        """Who has the property by theorem."""
        return theorems.supermodular_utilities(self.population)

    def _worth(self, state: State, agent: int, choice: int) -> float:
        return state.utility(agent, choice)

    def _tolerance(self, agent: int) -> float:
        return float(self.population.tolerance[agent])


QUESTIONS: dict[str, type[Definition]] = {
    "coordinating": Coordinating,
    "restrictive": Restrictive,
    "tie_breakers": CoordinatingTies,
    "supermodular_utility": SupermodularUtility,
    "supermodular_satisfaction": SupermodularSatisfaction,
}
