"""Agencies: Mesa agents that carry out a plan inside a running model."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._util.errors import InputError, checked_count
from .._util.pickles import Stored
from ..agents import Agency
from ..allocation import Kit
from ..host import coordination_of
from ..population import Population
from .given import PlanLike, plan_of
from .offers import charged, left_of
from .plan import Plan
from .solution import allocation_of, payments
from .solving import Solved, solve
from .terms import Terms

_Rises = Mapping[Hashable, float] | float
"""Who gets how much more; or how much more everyone in the plan gets."""
_Payment = tuple[_Rises, float | None]
"""With its cost."""


class _PayingAgency(Stored, Agency):
    """Makes the payments of a plan, one at each of its turns."""

    def __init__(self, model: Any, **options: Any) -> None:
        super().__init__(model, **options)
        self.plan: Plan | None = None
        self.spent = 0.0
        self._paid: set[Hashable] = set()
        self._waiting: list[_Payment] = []  # the next one last

    def prepare(self) -> Plan:
        """The plan."""
        raise NotImplementedError

    def step(self) -> None:
        """Make the next payment, if it is time to."""
        if not self.due:
            return
        plan = self.prepare()
        at_once = self._must_hurry()
        while self._waiting:
            rises, cost = self._waiting.pop()
            rewards = rises if isinstance(rises, Mapping) else dict.fromkeys(plan.rewards, rises)
            present = {label: rise for label, rise in rewards.items() if label in self.coordination}
            if cost and len(present) < len(rewards):  # whoever has left is not paid
                cost *= sum(present.values()) / sum(rewards.values())
            self.spent = charged(self.spent + self.pay(present, cost), self._funds)
            self._paid.update(rewards)
            if not at_once:
                break
        self.finished = not self._waiting

    @property
    def _funds(self) -> float:
        """The most that it may spend in all."""
        raise NotImplementedError

    def _must_hurry(self) -> bool:
        """Whether waiting for each cascade to end would be in vain, or would cost time."""
        run = self.coordination
        return not run.equilibrated or run.in_periods or run.has_rival(self.pays_for)


class PlanAgency(_PayingAgency):
    """Pays exactly the rewards of a plan that you have, and never plans again.

    A guaranteed plan is paid agent by agent, and each cascade ends before the next payment.
    Any other is paid at once, as it was judged.

    Args:
        model: It should be at the plan's `start`.
        plan: A `Plan`, its file, or an amount or a `Kit` by label.
        **options: `pays_for`, `every` and `listed`, as for any `Agency`.

    Attributes:
        spent: The cost of its payments so far.
        at_once: Whether it makes a single payment.

    Examples:
        >>> plan = mc.targeted_reward(club, method="inro")
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> agency = mc.PlanAgency(model, plan)
        >>> model.run_to_equilibrium().adopters, round(agency.spent, 3)
        (34, 0.783)
    """

    plan: Plan

    def __init__(self, model: Any, plan: PlanLike, **options: Any) -> None:
        if not isinstance(plan, Plan):
            plan = plan_of(coordination_of(model).population_for(options.get("pays_for")), plan)
        for label in plan.rewards:
            coordination_of(model).index(label)
        super().__init__(model, **options)
        self.plan = plan
        run = self.coordination
        steps = [] if run.noisy or run.in_periods else _in_steps(plan)
        self.at_once = len(steps) < 2
        if self.at_once:
            steps = [(plan.rewards, plan.total_cost)]
        self._waiting = steps[::-1]

    def prepare(self) -> Plan:
        """The plan that it was given."""
        return self.plan

    @property
    def _funds(self) -> float:
        return self.plan.total_cost


class _PlanningAgency(_PayingAgency):
    """Plans at its first turn, and then makes one payment per equilibrium.

    Where no payment has a sure effect, as with noise or uncertain thresholds, it makes all at once.
    """

    _answers = 0
    _expected_payout = 0.0  # of the plans that it has begun to pay and then dropped
    _spent_before_plan = 0.0

    def __init__(self, model: Any, **options: Any) -> None:
        own = {n: options.pop(n) for n in ("pays_for", "every", "listed") if n in options}
        self._answers = checked_count("answers", options.pop("answers", 0))
        self._terms = Terms.from_options(options)
        super().__init__(model, **own)

    def prepare(self) -> Plan:
        """Make the plan now, if it is not made yet, without paying. Needs an equilibrium."""
        if self.plan is None:
            run = self.coordination
            if not (run.equilibrated or run.noisy or run.in_periods or self.due):
                raise InputError("an agency plans at an equilibrium, and the model is not at one")
            now, terms = self._what_is_left(run.population_for(self.pays_for))
            solution = solve(now, terms, run.rewards_for(self.pays_for).copy())
            plan = solution.plan
            steps: list[_Payment] = [(plan.rewards, plan.total_cost)]
            if not (solution.problem.belief or self._must_hurry()):
                costs = np.diff(plan.curve()["spent"], prepend=0.0).tolist()
                steps = list(zip(_rises(solution), costs, strict=True))
            self.plan = plan
            self._waiting = [step for step in steps[::-1] if step[0]]
        return self.plan

    def reconsider(self) -> None:
        """Drop the plan. The next one counts on the rewards so far, and spends what is left."""
        if self._terms.payout is not None and self.plan and self.spent > self._spent_before_plan:
            paid = self.spent - self._spent_before_plan
            self._expected_payout += min(paid, self.plan.payout or 0.0)
        self._spent_before_plan = self.spent
        self.plan = None
        self._waiting = []
        self.finished = False

    def answer_rival(self) -> None:
        """Plan again, unless it has finished and has used up its `answers`."""
        if not self.finished or self._answers:
            self._answers -= self.finished
            self.reconsider()

    @property
    def _funds(self) -> float:
        return self._terms.funds

    def _what_is_left(self, population: Population) -> tuple[Population, Terms]:
        """Whom it may still pay, and its terms less what it has paid."""
        run = self.coordination
        terms = self._terms.spelt_out(population.spread)
        budget = terms.budget
        payout = terms.payout
        most = terms.max_paid
        per_group = terms.paid_per_group
        paid = [run.index(label) for label in self._paid if label in run]
        payable = population.payable.copy()
        if terms.menu is not None:  # which allows one offer per agent
            payable[paid] = False
        if per_group and paid:
            # One limit must serve all groups, so those that are not full get the tightest.
            in_group = Counter(population.group_index[paid].tolist())
            limit = per_group[1]
            full = [
                group for group, count in in_group.items() if limit is not None and count >= limit
            ]
            payable &= ~np.isin(population.group_index, full)
            taken = max(
                (count for group, count in in_group.items() if group not in full), default=0
            )
            per_group = 0, None if limit is None else limit - taken
        # The horizon of a fit is no deadline of the user's, so the model's own comes before it.
        own = terms.deadline if self._terms.deadline else None
        deadlines = [periods for periods in (own, run.periods_left) if periods]
        return population.replace(payable=payable), dataclasses.replace(
            terms,
            budget=None if budget is None else left_of(budget, [self.spent]),
            payout=None if payout is None else left_of(payout, [self._expected_payout]),
            max_paid=None if most is None else max(most - len(self._paid), 0),
            paid_per_group=per_group,
            deadline=min(deadlines, default=None),
        )


def _in_steps(plan: Plan) -> list[_Payment]:
    """The payments of a plan whose outcome does not depend on their order, or none."""
    if not (plan.guaranteed and plan.costs and plan.total_cost):
        return []
    if plan.method != "uniform":
        return [({label: plan.rewards[label]}, cost) for label, cost in plan.costs.items()]
    if plan.terms is None or plan.terms.fee or plan.terms.menu is not None:
        return []  # its levels cannot be told from its spending
    rate = max(plan.rewards.values()) / plan.total_cost
    costs = np.diff(plan.curve()["spent"], prepend=0.0).tolist()
    return [(rate * cost, cost) for cost in costs if cost]


def _rises(solution: Solved) -> list[_Rises]:
    """The payment that leads to each row of a plan's curve."""
    plan, problem, found = solution
    if plan.method == "uniform":
        return np.diff(found.levels, prepend=0.0).tolist()
    labels = problem.population.labels
    steps: list[_Rises] = [allocation_of(problem, found.moves[:0]).by_label(labels)]
    for k in range(len(found.moves)):
        rises = {labels[i]: rise for i, rise in payments(found.moves[k : k + 1])}
        if problem.offers.outright:  # a kit is given whole, and once
            rises = {label: Kit(rise) for label, rise in rises.items()}
        steps.append(rises)
    return steps


class TargetedAgency(_PlanningAgency):
    """Pays move by move, waiting for each cascade to end.

    Args:
        model: One that has a coordination.
        **options: Those of `targeted_reward` and of any `Agency`; and `answers`, how often it plans
            again after it has finished and a rival has paid. Default: never.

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


class UniformAgency(_PlanningAgency):
    """Raises one reward to everyone, step by step.

    Its options are those of `uniform_reward`, and the further ones of `TargetedAgency`.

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

    def _what_is_left(self, population: Population) -> tuple[Population, Terms]:
        population, terms = super()._what_is_left(population)
        return population, dataclasses.replace(terms, method="uniform")
