"""Exchanging whole payments. A budget that is kept on average fits a few large ones badly."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....worlds.worlds import Stream
from ...offers import affordable
from .run import Learner

_MOST_DROPPED = 2
_MOST_RAISES = 4
_LEAST_DISCOUNT = 0.2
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
    fewest_dropped = 1
    if learner.goal.terms.payout is not None:
        # Prices of a payout err on the high side, so try what would fit if some were lower.
        costs = np.maximum.accumulate(costs * rng.uniform(_LEAST_DISCOUNT, 1, costs.shape), axis=1)
        fewest_dropped = 0

    dropped = rng.permutation(np.flatnonzero(level))
    dropped = dropped[: rng.integers(fewest_dropped, _MOST_DROPPED + 1)]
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
