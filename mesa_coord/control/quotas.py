"""The least and the most agents to pay in each group."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, Remedy
from ..population import Population
from ..rules import Stubborn
from .offers import Offers, affordable
from .terms import Terms

_SHRINKING = 0.9
_MOST_SHRINKINGS = 40  # which leaves under 2% of each amount


def broken_quota(population: Population, terms: Terms, rewards: Floats) -> str | None:
    """How these rewards, one per agent, break the limits per group, if they do."""
    if terms.paid_per_group is None:
        return None
    groups = population.groups
    if not groups:
        raise InputError("limits per group need groups", Remedy(groups=...))
    least = least_by_group(population, terms)
    most = terms.paid_per_group[1]
    paid = np.bincount(population.group_index[rewards > 0], minlength=len(groups))
    for k in np.flatnonzero((paid < least) | (paid > (len(rewards) if most is None else most))):
        limit = f"at least {least[k]:,} must" if paid[k] < least[k] else f"at most {most:,} may"
        return f"the plan pays {paid[k]:,} in the group {groups[k]!r}, and {limit} be paid"
    return None


def least_by_group(population: Population, terms: Terms) -> Ints:
    """How many must be paid in each group. None needs more payees than it has left to win."""
    least = terms.paid_per_group[0] if terms.paid_per_group else 0
    left = population.group_index[_left_to_win(population)]
    return np.minimum(least, np.bincount(left, minlength=len(population.groups) or 1))


def _left_to_win(population: Population) -> Flags:
    return ~population.adopted & ~population.with_strategy(lambda rule: type(rule) is Stubborn)


def places_in_group(groups: Ints) -> Ints:
    """For each in a list of these groups' members, how many of its own group come before it."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places


class Quotas:
    """The limits per group of some terms. Those that cannot be met raise an `InputError`.

    Attributes:
        least: The fewest payees, by group.
        most: The most payees in any group.
        group: The number of each agent's group.
    """

    def __init__(self, population: Population, offers: Offers, terms: Terms) -> None:
        least, most = terms.paid_per_group or (0, None)
        self.least = least_by_group(population, terms)
        self.most = population.size if most is None else most
        self.group = population.group_index
        self._offers = offers
        self._eligible = offers.payable & _left_to_win(population)
        self._smallest = offers.rounded_up(np.where(self._eligible, terms.epsilon, 0.0))
        self._by_cost = np.argsort(offers.costs(self._smallest), kind="stable")
        self._cheapest = self.owed(np.zeros(population.size, np.bool_))

        groups = population.groups
        asked = f"paying at least {least:,} in each group"
        counts = np.bincount(self.group[self._eligible], minlength=len(groups))
        too_small = (np.bincount(self.group) < least) & (self.least > 0)
        for k in np.flatnonzero(too_small | (counts < self.least)):
            raise InputError(
                f"{asked} is not possible: the group {groups[k]!r} has only {counts[k]:,} who may "
                "be paid and have yet to adopt"
            )
        if (needed := int(self.least.sum())) > offers.max_paid:
            raise InputError(
                f"{asked} takes {needed:,} agents, but at most {offers.max_paid:,} may be paid"
            )
        if not affordable(cost := offers.total(self._cheapest), limit := terms.spending_limit):
            raise InputError(f"{asked} costs {cost:,.6g}, but the budget is {limit:,.6g}")

    def owed(self, paid: Flags) -> Floats:
        """The cheapest rewards with which, besides those to these payees, each group has enough."""
        order = self._by_cost[np.argsort(~paid[self._by_cost], kind="stable")]
        return np.where(self._firsts(order) & ~paid, self._smallest, 0.0)

    def keep(self, rewards: Floats, budget: float, appeal: Floats, ceiling: Floats) -> Floats:
        """Rewards like these that keep the limits, and the budget unless no rewards can.

        Money that is taken from a full group goes to others, those of most `appeal` first. They
        get the usual amount of this plan, or their `ceiling` if that is less.
        """
        offers = self._offers
        paid = rewards > 0
        usual = float(np.median(rewards[paid])) if paid.any() else 0.0
        wishes = np.where(paid, rewards, np.minimum(usual, np.minimum(ceiling, offers.largest())))
        wishes = offers.rounded_up(np.maximum(wishes, self._smallest) * (self._eligible | paid))
        order = np.lexsort((-appeal, ~paid))

        # First each group's least number, with amounts that shrink until the budget covers them.
        firsts = self._firsts(order)
        kept = np.where(firsts, wishes, 0.0)
        for _ in range(0 if offers.has_menu else _MOST_SHRINKINGS):
            if not affordable(offers.total(kept), budget):
                kept = np.maximum(_SHRINKING * kept, np.where(firsts, self._smallest, 0.0))
        if not affordable(offers.total(kept), budget):
            kept = self._cheapest.copy()

        # Then the others in turn, as far as the limits allow.
        costs = offers.costs(wishes)
        counts = np.bincount(self.group, kept > 0)
        funds = min(budget, offers.total(rewards))
        spent = offers.total(kept)
        room = offers.max_paid - np.count_nonzero(kept)
        order = order[(kept[order] == 0) & (wishes[order] > 0)]
        cheapest_left = np.minimum.accumulate(costs[order][::-1])[::-1]
        for i, cheapest in zip(order.tolist(), cheapest_left.tolist(), strict=True):
            if not room or not affordable(spent + cheapest, funds):
                break
            if counts[self.group[i]] < self.most and affordable(spent + costs[i], funds):
                kept[i] = wishes[i]
                spent += costs[i]
                room -= 1
                counts[self.group[i]] += 1
        return kept

    def _firsts(self, order: Ints) -> Flags:
        """The first `least` of each group in this order who can be paid to some purpose."""
        firsts = np.zeros(len(order), np.bool_)
        order = order[self._eligible[order]]
        groups = self.group[order]
        firsts[order] = places_in_group(groups) < self.least[groups]
        return firsts
