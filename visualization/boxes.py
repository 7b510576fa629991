"""The boxes of the Control page. Each has the name of the command line's option.

Those of the goal are the planner's own `TERMS`. The others are declared here in the same way, with
some further kinds: "text", "file", "choice", "names", and "column" or "columns" of the table.
"""

from __future__ import annotations

import math
import re
from typing import Any

from .._util.errors import InputError
from ..control.terms import TERMS, Term
from ..io.cells import number
from ..reporting.words import sentence

READING = {
    "layout": Term("Layout", "Only if the table leaves a doubt.", "choice"),
    "columns": Term("Columns of the two names", "Put a comma between them.", "text"),
    "weight": Term("Column of weights", "How strong each tie is.", "text"),
    "relation": Term("Relation", "Which of several kinds of tie to read.", "text"),
    "sheet": Term("Sheet", "The network's sheet and, after a comma, the agents'.", "text"),
    "encoding": Term("Encoding", "For text that is not Unicode, as in cp1251.", "text"),
    "within": Term("Ids count within", "The column of villages, if ids restart in each.", "text"),
    "wave": Term("Column of waves", "For a table with a row per agent and wave.", "text"),
    "missing": Term("Codes for unknown", "As in 98,-999. For one column, income=-9.", "text"),
    "never": Term("Codes for not adopted", "As in 99.", "text"),
}
"""How to read the files."""

SETTINGS = {
    "threshold": Term(
        "Threshold", "The share of neighbours that moves an agent, as in 40%.", "share", high=1
    ),
    "needed": Term("Neighbours needed", "A number, in the place of a threshold.", "number"),
    "spread": Term("Classic model", "Random thresholds, in the place of stated ones.", "choice"),
    "uncertainty": Term(
        "Uncertainty", "How far a threshold is typically off, as in 0.1.", "number"
    ),
    "shared_uncertainty": Term(
        "Uncertainty that all share", "How far all thresholds may be off together.", "number"
    ),
    "group_uncertainty": Term(
        "Uncertainty that a group shares", "How far a whole group may be off.", "number"
    ),
    "value": Term("Column of worth", "Win the most of this, such as acres, not heads.", "column"),
    "groups": Term("Column of groups", "Villages, schools or the like.", "column"),
}
"""What the population is like, where the files say nothing."""

ESTIMATING = {
    "adopted": Term("Estimate from who adopted when", "", "column"),
    "covariates": Term("Columns that may matter", "A threshold may depend on these.", "columns"),
    "groups": SETTINGS["groups"],
    "offer": Term("Column of a pilot's offers", "Budgets are then in its currency.", "column"),
    "categories": Term("Columns of categories", "Their numbers are only codes.", "columns"),
    "surveyed": Term("Column of who was surveyed", "Only their ties are all known.", "column"),
    "period": Term("Length of a period", "A number, or week, month, quarter or year.", "text"),
    "until": Term("End of observation", "Default: the last adoption.", "text"),
    "backtest": Term("Backtest", "Try forecasts of so many periods on the record.", "count", low=1),
}
"""How to estimate thresholds from the agents table."""

NAMED = {
    "adopters": Term("Who has adopted already", "Press Enter after each name.", "names"),
    "exclude": Term("Who may not be paid", "Press Enter after each name.", "names"),
}
"""Lists of agents."""

BOXES = (READING | SETTINGS | ESTIMATING | NAMED | TERMS) | {
    "example": Term("Or try an example", "", "choice"),
    "network": Term("Who knows whom", "A survey, edge list, matrix or graph", "file"),
    "agents": Term("A row per agent", "Thresholds, or who adopted when", "file"),
    "fit": Term("A stored fit", "One that you downloaded or saved", "file"),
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
