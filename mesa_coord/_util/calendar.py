"""Deadlines in the time of the data: from a date to a number of periods, and back to words.

Nothing heavy is imported until a date is worked with, so that `--help` is quick.
"""

from __future__ import annotations

import datetime
import math
import re
from typing import TYPE_CHECKING, Any, NamedTuple

from .errors import InputError, checked_count

if TYPE_CHECKING:
    import pandas as pd

MOST_PERIODS = 10_000

_YEARS = range(1500, 2500)  # the numbers that are taken for years
_FREQUENCIES = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
_ROUNDING = 1e-9


def checked_deadline(value: Any) -> int | str:
    """A number of periods or a year as an int, or a month or a day as text such as "2027-06"."""
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, str):
        value = value.strip()
        if _is_date(value):
            return str(value)
        if not (value.isascii() and value.isdigit() and len(value) < 100):
            raise InputError(
                "the deadline must be a whole number of periods, or a date such as 2027, 2027-06 "
                f"or 2027-06-30, not {value!r}"
            )
        value = int(value)
    return _within_limit(checked_count("the deadline", value, 1))


def periods_until(deadline: int | str, calendar: Calendar | None) -> int:
    """How many more periods end by a checked deadline. Only a fit has a calendar."""
    if isinstance(deadline, int) and (calendar is None or deadline not in _YEARS):
        return deadline
    if calendar is None or not calendar.dated:
        unit = calendar.unit if calendar else "period"
        raise InputError(
            f"the deadline {deadline} looks like a date, but these agents have no record with "
            f"dates; give a number of {unit}s"
        )
    periods = calendar.periods_until(str(deadline))
    if periods < 1:
        raise InputError(
            f"the deadline {deadline} is too early: the first {calendar.unit} after the record "
            f"is over {calendar.by(1)}"
        )
    return _within_limit(periods)


def deadline_notes(deadline: int | str | None, calendar: Calendar | None) -> tuple[str, ...]:
    """Why adopters are counted before a checked deadline, if that falls within a period."""
    if calendar is None or not isinstance(deadline, str):
        return ()
    import pandas as pd

    periods = calendar.periods_until(deadline)
    day_before = pd.Period(deadline).asfreq("D", how="end") - 1
    if calendar.periods_until(str(day_before)) < periods:
        return ()
    return (
        f"the record counts whole {calendar.unit}s, so the deadline {deadline} counts only those "
        f"who adopt {calendar.by(periods)}",
    )


class Calendar(NamedTuple):
    """Where a record of adoptions stands in time.

    Attributes:
        first: The number or date at which its first period began.
        length: Of a period: a number, or a unit such as "month". None without dates.
        elapsed: How many periods are over. 0 for agents who have no record.
    """

    first: Any
    length: float | str | None
    elapsed: int

    @property
    def unit(self) -> str:
        """What a period is called, such as "year"."""
        if isinstance(self.length, str):
            return self.length
        return "year" if self._counts_years and self.length == 1 else "period"

    @property
    def dated(self) -> bool:
        """Whether the periods to come have dates."""
        return self.elapsed > 0 and (self._counts_years or self._counts_days)

    def by(self, periods: int) -> str:
        """When so many more periods are over, as in "by the end of 2027" or "within 3 weeks"."""
        if self.dated and self._counts_days:
            last = self._present + periods
            if self.length == "year":
                return f"by the end of {last.year}"
            if self.length in ("month", "quarter"):
                return f"by the end of {last.strftime('%B %Y')}"
            return f"by {last.day} {last.strftime('%B %Y')}"
        if self.dated:
            end = self.first + (self.elapsed + periods) * float(self.length or 1)
            if abs(end - round(end)) < _ROUNDING:
                return f"by the end of {round(end) - 1}"
        return f"within {periods:,} {self.unit}{'' if periods == 1 else 's'}"

    def periods_until(self, date: str) -> int:
        """How many more whole periods are over by the end of this year, month or day."""
        import pandas as pd

        next_day = pd.Period(date).asfreq("D", how="end") + 1
        if self._counts_days:
            unfinished = next_day.asfreq(self._present.freq)
            return int(unfinished.ordinal - self._present.ordinal - 1)
        end = next_day.year + (next_day.month - 1) / 12
        return int(math.floor((end - self.first) / self.length + _ROUNDING) - self.elapsed)

    @property
    def _counts_years(self) -> bool:
        return isinstance(self.length, int | float) and int(self.first) in _YEARS

    @property
    def _counts_days(self) -> bool:
        return self.length in _FREQUENCIES and isinstance(self.first, datetime.date)

    @property
    def _present(self) -> pd.Period:
        """The last period that is over."""
        import pandas as pd

        return pd.Period(self.first, _FREQUENCIES[str(self.length)]) + (self.elapsed - 1)


def _is_date(text: str) -> bool:
    if not _DATE.fullmatch(text):
        return False
    try:
        return datetime.date.fromisoformat(f"{text}-01"[:10]).year in _YEARS
    except ValueError:
        return False


def _within_limit(periods: int) -> int:
    if periods > MOST_PERIODS:
        raise InputError(f"the deadline must be at most {MOST_PERIODS:,}, not {periods:,} periods")
    return periods
