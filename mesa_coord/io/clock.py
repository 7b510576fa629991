"""The periods that times fall into."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.errors import InputError, Remedy, unknown
from .cells import as_number

UNITS = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}

_POOLED_ABOVE = 100  # the work of a fit grows with the number of periods
_MOST_PERIODS = 400
_ROUNDING = 1e-6  # of a period, so that 0.3 falls in the third period of length 0.1


class Timescale(NamedTuple):
    """How times are counted in periods.

    Attributes:
        first: The number or date at which period 1 begins.
        length: Of a period: a number, or one of `UNITS`.
    """

    first: Any
    length: float | str

    def periods_of(self, times: pd.Index) -> Ints:
        """The period of each time. All that lie before the first are in period 0."""
        if isinstance(times, pd.DatetimeIndex) != isinstance(self.length, str):
            kinds = "dates" if isinstance(self.length, str) else "numbers"
            raise InputError(f"the times must be {kinds}, as in the record that was fitted")
        if isinstance(self.length, str):
            unit = UNITS[self.length]
            since = times.to_period(unit).asi8 - pd.Period(self.first, unit).ordinal
        else:
            since = np.floor((positions(times) - self.first) / self.length + _ROUNDING)
        return np.maximum(since + 1, 0).astype(np.int64)

    def starts(self, periods: int) -> pd.Index:
        """The number or date at which each of the first so many periods begins."""
        if periods > _MOST_PERIODS:
            cause = f"that makes {periods:,} periods, and {_MOST_PERIODS} are the most"
            raise InputError(cause, Remedy("a greater length", period=...))
        if isinstance(self.length, str):
            return pd.period_range(self.first, periods=periods, freq=UNITS[self.length]).start_time
        return pd.Index(self.first + self.length * np.arange(periods))


def clock_for(times: pd.Index, length: float | str | None, notes: list[str]) -> Timescale:
    """The clock that starts with these times. Without a `length`, it is as fine as they are."""
    are_dates = isinstance(times, pd.DatetimeIndex)
    if length is None:
        length = _pooled(times, finest_length(times))
        if length != 1:
            said = f"each {length} as a period" if are_dates else f"periods of length {length:g}"
            notes.append(f"took {said}")
    elif are_dates and length not in UNITS:
        raise unknown("period for dates", length, UNITS)
    elif not are_dates:
        if not 0 < (step := as_number(length)) < math.inf:
            cause = "the times of adoption are numbers, so a period must be one above 0"
            raise InputError(f"{cause}, not {length!r}")
        length = step
    if isinstance(length, str):
        return Timescale(pd.Period(times.min(), UNITS[length]).start_time, length)
    return Timescale(float(times.min()), length)


def finest_length(times: pd.Index) -> float | str:
    """The longest period that tells all these times apart."""
    if isinstance(times, pd.DatetimeIndex):
        distinct = {unit: times.to_period(code).nunique() for unit, code in UNITS.items()}
        return [unit for unit in UNITS if distinct[unit] == distinct["day"]][-1]
    numbers = np.unique(positions(times))
    gaps = np.diff(numbers)
    if len(gaps) and (numbers == np.round(numbers)).all():
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    return float(min(gaps, default=1.0))


def positions(times: pd.Index) -> Floats:
    """The numbers, or the dates in days."""
    are_dates = isinstance(times, pd.DatetimeIndex)
    return np.asarray(times.to_period("D").asi8 if are_dates else times, float)


def _pooled(times: pd.Index, length: float | str) -> float | str:
    """This length, or a greater one if it gives too many periods."""
    if isinstance(length, str):
        longer = list(UNITS)[list(UNITS).index(length) :]
        spans = {unit: np.ptp(times.to_period(UNITS[unit]).asi8) for unit in longer}
        return next((unit for unit in longer if spans[unit] < _POOLED_ABOVE), "year")
    periods = np.ptp(positions(times)) / length
    return length * math.ceil(periods / (_POOLED_ABOVE - 1)) if periods >= _POOLED_ABOVE else length
