"""Times as people and programs write them.

A column has one notation: the one that nearly all of its texts follow. A text that does not is
unreadable, so that it can be named, and never changes how the others are read.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .._util.errors import InputError, Message, Remedy
from .cells import as_number
from .clock import UNITS
from .gaps import is_like_a_code

_YEAR = r"(?:19|20)\d\d"
_TIME_OF_DAY = re.compile(r"(?:[t ,]+|(?<=\d{4}):)\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_COUNTED = re.compile(
    r"(?:wave|w|round|r|time|t|period|season|visit|fy)[ _-]?(\d{1,9})(?:_arm_\d+)?"
)
_DAYS_IN = {"d": 1.0, "w": 7.0, "m": 365.25 / 12, "q": 365.25 / 4, "y": 365.25}
_UNIT = r"(?:days?|weeks?|wks?|months?|mos?|mths?|quarters?|years?|yrs?|[dmy])"
_DURATION = re.compile(
    rf"(?<![^\W_])(?:(?P<unit>{_UNIT})[ _-]?(?P<count>\d{{1,9}})"
    rf"|(?P<count_first>\d{{1,9}})[ _-]?(?P<unit_last>{_UNIT}|w))(?![^\W_])"
)
_TWO_YEARS = re.compile(rf"(?:fy ?)?({_YEAR}|\d\d) ?[/–-] ?({_YEAR}|\d\d)")
_PARTS_OF_A_YEAR = {"h1": 0, "h2": 0.5, "s1": 0, "s2": 0.5}
_PARTS_OF_A_YEAR |= {"winter": 0, "spring": 0.25, "summer": 0.5, "autumn": 0.75, "fall": 0.75}
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y-%m", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%m-%Y", "%m-%y"),
    *("%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b", "%d-%b-%y", "%b-%d-%y", "%b-%y"),
    "%G-W-%V-%u",
)
_ENDING_IN_YEARS = (
    re.compile(rf"([0-3]?\d)([0-3]\d)?(?P<year>{_YEAR})(?:\.0)?"),
    re.compile(r"([0-3]?\d)([0-3]\d)?(?P<year>\d\d)(?:\.0)?"),
    re.compile(r"(0?[1-9]|1[0-2])[.,](?P<year>\d\d?)"),
)
_DAYS_OF_MONTHLY_DATES = {1, 15, 28, 29, 30, 31}
_MONTHS = 12
_MONTH = re.compile(
    r"(jan)uary|(feb)ruary|(mar)ch|(apr)il|(jun)e|(jul)y|(aug)ust|(sep)t(?:ember)?|(oct)ober"
    r"|(nov)ember|(dec)ember"
)
# Days since each program's first day. Between them, the two ranges cover 1980 to 2050.
_SERIAL_DATES = {
    "Stata": ("1960-01-01", 10_000, 29_220),
    "a spreadsheet": ("1899-12-30", 29_221, 55_000),
}
_LATEST_YEAR = 2049  # that two digits can mean
_NEAR_IN_YEARS = 10
_LARGEST_TIME = 1e15
_FEWEST_TO_TELL = 5  # distinct texts; fewer follow a notation by chance
_DATES_PER_YEAR = 2
_MOST_SHORT_YEARS = 20


def read_times(texts: Sequence[str], length: float | str | None, notes: list[str]) -> pd.Index:
    """Distinct texts as numbers or as dates, all in one notation, with NaN for what is neither."""
    texts = [text.casefold() for text in texts]
    if (seasons := _seasons(texts)) is not None:
        return pd.Index(seasons)
    if (parts := _numbered_parts(texts, notes)) is not None:
        return pd.Index(parts)
    if months := _dates_like_numbers(texts) or _dates_that_end_in_years(texts):
        return _dates(months)
    if (spans := durations(texts)) is not None:
        return pd.Index(spans)
    numbers = np.array(list(map(_number, texts)))
    if 2 * np.isnan(numbers).sum() > len(texts):
        return _dates(texts)
    if any(re.fullmatch(rf"winter\W*{_YEAR}|{_YEAR}\W*winter", text) for text in texts):
        notes.append("took a winter for the start of its year; else write it like winter 2020/21")
    if length in UNITS or (length is None and not _on_a_grid(numbers)):
        return _with_serial_dates(texts, numbers, notes)
    return pd.Index(numbers)


def is_time(text: str) -> bool:
    """Whether a text is a number or a date in any notation, even one that leaves a doubt."""
    text = text.casefold()
    if _TWO_YEARS.fullmatch(text) or _duration(text) or not math.isnan(_number(text)):
        return True
    return any(not dates.hasnans for dates in _readings([text]))


def durations(texts: Sequence[str]) -> Floats | None:
    """Texts such as week_6 and "3 months", in the shortest of their units. None if most are not."""
    found = [_duration(text.casefold()) for text in texts]
    units = [each[1] for each in found if each]
    if 2 * len(units) <= len(texts):
        return None
    counts = [round(each[0] * each[1] / min(units)) if each else math.nan for each in found]
    return np.array(counts, float)


def full_years(counts: Mapping[str, int], is_real: Callable[[str], bool]) -> dict[str, str]:
    """The four digits of each year that is written with two, given how often each text occurs."""
    short = {text: int(text.lstrip("'’")) for text in counts if re.fullmatch(r"['’]?\d\d?", text)}
    full = {text: int(text[:4]) for text in counts if re.fullmatch(rf"{_YEAR}(\.0)?", text)}
    plain = {text for text in short if is_real(text) or not is_like_a_code(text)}
    if len(full) > 1 and 4 * sum(map(counts.__getitem__, full)) >= sum(counts[t] for t in short):
        earliest = min(full.values()) - _NEAR_IN_YEARS
        years = {text: earliest + (year - earliest) % 100 for text, year in short.items()}
        latest = max(full.values()) + _NEAR_IN_YEARS
        near = {text: str(year) for text, year in years.items() if year <= latest and text[1:]}
        return near if plain & near.keys() else {}
    # Alone, such numbers count as they stand, unless they run on from 99 to 00.
    late = [text for text in plain if short[text] > 60]
    if "00" in short or len(late) > 1:
        years = dict(zip(short, _with_centuries(list(short.values())), strict=True))
        ordered = sorted(years.values())
        if ordered[0] < 2000 <= ordered[-1] and np.diff(ordered).max() <= 3 and len(short) < 60:
            return {text: str(year) for text, year in years.items()}
    return {}


def _mostly(found: Sequence[Any]) -> bool:
    """Whether so many texts follow a notation that the others are slips."""
    hits = sum(map(bool, found))
    return hits > 0 and hits >= 3 * (len(found) - hits)


def _with_centuries(years: list[int]) -> list[int]:
    """Years of two digits, in the centuries that keep them closest together."""
    distinct = np.unique(years)
    gaps = np.diff(distinct, append=distinct[0] + 100)
    last = int(distinct[gaps.argmax()])
    latest = _LATEST_YEAR - (_LATEST_YEAR - last) % 100
    return [latest - (last - year) % 100 for year in years]


def _duration(text: str) -> tuple[int, float] | None:
    """The count, and the days in its unit."""
    text = re.sub(r"_arm_\d+$", "", text)
    found = _DURATION.search(text)
    if not found or re.search(r"\d", text.replace(found[0], "")) or _counts_back(text):
        return None
    unit = found["unit"] or found["unit_last"]
    return int(found["count"] or found["count_first"]), _DAYS_IN[unit[0]]


def _counts_back(text: str) -> bool:
    """As "3 years ago" does, in which the larger number is the earlier time."""
    return bool(re.search(r"(?<![a-z])(ago|before|prior|earlier|back)(?![a-z])", text))


def _number(text: str) -> float:
    """A number above 0, also as in "wave 3", "2020h2" or "spring 2021"; or else NaN."""
    if counted := _COUNTED.fullmatch(text):
        return float(counted[1])
    if year := re.search(rf"({_YEAR})([/–-]\d+)?", text):
        part = text.replace(year[0], "").strip(" ,-_/")
        if part in _PARTS_OF_A_YEAR and (not year[2] or part == "winter"):
            return int(year[1]) + bool(year[2]) + _PARTS_OF_A_YEAR[part]
    number = math.nan if "/" in text else as_number(text)
    return number if 0 < number < _LARGEST_TIME else math.nan


def _on_a_grid(numbers: Floats) -> bool:
    """Whether whole numbers go in equal steps above 1, as no dates of adoption would."""
    gaps = np.diff(np.unique(numbers))
    whole = (numbers % 1 == 0).all()
    return bool(whole and len(gaps) and np.gcd.reduce(gaps.astype(np.int64)) == gaps.min() > 1)


def _with_serial_dates(texts: list[str], numbers: Floats, notes: list[str]) -> pd.Index:
    """The numbers as dates, if most are in the range of a program's dates."""
    for program, (origin, low, high) in _SERIAL_DATES.items():
        serial = (low <= numbers) & (numbers <= high)
        if serial.mean() > 0.5:
            dates = pd.to_datetime(np.where(serial, numbers // 1, np.nan), unit="D", origin=origin)
            first = serial.argmax()
            example = f"{texts[first]} is {dates[first]:%Y-%m-%d}"
            remedy = Remedy("a number if they are no dates", period=...)
            notes.append(Message(f"took the numbers for dates of {program}, so {example}", remedy))
            return dates
    return pd.Index(numbers)


def _seasons(texts: list[str]) -> Floats | None:
    """The first years of texts like 2016/17, if they are so. Alone, 2011-12 is a month."""
    pairs = [_TWO_YEARS.fullmatch(text) for text in texts]
    found = [pair if pair and (int(pair[2]) - int(pair[1])) % 100 == 1 else None for pair in pairs]
    seasons = [pair for pair in found if pair]
    if not _mostly(found) or (len(seasons) == 1 and int(seasons[0][2]) <= 12):
        return None
    years = [int(pair[1]) for pair in seasons]
    if min(years) < 100:
        years = _with_centuries([year % 100 for year in years])
    first_years = np.full(len(texts), np.nan)
    first_years[np.flatnonzero(list(map(bool, found)))] = years
    return first_years


def _dates_like_numbers(texts: list[str]) -> list[str]:
    """202009, 09.2020 and 2020.09 as dates, also where a number has lost its last zeros."""
    found = [re.fullmatch(rf"({_YEAR})(0[1-9]|1[0-2])([0-3]\d)?(?:\.0)?", text) for text in texts]
    if _mostly(found):
        return ["-".join(filter(None, match.groups())) if match else "" for match in found]
    for pattern, digits, telling in (
        (r"(0?[1-9]|1[0-2])[.,](19\d{0,2}|20\d{0,2}|2)", 4, rf"^0|[.,]{_YEAR}$"),
        (rf"({_YEAR})[.,](0[1-9]|1[0-2]?)", 2, r"[.,](0[1-9]|1[12])$"),
    ):
        found = [re.fullmatch(pattern, text) for text in texts]
        if _mostly(found) and any(re.search(telling, match[0]) for match in found if match):
            return [f"{match[1]}-{match[2]:0<{digits}}" if match else "" for match in found]
    found = [re.fullmatch(rf"({_YEAR})[.,]([1-9]|1[0-2])", text) for text in texts]
    months = {match[2] for match in found if match}
    if _mostly(found) and months & {"11", "12"}:
        unclear = "" if "10" in months else "1"  # as a number, October has lost its zero
        return [f"{m[1]}-{m[2]}" if m and m[2] != unclear else "" for m in found]
    return []


def _dates_that_end_in_years(texts: list[str]) -> list[str]:
    """Dates such as 92020, 15092020, 0920 and 9.20, which as numbers would be out of order."""
    for pattern in _ENDING_IN_YEARS:
        found = [pattern.fullmatch(text) for text in texts]
        dates = [
            "-".join([*filter(None, match.groups()[:-1]), match["year"].ljust(2, "0")])
            if match
            else ""
            for match in found
        ]
        parts = [date.rpartition("-") for date in dates if date]
        years = sorted({int(year) for _, _, year in parts})
        are_varied = len({start for start, _, _ in parts}) > 1 and len(years) > 1
        if not (_mostly(found) and are_varied):
            continue
        if years[0] < 100 and not _are_short_years(years, len(parts)):
            continue
        if any(_mostly(reading.notna().tolist()) for reading in _readings(dates)):
            if years[-1] <= _MONTHS:
                cause = f"cannot tell the month from the year in {texts[0]!r}"
                raise InputError(f"{cause}; write dates like 2024-03-31")
            return dates
    return []


def _are_short_years(endings: list[int], dates: int) -> bool:
    """Other numbers would not all end in a few pairs of digits that follow each other."""
    are_few = len(endings) <= min(_MOST_SHORT_YEARS, dates / _DATES_PER_YEAR)
    follow = np.median(np.diff(sorted(_with_centuries(endings)))) == 1
    return bool(dates >= _FEWEST_TO_TELL and are_few and follow)


def _numbered_parts(texts: list[str], notes: list[str]) -> Floats | None:
    """Texts like 2020.1, 2020-2 and 20203 as years, if no year has more than four such parts."""
    alike = [re.fullmatch(rf"({_YEAR})[.,/:_-]?(\d)", text) for text in texts]
    found = [match if match and match[2] in "1234" else None for match in alike]
    pairs = [(int(match[1]), int(match[2])) for match in found if match]
    strays = sum(map(bool, alike)) - len(pairs)
    if not _mostly(found) or len(pairs) < _FEWEST_TO_TELL + strays or strays > 1:
        return None
    years, parts = np.array(pairs).T
    per_year = parts.max()
    if per_year == 1 or 2 * len(pairs) < per_year * np.ptp(years):
        return None
    notes.append(f"took {next(filter(None, found))[0]} for one of {per_year} parts of a year")
    times = np.full(len(texts), np.nan)
    times[np.flatnonzero(list(map(bool, found)))] = years + (parts - 1) / per_year
    return times


def _dates(texts: list[str]) -> pd.DatetimeIndex:
    """The dates in the format that reads the most. No other format may read them differently."""
    readings = _readings(texts)
    best = min(readings, key=lambda dates: dates.isna().sum())
    _refuse_year_first(texts, best)
    for other in readings:
        if not other.hasnans and (other != best).any():
            raise InputError(
                f"cannot tell the day from the month in {texts[(other != best).argmax()]!r}; "
                "write dates like 2024-03-31"
            )
    return best


def _refuse_year_first(texts: list[str], dates: pd.DatetimeIndex) -> None:
    """Read from its end, 21/03/15 is a date too. That is meant if it brings the dates together."""
    bare = list(map(_bare_date, texts))
    other = pd.to_datetime(pd.Index(bare), format="%y-%m-%d", errors="coerce")
    if other.hasnans or dates.hasnans or set(dates.day) <= _DAYS_OF_MONTHLY_DATES:
        return
    if other.max() - other.min() < dates.max() - dates.min() and other.month.nunique() > 1:
        raise InputError(
            f"cannot tell the day from the year in {texts[0]!r}; write dates like 2024-03-31"
        )


def _readings(texts: list[str]) -> list[pd.DatetimeIndex]:
    """The texts as dates of each format."""
    bare = pd.Index(list(map(_bare_date, texts)))
    readings = []
    for form in _DATE_FORMATS:
        dates = pd.to_datetime(bare, format=form, errors="coerce")
        if form.endswith("%y") and (read := dates.notna()).any():
            # The usual rule would put 68 a century after 69.
            years = iter(_with_centuries([int(text[-2:]) for text in bare[read]]))
            rows = zip(bare, read, strict=True)
            longer = [f"{text[:-2]}{next(years)}" if is_read else "" for text, is_read in rows]
            dates = pd.to_datetime(pd.Index(longer), format=f"{form[:-1]}Y", errors="coerce")
        readings.append(dates)
    return readings


def _bare_date(text: str) -> str:
    """Numbers and short names of months, with hyphens between. A quarter is its first month."""
    text = _MONTH.sub(lambda name: name[0][:3], _TIME_OF_DAY.sub("", _WEEKDAY.sub("", text)))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    text = "-".join(re.findall(r"\d+|[^\W\d_]+", text)) if text[:1].isalnum() else text
    if quarter := re.fullmatch(
        rf"({_YEAR})-q-([1-4])|(?:q-([1-4])|([1-4])-q)-({_YEAR}|\d\d)", text
    ):
        month = 3 * int(quarter[2] or quarter[3] or quarter[4]) - 2
        return f"{month}-{quarter[1] or quarter[5]}"
    text = re.sub(rf"^({_YEAR})-m-", r"\1-", text)
    return re.sub(rf"^({_YEAR})-w-(\d+)$", r"\1-W-\2-1", text)
