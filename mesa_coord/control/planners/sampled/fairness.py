"""Raising the worst group's share, by giving more weight to the groups that lag behind."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....population import Population
from ....worlds.outcomes import shares

_OF_TOTAL = 0.05
"""What the total share counts for, beside the worst group's: enough only to settle near ties."""


class Fairness:
    """Works on the worth won, by world and group. A `lean` is the log of each group's weight."""

    def __init__(self, population: Population) -> None:
        self._group, self._size = population.group_index, population.size
        self._whole = np.bincount(self._group, population.value).astype(np.float64)

    def merits(self, worth: Floats) -> Floats:
        """By world: the share of the group that does worst on average, scaled to a total."""
        won = shares(worth, self._whole)
        overall = worth.sum(axis=1) / self._whole.sum()
        return self._size * (won[:, won.mean(axis=0).argmin()] + _OF_TOTAL * overall)

    def lag(self, worth: Floats) -> Floats:
        """For each group, by what part its mean share lies below the worst one's: 0 or less."""
        won = shares(worth.mean(axis=0), self._whole)
        return np.maximum((won.min() - won) / max(won[self._whole > 0].mean(), 1e-9), -1.0)

    def weights(self, lean: Floats | float) -> Floats:
        """What each agent's value is multiplied by."""
        weights = np.exp(lean - np.max(lean)) * (self._whole > 0) + 1e-100
        parts = np.maximum(self._whole / self._whole.sum(), 1e-50)
        return (weights / weights.sum() / parts + _OF_TOTAL)[self._group]
