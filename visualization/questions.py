"""What the files leave open, as questions in plain words."""

from __future__ import annotations

from typing import Any

from .._util.errors import InputError
from ..io import Reading
from .form import Form


class Question(InputError):
    """There can be no plan until the user has answered this.

    Attributes:
        answers: For each answer, the boxes that it fills in.
    """

    def __init__(self, text: str, answers: dict[str, dict[str, Any]]) -> None:
        super().__init__(text)
        self.answers = answers


def directions(form: Form, reading: Reading | None) -> dict[str, str]:
    """What each direction would mean for one of the file's own ties."""
    first, second = _example(form, reading) or ("The first name", "The second name")
    return {
        "reverse": f"{second} influences {first}",
        "forward": f"{first} influences {second}",
        "both": "Each influences the other",
    }


def ask_about_the_network(form: Form, reading: Reading) -> None:
    """Ask who influences whom in a survey, where no reading is a safe guess."""
    if "survey" in reading.layout and not form["direction"] and (pair := _example(form, reading)):
        raise Question(
            "Who influences whom? In {}, {} names {}. If people named those whom they ask for "
            "advice or look up to, choose the first answer.".format(form["network"].name, *pair),
            {text: {"direction": name} for name, text in directions(form, reading).items()},
        )


def _example(form: Form, reading: Reading | None) -> tuple[str, ...]:
    """The first tie, in the order of the file."""
    if reading is None or not reading.network.edge_count:
        return ()
    pair = tuple(map(str, reading.preview(1).iloc[0, :2]))
    return pair[::-1] if form["direction"] == "reverse" else pair
