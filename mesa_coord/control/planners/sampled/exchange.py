"""Exchanging whole payments. A budget that is kept on average fits a few large ones badly."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....worlds.worlds import Stream
from ...offers import affordable
from .run import Run

_MOST_RAISES = 4


def exchanged(run: Run, rewards: Floats, budget: float, stream: Stream, count: int) -> Floats:
    """Drop one or two payments at random, and spend the money on the raises that gain most."""
    rng, grid, offers = np.random.default_rng(stream), run.grid, run.grid.offers
    agents, rows = grid.agents, np.arange(len(grid.agents))
    levels = grid.levels(agents, budget)
    level = np.minimum((levels < rewards[agents, None]).sum(axis=1), levels.shape[1] - 1)
    levels[rows, level] = rewards[agents]
    costs = grid.costs(agents, levels)
    dropped = rng.permutation(np.flatnonzero(level))[: rng.integers(1, 3)]
    barred = np.zeros(levels.shape, np.bool_)
    barred[dropped], level[dropped] = levels[dropped] == rewards[agents[dropped], None], 0
    thrift = rng.random()  # how much a raise's cost counts against its gain
    for _ in range(_MOST_RAISES):
        rises = costs - costs[rows, level, None]
        possible = (levels > levels[rows, level, None]) & ~barred
        possible &= affordable(costs[rows, level].sum() + rises, budget)
        if np.count_nonzero(level) >= offers.max_paid:
            possible[level == 0] = False
        if not possible.any():
            break
        losses, _ = run.survey(levels, np.eye(levels.shape[1])[level], stream, count)
        gains = (losses[rows, level, None] - losses) / np.maximum(rises, 1e-12) ** thrift
        gains *= rng.uniform(0.8, 1.0, (len(rows), 1))  # breaks near ties at random
        row, raised = divmod(int(np.where(possible, gains, -np.inf).argmax()), levels.shape[1])
        level[row] = raised
    return grid.rewards(agents, levels[rows, level])
