"""The cells of a survey: several names in one, and the ways of naming nobody."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Set
from itertools import pairwise, takewhile

from ..gaps import names_nobody

Row = tuple[str, list[str]]
"""A respondent, and those whom it names."""

_BOXES = (
    re.compile(r"(.+?) ?(?:\[|\(choice=)(.+)[])]"),
    re.compile(r"(.+)(?:___|/| - |: )(.+)"),
    re.compile(r"(.+)[_.](.+)"),
)
_JOINT = re.compile(r" *(?:[/&+,;]| and ) *")
_FILLER = re.compile(r"(0+|99+)(?:\.0)?")


def option_of(name: str) -> tuple[str, str] | None:
    """The question and the option of a box to tick, as in friend___7, advice/h1 or Q2 [Ann]."""
    found = next(filter(None, (box.fullmatch(name) for box in _BOXES)), None)
    return (found[1], found[2]) if found else None


def names_in(cell: str, respondents: Container[str]) -> list[str]:
    """The labels in a cell such as `bo; cy`, `2 3` or `['bo', 'cy']`."""
    if not re.search(r"[\s;|,\[{/&+]", cell) or cell in respondents:
        return [cell] if cell else []
    joined = _JOINT.split(cell)
    if len(joined) > 1 and all(piece in respondents for piece in joined):
        return joined
    inner = cell.strip("[]{}") if cell[:1] in "[{" else cell
    separator = next((mark for mark in ";|\n," if mark in inner), None)
    pieces = inner.split(separator)
    if separator is None and not all(p in respondents or re.search(r"\d", p) for p in pieces):
        pieces = [inner]
    quotes = "'\"" if inner != cell else ""
    return list(filter(None, (piece.strip().strip(quotes) for piece in pieces)))


def fillers(rows: list[Row], blanks: int) -> frozenset[str]:
    """The codes such as 0 and 99 that stand where unused slots would be.

    They are commoner than the `blanks` and mostly end their rows, or someone names one twice.
    """
    codes = set(filter(_FILLER.fullmatch, {name for _, named in rows for name in named}))
    mentions = Counter[str]()
    trailing = Counter[str]()
    twice = set[str]()
    for _, named in rows if codes else ():
        own = [name for name in named if name in codes]
        mentions.update(own)
        trailing.update(takewhile(codes.__contains__, reversed(named)))
        twice.update(one for one, other in pairwise(named) if one == other and one in codes)
    filling = twice | {
        code for code in codes if 4 * trailing[code] >= 3 * mentions[code] > 3 * blanks
    }
    return frozenset(filling | {code.removesuffix(".0") for code in filling})


def padding(rows: list[Row], respondents: Set[str]) -> set[str]:
    """The one text, if any, that is no respondent and with which many rows end twice over."""
    ends = Counter(named[-1] for _, named in rows if len(named) > 1 and named[-1] == named[-2])
    commonest = {text for text, count in ends.most_common(1) if 4 * count > 3 * ends.total()}
    return commonest - respondents


def without_nobodies(rows: list[Row], respondents: Set[str], filling: Set[str]) -> list[Row]:
    """Rows without what plainly names nobody, and with 7.0 as 7, to judge their layout by."""
    strangers = {name for _, named in rows for name in named} - respondents
    nobodies = {n for n in strangers if n in filling or names_nobody(n) or re.fullmatch(r"-\d+", n)}
    plain = {name: re.sub(r"^(\d+)\.00?$", r"\1", name) for name in strangers}
    return [(own, [plain.get(n, n) for n in named if n not in nobodies]) for own, named in rows]
