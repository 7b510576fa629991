"""The boxes of the Control page, and what their entries mean. Most are options of the commands."""

from __future__ import annotations

import math
import re
from collections.abc import Container
from typing import Any

from .._util.errors import InputError, as_flag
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

DIRECTIONS: dict[str, dict[str, bool]] = {
    "reverse": {"directed": True, "reverse": True},
    "forward": {"directed": True, "reverse": False},
    "both": {"directed": False, "reverse": False},
}
"""What each choice of the box "direction" stands for."""

_WHOLE = re.compile(r"\d{1,100}")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")


def box_of(keyword: str) -> str | None:
    """The name of the box for an option, if it has one."""
    if keyword in DIRECTIONS["reverse"]:
        return "direction"
    return keyword if keyword in BOXES else None


def as_box(keyword: str, value: Any = ..., here: Container[str] = BOXES) -> str:
    """An option as the app names it. The boxes that are not `here` are on the Control page."""
    if (name := box_of(keyword)) is None:
        return f"{as_flag(keyword, value)} on the command line"
    label = f"“{BOXES[name].label}”"
    if name not in here:
        label += " on the Control page"
    if value is ... or name == "direction":
        return label
    return f"a tick in {label}" if value is True else f"{value} in {label}"


def told(message: object, here: Container[str] = BOXES) -> str:
    """A note or an error as a sentence. An error that is not the input's fault shows its kind."""
    if not isinstance(message, str | InputError):
        return sentence(repr(message))
    return sentence(message, lambda keyword, value: as_box(keyword, value, here))


def meaning(name: str, entry: Any) -> Any:
    """What was entered in a box, as the library takes it. None if the box is blank."""
    box = BOXES[name]
    if isinstance(entry, str):
        entry = entry.strip()
    if not entry or box.kind not in ("number", "share", "count"):
        return entry or None
    label = f"“{box.label}”"
    value = int(entry) if _WHOLE.fullmatch(entry) else number(entry)
    if box.kind != "share" and _THOUSANDS_OR_DECIMALS.fullmatch(entry):
        readings = f"{entry.replace(',', '').replace('.', '')} or as {value:g}"
        raise InputError(f"is {entry} in {label} meant as {readings}? Type it that way")
    try:
        return box.checked(entry if math.isnan(value) else value)
    except InputError as error:
        refusal = error.cause.replace(f"the {box.label.lower()}", label, 1)
        if box.kind == "share" and 1 < value < 100 and "%" not in entry:
            refusal += f"; for a percentage type {entry}%"
        raise InputError(refusal) from None
