"""Many runs of one population.

The runs are made in batches. Each batch has a stream of chance of its own, and its size depends on
the population alone. So the table does not depend on how many cores make it.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._util.arrays import Flags, Ints
from .._util.cores import pool_size
from .._util.errors import InputError, checked_count, checked_kind
from .._util.progress import progress_bar
from ..allocation import Allocation
from ..kernels.graph import NOBODY
from ..population import Population
from ..scheduler import RandomActivation, Scheduler
from ..settings import PerAgent
from .dynamics import CompiledDynamics, Dynamics
from .inspection.reach import Reach
from .kernels.noise import repeat
from .run import Outcome
from .runner import Runner, Until
from .simulation import activation_limit, checked_until, generator, start_with_offers

if TYPE_CHECKING:
    import pandas as pd

MOST_RUNS = 100_000_000

_AGENTS_PER_BATCH = 5000  # setting up a batch takes about as long as activating so many
_WORTH_PROCESSES = 10.0  # seconds of work, since each process must first import everything
_FEW_AGENTS = 20
_OUTCOMES = get_args(Outcome)


def simulate_many(
    population: Population,
    runs: int,
    *,
    seed: int | None = 0,
    scheduler: Scheduler | None = None,
    rewards: PerAgent[float] = 0.0,
    max_activations: int | None = None,
    deadline: int | str | None = None,
    until: Until = None,
    cores: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Make independent runs from the population's start, as `simulate` makes one.

    Args:
        population: Who plays, and from which start.
        runs: How many, up to 100 million.
        seed: Fixes the whole table, on any number of cores. More runs only add rows to it.
        scheduler: Who is active when. Default: uniformly at random.
        rewards: Per agent: a reward or a `Kit` for the desired choice, on offer throughout.
        max_activations: When to give up a run. Default: 5,000 per agent, and at least 100,000.
        deadline: Stop each run after this many periods, in which all agents revise at once.
        until: "consensus" to stop once all agents play the same choice, or a function of the run.
        cores: The most cores to use. Default: all. A rule that reads a model, has a generator of
            its own or writes outside `agent.memory` runs on one, since copies of it would differ.
        progress: Whether to show a progress bar on long work.

    Returns:
        A row per run, with `outcome`, `activations`, `switches`, `adopters`, and the last count of
        each choice as `count_A` and so on.

    Examples:
        >>> ring = mc.Population.from_graph(
        ...     nx.cycle_graph(4), strategy="fermi", payoffs=[[0, 0], [0, 0]], start={0: "A"}
        ... )
        >>> table = mc.simulate_many(ring, 10_000, until="consensus")
        >>> fixed = table["adopters"] == 4
        >>> print(f"{fixed.mean():.2f} ± {fixed.sem():.3f}")
        0.25 ± 0.004
    """
    import pandas as pd

    checked_kind(population, Population, "for a graph use Population.from_graph")
    runs = checked_count("runs", runs, 1)
    if runs > MOST_RUNS:
        raise InputError(f"runs must be at most {MOST_RUNS:,}, not {runs:,}")
    job = _Job(
        population=population,
        allocation=Allocation.of(population, rewards),
        scheduler=scheduler,
        limit=activation_limit(population, max_activations),
        deadline=deadline,
        until=checked_until(until),
        entropy=int(generator(seed).integers(1 << 63)),
    )
    workers = pool_size(None if cores is None else checked_count("cores", cores, 1))
    done = []
    with progress_bar(progress, "simulating", runs, "runs") as bar:
        for rows in _batches(job, runs, workers):
            done.append(rows)
            bar.update(len(rows))
    outcome, activations, switches, *counts = np.concatenate(done).T
    columns = {
        "outcome": np.array(_OUTCOMES, object)[outcome],
        "activations": activations,
        "switches": switches,
        "adopters": counts[population.desired_index],
    }
    for choice, count in zip(population.choices, counts, strict=True):
        columns[f"count_{choice}"] = count
    return pd.DataFrame(columns).rename_axis("run")


@dataclass(frozen=True)
class _Job:
    """All that a batch needs. A row is a run's outcome, activations, switches and counts."""

    population: Population
    allocation: Allocation
    scheduler: Scheduler | None
    limit: int
    deadline: int | str | None
    until: Until
    entropy: int

    def runner(self, rng: np.random.Generator) -> Runner:
        runner = start_with_offers(
            self.population, self.allocation, self.scheduler, self.deadline, rng, log=False
        )
        runner.until = self.until
        runner.averaging = False
        return runner

    def batch(self, number: int, runs: int) -> Ints:
        rng = np.random.default_rng([self.entropy, number])
        runner = self.runner(rng)
        # Thresholds, and who uses a kit, are drawn when a runner is made.
        doubtful_kits = self.allocation.kits & (self.population.take_up < 1)
        anew = bool(self.population.spread or doubtful_kits.any())
        if not anew and _only_consensus_stops(runner, self.limit):
            return _in_one_loop(runner, runs, self.limit)
        rows = []
        for run in range(runs):
            if run and anew:
                runner = self.runner(rng)
            elif run:
                runner.restart()
            outcome = _OUTCOMES.index(runner.advance(self.limit))
            counts = runner.dynamics.counts.tolist()
            rows.append((outcome, runner.activations, runner.switches, *counts))
        return np.array(rows, np.int64)


def _batches(job: _Job, runs: int, workers: int) -> Iterator[Ints]:
    """The rows of each batch in turn. Work moves to all cores once it is seen to be worth that."""
    from joblib import Parallel, delayed

    size = max(_AGENTS_PER_BATCH // job.population.size, 1)
    waiting = enumerate(min(size, runs - first) for first in range(0, runs, size))
    dynamics = job.runner(np.random.default_rng(0)).dynamics
    conduct = dynamics.conduct
    condition = Reach([job.until])
    for code in (conduct, condition):
        if code.live or code.writes or code.draws_elsewhere:
            workers = 1
    # Kernels release the interpreter's lock, so threads serve where no rule is run in Python.
    threads = not callable(job.until) and dynamics.in_kernels
    for number, count in waiting:
        began = time.perf_counter()
        yield job.batch(number, count)
        left = (time.perf_counter() - began) * (runs / size - number - 1)
        # The first batch may have had to compile.
        if workers > 1 and (threads or (number and left > _WORTH_PROCESSES)):
            pool = Parallel(workers, "threading" if threads else "loky", return_as="generator")
            places = [] if threads else conduct.set_by_import() + condition.watch.set_by_import()
            yield from pool(delayed(_batch_elsewhere)(places, job, *batch) for batch in waiting)


def _batch_elsewhere(places: list[tuple[Any, str, Any]], job: _Job, number: int, runs: int) -> Ints:
    """Another process imports a user's modules anew, so it first sets what has changed in them."""
    for holder, name, value in places:
        setattr(holder, name, value)
    return job.batch(number, runs)


def _only_consensus_stops(runner: Runner, limit: int) -> bool:
    """Whether a run is just noisy activations at random, up to a consensus or the limit."""
    dynamics = runner.dynamics
    # In Python the runner is the quicker for each activation, so this pays only in short runs.
    is_short = len(dynamics.choice) <= _FEW_AGENTS and (runner.until or dynamics.lasting_choices)
    return bool(
        isinstance(dynamics, CompiledDynamics)
        and dynamics.noisy
        and (dynamics.in_kernels or (is_short and dynamics.calls_each and not dynamics.remembers))
        and type(runner.scheduler) is RandomActivation
        and not callable(runner.until)
        and limit > 0
        and dynamics.counts.max() < len(dynamics.choice)
    )


def _in_one_loop(runner: Runner, runs: int, limit: int) -> Ints:
    """The same rows as a runner gives, without its work before and after each run."""
    dynamics: Any = runner.dynamics
    start = runner.population.start
    everyone = np.arange(len(start))
    stops = np.full(len(dynamics.counts), runner.until == "consensus")
    if not stops.all():
        for choice in dynamics.lasting_choices:
            dynamics.assign(everyone, np.full(len(start), choice))
            stops[choice] = dynamics.absorbed()
        dynamics.assign(everyone, start)
    if dynamics.in_kernels:
        make_runs = partial(repeat, dynamics.kernel_arguments(runner.noise, np.empty(0)))
    else:
        revise = dynamics.reviser(runner.noise, np.empty(0))
        make_runs = partial(_repeat_in_python, dynamics, revise)
    rows = np.zeros((runs, 2 + len(stops)), np.int64)
    run = 0
    while run < runs:
        order = runner.scheduler.next_block(dynamics.choice)
        run = make_runs(order, start, stops, limit, rows, run)
    stopped = ((rows[:, 2:] == len(start)) & stops).any(axis=1)
    ending = _OUTCOMES.index("consensus" if runner.until else "equilibrium")
    return np.column_stack([np.where(stopped, ending, _OUTCOMES.index("limit")), rows])


def _repeat_in_python(
    dynamics: Dynamics,
    revise: Callable[[int], int],
    order: Ints,
    start: Ints,
    stops: Flags,
    limit: int,
    rows: Ints,
    run: int,
) -> int:
    """As the kernel `repeat`, for rules that are not compiled."""
    counts = dynamics.counts.data
    choice = dynamics.choice.data
    size = len(start)
    activations, switches = rows[run, :2].tolist()
    for agent in order.data:
        activations += 1
        stopped = False
        if revise(agent) != NOBODY:
            switches += 1
            stopped = counts[choice[agent]] == size and stops[choice[agent]]
        if stopped or activations == limit:
            rows[run] = activations, switches, *counts
            run += 1
            if run == len(rows):
                return run
            activations = switches = 0
            changed = (dynamics.choice != start).nonzero()[0]
            dynamics.assign(changed, start[changed])
    rows[run, :2] = activations, switches
    return run
