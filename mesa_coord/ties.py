"""Tie breakers: any function of the agent and its feasible choices that returns one of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from .state import AgentView

TieBreaker = Callable[[AgentView, Sequence[Any]], Hashable]


@dataclass(frozen=True)
class KeepCurrent:
    """Keep the current choice if it is feasible, else take the first feasible one."""

    def __call__(self, agent: AgentView, feasible: Sequence[Hashable]) -> Hashable:
        """Break the tie."""
        return agent.choice if agent.choice in feasible else feasible[0]


@dataclass(frozen=True, init=False)
class Prefer:
    """Take the feasible choice that stands first in a fixed order, as in `Prefer("B", "A")`.

    Choices that are left out come last, in the population's order.
    """

    order: tuple[Hashable, ...]

    def __init__(self, *order: Hashable) -> None:
        object.__setattr__(self, "order", order)

    def __call__(self, agent: AgentView, feasible: Sequence[Hashable]) -> Hashable:
        """Break the tie."""
        return min(feasible, key=self.rank)

    def rank(self, choice: Hashable) -> int:
        """The place of a choice in the order."""
        return self.order.index(choice) if choice in self.order else len(self.order)


@dataclass(frozen=True)
class Follow:
    """Take the choice of the agent `leader` if it is feasible, else do as `KeepCurrent` does."""

    leader: Hashable

    def __call__(self, agent: AgentView, feasible: Sequence[Hashable]) -> Hashable:
        """Break the tie."""
        followed = agent.other(self.leader).choice
        return followed if followed in feasible else KeepCurrent()(agent, feasible)
