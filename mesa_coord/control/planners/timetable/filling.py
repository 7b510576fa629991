"""From a timetable to a plan within the limits, by choosing whom to pay in the last period."""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....kernels.graph import TOLERANCE
from ...offers import spendable
from ...problem import Problem
from ...quotas import Quotas, places_in_group
from ..sampled.goal import Goal

DIGITS = 9  # to which scores are compared, so that the order of a sum decides nothing
_ROUNDING = 1e-14


class Scored(NamedTuple):
    """Rewards, the total that they win up to the goal, and a key that is higher if better."""

    merit: tuple[float, float]
    total: float
    rewards: Floats

    @property
    def cost(self) -> float:
        """What the rewards cost."""
        return -self.merit[1]


class Filling:
    """Adds those of the last period who win most for their cost.

    Attributes:
        values: What each agent adds to the total, in which the mean agent counts as 1.
        first: The total at the start.
        group: The number of each agent's group.
        groups: How many groups there are, and at least 1.
        quotas: The limits per group, if there are any.
    """

    def __init__(self, problem: Problem, goal: Goal) -> None:
        population = problem.population
        terms = problem.terms
        self._goal = goal
        self._value = population.value
        self._adopted = population.adopted
        values = population.value / population.value.mean()
        self.values = values * ~self._adopted
        self.first = float(values @ self._adopted)
        self.group = population.group_index
        self.groups = len(population.groups) or 1
        self.quotas = Quotas(population, problem.offers, terms) if terms.paid_per_group else None
        self._group_values = np.bincount(self.group, self._value)

    def worth(self, won: Flags) -> Floats:
        """The value of these adopters and the first ones, as one world's row of groups."""
        return np.bincount(self.group, self._value * (won | self._adopted))[None].astype(float)

    def better(
        self, best: Scored, early: Flags, rewards: Floats, costs: Floats, charges: Floats
    ) -> Scored:
        """The plan in which at least the `early` agents are won, or else the `best` so far.

        Args:
            best: The plan to beat.
            early: Who adopts before the last period.
            rewards: What each agent must be paid.
            costs: What that costs.
            charges: What the search adds to each cost, to keep the caps.
        """
        goal = self._goal
        chosen = early | (rewards == 0)
        paid = chosen & (rewards > 0)
        total = self.first + self.values @ chosen
        cost = costs[chosen].sum()
        others = self._last_payees(chosen, paid, total, cost, costs, charges)
        if others is None:
            return best
        chosen[others] = True
        total = total + self.values[others].sum()
        total = min(round(total, DIGITS), round(goal.total, DIGITS))
        score = total
        if goal.fairness:
            score = round(goal.fairness.merits(self.worth(chosen))[0], DIGITS)
        if score < best.merit[0]:
            return best
        owed, owed_cost = self._owed(chosen & (rewards > 0))
        cost += costs[others].sum() + owed_cost
        if (score, -cost) <= best.merit:
            return best
        plan = np.where(chosen, rewards, 0.0) + owed
        if not goal.offers.has_menu:
            plan = with_whole_numbers(plan)
        allowed = goal.offers.allow(plan, goal.terms.funds)
        return Scored((score, -cost), total, plan) if allowed else best

    def _last_payees(
        self, chosen: Flags, paid: Flags, total: float, cost: float, costs: Floats, charges: Floats
    ) -> Ints | None:
        """Whom to add until the goal or a limit is reached. None if a limit is broken already."""
        goal = self._goal
        values = self.values
        owed, owed_cost = self._owed(paid)
        room = goal.offers.max_paid - np.count_nonzero(paid) - np.count_nonzero(owed)
        funds = min(spendable(goal.terms.funds) - owed_cost, sys.float_info.max)
        places = self.quotas.most - np.bincount(self.group, paid) if self.quotas else np.zeros(1)
        if room < 0 or cost > funds or places.min() < 0:
            return None

        others = np.flatnonzero(~chosen & (values > 0) & (cost + costs <= funds))
        others = others[np.argsort((costs + charges)[others] / values[others], kind="stable")]
        if self.quotas:
            others = others[places_in_group(self.group[others]) < places[self.group[others]]]
        if goal.fairness:
            others = self._neediest_first(others, chosen, costs[others], funds - cost)
        others = others[:room]
        totals_before = total + np.cumsum(values[others]) - values[others]
        wanted = totals_before < goal.total * (1 - TOLERANCE)
        return others[wanted & (cost + np.cumsum(costs[others]) <= funds)]

    def _owed(self, paid: Flags) -> tuple[Floats, float]:
        """The further rewards that each group's least number takes, and their cost."""
        if self.quotas is None or not self.quotas.least.any():
            return np.zeros(1), 0.0
        owed = self.quotas.owed(paid)
        return owed, self._goal.offers.total(owed)

    def _neediest_first(self, others: Ints, won: Flags, costs: Floats, funds: float) -> Ints:
        """Turns go to the group with the least share while the funds last, and then as before."""
        group = self.group[others]
        before = self.worth(won)[0, group] + sums_before(group, self._value[others])
        turns = np.argsort(before / self._group_values[group])
        turns = turns[np.cumsum(costs[turns]) <= funds]
        later = np.ones(len(others), np.bool_)
        later[turns] = False
        return np.concatenate([others[turns], others[later]])


def sums_before(groups: Ints, values: Floats) -> Floats:
    """For each in a list of these groups' members, the value of those of its group before it."""
    order = np.argsort(groups, kind="stable")
    running = np.cumsum(values[order]) - values[order]
    sums = np.empty(len(groups))
    sums[order] = running - running[np.searchsorted(groups[order], groups[order])]
    return sums


def with_whole_numbers(rewards: Floats) -> Floats:
    """The rewards, with each whole number that rounding has missed by a hair made exact."""
    whole = np.rint(rewards)
    return np.where(np.abs(rewards - whole) < _ROUNDING * rewards, whole, rewards)
