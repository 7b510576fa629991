"""Running dynamics under a scheduler. The Mesa model does the same, with agents around it."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import settings as per_agent
from ..arrays import Ints
from ..errors import InputError, checked_count
from ..population import Population
from ..progress import progress_bar
from ..scheduler import Choices, RandomActivation, Scheduler
from ..settings import PerAgent
from .dynamics import BLOCK, Dynamics, dynamics_for

if TYPE_CHECKING:
    import pandas as pd

Outcome = Literal["equilibrium", "cycle", "limit", "end of sequence"]


@dataclass(frozen=True)
class Run:
    """How a simulation ended.

    Attributes:
        outcome: "equilibrium", "cycle", "limit" or "end of sequence".
        activations: How many were made.
        switches: How many of them changed a choice.
        counts: The number of agents on each choice.
        adopters: The number on the desired choice.
        period: The length of a cycle, in activations.
        state: Each agent's last choice.
        log: If asked for, a row per switch: `activation`, `agent`, `old` and `new`.
    """

    outcome: Outcome
    activations: int
    switches: int
    counts: dict[Hashable, int]
    adopters: int
    period: int | None
    state: Mapping[Hashable, Hashable] = field(repr=False)
    log: pd.DataFrame | None = field(repr=False, compare=False)

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch."""
        return self.outcome == "equilibrium"

    def to_frame(self) -> pd.DataFrame:
        """The last state, with the columns `agent` and `choice`."""
        import pandas as pd

        return pd.DataFrame(self.state.items(), columns=["agent", "choice"])


class Runner:
    """Feeds a scheduler's activations to dynamics, so that it never matters how many at a time."""

    def __init__(
        self, dynamics: Dynamics, scheduler: Scheduler | None, rng: np.random.Generator, log: bool
    ) -> None:
        if not isinstance(scheduler, Scheduler | None):
            raise InputError(f"expected a scheduler such as RandomActivation(), not {scheduler!r}")
        self.dynamics = dynamics
        self.scheduler = copy.copy(scheduler or RandomActivation())
        # A stream of its own, so that other draws from `rng` leave the trajectory alone.
        self.scheduler.start(dynamics.population, rng.spawn(1)[0])
        self.activations = self.switches = 0
        self.last_active: int | None = None
        self._upcoming: Ints = np.empty(0, np.int64)
        self._log: list[Ints] | None = [np.empty((0, 4), np.int64)] if log else None
        self.forget_states()

    def forget_states(self) -> None:
        """Start the search for a cycle anew, after a change from outside."""
        self.period: int | None = None
        self._landmark: tuple[int, Ints] | None = None
        self._patience = 1

    def advance(self, limit: int) -> Outcome:
        """Make up to `limit` activations, and say what stopped them."""
        end = self.activations + limit
        equilibrated = self.dynamics.at_equilibrium()
        while not equilibrated:
            if self.activations == end:
                return "limit"
            if len(self._upcoming) == 0:
                if self.scheduler.repeats and self._state_returned():
                    return "cycle"
                block = self.scheduler.next_block(self.dynamics.choice)
                self._upcoming = np.array(block, dtype=np.int64)
                if len(block) == 0:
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
                if outcome != "limit" or self.activations == end:
                    return outcome

    def result(self, outcome: Outcome) -> Run:
        """The run so far."""
        dynamics, population = self.dynamics, self.dynamics.population
        return Run(
            outcome=outcome,
            activations=self.activations,
            switches=self.switches,
            counts=dict(zip(population.choices, dynamics.counts.tolist(), strict=True)),
            adopters=dynamics.adopters,
            period=self.period,
            state=Choices(population, dynamics.choice.copy()),
            log=self.log(),
        )

    def log(self) -> pd.DataFrame | None:
        """The switches so far, if they are being logged."""
        if self._log is None:
            return None
        import pandas as pd

        labels, names = self.dynamics.population.labels, self.dynamics.population.choices
        rows = np.concatenate(self._log).tolist()
        return pd.DataFrame(
            [(when, labels[i], names[old], names[new]) for when, i, old, new in rows],
            columns=["activation", "agent", "old", "new"],
        )

    def _activate(self, count: int) -> bool:
        made, switches, equilibrated = self.dynamics.activate(self._upcoming[:count])
        if self._log is not None and len(switches):
            switches[:, 0] += self.activations + 1
            self._log.append(switches)
        self.last_active = int(self._upcoming[made - 1])
        self._upcoming = self._upcoming[made:]
        self.activations += made
        self.switches += len(switches)
        return equilibrated

    def _state_returned(self) -> bool:
        """Brent's cycle search, between repeats: it keeps one old state, not all of them."""
        if self.period is None and self._landmark is not None:
            then, state = self._landmark
            if np.array_equal(state, self.dynamics.choice):
                self.period = self.activations - then
            elif self.activations - then >= self._patience:
                self._patience, self._landmark = 2 * (self.activations - then), None
        if self._landmark is None:
            self._landmark = self.activations, self.dynamics.choice.copy()
        return self.period is not None


def activation_limit(population: Population, given: int | None) -> int:
    """The given limit, or 5,000 activations per agent and at least 100,000."""
    if given is None:
        return max(100_000, 5_000 * population.size)
    return checked_count("max_activations", given)


def generator(seed: int | None) -> np.random.Generator:
    """A generator from a seed, or from the system's entropy for None."""
    return np.random.default_rng(None if seed is None else checked_count("the seed", seed))


def simulate(
    population: Population,
    *,
    seed: int | None = 0,
    scheduler: Scheduler | None = None,
    rewards: PerAgent[float] = 0.0,
    max_activations: int | None = None,
    log: bool = False,
    progress: bool = False,
) -> Run:
    """Run a population without creating Mesa agents.

    The trajectory is that of a `CoordinationModel` with the same seed and scheduler.

    Args:
        population: Who plays, and from which start.
        seed: Fixes the order of activations.
        scheduler: Who is active when. Default: uniformly at random.
        rewards: Per agent: a reward for the desired choice, on offer throughout.
        max_activations: When to give up. Default: 5,000 per agent, and at least 100,000.
        log: Whether to record each switch.
        progress: Whether to show a progress bar on a long run.
    """
    offered = per_agent.numbers("reward", rewards, population.network, 0.0)
    runner = Runner(dynamics_for(population, reward=offered), scheduler, generator(seed), log)
    return runner.result(runner.run(activation_limit(population, max_activations), progress))
