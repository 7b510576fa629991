"""The cells of a survey: several names in one, and the ways of naming nobody."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Set

from ..gaps import NOTHING, is_no_answer, means_nobody

Row = tuple[str, list[str]]
"""A respondent, and those whom it names."""

_BOXES = (
    re.compile(r"(.+?) ?(?:\[|\(choice=)(.+)[])]"),
    re.compile(r"(.+)(?:___|/| - |: )(.+)"),
    re.compile(r"(.+)[_.](.+)"),
)
_NOBODY = NOTHING | {":", "->", "-->", "=>", "→"}


def option_of(name: str) -> tuple[str, str] | None:
    """The question and the option of a box to tick, as in friend___7, advice/h1 or Q2 [Ann]."""
    found = next(filter(None, (box.fullmatch(name) for box in _BOXES)), None)
    return (found[1], found[2]) if found else None


def names_in(cell: str, respondents: Container[str]) -> list[str]:
    """The labels in a cell such as `bo; cy`, `2 3` or `['bo', 'cy']`."""
    if cell in respondents:
        return [cell]
    inner = cell.strip("[]{}") if cell[:1] in "[{" else cell
    separator = next((mark for mark in ";|\n," if mark in inner), None)
    pieces = inner.split(separator)
    if separator is None and not all(p in respondents or re.search(r"\d", p) for p in pieces):
        pieces = [inner]
    quotes = "'\"" if inner != cell else ""
    return list(filter(None, (piece.strip().strip(quotes) for piece in pieces)))


def without_decimal_zeros(rows: list[Row]) -> list[Row]:
    """A gap makes pandas write a column as floats, and its 7.0 is the respondent 7."""
    if not all(respondent.isdecimal() for respondent, _ in rows):
        return rows
    return [
        (respondent, [name.removesuffix(".00").removesuffix(".0") for name in named])
        for respondent, named in rows
    ]


def codes_for_nobody(rows: list[Row], known: Set[str], padded: bool) -> set[str]:
    """The nominees that stand for nobody. None of them is `known` as an agent.

    They are words such as NA, negative numbers and, if all rows are `padded` to one length, what
    only ever ends a row and is 0, or 99 above all labels, or named twice by one respondent.
    """
    strangers = {name for _, named in rows for name in named} - known
    codes = {name for name in strangers if name in _NOBODY or re.fullmatch(r"-\d+", name)}
    codes |= {name for name in strangers if is_no_answer(name) or means_nobody(name)}
    if not padded:
        return codes
    largest = max((int(label) for label in known if re.fullmatch(r"\d{1,18}", label)), default=0)
    suspects = {name for name in strangers if re.fullmatch(r"0|9{2,18}", name)}
    suspects = {name for name in suspects if not 0 < int(name) <= largest + 1}
    for _, named in rows:
        if len(set(named)) < len(named):
            suspects |= {name for name, n in Counter(named).items() if n > 1 and name in strangers}
    for _, named in rows:
        last = max((i for i, name in enumerate(named) if name in known), default=0)
        suspects.difference_update(named[:last])
    return codes | suspects
