"""One browser tab's work: its form, its pinned plans, and the steps from files to an answer."""

from __future__ import annotations

import functools
import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import solara

from .._util.errors import InputError
from ..control.plan import Plan
from ..control.solving import plan_by
from ..estimation import ThresholdFit, fit_thresholds
from ..io import Reading
from ..io.plans import plan_text
from ..network import Network
from ..population import Population
from ..reporting import words
from ..reporting.answer import Answer, compared, section
from ..reporting.page import tag
from ..reporting.report import report_text
from .form import Files, Form

EXAMPLE_THRESHOLD = 0.45


class Pin(NamedTuple):
    """A plan that is kept for comparison, with the form that leads back to it."""

    name: str
    form: Form
    plan: Plan


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a form.

    Attributes:
        notes: What was assumed on the way from the files to the population.
        sections: The HTML below the answer's first lines.
    """

    form: Form
    answer: Answer
    notes: tuple[str, ...]
    sections: str

    def plan_file(self) -> str:
        """The plan as CSV."""
        plan = self.answer.plan
        seed = plan.seed if plan.settled or not plan.guaranteed else None
        return plan_text(plan.rewards, seed, columns=self.answer.why.columns())

    def report_file(self) -> bytes:
        """The report as HTML."""
        return report_text(self.answer, notes=self.notes).encode(errors="xmlcharrefreplace")

    def beside(self, pins: tuple[Pin, ...]) -> str:
        """The comparison with pinned plans, if there are any."""
        if not pins:
            return ""
        plan, plans = self.answer.plan, {pin.name: pin.plan for pin in pins}
        if all(pin.form != self.form for pin in pins):
            plans = {f"Now: {self.form.goal()}": plan} | plans
        changes = [
            tag("p", f"Beside {pin.name.partition(':')[0]}, {change}.", "aside")
            for pin in pins
            if (change := _other_payees(plan, pin.plan))
        ]
        return section("Your plans side by side", compared(plans) + "".join(changes))


class Desk:
    """What outlives a change of page.

    Args:
        start: What to plan for until a network is uploaded. Default: an example.
    """

    def __init__(self, start: Population | Network | Reading | None = None) -> None:
        if not isinstance(start, Population | Network | Reading | None):
            raise InputError(f"expected a Population or a Network, not {type(start).__name__}")
        self.start = start
        self.form = solara.Reactive(Form())
        self.pins = solara.Reactive(tuple[Pin, ...]())
        self._pinned = 0
        self._lock = threading.RLock()
        # A change of the goal must not read or fit again, nor a change of page plan again.
        self._read = functools.lru_cache(1)(Files.read)
        self._fit = functools.lru_cache(1)(self._fit_anew)
        self.solve = functools.lru_cache(4)(self._solve_anew)

    def change(self, **changes: Any) -> None:
        """Set fields of the form, or of its files."""
        form = self.form.peek()
        files = {name: changes.pop(name) for name in changes.keys() & vars(form.files).keys()}
        if "agents" in files:  # the columns that were chosen belong to the old table
            changes |= {"adopted": "", "covariates": (), "groups": ""}
        self.form.set(replace(form, files=replace(form.files, **files), **changes))

    def pin(self, solution: Solution) -> None:
        """Keep a plan for comparison."""
        self._pinned += 1
        name = f"Pin {self._pinned}: {solution.form.goal()}"
        self.pins.set((*self.pins.peek(), Pin(name, solution.form, solution.answer.plan)))

    def unpin(self, pin: Pin) -> None:
        """Forget a pinned plan."""
        self.pins.set(tuple(other for other in self.pins.peek() if other is not pin))

    def on_an_example(self, files: Files) -> bool:
        """Whether the user has given no data yet."""
        return self.start is None and files.network is None and files.agents is None

    def read(self, files: Files) -> Reading | None:
        """What the files hold, or None while the page is on a `start` that no file gave."""
        if self.start is None or files.network is not None:
            with self._lock:
                return self._read(files)
        if files.agents is not None:
            raise InputError("an agents table needs its network: choose that file too")
        return self.start if isinstance(self.start, Reading) else None

    def population(self, form: Form) -> tuple[Population, list[str]]:
        """Who the form describes, and what was assumed. As in commands, settings fill gaps."""
        with self._lock:
            reading, settings = self.read(form.files), form.settings()
            if reading is None:
                population, notes = self._from_the_start(settings)
            elif form.adopted:
                fit = self._fit(form.files, form.adopted, form.covariates, form.groups)
                population, notes = _completed(fit.population(), settings)
                notes += [reading.summary, f"thresholds were estimated: {fit.verdict}", *fit.notes]
            else:
                population, notes = _from_files(reading, settings, self.on_an_example(form.files))
        return form.with_named_agents(population), notes

    def _from_the_start(self, settings: dict[str, Any]) -> tuple[Population, list[str]]:
        if isinstance(self.start, Population):
            return _completed(self.start, settings)
        assert isinstance(self.start, Network)
        if not settings.keys() & {"threshold", "needed"}:
            raise InputError("this network comes with no thresholds: give one in --threshold")
        return Population(self.start, **settings), []

    def _fit_anew(
        self, files: Files, adopted: str, covariates: tuple[str, ...], groups: str
    ) -> ThresholdFit:
        reading = self.read(files)
        return fit_thresholds(
            reading, adopted=adopted, covariates=covariates, groups=groups or None
        )

    def _solve_anew(self, form: Form) -> Solution:
        population, notes = self.population(form)
        options = form.options(population)
        answer = Answer(population, plan_by(population, **options), options)
        sections = [answer.payees, answer.spreading(), answer.comparison, answer.out_of_reach]
        return Solution(form, answer, tuple(notes), "".join(sections))


def _from_files(
    reading: Reading, settings: dict[str, Any], example: bool
) -> tuple[Population, list[str]]:
    notes = []
    if example and not settings.keys() & {"threshold", "needed"}:
        settings["threshold"] = EXAMPLE_THRESHOLD
        notes.append(f"in this example everyone has a threshold of {EXAMPLE_THRESHOLD:.0%}")
    before = list(reading.notes)
    try:
        return reading.population(**settings), [reading.summary, *reading.notes, *notes]
    finally:
        reading.notes[:] = before  # the next form starts from the same reading


def _completed(population: Population, settings: dict[str, Any]) -> tuple[Population, list[str]]:
    """A whole population, in which only the uncertainty can be a gap."""
    if "uncertainty" in settings:
        own = population.uncertainty
        population = population.replace(uncertainty=np.where(own > 0, own, settings["uncertainty"]))
    ignored = settings.keys() & {"threshold", "needed"}
    return population, [f"every agent has its own, so --{name} does not apply" for name in ignored]


def _other_payees(plan: Plan, pinned: Plan) -> str:
    added = [payee for payee in plan.rewards if payee not in pinned.rewards]
    dropped = [payee for payee in pinned.rewards if payee not in plan.rewards]
    changes = {"also pays": added, "no longer pays": dropped}
    told = [f"{verb} {words.some_of(who, len(who))}" for verb, who in changes.items() if who]
    return f"this plan {', and '.join(told)}" if told else ""


current_desk = solara.create_context(None)
"""The tab's desk, where the app provides one."""


def use_desk(start: Population | Network | None) -> Desk:
    """The app's desk, or for a page that runs alone one of its own."""
    own = solara.use_memo(lambda: Desk(start), [id(start)])
    return solara.use_context(current_desk) or own
