"""The dates of Stata and SPSS, which are numbers that only a column's display format explains."""

from __future__ import annotations

import datetime
import re
from typing import Any

_STATA_EPOCH = datetime.datetime(1960, 1, 1)
_SPSS_EPOCH = datetime.datetime(1582, 10, 14)

# A letter for the unit, and then any details of the display, as in %tcDDmonCCYY_HH:MM.
_STATA = re.compile(r"%-?(?:t([cCdwmqh])|(d))")
_PARTS_OF_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
_SPSS = re.compile(r"(?:[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)(?![A-Z])")


def date_text(value: Any, form: str) -> str | None:
    """A number as the date that this display format makes of it, or None if it makes none."""
    if not isinstance(value, float | int):
        return None
    stata = _STATA.match(form)
    unit = (stata[1] or stata[2]).lower() if stata else None
    try:
        if unit in _PARTS_OF_A_YEAR:
            years, part = divmod(int(value), _PARTS_OF_A_YEAR[unit])
            return f"{_STATA_EPOCH.year + years}{unit}{part + 1}"
        if unit == "d":
            moment = _STATA_EPOCH + datetime.timedelta(days=value)
        elif unit == "c":
            moment = _STATA_EPOCH + datetime.timedelta(milliseconds=value)
        elif _SPSS.match(form):
            moment = _SPSS_EPOCH + datetime.timedelta(seconds=value)
        else:
            return None
    except OverflowError:
        return None
    return moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")
