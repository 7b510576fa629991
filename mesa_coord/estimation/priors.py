"""The priors, in standard deviations of the agent's error.

The effect of a period on a group is a sum of normal parts. Common to all groups are a level, a
trend, a random walk and a shock. Each group adds a level, a random walk and a shock of its own.
The standard deviations of the walks, the shocks and the groups' levels are the *scales*.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._util.arrays import Floats
from .kernels import CHANCE, FIRST_TERM, PEER

SCALES = ("walk", "shock", "group", "group_walk", "group_shock")
WALK, SHOCK, GROUP, GROUP_WALK, GROUP_SHOCK = range(len(SCALES))

SCALE_WIDTHS = np.array([0.15, 0.3, 0.4, 0.1, 0.3])
"""Of the half-normal prior of each scale."""

LEVEL_SD = 5.0

_CHANCE_SD = 2.5  # in log-odds
_PEER_SD = 5.0
_TERM_SD = 1.0
_RISE_SD = 0.5  # of what the trend adds over the whole record
_SHORTEST_RISE = 10  # periods; a shorter record does not make a steeper trend likely


class Drift(NamedTuple):
    """Which effects change with time: the common trend, and the scales that are above 0."""

    probability: float
    trend: bool
    scales: tuple[int, ...]


DRIFTS = (
    Drift(0.4, True, (WALK, SHOCK, GROUP, GROUP_WALK, GROUP_SHOCK)),
    Drift(0.1, False, (GROUP, GROUP_WALK, GROUP_SHOCK)),
    Drift(0.3, False, (GROUP, GROUP_SHOCK)),
    Drift(0.2, False, (GROUP,)),
)
"""The simpler ones let a steady record give a narrow range."""


@dataclass(frozen=True)
class Prior:
    """What is believed of the parameters before the data, given the scales.

    Attributes:
        slots: The number of periods that have an effect of their own.
        network: False holds the weight of exposure at 0.
    """

    terms: int
    slots: int
    groups: int
    network: bool = True
    drift: Drift = DRIFTS[0]

    @cached_property
    def widths(self) -> Floats:
        """Of each scale's prior. 0 for a part that is absent, or that the record cannot show."""
        present = set(self.drift.scales)
        if self.slots == 1:
            present -= {SHOCK, GROUP_SHOCK}
        if self.groups == 1:
            present -= {GROUP, GROUP_WALK, GROUP_SHOCK}
        return SCALE_WIDTHS * [scale in present for scale in range(len(SCALES))]

    @cached_property
    def walk(self) -> Floats:
        """The covariance of a random walk with steps of 1 that starts from 0."""
        time = np.arange(float(self.slots))
        return np.minimum.outer(time, time)

    @property
    def trend_sd(self) -> float:
        """The standard deviation of the trend per period."""
        return _RISE_SD / max(self.slots, _SHORTEST_RISE) if self.drift.trend else 0.0

    def common(self, scales: Floats) -> Floats:
        """The covariance of the parameters that all groups share."""
        first_slot = FIRST_TERM + self.terms
        sds = np.full(first_slot + self.slots, _TERM_SD)
        sds[CHANCE] = _CHANCE_SD
        sds[PEER] = _PEER_SD if self.network else 0.0
        sds[first_slot:] = scales[SHOCK]
        covariance = np.diag(sds**2)
        time = np.arange(self.slots)
        trend = self.trend_sd**2 * np.outer(time, time)
        covariance[first_slot:, first_slot:] += LEVEL_SD**2 + trend + scales[WALK] ** 2 * self.walk
        return covariance

    def own(self, scales: Floats) -> Floats:
        """The covariance of what one group adds to the periods' effects."""
        lasting = scales[GROUP] ** 2 + scales[GROUP_WALK] ** 2 * self.walk
        return lasting + scales[GROUP_SHOCK] ** 2 * np.eye(self.slots)

    def log_density(self, scales: Floats) -> float:
        """That of the logarithms of the scales that are present."""
        present = self.widths > 0
        relative = scales[present] / self.widths[present]
        return float(np.sum(np.log(np.sqrt(2 / np.pi) * relative) - relative**2 / 2))

    def logs(self, scales: Floats) -> Floats:
        """The logarithms of the scales that are present, relative to their widths."""
        present = self.widths > 0
        return np.log(scales[present] / self.widths[present])

    def scales(self, logs: Floats) -> Floats:
        """The inverse of `logs`."""
        scales = self.widths.copy()
        scales[scales > 0] *= np.exp(logs)
        return scales
