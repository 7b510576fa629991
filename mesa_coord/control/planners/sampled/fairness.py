"""Raising the worst group's share, by giving more weight to the groups that lag behind."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....population import Population
from ....worlds.outcomes import shares

_OF_TOTAL = 0.05
"""What the total share counts for, beside the worst group's: enough only to settle near ties."""

_LEAST_LOG_WEIGHT = -6.0  # so that a group that falls behind again soon counts again


class Fairness:
    """Works on the worth won, by world and group."""

    def __init__(self, population: Population) -> None:
        self._group = population.group_index
        self._size = population.size
        self._whole = np.bincount(self._group, population.value).astype(np.float64)

    def merits(self, worth: Floats) -> Floats:
        """By world: the share of the group that does worst on average, scaled to a total."""
        won = shares(worth, self._whole)
        worst = won.mean(axis=0).argmin()
        overall = worth.sum(axis=1) / self._whole.sum()
        return self._size * (won[:, worst] + _OF_TOTAL * overall)

    def merits_alone(self, worth: Floats) -> Floats:
        """The same for rows that are the sure outcomes of different plans."""
        overall = worth.sum(axis=1) / self._whole.sum()
        return self._size * (shares(worth, self._whole).min(axis=1) + _OF_TOTAL * overall)

    def lag(self, worth: Floats) -> Floats:
        """How far each group lags, from 0 for the worst to -1 for one far ahead of it."""
        won = shares(worth.mean(axis=0), self._whole)
        usual = max(won[self._whole > 0].mean(), 1e-9)
        return np.maximum((won.min() - won) / usual, -1.0)

    def weights(self, log_weights: Floats) -> Floats:
        """What each agent's value is multiplied by, given the log of each group's weight."""
        weights = np.exp(log_weights - log_weights.max()) * (self._whole > 0) + 1e-100
        parts = np.maximum(self._whole / self._whole.sum(), 1e-50)
        return (weights / weights.sum() / parts + _OF_TOTAL)[self._group]


def shifted_weights(log_weights: Floats, change: Floats) -> Floats:
    """The logs of the groups' weights after a step of exponential weights."""
    shifted = log_weights + change
    return np.maximum(shifted - shifted.max(), _LEAST_LOG_WEIGHT)
