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
    """

    def __init__(self, start: Form | Population | Network | None = None) -> None:
        if not isinstance(start, Form | Population | Network | None):
            raise InputError(f"expected a Population or a Network, not {type(start).__name__}")
        self.solver = Solver(None if isinstance(start, Form) else start)
        self.form = solara.Reactive(start if isinstance(start, Form) else Form())
        self.pins = solara.Reactive(tuple[Pin, ...]())
        self._pinned = 0
        self._jobs: dict[Form, Job[Solution]] = {}  # the latest last
        self._lock, self._turn = threading.Lock(), threading.Lock()

    def change(self, **changes: Any) -> None:
        """Fill in boxes."""
        self.form.set(self.form.peek().changed(**changes))

    def plan(self, form: Form) -> Job[Solution]:
        """The job that answers this form. Earlier ones that nobody waits for are given up."""
        with self._lock:
            pinned = {pin.form: pin.job for pin in self.pins.peek()}
            job = self._jobs.pop(form, None) or pinned.get(form)
            for earlier in self._jobs.values():
                earlier.abandon()
            whole = [item for item in self._jobs.items() if not item[1].stop.is_set()]
            job = job or Job(functools.partial(self.solver.solve, form), self._turn)
            self._jobs = dict([*whole[-_REMEMBERED:], (form, job)])
        return job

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
        form, pins = self.form.peek(), self.pins.peek()
        if all(pin.form != form for pin in pins) and not (job := self.order(form)).error:
            self._pinned += 1
            self.pins.set((*pins, Pin(self._pinned, form, job)))

    def unpin(self, pin: Pin) -> None:
        """Forget a pinned plan."""
        self.pins.set(tuple(other for other in self.pins.peek() if other is not pin))


current_desk = solara.create_context(None)
"""The tab's desk, where the app provides one."""


def use_desk(start: Form | Population | Network | None) -> Desk:
    """The app's desk, or else one that lasts as long as the component."""
    own = solara.use_memo(lambda: Desk(start), [id(start)])
    solara.use_effect(lambda: own.stop, [own])
    return solara.use_context(current_desk) or own
