"""From a timetable to a plan within the limits, by choosing whom to pay in the last period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...._util.arrays import Flags, Floats, Ints
from ...offers import spendable
from ...problem import Problem
from ...quotas import Quotas, places_in_group
from ..sampled.goal import Goal


class Filled(NamedTuple):
    """Rewards, the total that they win up to the goal, and a key that is higher if better."""

    merit: tuple[float, float]
    total: float
    rewards: Floats


class Filling:
    """Adds those of the last period who win most for their cost.

    Attributes:
        values: What each agent adds to the total, in which the mean agent counts as 1.
        first: The total at the start.
    """

    def __init__(self, problem: Problem, goal: Goal) -> None:
        population, terms = problem.population, problem.terms
        self._goal, self._value = goal, population.value
        self._adopted = population.start == population.desired_index
        values = population.value / population.value.mean()
        self.values, self.first = values * ~self._adopted, float(values @ self._adopted)
        self.group, self.groups = population.group_index, len(population.groups) or 1
        self.quotas = Quotas(population, problem.offers, terms) if terms.paid_per_group else None

    def worth(self, won: Flags) -> Floats:
        """The value of these adopters and the first ones, as one world's row of groups."""
        return np.bincount(self.group, self._value * (won | self._adopted))[None].astype(float)

    def better(
        self, best: Filled, early: Flags, rewards: Floats, costs: Floats, tolls: Floats
    ) -> Filled:
        """The plan in which at least the `early` agents are won, or else the `best` so far."""
        goal, values, chosen = self._goal, self.values, early | (rewards == 0)
        paid = chosen & (rewards > 0)
        owed = self._owed(paid)
        total, cost = self.first + values @ chosen, costs[chosen].sum()
        room = goal.offers.max_paid - np.count_nonzero(paid) - np.count_nonzero(owed)
        funds = spendable(goal.terms.funds) - (goal.offers.total(owed) if self.quotas else 0.0)
        places = self.quotas.most - np.bincount(self.group, paid) if self.quotas else np.zeros(1)
        if room < 0 or cost > funds or places.min() < 0:
            return best
        others = np.flatnonzero(~chosen & (values > 0) & (cost + costs <= min(funds, 1e300)))
        others = others[np.argsort((costs + tolls)[others] / values[others], kind="stable")]
        if self.quotas:
            others = others[places_in_group(self.group[others]) < places[self.group[others]]]
        if goal.fairness:
            others = self._neediest_first(others, chosen, costs[others], funds - cost)
        others = others[:room]
        wanted = total + np.cumsum(values[others]) - values[others] < goal.total * (1 - 1e-12)
        others = others[wanted & (cost + np.cumsum(costs[others]) <= funds)]
        chosen[others] = True
        score = total = min(round(total + values[others].sum(), 9), round(goal.total, 9))
        if goal.fairness:
            score = round(goal.fairness.merits(self.worth(chosen))[0], 9)
        owed = self._owed(chosen & (rewards > 0))
        cost += costs[others].sum() + (goal.offers.total(owed) if self.quotas else 0.0)
        if (score, -cost) <= best.merit:
            return best
        plan = np.where(chosen, rewards, 0.0) + owed
        if not goal.offers.has_menu:  # a whole number that rounding has missed by a hair
            whole = np.abs(plan - np.rint(plan)) < 1e-14 * plan
            plan[whole] = np.rint(plan[whole])
        allowed = goal.offers.allow(plan, goal.terms.funds)
        return Filled((score, -cost), total, plan) if allowed else best

    def _owed(self, paid: Flags) -> Floats:
        return self.quotas.owed(paid) if self.quotas else np.zeros(1)

    def _neediest_first(self, others: Ints, won: Flags, costs: Floats, funds: float) -> Ints:
        """Turns go to the group with the least share while the funds last, and then as before."""
        group, value = self.group[others], self._value[others]
        before = self.worth(won)[0, group] + pd.Series(value).groupby(group).cumsum() - value
        turns = np.argsort(before.to_numpy() / np.bincount(self.group, self._value)[group])
        turns = turns[np.cumsum(costs[turns]) <= funds]
        return np.concatenate([others[turns], np.delete(others, turns)])
