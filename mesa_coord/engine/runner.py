"""Running dynamics under a scheduler, for `simulate` and for Mesa models alike."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError
from .._util.pickles import Stored
from .._util.progress import progress_bar
from ..kernels.graph import NOBODY
from ..population import Population
from ..rules import Edits
from ..scheduler import BLOCK, Choices, RandomActivation, Scheduler, StateActivation
from ..state import Memories, same
from .dynamics import CallingDynamics, CompiledDynamics, Dynamics, dynamics_for
from .log import Logging, SwitchLog
from .run import Outcome, Run
from .spreading import SpreadDynamics

if TYPE_CHECKING:
    import pandas as pd

Until = Callable[[Run], object] | Literal["consensus"] | None

_NOBODY_WAITS = np.empty(0, np.int64)
_CALLS_PER_SWITCH = 200  # plain calls that take as long as asking all whom one switch concerns
_SWEEPS_PER_REVIEW = 10
_LEAST_REVIEWED = 5000


class Runner(Stored):
    """Feeds a scheduler's activations to dynamics, so that it never matters how many at a time.

    Attributes:
        population: That of the dynamics, but without rival rewards folded in.
        deadline: The number of `rounds` after which the run ends, if any.
        until: A condition on the run so far, which is tested after each switch or round.
        adapts: Whether it may replace its dynamics by others that are quicker just now.
        averaging: Whether time averages are wanted.
    """

    until: Until = None
    deadline: int | None = None
    averaging = True
    adapts = False
    _reviewed = (0, 0)  # the activations and switches at the last review
    rounds = 0
    _edits = 0
    _reviser: tuple[Dynamics, bool, Callable[[int], int]] | None = None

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
        self.population = dynamics.population
        self.scheduler = copy.copy(scheduler or RandomActivation())
        self.scheduler.start(dynamics.population, self._open_streams(rng))
        self.activations = self.switches = 0
        self.last_active: int | None = None
        self._upcoming: Ints = _NOBODY_WAITS
        self._log = SwitchLog(dynamics.population.size, log) if log else None
        self.forget_states()
        self.forget_averages()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_reviser": None}

    @property
    def noise(self) -> np.random.Generator:
        """The generator that the rules draw from."""
        return self._noise

    def reseed(self, rng: np.random.Generator) -> None:
        """Take all further chance from this generator."""
        self.scheduler.rng = self._open_streams(rng)
        if self.scheduler.draws_ahead:
            self._upcoming = _NOBODY_WAITS
        self.draw_world()

    def draw_world(self) -> None:
        """Draw the thresholds, if the population has a model of spread."""
        if isinstance(self.dynamics, SpreadDynamics):
            self.dynamics.draw_world(self._noise, self.deadline or 1)

    def install(self, dynamics: Dynamics, population: Population) -> None:
        """Go on with other dynamics of the same agents. A model of spread keeps its world."""
        before = self.dynamics
        self.dynamics = dynamics
        self.population = self.scheduler.population = population
        if isinstance(before, SpreadDynamics) and isinstance(dynamics, SpreadDynamics):
            dynamics.take_world(before)

    def note_newcomer(self) -> None:
        """Take note of a new last agent. The scheduler begins a new block, which may have it."""
        self._upcoming = _NOBODY_WAITS
        if self._log is not None:
            self._log.note_newcomer(len(self.dynamics.choice) - 1)

    def note_departure(self, agent: int) -> None:
        """Take note that an agent is about to leave, and that the last one will get its number."""
        self._upcoming, last = _NOBODY_WAITS, len(self.dynamics.choice) - 1
        if self.last_active in (agent, last):
            self.last_active = None if self.last_active == agent else agent
        if self._log is not None:
            self._log.note_departure(agent, self.population)

    def forget_states(self) -> None:
        """Start the search for a cycle anew, after a change from outside."""
        self.period: int | None = None
        self._earlier: tuple[int, Ints, Ints, Memories] | None = None  # activations, and state
        self._patience = 1

    def forget_averages(self) -> None:
        """Start the time averages anew."""
        self._summed_counts = np.zeros(len(self.dynamics.counts))
        self._summed_over = 0
        self._reviser = None

    def average_on(self, activations: int) -> None:
        """Let the present counts stand in the time averages for so many more activations."""
        self._summed_counts += float(activations) * self.dynamics.counts
        self._summed_over += activations

    def reconsider(self) -> None:
        """Take note that a user's code has run, and may have changed a rule or what it reads."""
        old = self.dynamics
        old.refuse_reentry()
        self._edits = Edits.count
        if not old.reconsider():
            self._replace(dynamics_for(old.population, old.reward, old.choice, old.memory, True))
        if self.dynamics is not old or old.conduct.live:
            self.forget_states()

    def restart(self) -> None:
        """Go back to the start for another run. Chance goes on where it is."""
        dynamics = self.dynamics
        start = self.population.start
        changed = np.flatnonzero(dynamics.choice != start)
        dynamics.remember({agent: {} for agent in dynamics.memory})
        dynamics.assign(changed, start[changed])
        if not isinstance(self.scheduler, RandomActivation):
            self.scheduler.start(self.population, self.scheduler.rng)
            self._upcoming = _NOBODY_WAITS
        self.activations = self.switches = self.rounds = 0
        self._reviewed = 0, 0
        self.forget_states()

    def advance(self, limit: int, run_on: bool = False) -> Outcome:
        """Make `limit` activations, or whole rounds with that many, unless something stops them.

        If the clock is to `run_on`, an equilibrium or a cycle stops nothing.
        """
        self.reconsider()
        outcome = self._advance(limit, run_on)
        if run_on and outcome == "limit":
            return "equilibrium" if self.at_rest() else "cycle" if self.period else "limit"
        return outcome

    def at_rest(self) -> bool:
        """Whether the run is at an equilibrium, or at a consensus that noise cannot end."""
        return self.dynamics.absorbed() if self.dynamics.noisy else self.dynamics.at_equilibrium()

    def run(self, limit: int, progress: bool = False) -> Outcome:
        """As `advance`, with a progress bar."""
        end = self.activations + limit
        self.reconsider()
        with progress_bar(progress, "simulating", None, "activations") as bar:
            while True:
                before = self.activations
                outcome = self._advance(
                    min(end - before, max(16 * BLOCK, len(self.dynamics.choice)))
                )
                bar.update(self.activations - before)
                if outcome != "limit" or self.activations >= end:
                    return outcome

    def activate(self, agent: int) -> bool:
        """Activate one agent out of the scheduler's turn, and say whether it switched."""
        # This does what `_count` does, but without arrays, which are slow for one agent.
        if self._reviser is None or self._edits != Edits.count or self.dynamics.watchful:
            self.reconsider()
        dynamics = self.dynamics
        ready = self._reviser
        averaged = dynamics.noisy or self.scheduler.together
        if ready is None or ready[0] is not dynamics or ready[1] is not averaged:
            totals = self._summed_counts if averaged else self._summed_counts.copy()
            ready = self._reviser = dynamics, averaged, dynamics.reviser(self._noise, totals)
        old = ready[2](agent)
        self.activations += 1
        self._summed_over += averaged
        self.last_active = agent
        if old == NOBODY:
            return False
        self.switches += 1
        if self._log is not None:
            row = self.activations, agent, old, dynamics.choice[agent]
            self._log.add(np.array([row], np.int64), self.population)
        return True

    def assign(self, agent: int, choice: int) -> None:
        """Set a choice from outside, which is no activation."""
        self.dynamics.assign_one(agent, choice)
        if self._log is not None:
            self._log.note_choice(agent)

    def result(self, outcome: Outcome, passing: bool = False) -> Run:
        """The run so far. If only a `passing` look is needed, it has a live state and no log."""
        dynamics = self.dynamics
        population = self.dynamics.population
        counts = dynamics.counts.tolist()
        means = None
        settled = outcome == "equilibrium" and not dynamics.noisy
        if self._averages and not settled and not population.spread:
            over = self._summed_over
            mean = self._summed_counts / over if over else counts
            means = dict(zip(population.choices, map(float, mean), strict=True))
        memory = {} if passing else dynamics.memory
        return Run(
            outcome=outcome,
            activations=self.activations,
            switches=self.switches,
            counts=dict(zip(population.choices, counts, strict=True)),
            adopters=dynamics.adopters,
            period=self.period,
            state=Choices(population, dynamics.choice if passing else dynamics.choice.copy()),
            log=None if passing else self.log(),
            mean_counts=means,
            memory={population.labels[i]: memory[i] for i in sorted(memory)} or None,
        )

    def log(self) -> pd.DataFrame | None:
        """The switches so far, if they are being logged."""
        return None if self._log is None else self._log.to_frame(self.population)

    @property
    def _averages(self) -> bool:
        return self.dynamics.noisy or self.scheduler.together

    def _open_streams(self, rng: np.random.Generator) -> np.random.Generator:
        """Scheduler and noise each get a stream, so that other draws leave the trajectory alone."""
        stream = rng.spawn(1)[0]
        self._noise = np.random.Generator(np.random.PCG64(stream.spawn(1)[0].integers(1 << 63)))
        self._reviser = None
        return stream

    def _advance(self, limit: int, run_on: bool = False) -> Outcome:
        end = self.activations + limit
        tested = -1  # the number of switches when the state was last looked at
        may_rest = True
        while True:
            if self.adapts:
                self._review(limit)
            if self.switches > tested and (ending := self._ending(run_on)):
                return ending
            tested = self.switches
            if self.rounds == self.deadline:
                return "deadline"
            noisy = self.dynamics.noisy
            if may_rest and not (run_on or noisy) and self.dynamics.at_equilibrium():
                return "equilibrium"
            if self.activations >= end:
                return "limit"
            if len(self._upcoming) == 0:
                endless = self.scheduler.repeats and self.deadline is None
                if endless and not noisy and self._state_returned() and not run_on:
                    return "cycle"
                if self.scheduler.together:
                    self._play_rounds(self._rounds_at_once(end - self.activations, run_on))
                    may_rest = True
                    continue
                block = self.scheduler.next_block(self.dynamics.choice)
                self._upcoming = np.array(block, np.int64)
                if len(self._upcoming) == 0:
                    return "end of sequence"
                if isinstance(self.scheduler, StateActivation):
                    self.reconsider()
            may_rest = self._activate(min(end - self.activations, BLOCK), run_on)

    def _replace(self, dynamics: Dynamics) -> None:
        dynamics.rivals = self.dynamics.rivals
        self.dynamics = dynamics

    def _review(self, limit: int) -> None:
        """Call closed rules that look around while many switch, and reuse answers while few do.

        Noting what such a rule reads costs many calls. The trajectory is the same either way.
        """
        old = self.dynamics
        conduct = old.conduct
        if (
            not isinstance(old, CompiledDynamics)
            or conduct.called
            or not conduct.mostly_look_around
        ):
            return
        size = len(old.choice)
        made = self.activations - self._reviewed[0]
        switched = self.switches - self._reviewed[1]
        if old.watchful:
            calling = True  # since the rule is compiled
        elif limit < size:
            calling = False  # a model may ask who is unsatisfied after each of these short steps
        elif self.activations == 0:
            calling = True
        elif made >= max(_SWEEPS_PER_REVIEW * size, _LEAST_REVIEWED):
            self._reviewed = self.activations, self.switches
            calling = switched * _CALLS_PER_SWITCH > made
        else:
            return
        if calling != old.calls_each:
            kind = CallingDynamics if calling else CompiledDynamics
            self._replace(kind(old.population, old.choice, old.reward, old.memory, conduct))

    def _ending(self, run_on: bool) -> Outcome | None:
        """Why the run ends in the present state, if that is for `until` or at a consensus."""
        if callable(self.until):
            if self.until(self.result("condition", passing=True)):
                return "condition"
            self.reconsider()
        elif self.until and self._switches_to_consensus() == 0:
            return "consensus"
        # A deadline is waited for, since offers may be made until then.
        if self.dynamics.noisy and not (run_on or self.deadline) and self.dynamics.absorbed():
            return "equilibrium"
        return None

    def _switches_to_consensus(self) -> int:
        return len(self.dynamics.choice) - max(self.dynamics.counts.tolist())

    def _activate(self, count: int, run_on: bool) -> bool:
        """Make some activations, and say whether they may have ended at an equilibrium."""
        dynamics = self.dynamics
        order = self._upcoming[:count]
        most = None  # the switches after which the state must be looked at
        if callable(self.until):
            most = 1
        elif self.until or (dynamics.noisy and not run_on and dynamics.lasting_choices):
            most = max(self._switches_to_consensus(), 1)
        dynamics.log_under_way = ()
        try:
            if dynamics.noisy or (run_on and dynamics.calls_each):
                switches = dynamics.revise(order, self._noise, False, most)
                made = int(switches[-1, 0]) + 1 if len(switches) == most else len(order)
                equilibrated = False
            else:
                made, switches, equilibrated = dynamics.activate(order, most)
        except BaseException:
            self._count_up_to_an_error()
            raise
        self._move_on(len(order) if equilibrated and run_on else made, switches)
        return equilibrated

    def _move_on(self, made: int, switches: Ints) -> None:
        self._count(made, switches)
        if made:
            self.last_active = int(self._upcoming[made - 1])
        self._upcoming = self._upcoming[made:]

    def _count_up_to_an_error(self) -> None:
        """What came before a rule's error has happened, so the log and the clock must show it."""
        dynamics = self.dynamics
        rows = np.array(dynamics.log_under_way, np.int64).reshape(-1, 4)
        switches = rows[rows[:, 2] != rows[:, 3]]
        made = max(dynamics.under_way, int(switches[:, 0].max(initial=-1)) + 1)
        dynamics.under_way = 0
        self._move_on(made, switches)

    def _rounds_at_once(self, activations: int, run_on: bool) -> int:
        """Several if the kernels can play them, and nothing must be looked at in between."""
        dynamics = self.dynamics
        if self.until or self.deadline or not (dynamics.noisy and dynamics.in_kernels):
            return 1
        if dynamics.lasting_choices and not run_on:
            return 1
        return max(min(activations, BLOCK) // len(dynamics.choice), 1)

    def _play_rounds(self, rounds: int) -> None:
        dynamics = self.dynamics
        size = len(dynamics.choice)
        if rounds > 1:
            agents = np.tile(np.arange(size), rounds)
        elif dynamics.noisy or dynamics.calls_each:
            agents = np.arange(size)
        else:  # only the unsatisfied move, so a round costs no more than what changes
            agents = np.sort(dynamics.unsatisfied())
        switches = dynamics.revise(agents, self._noise, together=True)
        self._count(rounds * size, switches, delay=size - 1)
        self.last_active = None
        self.rounds += rounds

    def _count(self, made: int, switches: Ints, delay: int = 0) -> None:
        """Add activations to the totals. A round's switches are logged at its last activation."""
        if self._averages and self.averaging:
            # As if the present counts had held throughout, less the time before each switch.
            self._summed_counts += made * self.dynamics.counts
            if len(switches) and made > delay + 1:
                before, _, old, new = switches.T
                self._summed_counts += np.bincount(old, before, len(self._summed_counts))
                self._summed_counts -= np.bincount(new, before, len(self._summed_counts))
            self._summed_over += made
        if self._log is not None and len(switches):
            switches[:, 0] += self.activations + delay + 1
            self._log.add(switches, self.population)
        self.activations += made
        self.switches += len(switches)

    def _state_returned(self) -> bool:
        """Brent's search for a cycle: compare with one earlier state, renewed ever more rarely."""
        dynamics = self.dynamics
        if self.period is None and self._earlier is not None:
            then, counts, choice, memory = self._earlier
            if (
                np.array_equal(counts, dynamics.counts)
                and np.array_equal(choice, dynamics.choice)
                and same(memory, dynamics.memory)
            ):
                self.period = self.activations - then
            elif self.activations - then >= self._patience:
                self._patience = 2 * (self.activations - then)
                self._earlier = None
        if self._earlier is None:
            state = dynamics.counts.copy(), dynamics.choice.copy(), dynamics.memory.copy()
            self._earlier = self.activations, *state
        return self.period is not None
