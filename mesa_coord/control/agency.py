"""Agencies: Mesa agents that carry out a plan inside a running model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..agents import Agency
from ..errors import InputError
from ..model import CoordinationModel
from ..population import Population
from .plan import Plan, payments, rewards_of
from .targeted import TargetedPlanner
from .terms import Terms
from .uniform.planner import plan_uniformly


class _PlanningAgency(Agency, ABC):
    """Plans at the first equilibrium that it sees, then makes one payment per equilibrium.

    Attributes:
        plan: None until the first equilibrium.
        spent: The cost of its payments so far.
    """

    def __init__(self, model: CoordinationModel) -> None:
        super().__init__(model)
        self.plan: Plan | None = None
        self.spent = 0.0
        self._due: list[Any] = []

    def prepare(self) -> Plan:
        """Make the plan now, if it is not made yet, without paying. Needs an equilibrium."""
        if self.plan is None:
            if not self.model.equilibrated:
                raise InputError("an agency plans at an equilibrium, and the model is not at one")
            now = self.model.population.starting_from(self.model.choice_numbers)
            self.plan, due = self._make_plan(now)
            self._due = due[::-1]
        return self.plan

    def step(self) -> None:
        """Make the next payment."""
        self.prepare()
        if self._due:
            before = self.model.spending
            self.model.pay(self._payment(self._due.pop()))
            self.spent += self.model.spending - before
        self.finished = not self._due

    @abstractmethod
    def _make_plan(self, population: Population) -> tuple[Plan, list[Any]]:
        """The plan from this start, and an item per payment."""

    @abstractmethod
    def _payment(self, item: Any) -> dict[Hashable, float]:
        """Who gets how much more."""


class TargetedAgency(_PlanningAgency):
    """Pays move by move, waiting for each cascade to end. The options are `targeted_reward`'s.

    Attributes:
        plan: The plan, from the first equilibrium on. Until then None.
        spent: The cost of its payments so far.
        finished: Whether it has made its last payment.
    """

    def __init__(self, model: CoordinationModel, **options: Any) -> None:
        self._planner = TargetedPlanner.from_options(options)
        super().__init__(model)

    def _make_plan(self, population: Population) -> tuple[Plan, list[Any]]:
        plan, problem, moves = self._planner.plan(population, self.model.rewards.copy())
        due = [dict(payments(moves[k : k + 1])) for k in range(len(moves))]
        return plan, [paid for paid in (rewards_of(problem, moves[:0]), *due) if paid]

    def _payment(self, item: dict[int, float]) -> dict[Hashable, float]:
        return {self.model.population.labels[i]: amount for i, amount in item.items()}


class UniformAgency(_PlanningAgency):
    """Raises one reward to everyone, step by step. The options are `uniform_reward`'s.

    Attributes:
        plan: The plan, from the first equilibrium on. Until then None.
        spent: The cost of its payments so far.
        finished: Whether it has made its last payment.
    """

    def __init__(self, model: CoordinationModel, **options: Any) -> None:
        self._terms = Terms.from_options(options)
        super().__init__(model)

    def _make_plan(self, population: Population) -> tuple[Plan, list[Any]]:
        plan, levels = plan_uniformly(population, self._terms, self.model.rewards.copy())
        return plan, [rise for rise in np.diff(levels, prepend=0.0).tolist() if rise > 0]

    def _payment(self, item: float) -> dict[Hashable, float]:
        assert self.plan is not None
        return dict.fromkeys(self.plan.rewards, item)
