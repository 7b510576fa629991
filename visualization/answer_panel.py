"""The right side of the Control page: the answer, its downloads, and the pinned plans."""

from __future__ import annotations

from collections.abc import Callable

import solara

from ..control.plan import Plan
from ..reporting import words
from ..reporting.answer import compared, section
from ..reporting.page import tag
from ..reporting.tables import facts_table
from .boxes import in_the_pages_words, told
from .desk import Desk, Pin
from .form import FILES
from .job import use_done
from .questions import Question
from .solving import Solution
from .widgets import Download, Parts


@solara.component
def AnswerPanel(desk: Desk) -> None:
    """The answer to the desk's form. The buttons come first, so that no answer moves them."""
    form = desk.form.value
    job = solara.use_memo(lambda: desk.plan(form), [desk, form])
    busy = not use_done(job)
    error = None if busy else job.error
    # The last answer keeps its place, dimmed or hidden, so that the page does not jump.
    shown = solara.use_ref(None)
    solution = shown.current = (None if busy else job.value) or shown.current
    dimmed = ["coord-hidden" if error else "coord-old" * busy]
    with solara.Div(classes=["coord-answer"]):
        with solara.Div(classes=["coord-actions"]):
            heading("3. The answer")
            _button("Pin to compare", desk.pin, icon_name="mdi-pin")
            download("Download plan", "plan.csv", lambda: _order(desk, Solution.plan_file))
            download("Download report", "report.html", lambda: _order(desk, Solution.report_file))
        with solara.Div(classes=["coord-state"]):
            if busy:
                solara.ProgressLinear(True)
                solara.Text("Planning. The very first run also compiles, for about a minute.")
                solara.Button("Stop", desk.stop, small=True, text=True, color="primary")
        with solara.Div(classes=["coord-lead"]):
            if error:
                _Trouble(desk, error)
            elif solution:
                with solara.Div(classes=dimmed):
                    show_html(_lead(solution))
        _Pins(desk, solution, dimmed)
        with solara.Div(classes=dimmed):
            if solution:
                _Details(desk, solution)


@solara.component
def _Trouble(desk: Desk, error: BaseException) -> None:
    if not isinstance(error, Question):
        solara.Error(told(error), dense=True)
        return
    with solara.Div(classes=["coord-question"]):
        solara.v.Html(tag="h3", children=[str(error)])
        solara.Text(error.detail)
        with solara.Div(classes=["coord-answers"]):
            for text, changes in error.answers.items():
                _button(text, lambda changes=changes: desk.change(**changes))


@solara.component
def _Details(desk: Desk, solution: Solution) -> None:
    def exclude(name: str) -> None:
        desk.change(exclude=tuple(dict.fromkeys([*desk.form.peek()["exclude"], name])))

    Parts.element(html=solution.sections, excluding=exclude)
    facts = facts_table(words.describe(solution.answer.population))
    notes = "".join(tag("p", told(note), "aside") for note in solution.notes)
    command = tag("pre", solution.command) if solution.command else ""
    show_html(section("What went in", facts + notes + command))


@solara.component
def _Pins(desk: Desk, now: Solution | None, dimmed: list[str]) -> None:
    pins = desk.pins.value
    use_done(*(pin.job for pin in pins))
    made = tuple(pin for pin in pins if pin.job.value)
    html = solara.use_memo(lambda: _side_by_side(now, made) if now else "", [now, made])
    with solara.Div():
        for pin in pins:
            with solara.Div(classes=["coord-pin"]).key(f"pin {pin.number}"):
                data = "" if desk.solver.on_the_start(pin.form) else f", for {pin.form.data()}"
                solara.Text(f"{_name(pin)}{data}. {_outcome(pin)}")
                small = {"text": True, "small": True, "color": "primary"}
                solara.Button("Go back to it", lambda pin=pin: desk.form.set(pin.form), **small)
                solara.Button("Unpin", lambda pin=pin: desk.unpin(pin), **small)
        with solara.Div(classes=dimmed).key("comparison"):
            if html:
                Parts.element(html=html)


def heading(text: str) -> None:
    """The title of one of the page's three steps."""
    solara.v.Html(tag="h2", children=[text], class_="coord-step").key(text)


def show_html(html: str) -> None:
    """HTML from `reporting` that needs no script."""
    solara.HTML(unsafe_innerHTML=html, classes=["coord-parts"])


def _button(text: str, on_click: Callable[..., None], icon_name: str | None = None) -> None:
    solara.Button(text, on_click, icon_name=icon_name, outlined=True, color="primary")


def download(label: str, name: str, order: Callable[[], Callable[[], bytes]]) -> None:
    """A button that saves a file; see `Download`."""
    Download.element(label=label, name=name, order=order).key(name)


def _order(desk: Desk, content: Callable[[Solution], bytes]) -> Callable[[], bytes]:
    job = desk.order(desk.form.peek())
    return lambda: content(job.result())


def _lead(solution: Solution) -> str:
    """The answer's first lines, with the warnings about the data."""
    warnings = "".join(tag("p", told(n)) for n in solution.notes if "warning: " in n)
    caution = f'<div class="caution">{warnings}</div>' if warnings else ""
    return in_the_pages_words(solution.lead) + caution


def _name(pin: Pin) -> str:
    return f"Pin {pin.number}: {pin.form.goal()}"


def _outcome(pin: Pin) -> str:
    if pin.job.value:
        return pin.job.value.answer.facts.headline
    return told(pin.job.error) if pin.job.error else "Planning."


def _side_by_side(now: Solution, pins: tuple[Pin, ...]) -> str:
    """The plan beside the pinned ones that are for the same data."""
    alike = [pin for pin in pins if pin.form.only(FILES) == now.form.only(FILES)]
    plan, plans = now.answer.plan, {_name(pin): pin.job.result().answer.plan for pin in alike}
    changes = [
        tag("p", f"Beside Pin {pin.number}, this plan {change}.", "aside")
        for pin in alike
        if (change := _other_payees(plan, plans[_name(pin)]))
    ]
    if all(pin.form != now.form for pin in alike):
        plans = {f"Now: {now.form.goal()}": plan} | plans
    if len(plans) < 2:
        return ""
    return section("Your plans side by side", compared(plans) + "".join(changes))


def _other_payees(plan: Plan, pinned: Plan) -> str:
    added = [payee for payee in plan.rewards if payee not in pinned.rewards]
    dropped = [payee for payee in pinned.rewards if payee not in plan.rewards]
    changes = {"also pays": added, "no longer pays": dropped}
    return ", and ".join(
        f"{verb} {words.some_of(who, len(who))}" for verb, who in changes.items() if who
    )
