"""What offers add: the difference between the same worlds with them and without."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .kernels import Tally

_LOW = 0.05
_HIGH = 0.95


@dataclass(frozen=True, eq=False)
class Effect:
    """By world: what some offers add, and what is paid out for them.

    Attributes:
        adopters: The adopters that they add.
        values: The worth that they add.
        payouts: The cost of the offers whose takers adopt.
        cost: What the payer reckons with: all the offers or, if that was the limit, the payout.
        uninfluenced: The same if nobody influences anybody, where the data cannot rule that out.
    """

    adopters: Floats
    values: Floats
    payouts: Floats
    cost: float
    uninfluenced: Effect | None = None

    @classmethod
    def between(
        cls, paid: Tally, unpaid: Tally, cost: float, uninfluenced: Effect | None = None
    ) -> Effect:
        """From the tallies of the same worlds."""
        adopters = (paid.adopters - unpaid.adopters).sum(axis=1).astype(np.float64)
        values = (paid.worth - unpaid.worth).sum(axis=1)
        return cls(adopters, values, paid.payout, cost, uninfluenced)

    def range_of(self, figure: str) -> tuple[float, float]:
        """From 5% to 95% of the worlds, both with influence and, if that is open, without."""
        samples = [getattr(case, figure) for case in (self, self.uninfluenced) if case]
        low = min(np.quantile(sample, _LOW, method="lower") for sample in samples)
        high = max(np.quantile(sample, _HIGH, method="higher") for sample in samples)
        return float(low), float(high)


class Adding:
    """The figures of a result that has an `Effect`. They are worked out when one is first read.

    Each is None for a result that is about no offers, or that was stored before release 0.4.
    """

    _effect: Callable[[], Effect] | Effect | None

    def __getstate__(self) -> Any:
        state: Any = super().__getstate__()
        return state | {"_effect": self.effect}

    @cached_property
    def effect(self) -> Effect | None:
        """What the offers add in each world."""
        return self._effect() if callable(self._effect) else self._effect

    @property
    def added(self) -> float | None:
        """The mean number of adopters beyond those who would come with no offers."""
        return float(self.effect.adopters.mean()) if self.effect else None

    @property
    def added_q05(self) -> int | None:
        """The low end of the range of `added`.

        The range holds nine in ten pairs of worlds. For a fit without random offers, it also
        spans the case in which nobody influences anybody.
        """
        return round(self.effect.range_of("adopters")[0]) if self.effect else None

    @property
    def added_q95(self) -> int | None:
        """The high end of that range."""
        return round(self.effect.range_of("adopters")[1]) if self.effect else None

    @property
    def cost_per_added(self) -> float | None:
        """The cost, or under a limit on the payout the mean payout, for each added adopter."""
        return self._cost_per(self.added)

    @property
    def added_value(self) -> float | None:
        """As `added`, but what those adopters are worth."""
        return float(self.effect.values.mean()) if self.effect else None

    @property
    def added_value_q05(self) -> float | None:
        """The low end of the range of `added_value`."""
        return self.effect.range_of("values")[0] if self.effect else None

    @property
    def added_value_q95(self) -> float | None:
        """The high end of that range."""
        return self.effect.range_of("values")[1] if self.effect else None

    @property
    def cost_per_added_value(self) -> float | None:
        """As `cost_per_added`, for each unit of worth."""
        return self._cost_per(self.added_value)

    @property
    def payout(self) -> float | None:
        """The mean cost of the offers whose takers adopt."""
        return mean_payout(self.effect.payouts) if self.effect else None

    @property
    def payout_q05(self) -> float | None:
        """Less than this is paid out in at most 5% of the worlds."""
        return self._payout_at(_LOW, "lower")

    @property
    def payout_q95(self) -> float | None:
        """More than this is paid out in at most 5% of the worlds."""
        return self._payout_at(_HIGH, "higher")

    def _payout_at(self, share: float, method: Any) -> float | None:
        if self.effect is None:
            return None
        return float(np.quantile(self.effect.payouts, share, method=method))

    def _cost_per(self, added: float | None) -> float | None:
        if self.effect is None or added is None or added <= 0:
            return None
        return self.effect.cost / added


def mean_payout(payouts: Floats) -> float:
    """The mean, which is never above the largest however the sum is rounded."""
    return min(math.fsum(payouts.tolist()) / len(payouts), float(payouts.max()))
