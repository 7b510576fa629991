"""Exchanging whole payments. A lottery keeps a budget on average, which fits a few lumps badly."""

from __future__ import annotations

import numpy as np

from ..._util.arrays import Floats
from .draws import Stream
from .run import Run

_MOST_RAISES = 4


def exchanged(run: Run, rewards: Floats, budget: float, stream: Stream, count: int) -> Floats:
    """Drop one or two payments at random, and spend the money on the raises that gain most."""
    rng, ladder, offers = np.random.default_rng(stream), run.ladder, run.ladder.offers
    agents, rows = ladder.agents, np.arange(len(ladder.agents))
    levels = ladder.levels(agents, budget)
    level = np.minimum((levels < rewards[agents, None]).sum(axis=1), levels.shape[1] - 1)
    levels[rows, level] = rewards[agents]
    costs = ladder.costs(agents, levels)
    dropped = rng.permutation(np.flatnonzero(level))[: rng.integers(1, 3)]
    barred = np.zeros(levels.shape, np.bool_)
    barred[dropped], level[dropped] = levels[dropped] == rewards[agents[dropped], None], 0
    thrift = rng.random()  # how much a raise's cost counts against its gain
    for _ in range(_MOST_RAISES):
        rises = costs - costs[rows, level, None]
        possible = (levels > levels[rows, level, None]) & ~barred
        possible &= rises <= budget - costs[rows, level].sum()
        if np.count_nonzero(level) >= offers.max_paid:
            possible[level == 0] = False
        if not possible.any():
            break
        losses, _ = run.survey(levels, np.eye(levels.shape[1])[level], stream, count)
        gains = (losses[rows, level, None] - losses) / np.maximum(rises, 1e-12) ** thrift
        row, raised = divmod(int(np.where(possible, gains, -np.inf).argmax()), levels.shape[1])
        level[row] = raised
    rewards = np.zeros(len(rewards))
    rewards[agents] = levels[rows, level]
    return rewards
