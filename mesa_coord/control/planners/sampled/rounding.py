"""From a distribution to rewards, and from rewards to the like ones for another budget."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._util.arrays import Floats
from ...offers import affordable, spendable
from .distribution import RewardDistribution
from .goal import Family
from .grid import RewardGrid

_FAR_APART = 3  # standard deviations
_PRECISION = 1e-9  # of a bisection


def rounded(
    grid: RewardGrid, distribution: RewardDistribution, chances: Floats, budget: float
) -> Family:
    """The plans that these chances stand for, which were learnt at this budget."""
    if grid.offers.has_menu:
        return lambda funds: _likeliest_items(grid, distribution, chances, funds)

    # Each agent's amount is the mean of its levels, given that it is paid.
    agents = distribution.agents
    levels = distribution.levels[1:]
    paid = chances[1:] + 1e-30
    amounts = (paid * levels).sum(axis=0) / paid.sum(axis=0)
    # Between two levels that lie far apart for the agent's error, the mean would only waste.
    coarse = np.flatnonzero(levels[1] - levels[0] > _FAR_APART * grid.uncertainty[agents])
    amounts[coarse] = levels[paid[:, coarse].argmax(axis=0), coarse]

    # The likeliest payees get theirs, as long as half of it fits in what the distribution spent.
    order = np.argsort(chances[0], kind="stable")[: grid.offers.max_paid]
    costs = grid.offers.costs(amounts[order], agents[order])
    spent = min(budget, float((chances * distribution.costs).sum()))
    count = max(int((np.cumsum(costs) - costs / 2 <= spent).sum()), 1)
    return family_of(grid, grid.rewards(agents[order[:count]], amounts[order[:count]]))


def family_of(grid: RewardGrid, rewards: Floats) -> Family:
    """These rewards for any budget, each moved by the same multiple of its agent's uncertainty.

    Items of a menu cannot be moved, so the agents with the smallest audience go without. Money
    that these rewards cannot use goes to the agents with the largest.
    """
    offers = grid.offers
    rewards = np.minimum(rewards, grid.limit)
    paid = np.flatnonzero(rewards)
    paid = paid[np.argsort(-grid.audience[paid], kind="stable")]
    amounts = rewards[paid]
    most = np.maximum(rewards, grid.ceiling)[paid]

    def within(budget: float) -> Floats:
        slope = grid.uncertainty[paid]
        # If the sure amounts alone cost too much, all are scaled in proportion.
        if not slope.any() or offers.total(np.where(slope > 0, 0.0, amounts), paid) > budget:
            slope = amounts

        def moved(share: float) -> Floats:
            """From nothing at a share of 0 to the most at 1."""
            if offers.has_menu:
                return np.where(np.arange(len(paid)) < share * len(paid), amounts, 0.0)
            reach = 2 * (most[slope > 0] / slope[slope > 0]).max(initial=0.0)
            return np.clip(amounts + (2 * share - 1) * reach * slope, 0.0, most)

        share = largest_share(lambda share: affordable(offers.total(moved(share), paid), budget))
        fitted = grid.rewards(paid, moved(share))
        return _topped_up(grid, fitted, budget) if share == 1 else fitted

    return within


def largest_share(fits: Callable[[float], bool]) -> float:
    """The largest number from 0 to 1 that fits, by bisection. 0 is taken to fit."""
    if fits(1.0):
        return 1.0
    low = 0.0
    high = 1.0
    while high - low > _PRECISION:
        middle = (low + high) / 2
        if fits(middle):
            low = middle
        else:
            high = middle
    return low


def _topped_up(grid: RewardGrid, rewards: Floats, budget: float) -> Floats:
    """The rewards, with one agent after another raised to its ceiling while the terms allow."""
    offers = grid.offers
    agents = grid.agents[rewards[grid.agents] < grid.ceiling[grid.agents]]
    unpaid = rewards[agents] == 0
    room = offers.max_paid - np.count_nonzero(rewards)
    agents = agents[~unpaid | (np.cumsum(unpaid) <= room)]
    rises = offers.costs(grid.ceiling[agents], agents) - offers.costs(rewards[agents], agents)
    raised = agents[affordable(offers.total(rewards) + np.cumsum(rises), budget)]
    more = rewards.copy()
    more[raised] = grid.ceiling[raised]
    return more


def _likeliest_items(
    grid: RewardGrid, distribution: RewardDistribution, chances: Floats, budget: float
) -> Floats:
    """A greedy knapsack: time and again, the likeliest step up that still fits."""
    agents = distribution.agents
    costs = distribution.costs
    columns = np.arange(len(agents))
    at_least = np.cumsum(chances[::-1], axis=0)[::-1]  # the chance of at least each level
    steps = np.argsort(-at_least[1:], axis=None, kind="stable")
    steps = steps[at_least[1:].ravel()[steps] > 0]

    level = np.zeros(len(agents), np.int64)
    left = spendable(budget)
    room = grid.offers.max_paid
    for below, column in zip(*np.divmod(steps, len(agents)), strict=True):
        rise = costs[below + 1, column] - costs[below, column]
        if level[column] == below and rise <= left and (below or room):
            level[column] = below + 1
            left -= rise
            room -= below == 0

    # The exact sum may be a hair above what was added up step by step.
    while not affordable(grid.offers.total(distribution.levels[level, columns], agents), budget):
        level[np.where(level > 0, at_least[level, columns], np.inf).argmin()] -= 1
    return grid.rewards(agents, distribution.levels[level, columns])
