"""The Control page: from files, by way of a goal, to whom to pay."""

from __future__ import annotations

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
from .form import (
    AT_A_PRICE,
    EXAMPLE_THRESHOLD,
    FILES,
    FOR_GROUPS,
    FROM_A_MENU,
    OFFERS,
    STATED,
    Form,
)
from .job import Job, use_done
from .questions import as_question, directions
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
_FIRST_TERMS = ("seeds", "budget", "deadline", "take_up", "fair")
_SEARCH = ("method", "effort", "time_limit", "beta", "epsilon", "seed")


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
    files = desk.form.value.only(FILES)
    turn = solara.use_memo(threading.Lock, [])
    job = solara.use_memo(lambda: Job(lambda _: desk.solver.read(files), turn), [desk, files])
    # What was read last stays until the next has been read, so that the boxes below do not jump.
    last = solara.use_ref((files, None))
    unfolded = solara.use_ref(False)
    if use_done(job):
        last.current = files, job.value
        if job.error and not as_question(job.error, files):  # a box in the fold may mend it
            unfolded.current = True
    boxes = _Boxes(desk, *last.current)
    with solara.Div(classes=["coord-fields"]):
        _files(boxes, unfolded.current)
        _model(boxes)
        _goal(boxes)


class _Boxes:
    """Puts boxes on the page, each with a key, so that it keeps its text when another appears.

    Attributes:
        files: The part of the form that `reading` is of.
        shown: The names of the boxes so far.
    """

    def __init__(self, desk: Desk, files: Form, reading: Reading | None) -> None:
        self.desk = desk
        self.form = desk.form.value
        self.files = files
        self.reading = reading
        self.columns = reading.columns if reading else []
        self.shown: set[str] = set()

    def show(self, *names: str, when: object = True) -> None:
        """One below the other. A box that is filled in stays, even if its occasion has gone."""
        for name in names:
            if when or self.form[name]:
                self.one(name)

    def fold(self, title: str, names: Iterable[str], unfolded: bool = False) -> Any:
        """A place for these boxes, which says what they hold. The browser keeps it open or shut."""
        with solara.v.Html(tag="details", attributes={"open": unfolded}).key(title):
            with solara.v.Html(tag="summary"):
                solara.Text(title)
                held = ", ".join(self.form.described(names))
                solara.Text(f": {held}" if held else "", classes=["coord-folded"])
            return solara.Div(classes=["coord-fields"])

    def pair(self, *names: str) -> None:
        """Side by side."""
        with solara.Div(classes=["coord-pair"]).key(" ".join(names)):
            self.show(*names)

    def one(self, name: str, choices: Mapping[str, str] | None = None, **options: Any) -> None:
        """The widget for the box's kind."""
        box = BOXES[name]
        value = self.form[name]
        self.shown.add(name)
        hint = "Put commas between names, and press Enter." if box.kind == "names" else box.help
        usual: dict[str, Any] = {"label": box.label, "help": hint}
        usual["entered"] = lambda entry: self.desk.change(**{name: entry})
        if box.kind == "file":
            FilePicker.element(name=value.name if value else "", **usual).key(name)
            return
        if choices is None:  # with what was chosen, which the table may have lost since
            chosen = value if isinstance(value, tuple) else filter(None, [value])
            choices = {each: each for each in [*_CHOICES.get(name, self.columns), *chosen]}
        kind = _WIDGETS.get(box.kind, "text")
        if kind.startswith("choice"):
            usual["items"] = [{"value": each, "text": text} for each, text in choices.items()]
            usual["clearable"] = not Form()[name]
        usual["value"] = list(value) if isinstance(value, tuple) else value
        Field.element(kind=kind, confirmed=self.desk.again, **usual | options).key(name)


def _files(boxes: _Boxes, unfolded: bool) -> None:
    form = boxes.form
    solver = boxes.desk.solver
    heading("1. Your data")
    boxes.show("network", "agents")
    if form["network"]:
        _direction(boxes)
    elif solver.start is None:
        boxes.show("example")
    with solara.Div(classes=["coord-read"]).key("summary"):
        if boxes.reading is not None:
            solara.Text(told(boxes.reading.summary.partition(";")[0]))
        elif solver.start is not None and not form["network"]:
            network = solver.start if isinstance(solver.start, Network) else solver.start.network
            solara.Text(f"Started with {len(network):,} agents and {network.edge_count:,} edges.")
    with boxes.fold("See what was read, or read it otherwise", READING, unfolded):
        show_html(_preview(boxes.reading))
        if solver.on_the_start(form):
            solara.Text("To read it otherwise, choose its file above.", classes=["coord-read"])
        else:
            boxes.show(*READING)


def _model(boxes: _Boxes) -> None:
    """The boxes that say what moves an agent: a fit, or else thresholds."""
    form = boxes.form
    if not form["fit"]:
        boxes.show("adopted", when=boxes.columns)
    boxes.show("groups", when=boxes.columns)
    if not form.fitted:
        boxes.pair("threshold", "uncertainty")
        hint = "Both apply where your files give none."
        if boxes.desk.solver.on_an_example(form):
            hint += f" The examples have a threshold of {EXAMPLE_THRESHOLD:.0%}."
        solara.Text(hint, classes=["coord-hint"]).key("hint")
    occasion = ESTIMATING if form.estimating else () if form.fitted else STATED
    further = [name for name in occasion if name not in boxes.shown]
    with boxes.fold("More about the model", [*further, "fit", "adopters"]):
        boxes.show(*further, "adopters")
        boxes.show("fit", when=not boxes.desk.solver.on_the_start(form))
        if form.estimating:
            with solara.Div().key("stored"):
                download(boxes.desk, "fit", "fit.json", lambda: _order_the_fit(boxes.desk))


def _order_the_fit(desk: Desk) -> Callable[[], bytes]:
    form = desk.form.peek()
    return lambda: desk.solver.fit(form).result.model.to_json().encode()


def _direction(boxes: _Boxes) -> None:
    files = boxes.files
    reading = boxes.reading
    chosen = boxes.form["direction"]
    meanings = directions(reading)
    if reading is not None and files["direction"] in ("", "both") and reading.network.directed:
        if not files["fit"]:  # then the file itself says that its ties act one way
            del meanings["both"]
        if chosen not in meanings:
            chosen = "reverse" if reading.options.get("reverse") else "forward"
    elif reading is not None and not reading.nomination:
        chosen = chosen or "both"
    boxes.one("direction", meanings, value=chosen, clearable=False)


def _goal(boxes: _Boxes) -> None:
    form = boxes.form
    solver = boxes.desk.solver
    grouped = form["groups"] or form["fit"]
    if solver.on_the_start(form):
        grouped = getattr(solver.start, "groups", None)
    heading("2. Your goal")
    boxes.pair("seeds", "budget")
    with solara.Div(classes=["coord-pair"]).key("deadline"):
        boxes.show("deadline")
        boxes.show("take_up", when=form["seeds"] or form["offers"] == AT_A_PRICE or form.fitted)
    if grouped or form["fair"]:
        boxes.one("fair", label="Fairness: the worst group first")
    elsewhere = {*_FIRST_TERMS, *_SEARCH, *FOR_GROUPS, "menu"}
    further = ["exclude", *(name for name in TERMS if name not in elsewhere), "offers"]
    with boxes.fold("More about the goal", ["value", *further, "menu", "paid_per_group"]):
        boxes.show("value", when=boxes.columns)
        boxes.show(*further)
        if form["offers"] == FROM_A_MENU:
            boxes.show("menu")
        boxes.show("paid_per_group", when=grouped)
    with boxes.fold("How to search", _SEARCH):
        boxes.one("method", help=METHODS[form["method"]].summary)
        boxes.show(*_SEARCH[1:])


def _preview(reading: Reading | None) -> str:
    if reading is None:
        return ""
    table = [f"the table has {', '.join(reading.columns)}"] if reading.columns else []
    notes = "".join(tag("p", told(note), "aside") for note in [*reading.notes, *table])
    return plain_table(reading.preview()) + notes
