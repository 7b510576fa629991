"""What was observed, as arrays, and the times of adoption that it leaves open."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._util.arrays import Flags, Floats, Ints
from ..io.adoption import Adoptions
from ..network import Network
from .kernels import Cells, redraw_times


@dataclass(frozen=True)
class History:
    """Who adopted when. Period 0 is before the study, and one past the last is not by its end.

    Attributes:
        shares: The network, in which each arc weighs its share of its head's exposure.
        earliest: The first period in which each agent may have adopted.
        latest: The last such period. The two are equal where the time is known.
        dated: Whether the record tells any two periods apart.
        terms: By agent and term: the covariates, on a common scale.
        group: The number of each agent's group.
        unseen: The share of all ties that the survey is thought to have missed.
    """

    shares: Network
    earliest: Ints
    latest: Ints
    periods: int
    dated: bool
    terms: Floats
    group: Ints
    unseen: float = 0.0

    @property
    def unknown(self) -> Flags:
        """Who may or may not have adopted by the end."""
        return (self.earliest <= self.periods) & (self.latest > self.periods)

    @property
    def so_far(self) -> Ints:
        """How many are known to have adopted by each period, from 0 on."""
        return np.bincount(self.latest, minlength=self.periods + 2).cumsum()[:-1]

    @property
    def counts(self) -> Ints:
        """By group: its agents, and how many of them are known to have adopted."""
        adopters = np.bincount(self.group[self.latest <= self.periods], minlength=self.groups)
        return np.column_stack([np.bincount(self.group), adopters])

    @property
    def open(self) -> Ints:
        """The agents whose period is not known."""
        return np.flatnonzero(self.earliest < self.latest)

    @property
    def groups(self) -> int:
        """The number of groups."""
        return int(self.group.max()) + 1

    @property
    def slot(self) -> Ints:
        """Which effect each period has. Without dates they all share one."""
        return np.arange(self.periods) * self.dated

    def until(self, period: int) -> History:
        """What was known at the end of an earlier period."""
        earliest, latest = (np.minimum(end, period + 1) for end in (self.earliest, self.latest))
        return replace(self, earliest=earliest, latest=latest, periods=period)

    def continued(self, period: int) -> History:
        """The same until a later period, by which nobody else has adopted."""
        ends = (self.earliest, self.latest)
        earliest, latest = (np.where(end > self.periods, period + 1, end) for end in ends)
        return replace(self, earliest=earliest, latest=latest, periods=period)

    def exposure(self, adopted: Ints) -> Floats:
        """By agent and period: the share of its neighbours who had adopted before then."""
        before = (adopted[:, None] <= np.arange(self.periods)).astype(np.float64)
        return np.ascontiguousarray(self.shares.influence() @ before)


def intervals(adoptions: Adoptions, periods: int | None = None) -> tuple[Ints, Ints]:
    """The earliest and latest periods. With `periods`, only whether each adopted in so many."""
    earliest, latest = adoptions.earliest, adoptions.latest
    if periods is None:
        return earliest, latest
    never = periods + 1
    return (
        np.where(earliest > adoptions.periods, never, np.minimum(earliest, 1)),
        np.where(adoptions.adopted, periods * (latest > 0), never),
    )


class Times:
    """A period for every agent that agrees with a history. Those left open can be drawn anew.

    Attributes:
        cells: The history so completed. `redraw` changes it in place.
    """

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self.history, self._rng = history, rng
        adopted = rng.integers(history.earliest, history.latest, endpoint=True)
        adopted[history.latest > history.periods] = history.periods + 1
        terms, group = np.ascontiguousarray(history.terms), history.group.astype(np.int64)
        self.cells = Cells(adopted, history.exposure(adopted), terms, group, history.slot)
        self._luck = np.zeros(len(adopted))

    def redraw(self, unexposed: Floats, peer: float, chance: float, lasting: float) -> None:
        """Draw each open period once, given a push without exposure by agent and period."""
        history, cells, agents = self.history, self.cells, self.history.open
        if lasting:
            self._redraw_luck(unexposed + peer * cells.exposure, chance, lasting)
        redraw_times(
            history.shares.arrays,
            agents,
            history.earliest.astype(np.int64),
            history.latest.astype(np.int64),
            unexposed + lasting * self._luck[:, None],
            float(peer),
            float(chance),
            self._rng.random(len(agents)),
            cells.adopted,
            cells.exposure,
            np.empty(history.periods + 2),
        )

    def _redraw_luck(self, push: Floats, chance: float, lasting: float) -> None:
        """A step of Metropolis's sampler, whose proposal keeps the standard normal prior."""
        wait = self.cells.adopted[:, None] - np.arange(1, self.history.periods + 1)

        def likelihood(luck: Floats) -> Floats:
            hazard = chance * special.expit(push + lasting * luck[:, None])
            return np.where(wait > 0, 1 - hazard, np.where(wait == 0, hazard, 1.0)).prod(axis=1)

        proposed = 0.8 * self._luck + 0.6 * self._rng.standard_normal(len(push))
        better = self._rng.random(len(push)) * likelihood(self._luck) < likelihood(proposed)
        self._luck[better] = proposed[better]
