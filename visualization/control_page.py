"""The Control page: from files, by way of a goal, to whom to pay."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import solara

from ..control.methods import METHODS
from ..control.terms import TERMS
from ..io import LAYOUTS, Reading
from ..io.graphs import BUILT_IN
from ..network import Network
from ..options import ESTIMATING, READING
from ..population import Population
from ..reporting.page import tag
from ..reporting.tables import plain_table
from ..spread import IndependentCascade, LinearThreshold
from .answer_panel import AnswerPanel, download, heading, show_html
from .boxes import BOXES, told
from .dashboard import Styles
from .desk import Desk, use_desk
from .form import EXAMPLE_THRESHOLD, FILES, FOR_GROUPS, FROM_A_MENU, OFFERS, Form
from .job import Job, use_done
from .questions import directions
from .widgets import Field, FilePicker

_CHOICES: dict[str, Iterable[str]] = {
    "example": sorted(BUILT_IN),
    "layout": LAYOUTS,
    "offers": OFFERS,
    "method": METHODS,
    "spread": (LinearThreshold.name, IndependentCascade.name),
}
_WIDGETS = dict.fromkeys(["choice", "method", "column"], "choice")
_WIDGETS |= {"columns": "choices", "names": "names", "flag": "tick"}


@solara.component
def ControlPage(population: Population | Network | None = None) -> None:
    """A place to decide whom to pay. Every change plans again.

    Args:
        population: What the page starts with. A bare `Network` needs a threshold from the page.
    """
    desk = use_desk(population)
    Styles()
    with solara.Div(classes=["coord-control"]):
        with solara.Div(classes=["coord-form"]):
            _Form(desk)
        AnswerPanel(desk)


@solara.component
def _Form(desk: Desk) -> None:
    files, turn = desk.form.value.only(FILES), solara.use_memo(threading.Lock, [])
    job = solara.use_memo(lambda: Job(lambda _: desk.solver.read(files), turn), [desk, files])
    # What was read last stays until the next has been read, so that the boxes below do not jump.
    last, unfolded = solara.use_ref((files, None)), solara.use_ref(False)
    if use_done(job):
        last.current = files, job.value
        unfolded.current |= job.error is not None  # its message names a box in the fold
    boxes = _Boxes(desk, *last.current)
    with solara.Div(classes=["coord-fields"]):
        _data(boxes, unfolded.current)
        _goal(boxes)
        # A box that has an effect must stay within reach, even if its occasion has gone.
        filled = dict(boxes.form.filled).keys() - boxes.shown - {"example", "menu"}
        boxes.show(*(name for name in BOXES if name in filled))


class _Boxes:
    """Puts boxes on the page, each with a key, so that it keeps its text when another appears.

    Attributes:
        files: The part of the form that `reading` is of.
        shown: The names of the boxes so far.
    """

    def __init__(self, desk: Desk, files: Form, reading: Reading | None) -> None:
        self.desk, self.form, self.files, self.reading = desk, desk.form.value, files, reading
        self.columns = reading.columns if reading else []
        self.shown: set[str] = set()

    def show(self, *names: str) -> None:
        """One below the other."""
        for name in names:
            self.one(name)

    def pair(self, *names: str) -> None:
        """Side by side."""
        with solara.Div(classes=["coord-pair"]).key(" ".join(names)):
            self.show(*names)

    def one(self, name: str, choices: Mapping[str, str] | None = None, **options: Any) -> None:
        """The widget for the box's kind."""
        box, value = BOXES[name], self.form[name]
        self.shown.add(name)
        hint = "Press Enter after each name." if box.kind == "names" else box.help
        usual: dict[str, Any] = {"label": box.label, "help": hint}
        usual["entered"] = lambda entry: self.desk.change(**{name: entry})
        if box.kind == "file":
            FilePicker.element(name=value.name if value else "", **usual).key(name)
            return
        if choices is None:  # with what was chosen, which the table may have lost since
            chosen = value if isinstance(value, tuple) else [value] * bool(value)
            choices = {each: each for each in [*_CHOICES.get(name, self.columns), *chosen]}
        kind = _WIDGETS.get(box.kind, "text")
        if kind.startswith("choice"):
            usual["items"] = [{"value": each, "text": text} for each, text in choices.items()]
            usual["clearable"] = not Form()[name]
        usual["value"] = list(value) if isinstance(value, tuple) else value
        Field.element(kind=kind, **usual | options).key(name)


def _data(boxes: _Boxes, unfolded: bool) -> None:
    form, reading, solver = boxes.form, boxes.reading, boxes.desk.solver
    heading("1. Your data")
    boxes.show("network", "agents")
    if form["network"]:
        _direction(boxes)
    elif solver.start is None:
        boxes.show("example")
    with solara.Div(classes=["coord-read"]).key("summary"):
        if reading is not None:
            solara.Text(told(reading.summary.partition(";")[0]))
        elif solver.start is not None and not form["network"]:
            network = solver.start if isinstance(solver.start, Network) else solver.start.network
            solara.Text(f"Started with {len(network):,} agents and {network.edge_count:,} edges.")
    with _fold("See what was read, or read it otherwise", unfolded):
        show_html(_preview(reading))
        if solver.on_the_start(form):
            solara.Text("To read it otherwise, choose its file above.", classes=["coord-read"])
        else:
            boxes.show(*READING)
    if form["network"]:
        boxes.show("fit")
    if boxes.columns:
        boxes.show(*["adopted"] * (not form["fit"]), "groups")
    if boxes.columns and form["adopted"]:
        boxes.show("covariates")
        with _fold("More about the estimate"):
            boxes.show(*(name for name in ESTIMATING if name not in boxes.shown))
        with solara.Div().key("stored"):
            download("Download fit", "fit.json", functools.partial(_order_the_fit, boxes.desk))
    if not form.fitted:
        boxes.pair("threshold", "uncertainty")
        hint = "Both apply where your files give none."
        if solver.on_an_example(form):
            hint += f" The examples have a threshold of {EXAMPLE_THRESHOLD:.0%}."
        solara.Text(hint, classes=["coord-hint"]).key("hint")


def _order_the_fit(desk: Desk) -> Callable[[], bytes]:
    form = desk.form.peek()
    return lambda: desk.solver.fit(form).result.model.to_json().encode()


def _direction(boxes: _Boxes) -> None:
    files, reading, chosen = boxes.files, boxes.reading, boxes.form["direction"]
    meanings = directions(files, reading)
    if reading is not None and files["direction"] in ("", "both") and reading.network.directed:
        del meanings["both"]  # the file itself says that its ties act one way
        chosen = chosen if chosen in meanings else "forward"
    elif reading is not None and not reading.nomination:
        chosen = chosen or "both"
    boxes.one("direction", meanings, value=chosen, clearable=False)


def _goal(boxes: _Boxes) -> None:
    form, solver = boxes.form, boxes.desk.solver
    heading("2. Your goal")
    boxes.pair("budget", "coverage")
    boxes.pair("offers", "deadline")
    boxes.show(*["menu"] * (form["offers"] == FROM_A_MENU), "exclude")
    grouped = form["groups"] or form["fit"]
    grouped = grouped or (solver.on_the_start(form) and getattr(solver.start, "groups", None))
    if grouped:
        boxes.one("fair", label="Fairness: the worst group first")
    with _fold("More"):
        boxes.show(
            *["value"] * bool(boxes.columns), *["paid_per_group"] * bool(grouped), "adopters"
        )
        if not form.fitted:
            boxes.show("needed", "spread", "shared_uncertainty")
            boxes.show(*["group_uncertainty"] * bool(grouped))
        elsewhere = {"menu", *FOR_GROUPS, *boxes.shown}
        for name in (name for name in TERMS if name not in elsewhere):
            boxes.one(
                name, help=(METHODS[form[name]].summary if name == "method" else TERMS[name].help)
            )


def _fold(title: str, unfolded: bool = False) -> Any:
    """The browser keeps whether it is open."""
    with solara.v.Html(tag="details", attributes={"open": unfolded}).key(title):
        solara.v.Html(tag="summary", children=[title])
        return solara.Div(classes=["coord-fields"])


def _preview(reading: Reading | None) -> str:
    if reading is None:
        return ""
    table = [f"the table has {', '.join(reading.columns)}"] * bool(reading.columns)
    notes = "".join(tag("p", told(note), "aside") for note in [*reading.notes, *table])
    return plain_table(reading.preview()) + notes
