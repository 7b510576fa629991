"""From a distribution to rewards, and from rewards to the like ones for another budget."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._util.arrays import Floats
from ...offers import affordable, spendable
from .distribution import RewardDistribution
from .goal import Family
from .grid import RewardGrid


def rounded(
    grid: RewardGrid, distribution: RewardDistribution, chances: Floats, budget: float
) -> Family:
    """The plans that these chances stand for, which were learnt at this budget."""
    if grid.offers.has_menu:
        return lambda funds: _likeliest_items(grid, distribution, chances, funds)
    agents, levels, paid = distribution.agents, distribution.levels[1:], chances[1:] + 1e-30
    amounts = (paid * levels).sum(axis=0) / paid.sum(axis=0)
    # Between two levels that lie far apart for the agent's error, the mean would only waste.
    coarse = np.flatnonzero(levels[1] - levels[0] > 3 * grid.uncertainty[agents])
    amounts[coarse] = levels[paid[:, coarse].argmax(axis=0), coarse]
    order = np.argsort(chances[0], kind="stable")[: grid.offers.max_paid]
    costs = grid.offers.costs(amounts[order], agents[order])
    spent = min(budget, float((chances * distribution.costs).sum()))
    count = max(int((np.cumsum(costs) - costs / 2 <= spent).sum()), 1)
    return like(grid, grid.rewards(agents[order[:count]], amounts[order[:count]]))


def like(grid: RewardGrid, rewards: Floats) -> Family:
    """These rewards, each moved by the same multiple of its agent's uncertainty.

    Items of a menu cannot be moved, so the agents with the smallest audience go without. Money
    that these rewards cannot use goes to the agents with the largest.
    """
    offers, paid = grid.offers, np.flatnonzero(rewards)
    paid = paid[np.argsort(-grid.audience[paid], kind="stable")]
    amounts, most = rewards[paid], np.maximum(rewards, grid.ceiling)[paid]

    def within(budget: float) -> Floats:
        slope = grid.uncertainty[paid]
        if not slope.any() or offers.total(np.where(slope > 0, 0.0, amounts), paid) > budget:
            slope = amounts

        def moved(share: float) -> Floats:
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
    low, high = (1.0, 1.0) if fits(1.0) else (0.0, 1.0)
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def _topped_up(grid: RewardGrid, rewards: Floats, budget: float) -> Floats:
    """The rewards, with one agent after another raised to its ceiling while the terms allow."""
    offers, agents = grid.offers, grid.agents
    agents = agents[rewards[agents] < grid.ceiling[agents]]
    unpaid = rewards[agents] == 0
    agents = agents[~unpaid | (np.cumsum(unpaid) <= offers.max_paid - np.count_nonzero(rewards))]
    rises = offers.costs(grid.ceiling[agents], agents) - offers.costs(rewards[agents], agents)
    raised, more = (
        agents[affordable(offers.total(rewards) + np.cumsum(rises), budget)],
        rewards.copy(),
    )
    more[raised] = grid.ceiling[raised]
    return more


def _likeliest_items(
    grid: RewardGrid, distribution: RewardDistribution, chances: Floats, budget: float
) -> Floats:
    """A greedy knapsack: time and again, the likeliest step up that still fits."""
    columns, costs = np.arange(len(distribution.agents)), distribution.costs
    paid = np.cumsum(chances[::-1], axis=0)[::-1]  # the chance of at least each level
    level, left, room = np.zeros(len(columns), np.int64), spendable(budget), grid.offers.max_paid
    steps = np.argsort(-paid[1:], axis=None, kind="stable")
    for below, column in zip(
        *np.divmod(steps[paid[1:].ravel()[steps] > 0], len(columns)), strict=True
    ):
        rise = costs[below + 1, column] - costs[below, column]
        if level[column] == below and rise <= left and (below or room):
            level[column], left, room = below + 1, left - rise, room - (below == 0)
    while not affordable(
        grid.offers.total(distribution.levels[level, columns], distribution.agents), budget
    ):
        level[np.where(level > 0, paid[level, columns], np.inf).argmin()] -= 1  # a sum rounded up
    return grid.rewards(distribution.agents, distribution.levels[level, columns])
