"""Simulating a population. A Mesa model does the same, with agents around it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.calendar import checked_deadline, periods_until
from .._util.errors import InputError, checked_count, checked_kind
from ..allocation import Allocation
from ..kits import in_force
from ..population import Population
from ..scheduler import Scheduler, SynchronousActivation
from ..settings import PerAgent
from ..state import Memories
from .dynamics import CompiledDynamics, Dynamics
from .log import Logging
from .run import Outcome, Run
from .runner import Runner
from .spreading import SpreadDynamics

__all__ = ["Outcome", "Run", "Runner", "activation_limit", "generator", "simulate"]


def activation_limit(population: Population, given: int | None) -> int:
    """The given limit, or 5,000 activations per agent and at least 100,000."""
    if given is None:
        return max(100_000, 5_000 * population.size)
    return checked_count("max_activations", given)


def generator(seed: int | None) -> np.random.Generator:
    """A generator from a seed, or from the system's entropy for None."""
    return np.random.default_rng(None if seed is None else checked_count("the seed", seed))


def dynamics_of_a_run(
    population: Population, choice: Ints, reward: Floats, memory: Memories | None = None
) -> Dynamics:
    """Dynamics in this state. A model of spread is run with thresholds that are drawn."""
    if population.spread:
        return SpreadDynamics(population, choice, reward)
    return CompiledDynamics(population, choice, reward, memory)


def start_run(
    population: Population,
    reward: Floats,
    scheduler: Scheduler | None,
    deadline: int | None,
    rng: np.random.Generator,
    log: Logging,
) -> Runner:
    """A runner at the population's start. With a deadline or a model of spread, it plays rounds."""
    if deadline is not None:
        calendar = population.spread.calendar if population.spread else None
        deadline = periods_until(checked_deadline(deadline), calendar)
    if deadline or population.spread:
        if isinstance(scheduler, Scheduler) and not scheduler.together:
            cause = "a deadline" if deadline else "a model of spread"
            raise InputError(
                f"{cause} counts time in periods, in which all agents revise at once, "
                "so the activation can only be synchronous"
            )
        scheduler = scheduler or SynchronousActivation()
    dynamics = dynamics_of_a_run(population, population.start.copy(), reward)
    runner = Runner(dynamics, scheduler, rng, log)
    runner.deadline = deadline or (population.spread.horizon if population.spread else None)
    runner.draw_world()
    return runner


def simulate(
    population: Population,
    *,
    seed: int | None = 0,
    scheduler: Scheduler | None = None,
    rewards: PerAgent[float] = 0.0,
    max_activations: int | None = None,
    deadline: int | None = None,
    until: Callable[[Run], object] | None = None,
    burn_in: int = 0,
    log: Logging = False,
    progress: bool = False,
) -> Run:
    """Run a population without creating Mesa agents.

    The trajectory is that of a `CoordinationModel` with the same seed and scheduler.

    Args:
        population: Who plays, and from which start.
        seed: Fixes the order of activations, the noise, and the thresholds of a model of spread.
        scheduler: Who is active when. Default: uniformly at random.
        rewards: Per agent: a reward or a `Kit` for the desired choice, on offer throughout.
        max_activations: When to give up. Default: 5,000 per agent, and at least 100,000. A noisy
            population has no equilibrium, and runs for that long.
        deadline: Stop after this many periods, in each of which all agents revise at once. Default:
            none, or the horizon of a fitted model.
        until: A condition on which to stop. It gets the `Run` so far, without log and memories, at
            the start and after each switch or round.
        burn_in: How many of the first activations to leave out of the time averages.
        log: Whether to record each switch. With "causes", a column `after` names the neighbour
            that had last taken up the same choice.
        progress: Whether to show a progress bar on a long run.

    Examples:
        >>> run = mc.simulate(club, rewards={0: 1, 33: 1}, log="causes")
        >>> run.outcome, run.adopters
        ('equilibrium', 29)
        >>> run.log.set_index("agent")["after"][11]  # its only neighbour
        0
        >>> mc.simulate(club, rewards=1, until=lambda run: run.adopters >= 17).adopters
        17
    """
    checked_kind(population, Population, "for a graph use Population.from_graph")
    allocation = Allocation.of(population, rewards)
    population, offered = in_force(population, allocation, generator(seed))
    limit = activation_limit(population, max_activations)
    if checked_count("burn_in", burn_in) >= max(limit, 1):
        raise InputError(f"a burn-in of {burn_in:,} leaves nothing of {limit:,} activations")
    runner = start_run(population, offered, scheduler, deadline, generator(seed), log)
    if isinstance(runner.dynamics, SpreadDynamics):
        runner.dynamics.set_kits(np.flatnonzero(allocation.kits), in_use=True)
    if until is not None and not callable(until):
        raise InputError(f"until must be a function of the run so far, not {until!r}")
    runner.until = until
    if burn_in:
        if runner.run(int(burn_in), progress) == "condition":
            return runner.result("condition")
        runner.forget_averages()
    return runner.result(runner.run(limit - runner.activations, progress))
