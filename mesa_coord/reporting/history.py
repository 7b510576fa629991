"""A run's history, from its log."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError
from ..engine.simulation import Run


def logged_counts(run: Run) -> tuple[Ints, dict[Hashable, Ints]]:
    """The counts at the start, after each switch and at the end, worked back from the last."""
    if run.log is None:
        raise InputError("this run kept no history to draw: simulate with log=True")
    times = np.r_[0, run.log["activation"].to_numpy(np.int64), run.activations]
    counts = {}
    for choice, last in run.counts.items():
        joined, left = (run.log[side].isin([choice]).to_numpy(np.int64) for side in ("new", "old"))
        change = np.cumsum(np.r_[0, joined - left, 0])
        counts[choice] = last - change[-1] + change
    return times, counts
