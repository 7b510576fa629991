"""What was observed, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from ..network import Network


@dataclass(frozen=True)
class History:
    """Who adopted when. Period 0 is before the study, and one past the last is not by its end.

    Attributes:
        shares: The network, in which each arc weighs its share of its head's exposure.
        earliest: The first period in which each agent may have adopted.
        latest: The last such period. The two are equal where the time is known.
        entered: The first period of each agent's *window*, outside which it cannot adopt.
        left: The last period of its window. Both may lie beyond the record.
        dated: Whether each period has an effect of its own, which takes a record with times.
        terms: By agent and term: the values of the regressors.
        group: The number of each agent's group.
        unseen: The share of all ties that the survey is thought to have missed.
    """

    shares: Network
    earliest: Ints
    latest: Ints
    entered: Ints
    left: Ints
    periods: int
    dated: bool
    terms: Floats
    group: Ints
    unseen: float = 0.0

    @property
    def adopted(self) -> Flags:
        """Who is known to have adopted by the end."""
        return self.latest <= self.periods

    @property
    def first_adopters(self) -> Flags:
        """Who had adopted before the study."""
        return self.latest == 0

    @property
    def unknown(self) -> Flags:
        """Who may or may not have adopted by the end."""
        return (self.earliest <= self.periods) & ~self.adopted

    @property
    def observed(self) -> Flags:
        """Who could adopt during the study, and is known to have done so or not."""
        return ~self.first_adopters & ~self.unknown & self.window().any(axis=1)

    @property
    def so_far(self) -> Ints:
        """How many are known to have adopted by each period, from 0 on."""
        return np.bincount(self.latest, minlength=self.periods + 2).cumsum()[:-1]

    @property
    def last_adoption(self) -> int:
        """The period by which all known adopters had adopted."""
        return int(self.latest[self.adopted].max(initial=0))

    @property
    def counts(self) -> Ints:
        """By group: its agents, and how many of them are known to have adopted."""
        adopters = np.bincount(self.group[self.adopted], minlength=self.groups)
        return np.column_stack([np.bincount(self.group), adopters])

    @property
    def censored(self) -> Ints:
        """The agents whose period is known only to lie in an interval."""
        return np.flatnonzero(self.earliest < self.latest)

    @property
    def groups(self) -> int:
        """The number of groups."""
        return int(self.group.max()) + 1

    @property
    def slot(self) -> Ints:
        """Which effect each period has. Without dates they all share one."""
        return np.arange(self.periods) if self.dated else np.zeros(self.periods, np.int64)

    def window(self, after: int = 0, until: int | None = None) -> Flags:
        """By agent and period: whether it can adopt then. Default: the periods of the record."""
        periods = np.arange(after, self.periods if until is None else until) + 1
        return (self.entered[:, None] <= periods) & (periods <= self.left[:, None])

    def until(self, period: int) -> History:
        """What was known at the end of an earlier period."""
        earliest = np.minimum(self.earliest, period + 1)
        latest = np.minimum(self.latest, period + 1)
        return replace(self, earliest=earliest, latest=latest, periods=period)

    def continued(self, period: int) -> History:
        """The same until a later period, by which nobody else has adopted."""
        earliest = np.where(self.earliest > self.periods, period + 1, self.earliest)
        latest = np.where(self.latest > self.periods, period + 1, self.latest)
        return replace(self, earliest=earliest, latest=latest, periods=period)

    def exposure(self, adopted: Ints) -> Floats:
        """By agent and period: the share of its neighbours who had adopted before then."""
        before = (adopted[:, None] <= np.arange(self.periods)).astype(np.float64)
        return np.ascontiguousarray(self.shares.influence() @ before)


def stratum_means(values: Floats, stratum: Ints) -> Floats:
    """For each value: the mean of those in its stratum."""
    return np.bincount(stratum, values)[stratum] / np.bincount(stratum)[stratum]
