"""Running dynamics under a scheduler, for `simulate` and for Mesa models alike."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError
from .._util.pickles import Stored
from .._util.progress import progress_bar
from ..scheduler import BLOCK, Choices, RandomActivation, Scheduler
from .dynamics import Dynamics
from .log import Logging, SwitchLog
from .run import Outcome, Run

if TYPE_CHECKING:
    import pandas as pd

_NOBODY_WAITS = np.empty(0, np.int64)


class Runner(Stored):
    """Feeds a scheduler's activations to dynamics, so that it never matters how many at a time.

    Attributes:
        dynamics: May be replaced in mid-run by dynamics of the same agents and choices.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        scheduler: Scheduler | None,
        rng: np.random.Generator,
        log: Logging,
    ) -> None:
        if not isinstance(scheduler, Scheduler | None):
            raise InputError(f"expected a scheduler such as RandomActivation(), not {scheduler!r}")
        self.dynamics = dynamics
        self.scheduler = copy.copy(scheduler or RandomActivation())
        self.scheduler.start(dynamics.population, self._open_streams(rng))
        self.activations = self.switches = 0
        self.last_active: int | None = None
        self._upcoming: Ints = _NOBODY_WAITS
        self._log = SwitchLog(dynamics.population.size, log) if log else None
        self.forget_states()
        self.forget_averages()

    def reseed(self, rng: np.random.Generator) -> None:
        """Take all further chance from this generator."""
        self.scheduler.rng = self._open_streams(rng)
        if self.scheduler.draws_ahead:
            self._upcoming = _NOBODY_WAITS

    def forget_states(self) -> None:
        """Start the search for a cycle anew, after a change from outside."""
        self.period: int | None = None
        self._earlier: tuple[int, Ints, Ints] | None = None  # activations, counts and choices
        self._patience = 1

    def forget_averages(self) -> None:
        """Start the time averages anew."""
        self._summed_counts, self._summed_over = np.zeros(len(self.dynamics.counts)), 0

    def advance(self, limit: int) -> Outcome:
        """Make `limit` activations, or whole rounds with that many, unless something stops them."""
        dynamics, end = self.dynamics, self.activations + limit
        equilibrated = not dynamics.noisy and dynamics.at_equilibrium()
        while not equilibrated:
            if self.activations >= end:
                return "limit"
            if len(self._upcoming) == 0:
                if self.scheduler.repeats and not dynamics.noisy and self._state_returned():
                    return "cycle"
                if self.scheduler.together:
                    equilibrated = self._play_round()
                    continue
                self._upcoming = np.array(self.scheduler.next_block(dynamics.choice), np.int64)
                if len(self._upcoming) == 0:
                    return "end of sequence"
            equilibrated = self._activate(min(end - self.activations, BLOCK))
        return "equilibrium"

    def run(self, limit: int, progress: bool = False) -> Outcome:
        """As `advance`, with a progress bar."""
        end = self.activations + limit
        with progress_bar(progress, "simulating", None, "activations") as bar:
            while True:
                before = self.activations
                outcome = self.advance(min(end - before, 16 * BLOCK))
                bar.update(self.activations - before)
                if outcome != "limit" or self.activations >= end:
                    return outcome

    def activate(self, agent: int) -> bool:
        """Activate one agent out of the scheduler's turn, and say whether it switched."""
        switches = self.dynamics.revise(np.array([agent]), self._noise, together=True)
        self._count(1, switches)
        self.last_active = agent
        return len(switches) > 0

    def assign(self, agent: int, choice: int) -> None:
        """Set a choice from outside, which is no activation."""
        self.dynamics.assign([agent], [choice])
        if self._log is not None:
            self._log.note_choice(agent)

    def result(self, outcome: Outcome) -> Run:
        """The run so far."""
        dynamics, population = self.dynamics, self.dynamics.population
        means = None
        if self._averages and outcome != "equilibrium":
            mean = self._summed_counts / self._summed_over if self._summed_over else dynamics.counts
            means = dict(zip(population.choices, map(float, mean), strict=True))
        return Run(
            outcome=outcome,
            activations=self.activations,
            switches=self.switches,
            counts=dict(zip(population.choices, dynamics.counts.tolist(), strict=True)),
            adopters=dynamics.adopters,
            period=self.period,
            state=Choices(population, dynamics.choice.copy()),
            log=self.log(),
            mean_counts=means,
        )

    def log(self) -> pd.DataFrame | None:
        """The switches so far, if they are being logged."""
        return None if self._log is None else self._log.to_frame(self.dynamics.population)

    @property
    def _averages(self) -> bool:
        return self.dynamics.noisy or self.scheduler.together

    def _open_streams(self, rng: np.random.Generator) -> np.random.Generator:
        """Scheduler and noise each get a stream, so that other draws leave the trajectory alone."""
        stream = rng.spawn(1)[0]
        # Always PCG64, since the kernel's caller needs its way to step back.
        self._noise = np.random.Generator(np.random.PCG64(stream.spawn(1)[0].integers(1 << 63)))
        return stream

    def _activate(self, count: int) -> bool:
        order = self._upcoming[:count]
        if self.dynamics.noisy:
            made, equilibrated = len(order), False
            switches = self.dynamics.revise(order, self._noise, together=False)
        else:
            made, switches, equilibrated = self.dynamics.activate(order)
        self._count(made, switches)
        self.last_active, self._upcoming = int(order[made - 1]), self._upcoming[made:]
        return equilibrated

    def _play_round(self) -> bool:
        dynamics, size = self.dynamics, len(self.dynamics.choice)
        # Without noise only the unsatisfied move, so a round costs no more than what changes.
        agents = np.arange(size) if dynamics.noisy else np.sort(dynamics.unsatisfied())
        self._count(size, dynamics.revise(agents, self._noise, together=True), delay=size - 1)
        self.last_active = None
        return not dynamics.noisy and dynamics.unsatisfied_count() == 0

    def _count(self, made: int, switches: Ints, delay: int = 0) -> None:
        """Add activations to the totals. A round's switches are logged at its last activation."""
        if self._averages:
            # As if the present counts had held throughout, less the time before each switch.
            counts, (before, _, old, new) = self.dynamics.counts, switches.T
            self._summed_counts += made * counts + np.bincount(old, before, len(counts))
            self._summed_counts -= np.bincount(new, before, len(counts))
            self._summed_over += made
        if self._log is not None and len(switches):
            switches[:, 0] += self.activations + delay + 1
            self._log.add(switches, self.dynamics.population)
        self.activations += made
        self.switches += len(switches)

    def _state_returned(self) -> bool:
        """Brent's search for a cycle: compare with one earlier state, renewed ever more rarely."""
        dynamics = self.dynamics
        if self.period is None and self._earlier is not None:
            then, counts, choice = self._earlier
            if np.array_equal(counts, dynamics.counts) and np.array_equal(choice, dynamics.choice):
                self.period = self.activations - then
            elif self.activations - then >= self._patience:
                self._patience, self._earlier = 2 * (self.activations - then), None
        if self._earlier is None:
            self._earlier = self.activations, dynamics.counts.copy(), dynamics.choice.copy()
        return self.period is not None
