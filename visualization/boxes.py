"""The boxes of the Control page, and what their entries mean. Most are options of the commands."""

from __future__ import annotations

import math
import re
from typing import Any

from .._util.errors import InputError
from ..control.terms import TERMS, Term
from ..io.cells import number
from ..options import ESTIMATING, FILES, NAMED, READING, SETTINGS
from ..reporting.words import sentence

BOXES = (READING | SETTINGS | ESTIMATING | NAMED | TERMS) | {
    "example": Term("Or try an example", "", "choice"),
    "network": Term("Who knows whom", "A survey, edge list, matrix or graph", "file"),
    "agents": FILES["agents"]._replace(help="Thresholds, or who adopted when"),
    "fit": FILES["fit"]._replace(help="One that you downloaded or saved"),
    "direction": Term("Who influences whom", "", "choice"),
    "offers": Term("Offers", "", "choice"),
    "menu": Term("Menu of rewards and costs", "Columns: reward, cost", "file"),
}

_OPTION = re.compile(r"(?<![\w'-])--([a-z-]+)(?: and --reverse| --reverse)?")
_WITH_VALUE = re.compile(r"(--[a-z-]+) (?!or |and |for |to )('[^']*'|[^\s;]*[^\s;,.])")
_ADVICE = re.compile(rf"\b(give|or|as in|edge)((?: {_WITH_VALUE.pattern})+)")
_IN_A_BOX = {"give": "enter", "as in": "such as"}
_SAME_BOX = {"directed": "direction", "reverse": "direction"}
_WHOLE = re.compile(r"\d{1,100}")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")


def in_the_pages_words(message: str) -> str:
    """A message with the labels of the page's boxes in the place of command-line options."""

    def label(option: re.Match[str]) -> str:
        name = option[1].replace("-", "_")
        box = BOXES.get(_SAME_BOX.get(name, name))
        return f"“{box.label}”" if box else option[0]

    def entries(advice: re.Match[str]) -> str:
        named = " and ".join(f"{value} in {name}" for name, value in _WITH_VALUE.findall(advice[2]))
        return f"{_IN_A_BOX.get(advice[1], advice[1])} {named}"

    return _OPTION.sub(label, _ADVICE.sub(entries, message).replace("after --", "under --"))


def told(message: object) -> str:
    """A note or an error as a sentence. An error that is not the input's fault shows its kind."""
    text = str(message) if isinstance(message, str | InputError) else repr(message)
    return sentence(in_the_pages_words(text))


def meaning(name: str, entry: Any) -> Any:
    """What was entered in a box, as the library takes it. None if the box is blank."""
    box, entry = BOXES[name], entry.strip() if isinstance(entry, str) else entry
    if not entry or box.kind not in ("number", "share", "count"):
        return entry or None
    label, value = f"“{box.label}”", int(entry) if _WHOLE.fullmatch(entry) else number(entry)
    if box.kind != "share" and _THOUSANDS_OR_DECIMALS.fullmatch(entry):
        readings = f"{entry.replace(',', '').replace('.', '')} or as {value:g}"
        raise InputError(f"is {entry} in {label} meant as {readings}? Type it that way")
    try:
        return box.checked(entry if math.isnan(value) else value)
    except InputError as error:
        refusal = str(error).replace(f"the {box.label.lower()}", label, 1)
        percent = box.kind == "share" and 1 < value < 100 and "%" not in entry
        raise InputError(refusal + f"; for a percentage type {entry}%" * percent) from None
