"""The boxes of the Control page. Each has the name of the command line's option."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from .._util.errors import InputError
from ..io.cells import number
from ..reporting.words import sentence


class Box(NamedTuple):
    """What a box says of itself."""

    label: str
    help: str = ""


READING = {
    "layout": Box("Layout"),
    "columns": Box("Columns of the two names", "With a comma between them"),
    "weight": Box("Column of weights"),
    "relation": Box("Relation", "Which of several kinds of tie to read"),
    "sheet": Box("Sheet", "Of a workbook"),
    "encoding": Box("Encoding", "Of text that is not Unicode, such as cp1251"),
}
"""How to read the files."""

ESTIMATING = {
    "adopted": Box("Estimate from who adopted when"),
    "covariates": Box("Columns that may matter", "Those on which a threshold may depend"),
    "groups": Box("Column of groups", "Villages, schools or the like"),
}
"""How to estimate thresholds from the agents table."""

SETTINGS = {
    "threshold": Box("Threshold", "The share of neighbours that moves an agent, as in 40%"),
    "needed": Box("Neighbours needed", "A number of neighbours, in the place of a threshold"),
    "uncertainty": Box("Uncertainty", "How far a threshold is typically off, as in 0.1"),
}
"""What holds for the agents of whom the files say nothing."""

NAMED = {
    "adopters": Box("Who has adopted already", "Press Enter after each name"),
    "exclude": Box("Who may not be paid", "Press Enter after each name"),
}
"""Lists of agents."""

TERMS = {
    "budget": Box("Budget", "Win as many as this buys"),
    "coverage": Box("Share to win", "Or win this share at least cost, as in 80%"),
    "confidence": Box("Confidence", "Win the share with this chance, as in 90%"),
    "fee": Box("Fee per agent paid", "What each contact costs besides the reward"),
    "max_paid": Box("Most agents paid"),
    "margin": Box("Safety margin", "Plan for everyone being this much harder to win"),
    "time_limit": Box("Seconds to search"),
    "seed": Box("Seed"),
}
"""What is asked of the planner."""

BOXES = (READING | ESTIMATING | SETTINGS | NAMED | TERMS) | {
    "example": Box("Or try an example"),
    "network": Box("Who knows whom", "A survey, edge list, matrix or graph"),
    "agents": Box("A row per agent", "Thresholds, or who adopted when"),
    "direction": Box("Who influences whom"),
    "offers": Box("Offers"),
    "menu": Box("Menu of rewards and costs", "Columns: reward, cost"),
    "method": Box("Method"),
}

_OPTION = re.compile(r"(?<![\w'-])--([a-z-]+)(?: and --reverse| --reverse)?")
_SAME_BOX = {"directed": "direction", "reverse": "direction"}
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.\d\d0)")


def in_the_pages_words(message: str) -> str:
    """A message with the labels of the page's boxes in the place of command-line options."""

    def label(option: re.Match[str]) -> str:
        name = option[1].replace("-", "_")
        box = BOXES.get(_SAME_BOX.get(name, name))
        return f"“{box.label}”" if box else option[0]

    return _OPTION.sub(label, message)


def told(message: object) -> str:
    """A note or an error as a sentence. An error that is not the input's fault shows its kind."""
    text = str(message) if isinstance(message, str | InputError) else repr(message)
    return sentence(in_the_pages_words(text))


def typed(name: str, text: object, high: float = math.inf) -> float | None:
    """The number in the box of this name, or None if the box is empty."""
    if not (text := str(text or "").strip()):
        return None
    label, value = f"“{BOXES[name].label}”", number(text)
    if high > 1 and _THOUSANDS_OR_DECIMALS.fullmatch(text):
        whole = re.sub(r"\D", "", text)
        raise InputError(f"is {text} in {label} meant as {whole} or as {value:g}? Type it that way")
    if not (0 <= value <= high and math.isfinite(value)):
        wanted = "of at least 0" if high == math.inf else f"from 0 to {high:g}, or a percentage"
        raise InputError(f"{label} must be a number {wanted}, not {text!r}")
    return int(text) if text.isdecimal() else value
