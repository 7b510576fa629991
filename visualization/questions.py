"""What the files leave open, as questions in plain words."""

from __future__ import annotations

from typing import Any

from .._util.errors import InputError
from ..io import Reading
from ..io.gaps import Gaps
from .form import Form


class Question(InputError):
    """There can be no plan until the user has answered this.

    Attributes:
        detail: What the user needs in order to answer.
        answers: For each answer, the boxes that it fills in.
    """

    def __init__(self, text: str, detail: str, answers: dict[str, dict[str, Any]]) -> None:
        super().__init__(text)
        self.detail, self.answers = detail, answers


def ask(form: Form, reading: Reading) -> None:
    """Raise the first question that is still open, if there is one."""
    if reading.nomination and not form["direction"]:
        raise Question(
            "Who influences whom?",
            "In {}, {} names {}. If people named those whom they ask for advice or look up to, "
            "choose the first answer.".format(form["network"].name, *reading.nomination),
            {text: {"direction": name} for name, text in directions(form, reading).items()},
        )
    column = reading.likely_adopted
    if column and not (form.fitted or column in form["declined"]):
        raise Question(
            f"Does the column “{column}” say who has adopted?",
            "If so, thresholds can be estimated from it, and nobody is paid who has adopted.",
            {"Yes, estimate from it": {"adopted": column}, "No, ignore it": _decline(form, column)},
        )
    used = (form["adopted"], *form["covariates"], form["offer"], form["value"])
    for column in filter(None, used):
        _ask_about_codes(form, column, reading.likely_codes(column))


def directions(form: Form, reading: Reading | None) -> dict[str, str]:
    """What each direction would mean for the first tie of the form's file."""
    first, second = "The first name", "The second name"
    if reading is not None and reading.network.edge_count:
        ends = reading.preview(1).iloc[0, :2].tolist()
        first, second = ends[::-1] if form["direction"] == "reverse" else ends
    return {
        "reverse": f"{second} influences {first}",
        "forward": f"{first} influences {second}",
        "both": "Each influences the other",
    }


def _ask_about_codes(form: Form, column: str, codes: list[str]) -> None:
    gaps = Gaps.of(form["missing"], form["never"])
    for code in codes:
        entry = code if "," in column else f"{column}={code}"
        if (
            entry in form["declined"]
            or gaps.is_missing(code, column)
            or gaps.is_never(code, column)
        ):
            continue
        boxes = {"Has not adopted": "never"} if column == form["adopted"] else {}
        answers = {
            text: {box: ",".join(filter(None, [form[box], entry]))}
            for text, box in (boxes | {"Unknown": "missing"}).items()
        }
        raise Question(
            f"What does {code} mean in the column “{column}”?",
            "It lies far from the other values, as the codes of a survey do.",
            answers | {"It is a real value": _decline(form, entry)},
        )


def _decline(form: Form, offer: str) -> dict[str, Any]:
    return {"declined": (*form["declined"], offer)}
