"""Times as people and programs write them, and the periods that they fall into."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.errors import InputError, unknown
from .cells import as_number

UNITS = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}

_POOLED_ABOVE = 100  # the work of a fit grows with the number of periods
_MOST_PERIODS = 400

_YEAR = r"(?:19|20)\d\d"
_CLOCK = re.compile(r"[t ,]+\d\d?:\d\d.*")
_COUNTED = re.compile(
    r"(?:wave|w|round|r|time|t|period|season|visit|year|month|week|day|fy)[ _-]?(\d+)(?:_arm_\d+)?"
)
_TWO_YEARS = re.compile(rf"(?:fy ?)?({_YEAR}|\d\d) ?[/–-] ?({_YEAR}|\d\d)")
_PARTS_OF_A_YEAR = {"h1": 0, "h2": 0.5, "s1": 0, "s2": 0.5}
_PARTS_OF_A_YEAR |= {"winter": 0, "spring": 0.25, "summer": 0.5, "autumn": 0.75, "fall": 0.75}
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y-%m", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%m-%Y", "%m-%y"),
    *("%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b", "%d-%b-%y", "%b-%y", "%G-W-%V-%u"),
)
_MONTH = re.compile(
    r"(jan)uary|(feb)ruary|(mar)ch|(apr)il|(jun)e|(jul)y|(aug)ust|(sep)t(?:ember)?|(oct)ober"
    r"|(nov)ember|(dec)ember"
)
# Days since each program's first day. Between them, the two ranges cover 1980 to 2050.
_SERIAL_DATES = {
    "Stata": ("1960-01-01", 10_000, 29_220),
    "a spreadsheet": ("1899-12-30", 29_221, 55_000),
}


class Periods(NamedTuple):
    """Some times, counted in periods.

    Attributes:
        numbers: The period of each time, from 1.
        starts: The number or date at which each period starts.
        length: Of a period: a number, or one of `UNITS`.
    """

    numbers: Ints
    starts: pd.Index
    length: float | str


def read_times(texts: Sequence[str], length: float | str | None, notes: list[str]) -> pd.Index:
    """Distinct texts as numbers or as dates, all in one notation, with NaN for what is neither."""
    texts = [text.casefold() for text in texts]
    if seasons := _seasons(texts):
        notes.append(f"took {texts[0]} for a season that starts in {seasons[0]}, and so on")
        return pd.Index(seasons, float)
    if months := _dates_like_numbers(texts):
        return _dates(months)
    numbers = np.array(list(map(_number, texts)))
    if 2 * np.isnan(numbers).sum() > len(texts):
        return _dates(texts)
    if any(re.fullmatch(rf"winter\W*{_YEAR}|{_YEAR}\W*winter", text) for text in texts):
        notes.append("took a winter for the start of its year; else write it like winter 2020/21")
    gaps = np.diff(np.unique(numbers))
    whole = (numbers % 1 == 0).all()
    on_a_grid = whole and len(gaps) > 0 and np.gcd.reduce(gaps.astype(np.int64)) == gaps.min() > 1
    if length in UNITS or (length is None and not on_a_grid):
        for program, (origin, low, high) in _SERIAL_DATES.items():
            if (serial := (low <= numbers) & (numbers <= high)).mean() > 0.5:
                dates = pd.to_datetime(
                    np.where(serial, numbers // 1, np.nan), unit="D", origin=origin
                )
                first = serial.argmax()
                notes.append(
                    f"took the numbers for dates of {program}, so {texts[first]} is "
                    f"{dates[first]:%Y-%m-%d}; if they are none, give a number as --period"
                )
                return dates
    return pd.Index(numbers)


def is_time(text: str) -> bool:
    """Whether a text is a number or a date in any notation, even one that leaves a doubt."""
    text = text.casefold()
    if _seasons([text]) or _TWO_YEARS.fullmatch(text) or not math.isnan(_number(text)):
        return True
    return any(not dates.hasnans for dates in _readings([text]))


def positions(times: pd.Index) -> Floats:
    """The numbers, or the dates in days."""
    is_dates = isinstance(times, pd.DatetimeIndex)
    return np.asarray(times.to_period("D").asi8 if is_dates else times, float)


def count_periods(times: pd.Index, length: float | str | None, notes: list[str]) -> Periods:
    """Count from the earliest time. Without a `length`, periods are as fine as the times."""
    if isinstance(times, pd.DatetimeIndex):
        return _periods_of_dates(times, length, notes)
    return _periods_of_numbers(positions(times), length, notes)


def _number(text: str) -> float:
    """A number above 0, also as in "wave 3", "2020h2" or "spring 2021"; or else NaN."""
    if counted := _COUNTED.fullmatch(text):
        return float(counted[1])
    if year := re.search(rf"({_YEAR})([/–-]\d+)?", text):
        part = text.replace(year[0], "").strip(" ,-_/")
        if part in _PARTS_OF_A_YEAR and (not year[2] or part == "winter"):
            return int(year[1]) + bool(year[2]) + _PARTS_OF_A_YEAR[part]
    number = math.nan if "/" in text else as_number(text)
    return number if 0 < number < 1e15 else math.nan


def _seasons(texts: list[str]) -> list[int]:
    """The first years of texts like 2016/17, if all are so. Alone, 2011-12 is a month."""
    found = [_TWO_YEARS.fullmatch(text) for text in texts]
    years = [(int(match[1]), int(match[2])) for match in found if match]
    if not all(found) or any((second - first) % 100 != 1 for first, second in years):
        return []
    if len(years) == 1 and years[0][1] <= 12:
        return []
    return [first + (first < 100) * (1900 if first > 68 else 2000) for first, _ in years]


def _dates_like_numbers(texts: list[str]) -> list[str]:
    """202009, 09.2020 and 2020.09 as dates, also where a number has lost its last zeros."""
    found = [re.fullmatch(rf"({_YEAR})(0[1-9]|1[0-2])([0-3]\d)?(?:\.0)?", text) for text in texts]
    if all(found):
        return ["-".join(filter(None, match.groups())) for match in found if match]
    for pattern, digits, telling in (
        (r"(0?[1-9]|1[0-2])[.,](19\d{0,2}|20\d{0,2}|2)", 4, rf"^0|[.,]{_YEAR}$"),
        (rf"({_YEAR})[.,](0[1-9]|1[0-2]?)", 2, r"[.,](0[1-9]|1[12])$"),
    ):
        found = [re.fullmatch(pattern, text) for text in texts]
        if all(found) and any(re.search(telling, text) for text in texts):
            return [f"{match[1]}-{match[2]:0<{digits}}" for match in found if match]
    return []


def _dates(texts: list[str]) -> pd.DatetimeIndex:
    """The dates in the format that reads the most. No other format may read them differently."""
    readings = _readings(texts)
    best = min(readings, key=lambda dates: dates.isna().sum())
    for other in readings:
        if not other.hasnans and (other != best).any():
            raise InputError(
                f"cannot tell the day from the month in {texts[(other != best).argmax()]!r}; "
                "write dates like 2024-03-31"
            )
    return best


def _readings(texts: list[str]) -> list[pd.DatetimeIndex]:
    bare = pd.Index(list(map(_bare_date, texts)))
    return [pd.to_datetime(bare, format=form, errors="coerce") for form in _DATE_FORMATS]


def _bare_date(text: str) -> str:
    """Numbers and short names of months, with hyphens between. A quarter is its first month."""
    text = _MONTH.sub(lambda name: name[0][:3], _CLOCK.sub("", text))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    text = "-".join(re.findall(r"\d+|[^\W\d_]+", text)) if text[:1].isalnum() else text
    if quarter := re.fullmatch(rf"({_YEAR})-q-([1-4])|(?:q-([1-4])|([1-4])-q)-({_YEAR})", text):
        number = int(quarter[2] or quarter[3] or quarter[4])
        return f"{quarter[1] or quarter[5]}-{3 * number - 2}"
    text = re.sub(rf"^({_YEAR})-m-", r"\1-", text)
    return re.sub(rf"^({_YEAR})-w-(\d+)$", r"\1-W-\2-1", text)


def _periods_of_numbers(times: Floats, length: float | str | None, notes: list[str]) -> Periods:
    first, span = times.min(), np.ptp(times)
    if length is None:
        # Whole numbers count periods themselves, unless all lie on a coarser grid.
        whole = (times == np.round(times)).all() and span > 0
        gaps = np.diff(np.unique(times))
        step = float(np.gcd.reduce(gaps.astype(np.int64)) if whole else min(gaps, default=1.0))
        if span / step >= _POOLED_ABOVE:
            step *= math.ceil(span / step / (_POOLED_ABOVE - 1))
        if step != 1:
            notes.append(f"took periods of length {step:g}")
    elif not 0 < (step := as_number(length)) < math.inf:
        raise InputError(
            f"the times of adoption are numbers, so a period must be one above 0, not {length!r}"
        )
    _refuse_too_many(span / step + 1)
    numbers = np.floor((times - first) / step + 1e-6).astype(np.int64) + 1
    return Periods(numbers, pd.Index(first + step * np.arange(numbers.max())), step)


def _periods_of_dates(
    dates: pd.DatetimeIndex, length: float | str | None, notes: list[str]
) -> Periods:
    counted = {unit: dates.to_period(code).asi8 for unit, code in UNITS.items()}
    if length is None:
        # The longest unit that tells all dates apart, or a longer one if that gives too many.
        apart = [unit for unit in UNITS if len(set(counted[unit])) == len(set(counted["day"]))]
        longer = list(UNITS)[list(UNITS).index(apart[-1]) :]
        length = next((unit for unit in longer if np.ptp(counted[unit]) < _POOLED_ABOVE), "year")
        notes.append(f"took each {length} as a period")
    elif length not in counted:
        raise unknown("period for dates", length, UNITS)
    numbers = counted[str(length)] - counted[str(length)].min() + 1
    _refuse_too_many(numbers.max())
    starts = pd.period_range(dates.min(), periods=numbers.max(), freq=UNITS[str(length)])
    return Periods(numbers, starts.start_time, length)


def _refuse_too_many(periods: float) -> None:
    if periods > _MOST_PERIODS:
        raise InputError(
            f"that makes {periods:,.0f} periods, and {_MOST_PERIODS} are the most; take longer ones"
        )
