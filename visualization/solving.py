"""The steps from a form to an answer: reading, estimating and planning."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._util.errors import InputError, Message, Remedy
from ..control.solving import plan_by
from ..estimation import ThresholdFit, fit_thresholds, read_fit
from ..io import Reading, read_network
from ..io.plans import plan_text
from ..io.within import as_known
from ..network import Network
from ..options import ESTIMATING, GAMES
from ..population import Population
from ..reporting.answer import Answer, what_went_in
from ..reporting.report import report_text
from .boxes import as_box
from .form import EXAMPLE_THRESHOLD, FILES, Form
from .job import Job
from .questions import ask, ask_about_new_data

_BACKTEST = 3  # periods, unless the box says otherwise
_MOST_BACKTESTED = 5_000  # agents; with more, a backtest that nobody asked for takes too long


class Fit(NamedTuple):
    """A fit, with the keywords that it was made with."""

    result: ThresholdFit
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to a form.

    Attributes:
        notes: What was assumed on the way from the files to the population.
        command: What makes the plan again. None if no file holds the population.
        lead: The HTML of the answer's first lines.
        sections: The HTML below those.
    """

    form: Form
    answer: Answer
    notes: tuple[str, ...]
    command: str | None
    lead: str
    sections: str

    def plan_file(self) -> bytes:
        """The plan as CSV."""
        return plan_text(self.answer.plan).encode(errors="replace")

    def report_file(self) -> bytes:
        """The report as HTML."""
        files = self.form.files()
        text = report_text(self.answer, notes=self.notes, command=self.command, files=files)
        return text.encode(errors="xmlcharrefreplace")


class Solver:
    """Answers forms. A change of the goal does not make it read or estimate again.

    Args:
        start: What to plan for until a network is uploaded. Default: an example.
    """

    def __init__(self, start: Population | Network | None = None) -> None:
        self.start = start
        self._reading = threading.Lock()
        self._fitting = threading.Lock()
        self._read = functools.lru_cache(1)(self._read_anew)
        self._fit = functools.lru_cache(1)(self._fit_anew)
        self._stored = functools.lru_cache(1)(lambda upload: read_fit(upload.opened()))

    def on_the_start(self, form: Form) -> bool:
        """Whether the form is about the `start`, which no file holds."""
        return self.start is not None and not form["network"]

    def on_an_example(self, form: Form) -> bool:
        """Whether the user has given no data yet."""
        return self.start is None and not form["network"] and not form["agents"]

    def read(self, form: Form) -> Reading | None:
        """What the files hold. None on the `start`."""
        if not self.on_the_start(form):
            with self._reading:
                return self._read(form.only(FILES))
        if form["agents"]:
            raise InputError("an agents table needs its network: choose that file too")
        return None

    def fit(self, form: Form) -> Fit:
        """The fit to the form's column of adoption."""
        with self._fitting:
            return self._fit(form.only([*FILES, *ESTIMATING]))

    def solve(self, form: Form, job: Job[Solution]) -> Solution:
        """The answer, which is the best so far if the job is stopped during the search."""
        ask_about_new_data(form)
        settings = form.settings()
        terms = form.terms()
        reading = self.read(form)
        estimating: dict[str, Any] = {}
        if reading is None:
            population, notes = self._from_the_start(settings)
        else:
            ask(form, reading)
            notes = []
            fit: Any = self._stored(form["fit"]) if form["fit"] else None
            if form.estimating:
                fit, estimating = self.fit(form)
                notes = list(fit.notes)
            elif self.on_an_example(form) and not settings.keys() & GAMES:
                settings["threshold"] = EXAMPLE_THRESHOLD
                notes = [f"in this example everyone has a threshold of {EXAMPLE_THRESHOLD:.0%}"]
            given = dict(settings)
            if fit is not None:  # the first adopters tell a fit something about the others
                given["adopters"] = _labels(reading.network, form["adopters"])
            with _own_notes(reading):
                population = _population(reading, fit, given)
                notes = list(dict.fromkeys([reading.summary, *reading.notes, *notes]))
        population = _with_named_agents(population, form)
        plan = plan_by(population, interrupt=job.stop, **terms)
        if job.abandoned:
            raise InputError("this plan is no longer needed")
        answer = Answer(population, plan)
        command = None if reading is None else form.command(plan, estimating, settings, terms)
        sections = answer.sections() + what_went_in(population, notes, command, as_box)
        return Solution(form, answer, tuple(notes), command, answer.lead(notes, as_box), sections)

    def _from_the_start(self, settings: dict[str, Any]) -> tuple[Population, list[str]]:
        """As in the commands, settings only fill gaps."""
        start = self.start
        games = settings.keys() & GAMES
        if isinstance(start, Network) and games:
            return Population(start, **settings), []
        if not isinstance(start, Population):
            raise InputError("this network comes with no thresholds", Remedy(threshold=...))
        changes = {name: value for name, value in settings.items() if name not in games}
        if "uncertainty" in changes:
            own = start.uncertainty
            changes["uncertainty"] = np.where(own > 0, own, changes["uncertainty"])
        ignored = [
            Message(f"warning: every agent has its own, so `{name}` does not apply", about=name)
            for name in games
        ]
        return start.replace(**changes), [*ignored]

    def _read_anew(self, form: Form) -> Reading:
        network = form["network"].opened() if form["network"] else form["example"]
        agents = form["agents"].opened() if form["agents"] else None
        like = self._stored(form["fit"]).reading if form["fit"] else None
        try:
            return read_network(network, agents, like=like, **form.reading())
        except InputError as error:
            if form["network"] or not agents:
                raise
            # The table may have come first, and then the example's names mean nothing to the user.
            remedy = Remedy("too, unless this table is for the example", network=...)
            raise InputError(error, remedy) from None

    def _fit_anew(self, form: Form) -> Fit:
        reading = self.read(form)
        options = form.meanings(ESTIMATING)
        assert reading is not None
        with _own_notes(reading):
            if "backtest" not in options and len(reading.network) <= _MOST_BACKTESTED:
                # The record may be too short for one. Any other trouble comes up again below.
                with contextlib.suppress(InputError):
                    timing = {name: options.get(name) for name in ("period", "until", "event")}
                    periods = reading.adoptions(form["adopted"], **timing).periods
                    tested = dict(options)
                    tested["backtest"] = min(max(periods // 2, 1), _BACKTEST)
                    return Fit(fit_thresholds(reading, **tested), tested)
            return Fit(fit_thresholds(reading, **options), options)


@contextlib.contextmanager
def _own_notes(reading: Reading) -> Iterator[None]:
    """Forget the notes that are added within, since the next form starts from the same reading."""
    before = list(reading.notes)
    try:
        yield
    finally:
        reading.notes[:] = before


def _population(reading: Reading, fit: Any, settings: dict[str, Any]) -> Population:
    """The reader's advice on missing thresholds names a stored fit, but this page can make one."""
    try:
        return reading.population(fit, **settings)
    except InputError as error:
        if error.about != ("threshold", "fit"):
            raise
        if reading.columns:
            advice = "choose a column in `adopted`"
        else:
            advice = "in `agents`, give a table that has them or says who adopted when"
        raise InputError(
            f"no thresholds; {advice}, or type one for all in `threshold`",
            cell=error.cell,
            about=("adopted", "agents", "threshold"),
        ) from None


def _with_named_agents(population: Population, form: Form) -> Population:
    """The population with the first adopters and the exclusions that were typed."""
    start = population.start.copy()
    payable = population.payable.copy()
    network = population.network
    start[list(map(network.index, _labels(network, form["adopters"])))] = population.desired_index
    payable[list(map(network.index, _labels(network, form["exclude"])))] = False
    return population.starting_from(start).replace(payable=payable)


def _labels(network: Network, chips: tuple[str, ...]) -> list[Hashable]:
    """The labels in a box of names. A chip may hold several, unless its commas are part of one."""
    if not chips:
        return []
    known = set(map(str, network.labels))
    names = []
    for chip in chips:
        if chip in known:
            names.append(chip)
        else:
            parts = [chip] if chip.strip() in known else chip.split(",")
            names += filter(None, map(str.strip, parts))
    return as_known(names, network.labels)
