"""The Control page: from files, by way of a goal, to whom to pay."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import solara

from .._util.errors import InputError
from ..control.methods import METHODS
from ..io import LAYOUTS, Reading
from ..io.graphs import BUILT_IN
from ..network import Network
from ..population import Population
from ..reporting.answer import section
from ..reporting.page import tag
from ..reporting.tables import facts_table, plain_table
from ..reporting.words import describe, sentence
from .dashboard import Styles
from .desk import EXAMPLE_THRESHOLD, Desk, Solution, use_desk
from .form import FROM_A_MENU, LABELS, OFFERS, in_the_pages_words
from .widgets import FilePicker, Parts

_FIELD: dict[str, Any] = {"dense": True, "outlined": True, "hide_details": "auto"}


@solara.component
def ControlPage(population: Population | Network | None = None) -> None:
    """A place to decide whom to pay. Every change plans again.

    Args:
        population: What the page starts with. A bare `Network` needs a threshold from the page.
    """
    desk = use_desk(population)
    form = desk.form.value
    reading, _, _ = _use_work(desk.read, form.files)
    solution, error, busy = _use_work(desk.solve, form)
    # The last answer stays, dimmed or hidden, so that the page does not jump.
    shown = solara.use_ref(solution)
    shown.current = solution or shown.current
    Styles()
    with solara.Div(classes=["coord-control"]):
        with solara.Div(classes=["coord-form"]):
            _Data(desk, reading)
            _Goal(desk)
        with solara.Div(classes=["coord-answer"]):
            _heading("3. The answer")
            with solara.Div(classes=["coord-state"]):
                if busy:
                    solara.ProgressLinear(True)
                    solara.Text("Planning. The very first run also compiles, for about a minute.")
                elif error:
                    solara.Error(_told(error), dense=True)
            if shown.current is not None:
                with solara.Div(classes=["coord-hidden" if error else "coord-old" * busy]):
                    _Answer(desk, shown.current)


def _use_work(work: Callable[[Any], Any], given: Any) -> tuple[Any, Exception | None, bool]:
    """The latest result of `work(given)` in a thread or its error, and whether it is still busy."""

    def attempt() -> tuple[Any, Exception | None]:
        try:
            return work(given), None
        except InputError as error:  # Solara would log it as a crash
            return None, error

    # An intrusive cancel would trace every line, and could strike in the middle of a compilation.
    thread = solara.use_thread(attempt, [given], intrusive_cancel=False)
    if thread.state == solara.ResultState.ERROR:
        return None, thread.error, False
    result, error = thread.value or (None, None)
    return result, error, thread.state != solara.ResultState.FINISHED


@solara.component
def _Data(desk: Desk, reading: Reading | None) -> None:
    form = desk.form.value
    _heading("1. Your data")
    _File(desk, "network", "A survey, edge list, matrix or graph")
    _File(desk, "agents", "Thresholds, or who adopted when")
    with solara.Div():
        if form.files.network is None and desk.start is None:
            _Choice(desk, "example", sorted(BUILT_IN))
    with solara.Div(classes=["coord-read"]):
        if reading is not None:
            solara.Text(_told(reading.summary))
        elif isinstance(desk.start, Population | Network) and form.files.network is None:
            network = desk.start if isinstance(desk.start, Network) else desk.start.network
            solara.Text(f"Started with {len(network):,} agents and {network.edge_count:,} edges.")
    with _more("See what was read, or read it otherwise"):
        _html(_preview(reading))
        if desk.start is not None and form.files.network is None:
            solara.Text("To read it otherwise, choose its file above.", classes=["coord-read"])
        else:
            _HowToRead(desk)
    columns = reading.columns if reading else []
    with solara.Div(classes=["coord-fields"]):
        if columns:
            _Choice(desk, "adopted", columns, optional=True)
        if columns and form.adopted:
            _Names(desk, "covariates", [name for name in columns if name != form.adopted])
            _Choice(desk, "groups", columns, optional=True)
    with solara.Div(classes=["coord-pair"]):
        _Box(desk, "threshold", "The share of neighbours that moves an agent, as in 40%")
        _Box(desk, "uncertainty", "How far a threshold is typically off, as in 0.1")
    hint = "Both apply where your files give none."
    if desk.on_an_example(form.files):
        hint += f" The examples have a threshold of {EXAMPLE_THRESHOLD:.0%}."
    solara.Text(hint, classes=["coord-hint"])


@solara.component
def _HowToRead(desk: Desk) -> None:
    with solara.Div(classes=["coord-fields"]):
        for name in ("directed", "reverse"):
            _Tick(desk, name)
        _Choice(desk, "layout", LAYOUTS, optional=True)
        for name in ("columns", "weight", "relation", "sheet", "encoding"):
            _Box(desk, name)


@solara.component
def _Goal(desk: Desk) -> None:
    _heading("2. Your goal")
    with solara.Div(classes=["coord-pair"]):
        _Box(desk, "budget", "Win as many as this buys")
        _Box(desk, "coverage", "Or win this share at least cost, as in 80%")
    _Choice(desk, "offers", OFFERS)
    with solara.Div():
        if desk.form.value.offers == FROM_A_MENU:
            _File(desk, "menu", "Columns: reward, cost")
    _Names(desk, "exclude")
    with _more("More"):
        _Box(desk, "fee", "What each contact costs besides the reward")
        _Box(desk, "max_paid")
        _Box(desk, "confidence", "Win the share with this chance, as in 90%")
        _Names(desk, "adopters")
        _Box(desk, "needed", "A number of neighbours, in the place of a threshold")
        _Box(desk, "margin", "Plan for everyone being this much harder to win")
        _Choice(desk, "method", list(METHODS), hint=METHODS[desk.form.value.method].summary)
        _Box(desk, "time_limit")
        _Box(desk, "seed")


@solara.component
def _Answer(desk: Desk, solution: Solution) -> None:
    pins = desk.pins.value
    html = solara.use_memo(lambda: solution.beside(pins) + solution.sections, [solution, pins])
    plan_file, report_file = solara.use_memo(
        lambda: (solution.plan_file, solution.report_file), [solution]
    )

    def exclude(name: str) -> None:
        desk.change(exclude=tuple(dict.fromkeys([*desk.form.peek().exclude, name])))

    _html(solution.answer.lead)
    with solara.Div(classes=["coord-actions"]):
        pinned = any(pin.form == solution.form for pin in pins)
        _button("Pin to compare", "pin", on_click=lambda: desk.pin(solution), disabled=pinned)
        with solara.FileDownload(plan_file, "plan.csv", mime_type="text/csv"):
            _button("Download plan", "download")
        with solara.FileDownload(report_file, "report.html", mime_type="text/html"):
            _button("Download report", "file-document-outline")
    with solara.Div():
        for pin in pins:
            with solara.Div(classes=["coord-pin"]).key(pin.name):
                solara.Text(pin.name)
                small = {"text": True, "small": True, "color": "primary"}
                solara.Button("Go back to it", lambda pin=pin: desk.form.set(pin.form), **small)
                solara.Button("Unpin", lambda pin=pin: desk.unpin(pin), **small)
    Parts.element(html=html, excluding=exclude)
    notes = "".join(tag("p", _told(note), "aside") for note in solution.notes)
    _html(section("What went in", facts_table(describe(solution.answer.population)) + notes))


@solara.component
def _Box(desk: Desk, name: str, hint: str | None = None) -> None:
    # Only Enter or leaving the box plans again, and not every key.
    box = solara.v.TextField(label=LABELS[name], v_model=_value(desk, name), hint=hint, **_FIELD)
    solara.v.use_event(box, "change", lambda _, __, text: desk.change(**{name: text or ""}))


@solara.component
def _Choice(
    desk: Desk, name: str, choices: Sequence[str], optional: bool = False, hint: str | None = None
) -> None:
    solara.v.Select(
        label=LABELS[name],
        items=list(choices),
        v_model=_value(desk, name) or None,
        on_v_model=lambda choice: desk.change(**{name: choice or ""}),
        clearable=optional,
        hint=hint,
        persistent_hint=True,
        **_FIELD,
    )


@solara.component
def _Names(desk: Desk, name: str, choices: Sequence[str] = ()) -> None:
    (solara.v.Select if choices else solara.v.Combobox)(
        label=LABELS[name],
        items=list(choices),
        v_model=list(_value(desk, name)),
        on_v_model=lambda names: desk.change(**{name: tuple(names or ())}),
        hint=None if choices else "Press Enter after each name",
        append_icon="$dropdown" if choices else "",
        multiple=True,
        small_chips=True,
        deletable_chips=True,
        **_FIELD,
    )


@solara.component
def _Tick(desk: Desk, name: str) -> None:
    solara.v.Checkbox(
        label=LABELS[name],
        v_model=_value(desk, name),
        on_v_model=lambda ticked: desk.change(**{name: bool(ticked)}),
        dense=True,
        hide_details=True,
    )


@solara.component
def _File(desk: Desk, name: str, hint: str) -> None:
    upload = _value(desk, name)
    FilePicker.element(
        label=LABELS[name],
        hint=hint,
        name=upload.name if upload else "",
        upload=upload,
        on_upload=lambda file: desk.change(**{name: file}),
    )


def _value(desk: Desk, name: str) -> Any:
    form = desk.form.value
    return getattr(form if hasattr(form, name) else form.files, name)


def _preview(reading: Reading | None) -> str:
    if reading is None:
        return ""
    notes = [
        *reading.notes,
        *[f"the table has {', '.join(reading.columns)}"] * bool(reading.columns),
    ]
    return plain_table(reading.preview()) + "".join(tag("p", _told(n), "aside") for n in notes)


def _told(message: object) -> str:
    """A note or an error as a sentence. An error that is not the input's fault shows its kind."""
    text = str(message) if isinstance(message, str | InputError) else repr(message)
    return sentence(in_the_pages_words(text))


def _heading(text: str) -> None:
    solara.v.Html(tag="h2", children=[text], class_="coord-step")


def _html(html: str) -> None:
    solara.HTML(unsafe_innerHTML=html, classes=["coord-parts"])


def _button(text: str, icon: str, **options: Any) -> None:
    solara.Button(text, icon_name=f"mdi-{icon}", outlined=True, color="primary", **options)


def _more(title: str) -> Any:
    """A fold. The browser keeps whether it is open."""
    with solara.v.Html(tag="details"):
        solara.v.Html(tag="summary", children=[title])
        return solara.Div(classes=["coord-fields"])
