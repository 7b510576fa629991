"""The right side of the Control page: the answer, its downloads, and the pinned plans."""

from __future__ import annotations

from collections.abc import Callable

import solara

from ..control.plan import Plan
from ..reporting import words
from ..reporting.answer import compared
from ..reporting.page import section, tag
from .boxes import told
from .desk import Desk, Pin
from .form import FILES, REPORT_NAME, Form
from .job import Job, use_done
from .questions import AskedQuestion, as_question
from .solving import Solution
from .widgets import Download, Parts, Trouble


@solara.component
def AnswerPanel(desk: Desk) -> None:
    """The answer to the desk's form. The buttons come first, so that no answer moves them."""
    form = desk.form.value
    job = solara.use_memo(lambda: desk.plan(form), [desk, form, desk.attempt.value])
    busy = not use_done(job)
    error = None if busy else job.error
    # The last answer keeps its place, dimmed or hidden, so that the page does not jump.
    shown = solara.use_ref(None)
    solution = shown.current = (None if busy else job.value) or shown.current
    dimmed = ["coord-hidden"] if error else ["coord-old"] if busy else []
    with solara.Div(classes=["coord-answer"]):
        with solara.Div(classes=["coord-actions"]):
            heading("3. The answer")
            solara.Button(
                "Pin to compare", desk.pin, icon_name="mdi-pin", outlined=True, color="primary"
            )
            download(desk, "plan", "plan.csv", lambda: _order(desk, Solution.plan_file))
            download(desk, "report", REPORT_NAME, lambda: _order(desk, Solution.report_file))
        _State(desk, job, busy)
        with solara.Div(classes=["coord-lead"]):
            _Trouble(desk, form, error)
            if solution and not error:
                with solara.Div(classes=dimmed):
                    show_html(solution.lead)
        _Pins(desk, solution, dimmed)
        with solara.Div(classes=dimmed):
            if solution:
                _Details(desk, solution)


@solara.component
def _State(desk: Desk, job: Job[Solution], busy: bool) -> None:
    """A line on the search. Screen readers announce what it says, and then the answer."""
    said = desk.refusal.value
    stopped = not busy and job.value is not None and job.value.answer.plan.interrupted
    if busy:
        said = "Planning. The very first run also compiles, for about a minute."
    elif stopped:
        said = "The search was stopped."
    with solara.Div(classes=["coord-state"]):
        with solara.v.Html(tag="div", attributes={"role": "status"}):
            solara.Text(said)
            answer = "" if busy or job.value is None else job.value.answer.facts.headline
            solara.Text(answer, classes=["coord-unseen"])
        if busy or stopped:  # one button, so that it keeps the focus
            label, action = ("Stop", desk.stop) if busy else ("Search again", desk.again)
            solara.Button(label, action, small=True, text=True, color="primary")
        if busy:
            solara.ProgressLinear(True)


@solara.component
def _Trouble(desk: Desk, form: Form, error: BaseException | None) -> None:
    question = error and as_question(error, form)
    if isinstance(question, AskedQuestion):
        answers = question.answers
        Trouble.element(
            text=question.cause,
            detail=question.detail,
            answers=list(answers),
            answered=lambda text: desk.change(**answers.get(text, {})),
        )
    else:
        Trouble.element(text=told(error) if error else "", detail="", answers=[], answered=None)


@solara.component
def _Details(desk: Desk, solution: Solution) -> None:
    def exclude(name: str) -> None:
        desk.change(exclude=tuple(dict.fromkeys([*desk.form.peek()["exclude"], name])))

    Parts.element(html=solution.sections, excluding=exclude)


@solara.component
def _Pins(desk: Desk, now: Solution | None, dimmed: list[str]) -> None:
    pins = desk.pins.value
    use_done(*(pin.job for pin in pins))
    made = tuple(pin for pin in pins if pin.job.value)
    html = solara.use_memo(lambda: _side_by_side(now, made) if now else "", [now, made])
    forms = [desk.form.value, *(pin.form for pin in pins)]
    with solara.Div():
        for pin in pins:
            with solara.Div(classes=["coord-pin"]).key(f"pin {pin.number}"):
                solara.Text(f"{_name(pin, forms)}{_data(desk, pin)}. {_outcome(pin)}")
                small = {"text": True, "small": True, "color": "primary"}
                solara.Button("Go back to it", lambda pin=pin: desk.go_back(pin), **small)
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


def download(desk: Desk, what: str, name: str, order: Callable[[], Callable[[], bytes]]) -> None:
    """A button that saves a file, or says that there is none; see `Download`."""
    Download.element(
        label=f"Download {what}",
        name=name,
        order=order,
        failed=lambda: desk.refusal.set(f"There is no {what} to download yet."),
    ).key(name)


def _order(desk: Desk, content: Callable[[Solution], bytes]) -> Callable[[], bytes]:
    job = desk.order(desk.form.peek())
    return lambda: content(job.result())


def _name(pin: Pin, forms: list[Form]) -> str:
    return f"Pin {pin.number}: {pin.form.goal(forms)}"


def _data(desk: Desk, pin: Pin) -> str:
    """Which files a pin is for."""
    now = desk.form.peek()
    if desk.solver.on_the_start(pin.form):
        return ""
    files = ("network", "agents")
    replaced = pin.form.data() == now.data() and pin.form.only(files) != now.only(files)
    return f", for {'an earlier version of ' if replaced else ''}{pin.form.data()}"


def _outcome(pin: Pin) -> str:
    if pin.job.value:
        return pin.job.value.answer.facts.headline
    return told(pin.job.error) if pin.job.error else "Planning."


def _side_by_side(now: Solution, pins: tuple[Pin, ...]) -> str:
    """The plan beside the pinned ones that are for the same data."""
    alike = [pin for pin in pins if pin.form.only(FILES) == now.form.only(FILES)]
    forms = [now.form, *(pin.form for pin in pins)]
    plans = {_name(pin, forms): pin.job.result().answer.plan for pin in alike}
    changes = [
        tag("p", f"Beside Pin {pin.number}, this plan {change}.", "aside")
        for pin in alike
        if (change := _other_payees(now.answer.plan, pin.job.result().answer.plan))
    ]
    if all(pin.job.result() is not now for pin in alike):
        plans = {f"Now: {now.form.goal(forms)}": now.answer.plan} | plans
    if len(plans) < 2:
        return ""
    same_worth = all(pin.form["value"] == now.form["value"] for pin in alike)
    table = compared(plans, now.answer.population, same_worth=same_worth)
    return section("Your plans side by side", table + "".join(changes))


def _other_payees(plan: Plan, pinned: Plan) -> str:
    added = [payee for payee in plan.rewards if payee not in pinned.rewards]
    dropped = [payee for payee in pinned.rewards if payee not in plan.rewards]
    changes = {"also pays": added, "no longer pays": dropped}
    return ", and ".join(
        f"{verb} {words.some_of(who, len(who))}" for verb, who in changes.items() if who
    )
