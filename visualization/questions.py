"""What the files leave open, as questions in plain words."""

from __future__ import annotations

from collections import Counter
from typing import Any

from .._util.errors import InputError, Remedy
from ..io import Reading
from ..io.table import key
from ..options import ESTIMATING, SETTINGS
from .boxes import BOXES, as_box, box_of, told
from .form import FOR_GROUPS, Form


class AskedQuestion(InputError):
    """There can be no plan until the user has answered this.

    Attributes:
        detail: What the user needs in order to answer.
        answers: For each answer, the boxes that it fills in.
    """

    def __init__(self, text: str, detail: str, answers: dict[str, dict[str, Any]]) -> None:
        super().__init__(text)
        self.detail = detail
        self.answers = answers


def as_question(error: BaseException, form: Form) -> AskedQuestion | None:
    """An error as a question, if it has remedies that a button can follow."""
    if isinstance(error, AskedQuestion):
        return error
    if not isinstance(error, InputError):
        return None
    buttons = [r for r in error.remedies if r.complete and all(map(box_of, r.options))]
    buttons = [r for r in buttons if form.changed(**_changes(form, r)) != form]
    if not buttons:
        return None
    title = told(InputError(error.cause, about=error.about))
    detail = []
    if error.cell.file:
        row = f", row {error.cell.row}" if error.cell.row else ""
        detail.append(f"See {error.cell.file}{row}.")
    if others := [remedy.worded(as_box) for remedy in error.remedies if remedy not in buttons]:
        advice = ", or ".join(others)
        if error.remedies[0] in buttons:
            detail.append(f"If no answer fits, give {advice}.")
        else:  # the likeliest remedy comes first, and a lone button would lead away from it
            detail.append(f"Give {advice}, unless an answer below fits.")
    labels = Counter(remedy.label for remedy in buttons)
    answers = {}
    for remedy in buttons:
        speaks_for_itself = remedy.when.startswith("if ") and labels[remedy.label] == 1
        text = remedy.label if speaks_for_itself else f"Give {remedy.worded(as_box)}"
        answers[text] = _changes(form, remedy)
    return AskedQuestion(title, " ".join(detail), answers)


def ask_about_new_data(form: Form) -> None:
    """Raise a question if boxes were filled in for another network."""
    if form["replaced"] and (said := form.about_the_data()):
        raise AskedQuestion(
            f"Does what you said about {form['replaced']} hold for {form.network_name} too?",
            f"That is: {'; '.join(form.described(said))}.",
            {
                "Yes, keep it": {"replaced": None},
                "No, start afresh": dict.fromkeys([*said, "replaced", "declined"]),
            },
        )


def ask(form: Form, reading: Reading) -> None:
    """Raise the first question about the files that is still open, if there is one."""
    _ask_about_lost_columns(form, reading)
    if reading.nomination and not (form["direction"] or (form["fit"] and reading.network.directed)):
        raise AskedQuestion(
            "Who influences whom?",
            "In {}, {} names {}. If people named those whom they ask for advice or look up to, "
            "choose the first answer.".format(form["network"].name, *reading.nomination),
            {text: {"direction": name} for name, text in directions(reading).items()},
        )
    column = reading.likely_adopted
    if column and not (form.fitted or column in form["declined"]):
        raise AskedQuestion(
            f"Does the column “{column}” say who has adopted?",
            "If so, thresholds can be estimated from it, and nobody is paid who has adopted.",
            {
                "Yes, estimate from it": {"adopted": column},
                "No, ignore it": {"declined": (*form["declined"], column)},
            },
        )


def directions(reading: Reading | None) -> dict[str, str]:
    """What each direction would mean for the first tie of the file."""
    first = "The first name"
    second = "The second name"
    if reading is not None and reading.network.edge_count:
        ends = reading.preview(1).iloc[0, :2].tolist()
        first, second = ends[::-1] if reading.options.get("reverse") else ends
    return {
        "reverse": f"{second} influences {first}",
        "forward": f"{first} influences {second}",
        "both": "Each influences the other",
    }


def _changes(form: Form, remedy: Remedy) -> dict[str, Any]:
    """What to enter in which boxes, to follow a remedy."""
    options = remedy.applied_to({name: form[name] for name in remedy.options})
    changes: dict[str, Any] = {}
    for name, value in options.items():
        if box_of(name) == "direction":
            way = "forward" if options.get("directed", True) else "both"
            changes["direction"] = "reverse" if options.get("reverse") else way
        elif BOXES[name].kind in ("columns", "names"):
            changes[name] = (value,) if isinstance(value, str) else tuple(value)
        else:
            changes[name] = value if isinstance(value, bool) else str(value)
    return changes


def _why_unknown(reading: Reading, column: str) -> str | None:
    """What the reader says of a column that it cannot find."""
    if key(column) not in map(key, reading.columns):
        try:
            reading.texts(column)
        except InputError as error:
            return told(error)
    return None


def _ask_about_lost_columns(form: Form, reading: Reading) -> None:
    """A new table may lack a column that the goal or the estimate needs."""
    for name, box in BOXES.items():
        used = form.estimating or name not in ESTIMATING or name in SETTINGS
        if box.kind not in ("column", "columns") or not (used and form[name]):
            continue
        columns = form[name] if box.kind == "columns" else [form[name]]
        lost = {column: why for column in columns if (why := _why_unknown(reading, column))}
        if not lost:
            continue
        left = tuple(column for column in columns if column not in lost)
        also = [each for each in FOR_GROUPS if name == "groups" and form[each]]
        dropped = " and ".join(f"“{each}”" for each in [*lost, *(BOXES[n].label for n in also)])
        raise AskedQuestion(
            f"{as_box(name)} names a column that the table lacks.",
            next(iter(lost.values())),
            {f"Go on without {dropped}": {name: left, **dict.fromkeys(also)}},
        )
