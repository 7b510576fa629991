"""Missing values: the usual ways to write one, and the codes that a user names.

Ties, attributes, adoption records and campaigns all ask here whether a cell is a gap.
"""

from __future__ import annotations

import re
import shlex
import string
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.errors import InputError
from .._util.labels import loose_label

Codes = str | float | Iterable[str | float] | None
"""As in "98,99", or [98, 99]. "income=-9" holds only for the column income."""

TIES = "ties"
"""Stands for the network's file where a code names its column, as in "ties=9"."""

DECLARED = "<missing>"
"""Takes the place of a value that a file of Stata or SPSS declares as missing."""

ERRORS = frozenset(
    {"#N/A", "#n/a", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}
    | {"<NA>", DECLARED}
)
"""What a program shows where it has no value. Nobody is called so."""

GAPS = frozenset(
    {"NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "NaT", "NULL", "Null", "null", "-", ".", "?"}
    | {f".{letter}" for letter in string.ascii_lowercase}  # Stata's
    | ERRORS
)
"""All spellings of a gap. Na, Nan and Nat are not among them, since they are also names."""

NOTHING = GAPS | {"None", "none", "NONE"}
"""What may stand for no number and no agent. Among categories, "none" is one of them."""

_NO_ANSWER = re.compile(
    r"(?i)unknown|not known|(do not|don['’]?t) know|refused|no answer|not asked|missing"
)
_NEVER = re.compile(r"(?i)none|never( adopted)?|not[ _]?(yet|adopted|yet adopted)|did not adopt")
_NOBODY = re.compile(r"(?i)nobody|no[ -]?one( else)?")
_TYPOGRAPHIC = str.maketrans("’−", "'-")
_LIKE_A_CODE = re.compile(r"-?(9*[6-9]|66+|77+|88+)|-[1-5]")


@dataclass(frozen=True)
class Gaps:
    """The codes of `--missing` and of `--never`."""

    missing: frozenset[str] = frozenset()
    never: frozenset[str] = frozenset()

    @classmethod
    def of(cls, missing: Codes = None, never: Codes = None) -> Gaps:
        """From the options as a user gives them."""
        gaps = cls(_codes("missing", missing), _codes("never", never))
        for code in sorted(gaps.missing & gaps.never):
            raise InputError(f"{code!r} is named both by --missing and by --never")
        return gaps

    def is_missing(self, text: str, column: str = "") -> bool:
        """Whether `--missing` names this text, for all columns or for this one."""
        return _is_named(self.missing, text, column)

    def is_never(self, text: str, column: str = "") -> bool:
        """The same for `--never`."""
        return _is_named(self.never, text, column)


def is_gap(cell: Any) -> bool:
    """Whether a cell of a file or a data frame is empty, or says that it is."""
    if isinstance(cell, str):
        return not cell.strip() or cell.strip() in GAPS
    import pandas as pd

    return pd.isna(cell) is True


def is_no_answer(text: str) -> bool:
    """Whether a text says in words, such as "don't know", that there is no answer."""
    return bool(_NO_ANSWER.fullmatch(text))


def means_never(text: str) -> bool:
    """Whether a text says in words that an agent has not adopted."""
    return bool(_NEVER.fullmatch(text))


def means_nobody(text: str) -> bool:
    """Whether a text says in words that a respondent names nobody."""
    return bool(_NOBODY.fullmatch(text))


def is_like_a_code(text: str) -> bool:
    """Whether a number is one that surveys like to use for a gap, such as 99 or -9."""
    return bool(_LIKE_A_CODE.fullmatch(text.removesuffix(".0")))


def likely_codes(values: Floats) -> list[str]:
    """The numbers of a column that look like codes for a gap: 99 or -9, apart from the rest."""
    distinct = np.unique(values[np.isfinite(values)])
    outermost = {*distinct[:12].tolist(), *distinct[-12:].tolist()}
    codes = {value for value in outermost if is_like_a_code(f"{value:.15g}")}
    # In a column that counts up from 0, the digits 6 to 9 are part of the count.
    for value in sorted(code for code in codes if code > 0):
        if value - 1 in outermost - codes or (value < 9 and 9 not in codes):
            codes.remove(value)
    rest = np.setdiff1d(distinct, list(codes))
    if not len(rest):
        return []
    step = float(np.median(np.diff(rest))) if len(rest) > 1 else 1.0
    apart = max(np.ptp(rest) / 4, 2 * step)
    return [
        f"{code:.15g}"
        for code in sorted(codes)
        if not rest[0] - apart <= code <= rest[-1] + apart
        or (code < 0 <= rest[0] and rest[-1] > -5 * code)
    ]


def missing_option(column: object, *codes: str) -> str:
    """The option that makes gaps of some codes in one column, and leaves the others alone."""
    scope = f"{column}=" if column != "" and "," not in str(column) else ""
    return f"--missing {shlex.quote(','.join(scope + code[:60] for code in codes))}"


def warn_of_codes(values: Floats, column: object) -> list[str]:
    """A warning that names the `likely_codes` of a column, if it has any."""
    if not (codes := likely_codes(values)):
        return []
    return [
        f"warning: column {column!r} holds {' and '.join(codes)}, apart from its other numbers; "
        f"if that stands for a gap, give {missing_option(column, *codes)}"
    ]


def _codes(name: str, given: Codes) -> frozenset[str]:
    if given is None:
        return frozenset()
    if isinstance(given, str):  # a code may hold a comma itself
        given = [given, *given.split(",")]
    codes = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(code, str | int | float | np.number) for code in codes):
        raise InputError(f"--{name} takes codes, as in 98,99; not {given!r}")
    parts = (str(code).rpartition("=") for code in codes if str(code).strip())
    return frozenset(_spelt(text.strip(), column) for column, _, text in parts)


def _is_named(codes: frozenset[str], text: str, column: str) -> bool:
    return bool(codes) and not codes.isdisjoint({_spelt(text), _spelt(text, column)})


def _spelt(text: str, column: str = "") -> str:
    """A code without what varies freely, so that -99 is also -99.0 and -99,00."""
    code = loose_label(re.sub(r"(?<=\d),(?=0{1,2}$)", ".", text).translate(_TYPOGRAPHIC))
    return f"{loose_label(column)}={code}" if column else code
