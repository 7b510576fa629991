"""Cells of a data frame, which may hold numbers, or text as it stood in a file."""

from __future__ import annotations

import numbers
import re
from typing import Any

import pandas as pd

from .._util.errors import InputError
from ..io.cells import number

_WORDS_FOR_A_GAP = {"", ".", "-", "na", "n/a", "#n/a", "nan", "nat", "null"}
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def is_gap(value: Any) -> bool:
    """Whether a cell is empty, or says so as R, Stata or a spreadsheet would."""
    if isinstance(value, str):
        return value.strip().casefold() in _WORDS_FOR_A_GAP
    return pd.isna(value) is True


def as_number(value: Any) -> float:
    """A cell's number, or NaN."""
    if isinstance(value, numbers.Real):
        return float(value)
    text = str(value).strip()
    if _THOUSANDS_OR_DECIMAL.fullmatch(text):
        raise InputError(f"{text!r} could be thousands or a decimal; write it without the comma")
    return number(text)
