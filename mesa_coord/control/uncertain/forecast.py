"""What rewards will win, as far as that can be known."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..._util.arrays import Floats


@dataclass(frozen=True)
class Forecast:
    """The adopters in draws of the errors that no search has seen.

    Attributes:
        adopters: How many adopt in the end, in each draw.
        uncertainty: The largest that any agent has in these draws.
        chances: The share of the draws in which each agent adopts, in the order of the labels.
    """

    adopters: tuple[int, ...]
    uncertainty: float
    chances: Floats = field(compare=False)

    def __repr__(self) -> str:
        return (
            f"Forecast({self.expected_adopters:,.1f} adopters expected, "
            f"{self.adopters_q05:,} to {self.adopters_q95:,} in 9 of 10 draws)"
        )

    @property
    def expected_adopters(self) -> float:
        """The mean over the draws."""
        return sum(self.adopters) / len(self.adopters)

    @property
    def standard_error(self) -> float:
        """The sampling error of `expected_adopters`."""
        count = len(self.adopters)
        return float(np.std(self.adopters, ddof=1)) / math.sqrt(count) if count > 1 else math.inf

    @property
    def adopters_q05(self) -> int:
        """Fewer than this adopt in at most 5% of the draws."""
        return int(np.quantile(self.adopters, 0.05, method="lower"))

    @property
    def adopters_q95(self) -> int:
        """More than this adopt in at most 5% of the draws."""
        return int(np.quantile(self.adopters, 0.95, method="higher"))

    def chance_of(self, adopters: float) -> float:
        """The share of the draws in which at least this many adopt."""
        return float(np.mean(np.array(self.adopters) >= adopters))


class Forecasting:
    """For a result that may have a forecast: its main figures, each None if there is none."""

    forecast: Forecast | None

    @property
    def expected_adopters(self) -> float | None:
        """The mean number of adopters under uncertainty."""
        return self.forecast.expected_adopters if self.forecast else None

    @property
    def adopters_q05(self) -> int | None:
        """Fewer than this adopt in at most 5% of the draws."""
        return self.forecast.adopters_q05 if self.forecast else None

    @property
    def adopters_q95(self) -> int | None:
        """More than this adopt in at most 5% of the draws."""
        return self.forecast.adopters_q95 if self.forecast else None
