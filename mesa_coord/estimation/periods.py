"""Times of adoption, given as numbers or dates, as periods 1, 2, 3 and so on."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.errors import InputError, unknown
from .cells import as_number, is_gap

UNITS = {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}

_POOLED_ABOVE = 100  # the work grows with the number of periods
_MOST_PERIODS = 400
_NEVER, _BEFORE = "never", "before"
_CLOCK = re.compile(r"[T ]\d\d?:\d\d.*")
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y-%m", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%m-%Y"),
    *("%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%b-%Y", "%B-%Y", "%d-%b-%y"),
)
_DIGITS_OF_A_DATE = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?")


class Periods(NamedTuple):
    """When each agent adopted.

    Attributes:
        adopted: Each agent's period: 0 for before the study, and one past the last for never.
        starts: The number or date at which each period starts.
        notes: What was assumed.
    """

    adopted: Ints
    starts: pd.Index
    notes: list[str]


def read_periods(
    times: pd.Series, labels: Sequence[Hashable], length: float | str | None, until: Any
) -> Periods:
    """Number the periods from the first adoption to `until`, or else to the last adoption."""
    cells = [_plain(value) for value in times.tolist()]
    during = np.array([cell not in (_NEVER, _BEFORE) for cell in cells])
    if not during.any():
        who = "everybody had adopted before" if _NEVER not in cells else "nobody adopts during"
        raise InputError(f"{who} the study, so column {times.name!r} says nothing of thresholds")
    # Each distinct time, with whose it is. The end of the study is read along with them.
    owners = {
        cell: f"agent {label!r} in column {times.name!r}"
        for cell, label in zip(cells[::-1], list(labels)[::-1], strict=True)
        if cell not in (_NEVER, _BEFORE)
    }
    end = None if until is None else _plain(until)
    if end in (_NEVER, _BEFORE):
        raise InputError(f"until must be the number or date at which the study ends, not {until!r}")
    if end is not None:
        owners.setdefault(end, "until")
    numbers, starts, notes = _numbered(owners, length)
    period_of = dict(zip(owners, numbers.tolist(), strict=True))
    last = len(starts) if end is None else period_of[end]
    period_of |= {_BEFORE: 0, _NEVER: last + 1}
    adopted = np.array([period_of[cell] for cell in cells])
    if late := int((adopted[during] > last).sum()):
        notes.append(f"{late:,} adopt after {until}, and count as not having adopted")
    adopted = np.minimum(adopted, last + 1)
    seen = np.unique(adopted[during & (adopted <= last)])
    if len(seen) == 0:
        raise InputError(f"nobody adopts by {until}")
    if len(seen) == 1:
        raise InputError(
            f"all who adopt do so at once, in one period; column {times.name!r} must say when "
            "each agent adopted, not whether, and be empty for never"
        )
    return Periods(adopted, starts[:last], notes)


def _plain(value: Any) -> float | str:
    """A cell as a number, or as the text of a date, or as never or before."""
    if is_gap(value):
        return _NEVER
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value).strftime("%Y-%m-%d")
    if math.isnan(number := as_number(value)):
        return str(value).strip().casefold()
    return _BEFORE if number == 0 else number


def _numbered(
    owners: dict[float | str, str], length: float | str | None
) -> tuple[Ints, pd.Index, list[str]]:
    texts = [f"{time:.15g}" if isinstance(time, float) else time for time in owners]
    compact = [_DIGITS_OF_A_DATE.fullmatch(text) for text in texts]
    numeric = [isinstance(time, float) for time in owners]
    if all(compact):
        texts = ["-".join(filter(None, match.groups())) for match in compact if match]
    elif 2 * sum(numeric) >= len(numeric):
        for time, owner in owners.items():
            if not (isinstance(time, float) and 0 < time < 1e15):
                raise _unreadable(time, owner, "a number above 0")
        return _from_numbers(np.array(list(owners)), length)
    return _from_dates(_as_dates(texts, list(owners.values())), length)


def _unreadable(time: float | str, owner: str, kind: str) -> InputError:
    shown = f"{time:g}" if isinstance(time, float) else repr(time[:40])
    return InputError(
        f"cannot read the period {shown} of {owner}; write {kind}, "
        "0 for before the study, or nothing for never"
    )


def _from_numbers(times: Floats, length: float | str | None) -> tuple[Ints, pd.Index, list[str]]:
    first, span, notes = times.min(), np.ptp(times), []
    if length is None:
        _refuse_outlier(times, [f"{time:g}" for time in times])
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
    return numbers, pd.Index(first + step * np.arange(numbers.max())), notes


def _as_dates(texts: list[str], owners: list[str]) -> pd.DatetimeIndex:
    """One format must read all dates, and no other may read them differently."""
    bare = pd.Index([re.sub(r"[/., ]+", "-", _CLOCK.sub("", text.upper())) for text in texts])
    readings = [pd.to_datetime(bare, format=form, errors="coerce") for form in _DATE_FORMATS]
    best = min(readings, key=lambda dates: dates.isna().sum())
    for k in np.flatnonzero(best.isna())[:1].tolist():
        raise _unreadable(texts[k], owners[k], "all as numbers or all as dates like 2024-03-31")
    for other in readings:
        if not other.hasnans and (other != best).any():
            raise InputError(
                f"cannot tell the day from the month in {texts[(other != best).argmax()]!r}; "
                "write dates like 2024-03-31"
            )
    return best


def _from_dates(
    dates: pd.DatetimeIndex, length: float | str | None
) -> tuple[Ints, pd.Index, list[str]]:
    counted = {unit: dates.to_period(code).asi8 for unit, code in UNITS.items()}
    notes = []
    if length is None:
        _refuse_outlier(counted["day"], dates.strftime("%Y-%m-%d").tolist())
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
    return numbers, starts.start_time, notes


def _refuse_outlier(times: Floats, texts: list[str]) -> None:
    """Surveys write 99 or 9999 for never, which must not be taken for a late adoption."""
    ranked = np.unique(times)
    if len(ranked) < 4:
        return
    for odd, rest in ((ranked[-1], ranked[:-1]), (ranked[0], ranked[1:])):
        if np.abs(rest - odd).min() > max(2 * np.ptp(rest), 20 * np.diff(rest).min()):
            raise InputError(
                f"the period {texts[(times == odd).argmax()]} lies far from all others; leave it "
                "empty if it means never, or give the length of a period if it is right"
            )


def _refuse_too_many(periods: float) -> None:
    if periods > _MOST_PERIODS:
        raise InputError(
            f"that makes {periods:,.0f} periods, and {_MOST_PERIODS} are the most; take longer ones"
        )
