"""Missing values: the usual ways to write one, the codes that a user names, and likely codes.

Ties, attributes, adoption records and campaigns all ask here whether a cell is a gap.
"""

from __future__ import annotations

import re
import string
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.errors import Cell, InputError, Remedy

Codes = str | float | Iterable[str | float] | None
"""As in "98,99", or [98, 99]. "income=-9" holds only for the column income."""

NO_CODES = dict.fromkeys(("missing", "never", "real"))
"""The options that take codes, none of them given."""

TIES = "ties"
"""Stands for the network's file where a code names its column, as in "ties=9"."""

EMPTY = "empty"
"""As a code, it stands for the empty cells."""

UNLISTED = "unlisted"
"""As a code, it stands for the agents without a row."""

DECLARED = "<missing>"
"""Takes the place of a value that a file of Stata or SPSS declares as missing."""

ERRORS = frozenset(
    {"#N/A", "#n/a", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}
    | {"<NA>", "##N/A##", "-999999999", DECLARED}
)
"""What a program shows where it has no value. Nobody is called so."""

GAPS = frozenset(
    {"NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "NaT", "NULL", "Null", "null", "-", ".", "?"}
    | {f".{letter}" for letter in string.ascii_letters}  # Stata's and those of SAS
    | ERRORS
)
"""All spellings of a gap. Na, Nan and Nat are not among them, since they are also names."""

NOTHING = GAPS | {"None", "none", "NONE"}
"""What may stand for no number and no agent. Among categories, "none" is one of them."""

_NO_ANSWER = re.compile(
    r"unknown|not known|(?:do not|don['’]?t) know|refused|no answer|not asked|missing"
)
_NEVER = re.compile(r"(?i)none|never( adopted)?|not[ _]?(yet|adopted|yet adopted)|did not adopt")
_NOBODY = re.compile(r"nobody|no[ -]?one(?: else)?")
_NOBODY_ON_A_LINE = re.compile(rf"\n({_NO_ANSWER.pattern}|{_NOBODY.pattern})(?=\n)")
_TYPOGRAPHIC = str.maketrans("’−", "'-")
_LIKE_A_CODE = re.compile(r"-?(9*[6-9]|66+|77+|88+)|-[1-5]")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?", re.IGNORECASE | re.ASCII)
_DIGITS_OF_A_FLOAT = 15
_LARGEST_SMALL_CODE = 11  # which may as well be the tail of a count
_MOST_CODES = 12
_LONGEST_CODE = 60


@dataclass(frozen=True)
class Gaps:
    """What the user says that some values mean: unknown, not adopted, or just what they say."""

    missing: frozenset[str] = frozenset()
    never: frozenset[str] = frozenset()
    real: frozenset[str] = frozenset()

    @classmethod
    def of(cls, missing: Codes = None, never: Codes = None, real: Codes = None) -> Gaps:
        """From the options as a user gives them."""
        gaps = cls(_codes("missing", missing), _codes("never", never), _codes("real", real))
        for one, other in combinations((field.name for field in fields(cls)), 2):
            for code in sorted(getattr(gaps, one) & getattr(gaps, other)):
                cause = f"{code!r} is named both by `{one}` and by `{other}`"
                raise InputError(cause, about=(one, other))
        return gaps

    def filled_from(self, other: Gaps) -> Gaps:
        """These codes, and those of the other about which these say nothing."""
        own = self.missing | self.never | self.real
        return Gaps(
            self.missing | (other.missing - own),
            self.never | (other.never - own),
            self.real | (other.real - own),
        )

    def with_answers(self, options: Mapping[str, Any]) -> Gaps:
        """These codes, and those among some options, which come first."""
        return Gaps.of(*map(options.get, NO_CODES)).filled_from(self)

    def is_missing(self, text: str, column: str = "") -> bool:
        """Whether `missing` names this text, for all columns or for this one."""
        return self._names(self.missing, text, column)

    def is_never(self, text: str, column: str = "") -> bool:
        """The same for `never`."""
        return self._names(self.never, text, column)

    def is_real(self, text: str, column: str = "") -> bool:
        """The same for `real`."""
        return self._names(self.real, text, column)

    def is_missing_only_in(self, text: str, column: str) -> bool:
        """Whether `missing` names this text together with this column."""
        return _spelt(text, column) in self.missing

    def _names(self, codes: frozenset[str], text: str, column: str) -> bool:
        if not codes:
            return False
        in_column = _spelt(text, column)
        if any(in_column in each for each in (self.missing, self.never, self.real)):
            return in_column in codes  # what is said of one column outranks what is said of all
        return _spelt(text) in codes


def is_gap(cell: Any) -> bool:
    """Whether a cell of a file or a data frame is empty, or says that it is."""
    if isinstance(cell, str):
        return not cell.strip() or cell.strip() in GAPS
    import pandas as pd

    return pd.isna(cell) is True


def is_no_answer(text: str) -> bool:
    """Whether a text says in words, such as "don't know", that there is no answer."""
    return bool(_NO_ANSWER.fullmatch(text.lower()))


def means_never(text: str) -> bool:
    """Whether a text says in words that an agent has not adopted."""
    return bool(_NEVER.fullmatch(text))


def means_nobody(text: str) -> bool:
    """Whether a text says in words that a respondent names nobody."""
    return bool(_NOBODY.fullmatch(text.lower()))


def names_nobody(text: str) -> bool:
    """Whether a text in the place of a nominee is a gap, or says that there is none."""
    return text in NOTHING or is_no_answer(text) or means_nobody(text)


def naming_nobody(texts: Collection[str]) -> set[str]:
    """Those of many texts for which `names_nobody` holds."""
    worded = set(_NOBODY_ON_A_LINE.findall("\n".join(["", *texts, ""]).lower()))
    spelt = [text for text in texts if text.lower() in worded] if worded else []
    return {*NOTHING.intersection(texts), *spelt}


def is_like_a_code(text: str) -> bool:
    """Whether a number is one that surveys like to use for a gap, such as 99 or -9."""
    return bool(_LIKE_A_CODE.fullmatch(text.removesuffix(".0")))


def likely_codes(values: Floats, further: Iterable[float] = ()) -> list[str]:
    """The numbers of a column that look like codes for a gap, and lie apart from the rest.

    The `further` numbers count as looking like codes too.
    """
    distinct = np.unique(values[np.isfinite(values)])
    outermost = {*distinct[:_MOST_CODES].tolist(), *distinct[-_MOST_CODES:].tolist()}
    codes = {value for value in outermost if is_like_a_code(f"{value:.15g}") or value in further}
    # In a column that counts up from 0, the digits 6 to 9 are part of the count.
    for value in sorted(code for code in codes if code > 0):
        if value - 1 in outermost - codes or (value < 9 and not {value + 1, 9} <= codes):
            codes.remove(value)
    rest = _without_strays(np.setdiff1d(distinct, list(codes)))
    return [f"{code:.15g}" for code in sorted(codes) if len(rest) and _lies_apart(code, rest)]


def in_column(column: object, codes: Iterable[str]) -> str:
    """The value of an option that names some codes for one column, and leaves the others alone."""
    scope = f"{column}=" if column != "" and "," not in str(column) else ""
    return ",".join(scope + code[:_LONGEST_CODE] for code in list(codes)[:_MOST_CODES])


def as_gap(column: object, *codes: str) -> Remedy:
    """The answer that some codes are missing values."""
    return Remedy("if that stands for a gap", missing=in_column(column, codes))


def as_real(column: object, *codes: str, when: str = "if it is a true value") -> Remedy:
    """The answer that some odd values are meant."""
    return Remedy(when, real=in_column(column, codes))


def refuse_codes(values: Floats, column: object, gaps: Gaps, cell: Cell | None = None) -> None:
    """Ask what the `likely_codes` of a column mean, unless the user has called them real."""
    codes = [code for code in likely_codes(values) if not gaps.is_real(code, str(column))]
    if codes:
        raise InputError(
            f"column {column!r} holds {' and '.join(codes)}, far from its other numbers",
            as_gap(column, *codes),
            as_real(column, *codes),
            cell=(cell or Cell())._replace(column=str(column), text=codes[0]),
        )


def _without_strays(rest: Floats) -> Floats:
    """Sorted numbers without a lone one far beyond either end, which must not hide a code."""
    if len(rest) > 4 and rest[-1] - rest[-2] > 2 * (rest[-2] - rest[0]):
        rest = rest[:-1]
    if len(rest) > 4 and rest[1] - rest[0] > 2 * (rest[-1] - rest[1]):
        rest = rest[1:]
    return rest


def _lies_apart(code: float, rest: Floats) -> bool:
    if code < 0 <= rest[0] and rest[-1] > -5 * code:  # a small negative among large amounts
        return True
    is_small = 0 < code <= _LARGEST_SMALL_CODE
    if is_small and (code < rest[0] or (rest % 1).any()):
        return False  # such a code stands above a scale of whole numbers
    step = float(np.median(np.diff(rest))) if len(rest) > 1 else 1.0
    margin = max(np.ptp(rest) / (2 if is_small else 4), 2 * step)
    return not rest[0] - margin <= code <= rest[-1] + margin


def _codes(name: str, given: Codes) -> frozenset[str]:
    if given is None:
        return frozenset()
    if isinstance(given, str):  # a code may hold a comma itself
        given = [given, *given.split(",")]
    codes = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(code, str | int | float | np.number) for code in codes):
        raise InputError(f"`{name}` takes codes, as in 98,99; not {given!r}", about=name)
    parts = (str(code).rpartition("=") for code in codes if str(code).strip())
    return frozenset(_spelt(text.strip(), column) for column, _, text in parts)


def _spelt(text: str, column: str = "") -> str:
    """A code without what varies freely, so that -99 is also -99.0 and -99,00.

    Stored fits hold codes in this form.
    """
    code = _plain(re.sub(r"(?<=\d),(?=0{1,2}$)", ".", text).translate(_TYPOGRAPHIC))
    return f"{_plain(column)}={code}" if column else code


def _plain(text: str) -> str:
    if _NUMBER.fullmatch(text) and len(text) <= _DIGITS_OF_A_FLOAT:
        return repr(float(text)).removesuffix(".0")
    return "".join(text.casefold().split())
