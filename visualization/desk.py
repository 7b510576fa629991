"""One browser tab's work: its form, the plans that are made for it, and those that are pinned."""

from __future__ import annotations

import functools
import threading
from typing import Any, NamedTuple

import solara

from .._util.errors import InputError
from ..network import Network
from ..population import Population
from .form import Form
from .job import Job
from .solving import Solution, Solver

_REMEMBERED = 4  # plans, besides the pinned ones


class Pin(NamedTuple):
    """A plan that is kept for comparison, with the form that leads back to it."""

    number: int
    form: Form
    job: Job[Solution]


class Desk:
    """What outlives a change of page.

    Args:
        start: The first form, or what to plan for until a network is uploaded.

    Attributes:
        attempt: Counts the searches that were started anew for the same form.
        refusal: Why the last click on a button had no effect, or "".
    """

    def __init__(self, start: Form | Population | Network | None = None) -> None:
        if not isinstance(start, Form | Population | Network | None):
            raise InputError(f"expected a Population or a Network, not {type(start).__name__}")
        self.solver = Solver(None if isinstance(start, Form) else start)
        self.form = solara.Reactive(start if isinstance(start, Form) else Form())
        self.pins = solara.Reactive(tuple[Pin, ...]())
        self.attempt = solara.Reactive(0)
        self.refusal = solara.Reactive("")
        self._pinned = 0
        self._jobs: dict[Form, Job[Solution]] = {}  # the latest last
        self._lock = threading.Lock()
        self._turn = threading.Lock()

    def change(self, **changes: Any) -> None:
        """Fill in boxes."""
        self.refusal.set("")
        self.form.set(self.form.peek().entered(**changes))

    def plan(self, form: Form) -> Job[Solution]:
        """The job that answers this form. Earlier ones that nobody waits for are given up."""
        with self._lock:
            pinned = {pin.form: pin.job for pin in self.pins.peek()}
            job = self._jobs.pop(form, None) or pinned.get(form)
            for earlier in self._jobs.values():
                earlier.abandon()
            kept = [each for each, earlier in self._jobs.items() if not earlier.abandoned]
            # The plan of the Control page outlasts any number of trials on the Agency page.
            needed = {*kept[-_REMEMBERED:], self.form.peek()}
            self._jobs = {each: self._jobs[each] for each in kept if each in needed}
            self._jobs[form] = job = job or self._start(form)
        return job

    def again(self) -> None:
        """Search anew, if the search for what the boxes say was stopped."""
        form = self.form.peek()
        if self.plan(form).stop.is_set():
            with self._lock:
                self._jobs[form] = self._start(form)
            self.attempt.set(self.attempt.peek() + 1)

    def order(self, form: Form) -> Job[Solution]:
        """As `plan`, but the job goes on even if the boxes change."""
        job = self.plan(form)
        job.awaited = True
        return job

    def stop(self) -> None:
        """End all searches, each with its best plan so far."""
        with self._lock:
            for job in self._jobs.values():
                if not job.done():
                    job.stop.set()

    def pin(self) -> None:
        """Keep the plan for what the boxes say now, unless it is kept already or there is none."""
        form = self.form.peek()
        pins = self.pins.peek()
        job = self.order(form)
        if job.error:
            self.refusal.set("There is no plan to pin yet.")
        elif all(pin.job is not job for pin in pins):
            self._pinned += 1
            self.pins.set((*pins, Pin(self._pinned, form, job)))

    def unpin(self, pin: Pin) -> None:
        """Forget a pinned plan."""
        self.pins.set(tuple(other for other in self.pins.peek() if other is not pin))

    def go_back(self, pin: Pin) -> None:
        """Show a pinned plan again, with the boxes as they were."""
        with self._lock:
            self._jobs[pin.form] = pin.job
        self.attempt.set(self.attempt.peek() + 1)
        self.form.set(pin.form)

    def _start(self, form: Form) -> Job[Solution]:
        return Job(functools.partial(self.solver.solve, form), self._turn)


current_desk = solara.create_context(None)
"""The tab's desk, where the app provides one."""


def use_desk(start: Form | Population | Network | None) -> Desk:
    """The app's desk, or else one that lasts as long as the component."""
    own = solara.use_memo(lambda: Desk(start), [id(start)])
    solara.use_effect(lambda: own.stop, [own])
    return solara.use_context(current_desk) or own
