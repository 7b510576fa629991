"""Agencies: Mesa agents that carry out a plan inside a running model."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._util.errors import InputError
from ..agents import Agency
from .plan import Plan, payments, rewards_of
from .solving import Solution, solve
from .terms import Terms

_Rises = dict[Hashable, float] | float
"""Who gets how much more; or how much more everyone in the plan gets."""


class _PlanningAgency(Agency):
    """Plans at the first equilibrium that it sees, then makes one payment per equilibrium.

    With noise or uncertain thresholds, no payment has a sure effect, so it makes all at once.
    """

    def __init__(self, model: Any, terms: Terms) -> None:
        super().__init__(model)
        self.plan: Plan | None = None
        self.spent = 0.0
        self._terms = terms
        self._paid: set[Hashable] = set()
        self._waiting: list[tuple[_Rises, float]] = []  # with their costs, the next one last

    def prepare(self) -> Plan:
        """Make the plan now, if it is not made yet, without paying. Needs an equilibrium."""
        if self.plan is None:
            run = self.coordination
            if not (run.equilibrated or run.noisy):
                raise InputError("an agency plans at an equilibrium, and the model is not at one")
            now = run.population.starting_from(run.choice_numbers)
            solution = solve(now, self._terms_left(), run.rewards.copy())
            plan = solution.plan
            steps: list[tuple[_Rises, float]] = [(plan.rewards, plan.total_cost)]
            if not (run.noisy or solution.problem.belief):
                costs = np.diff(plan.curve()["spent"], prepend=0.0).tolist()
                steps = list(zip(_rises(solution), costs, strict=True))
            self.plan, self._waiting = plan, [step for step in steps[::-1] if step[0]]
        return self.plan

    def step(self) -> None:
        """Make the next payment, if it is time to."""
        if not self.due:
            return
        plan = self.prepare()
        if self._waiting:
            rises, cost = self._waiting.pop()
            rewards = rises if isinstance(rises, dict) else dict.fromkeys(plan.rewards, rises)
            self.spent += self.coordination.pay(rewards, cost)
            self._paid.update(rewards)
        self.finished = not self._waiting

    def reconsider(self) -> None:
        """Drop the plan. The next one counts on the rewards so far, and spends what is left."""
        self.plan, self._waiting, self.finished = None, [], False

    def _terms_left(self) -> Terms:
        terms = self._terms.spelt_out(None)
        budget, most = terms.budget, terms.max_paid
        return dataclasses.replace(
            terms,
            budget=None if budget is None else max(budget - self.spent, 0.0),
            max_paid=None if most is None else max(most - len(self._paid), 0),
        )


def _rises(solution: Solution) -> list[_Rises]:
    """The payment that leads to each row of a plan's curve."""
    plan, problem, found = solution
    if plan.method == "uniform":
        return np.diff(found.levels, prepend=0.0).tolist()
    steps = [rewards_of(problem, found.moves[:0]).items()]
    steps += [dict(payments(found.moves[k : k + 1])).items() for k in range(len(found.moves))]
    return [{problem.population.labels[i]: rise for i, rise in step} for step in steps]


class TargetedAgency(_PlanningAgency):
    """Pays move by move, waiting for each cascade to end. The options are `targeted_reward`'s.

    Attributes:
        plan: The plan, from the first equilibrium on. Until then, and after a change, None.
        spent: The cost of its payments so far.
        finished: Whether it has made its last payment.

    Examples:
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> agency = mc.TargetedAgency(model, method="inro")
        >>> model.run_to_equilibrium().adopters, round(agency.spent, 3)
        (34, 0.783)
    """

    def __init__(self, model: Any, **options: Any) -> None:
        super().__init__(model, Terms.from_options(options))


class UniformAgency(_PlanningAgency):
    """Raises one reward to everyone, step by step. The options are `uniform_reward`'s.

    Attributes:
        plan: The plan, from the first equilibrium on. Until then, and after a change, None.
        spent: The cost of its payments so far.
        finished: Whether it has made its last payment.

    Examples:
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> agency = mc.UniformAgency(model)
        >>> model.run_to_equilibrium().adopters, round(agency.spent, 3)
        (34, 15.3)
    """

    def __init__(self, model: Any, **options: Any) -> None:
        super().__init__(model, Terms.from_options(options))

    def _terms_left(self) -> Terms:
        return dataclasses.replace(super()._terms_left(), method="uniform")
