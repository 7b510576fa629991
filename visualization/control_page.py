"""The Control page: from files, by way of a goal, to whom to pay."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import solara

from ..control.methods import METHODS
from ..io import LAYOUTS, Reading
from ..io.graphs import BUILT_IN
from ..network import Network
from ..population import Population
from ..reporting.page import tag
from ..reporting.tables import plain_table
from .answer_panel import AnswerPanel, heading, show_html
from .boxes import BOXES, READING, told
from .dashboard import Styles
from .desk import Desk, use_desk
from .form import EXAMPLE_THRESHOLD, FILES, FROM_A_MENU, OFFERS, Form
from .job import Job, use_done
from .questions import directions
from .widgets import Field, FilePicker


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
    last = solara.use_ref((files, None))
    if use_done(job):
        last.current = files, job.value
    with solara.Div(classes=["coord-fields"]):
        _data(desk, *last.current)
        _goal(desk)


def _data(desk: Desk, files: Form, reading: Reading | None) -> None:
    form, start = desk.form.value, desk.solver.start
    heading("1. Your data")
    _file(desk, "network")
    _file(desk, "agents")
    if form["network"]:
        _direction(desk, files, reading)
    elif start is None:
        _choice(desk, "example", sorted(BUILT_IN))
    with solara.Div(classes=["coord-read"]):
        if reading is not None:
            solara.Text(told(reading.summary.partition(";")[0]))
        elif start is not None and not form["network"]:
            network = start if isinstance(start, Network) else start.network
            solara.Text(f"Started with {len(network):,} agents and {network.edge_count:,} edges.")
    with _fold("See what was read, or read it otherwise"):
        show_html(_preview(reading))
        if desk.solver.on_the_start(form):
            solara.Text("To read it otherwise, choose its file above.", classes=["coord-read"])
        else:
            _choice(desk, "layout", LAYOUTS, optional=True)
            _boxes(desk, *(name for name in READING if name != "layout"))
    if columns := reading.columns if reading else []:
        _choice(desk, "adopted", columns, optional=True)
    if columns and form["adopted"]:
        _field(desk, "covariates", "choices", items=[c for c in columns if c != form["adopted"]])
        _choice(desk, "groups", columns, optional=True)
    _pair(desk, "threshold", "uncertainty")
    hint = "Both apply where your files give none."
    if desk.solver.on_an_example(form):
        hint += f" The examples have a threshold of {EXAMPLE_THRESHOLD:.0%}."
    solara.Text(hint, classes=["coord-hint"]).key("hint")


def _direction(desk: Desk, files: Form, reading: Reading | None) -> None:
    meanings, chosen = directions(files, reading), desk.form.value["direction"]
    if reading is not None and files["direction"] in ("", "both") and reading.network.directed:
        del meanings["both"]  # the file itself says that its ties act one way
        chosen = chosen if chosen in meanings else "forward"
    elif reading is not None and "survey" not in reading.layout:
        chosen = chosen or "both"
    _choice(desk, "direction", meanings, value=chosen)


def _goal(desk: Desk) -> None:
    form = desk.form.value
    heading("2. Your goal")
    _pair(desk, "budget", "coverage")
    _choice(desk, "offers", OFFERS)
    if form["offers"] == FROM_A_MENU:
        _file(desk, "menu")
    _field(desk, "exclude", "names")
    with _fold("More"):
        _boxes(desk, "fee", "max_paid", "confidence")
        _field(desk, "adopters", "names")
        _boxes(desk, "needed", "margin")
        _choice(desk, "method", list(METHODS), help=METHODS[form["method"]].summary)
        _boxes(desk, "time_limit", "seed")


# Everything has a key, so that a box keeps its text and focus when another appears above it.


def _field(desk: Desk, name: str, kind: str = "text", **options: Any) -> None:
    label, help = BOXES[name]
    value = desk.form.value[name]
    usual = {"help": help, "value": list(value) if isinstance(value, tuple) else value}
    Field.element(
        kind=kind,
        label=label,
        entered=lambda value: desk.change(**{name: value}),
        **usual | options,
    ).key(name)


def _boxes(desk: Desk, *names: str) -> None:
    for name in names:
        _field(desk, name)


def _pair(desk: Desk, *names: str) -> None:
    with solara.Div(classes=["coord-pair"]).key(" ".join(names)):
        _boxes(desk, *names)


def _choice(
    desk: Desk,
    name: str,
    choices: Sequence[str] | Mapping[str, str],
    optional: bool = False,
    **options: Any,
) -> None:
    texts = choices if isinstance(choices, Mapping) else {choice: choice for choice in choices}
    items = [{"value": value, "text": text} for value, text in texts.items()]
    _field(desk, name, "choice", items=items, clearable=optional, **options)


def _file(desk: Desk, name: str) -> None:
    (label, help), upload = BOXES[name], desk.form.value[name]
    FilePicker.element(
        label=label,
        help=help,
        name=upload.name if upload else "",
        entered=lambda file: desk.change(**{name: file}),
    ).key(name)


def _fold(title: str) -> Any:
    """The browser keeps whether it is open."""
    with solara.v.Html(tag="details").key(title):
        solara.v.Html(tag="summary", children=[title])
        return solara.Div(classes=["coord-fields"])


def _preview(reading: Reading | None) -> str:
    if reading is None:
        return ""
    table = [f"the table has {', '.join(reading.columns)}"] * bool(reading.columns)
    notes = "".join(tag("p", told(note), "aside") for note in [*reading.notes, *table])
    return plain_table(reading.preview()) + notes
