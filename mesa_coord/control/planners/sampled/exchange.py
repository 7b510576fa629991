"""Exchanging whole payments. A budget that is kept on average fits a few large ones badly."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....worlds.worlds import Stream
from ...offers import affordable
from .grid import RewardGrid
from .run import Learner

_MOST_DROPPED = 2
_MOST_RAISES = 4
_NEIGHBOURS = 6
_JITTER = 0.2  # the share of a gain within which near ties are broken at random


def exchanged(
    learner: Learner, rewards: Floats, budget: float, stream: Stream, count: int
) -> Floats:
    """Drop one or two payments at random, and spend the money on the raises that gain most."""
    rng = np.random.default_rng(stream)
    grid = learner.grid
    agents = grid.agents
    rows = np.arange(len(agents))

    # Each agent's present reward takes the place of the next level of its row.
    levels = grid.levels(agents, budget)
    level = np.minimum((levels < rewards[agents, None]).sum(axis=1), levels.shape[1] - 1)
    levels[rows, level] = rewards[agents]
    costs = grid.costs(agents, levels)

    dropped = rng.permutation(np.flatnonzero(level))
    dropped = dropped[: rng.integers(1, _MOST_DROPPED + 1)]
    level[dropped] = 0
    tabu = np.zeros(levels.shape, np.bool_)  # or the same payments would come back
    tabu[dropped] = levels[dropped] == rewards[agents[dropped], None]

    thrift = rng.random()  # how much a raise's cost counts against its gain
    for _ in range(_MOST_RAISES):
        rises = costs - costs[rows, level, None]
        possible = (levels > levels[rows, level, None]) & ~tabu
        possible &= affordable(costs[rows, level].sum() + rises, budget)
        if np.count_nonzero(level) >= grid.offers.max_paid:
            possible[level == 0] = False
        if not possible.any():
            break
        losses, _ = learner.survey(levels, np.eye(levels.shape[1])[level], stream, count)
        gains = (losses[rows, level, None] - losses) / np.maximum(rises, 1e-12) ** thrift
        gains *= rng.uniform(1 - _JITTER, 1.0, (len(rows), 1))
        row, raised = divmod(int(np.where(possible, gains, -np.inf).argmax()), levels.shape[1])
        level[row] = raised
    return grid.rewards(agents, levels[rows, level])


def neighbours(grid: RewardGrid, rewards: Floats, rng: np.random.Generator) -> list[Floats]:
    """Some plans in which one agent gets another item, and perhaps one payee goes without.

    They may break the limit on the payout. But its prices are too rough to tell whether one more
    offer fits, so that is left to the judging.
    """
    odds = grid.audience[grid.agents]
    agents = rng.choice(grid.agents, _NEIGHBOURS, p=odds / odds.sum())
    plans = []
    for agent, items in zip(agents, grid.levels(agents, np.inf), strict=True):
        plan = rewards.copy()
        full = np.count_nonzero(plan) >= grid.offers.max_paid
        if plan.any() and (full or rng.random() < 0.5):
            plan[rng.choice(np.flatnonzero(plan))] = 0.0
        plan[agent] = rng.choice(items[1:])
        plans.append(plan)
    return plans
