"""Simulating a population. A Mesa model does the same, with agents around it."""

from __future__ import annotations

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
from .dynamics import Dynamics, dynamics_for
from .log import Logging
from .run import Outcome, Run
from .runner import Runner, Until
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
    return dynamics_for(population, reward, choice, memory, compiling=True)


def start_run(
    population: Population,
    reward: Floats,
    scheduler: Scheduler | None,
    deadline: int | str | None,
    rng: np.random.Generator,
    log: Logging,
) -> Runner:
    """A runner at the population's start. With a deadline or a model of spread, it plays rounds."""
    periods = None
    if deadline is not None:
        calendar = population.spread.calendar if population.spread else None
        periods = periods_until(checked_deadline(deadline), calendar)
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
    runner.deadline = periods or (population.spread.horizon if population.spread else None)
    runner.adapts = True
    runner.draw_world()
    return runner


def start_with_offers(
    population: Population,
    allocation: Allocation,
    scheduler: Scheduler | None,
    deadline: int | str | None,
    rng: np.random.Generator,
    log: Logging,
) -> Runner:
    """As `start_run`, with amounts and kits on offer. It is drawn who uses a kit."""
    population, offered = in_force(population, allocation, rng)
    runner = start_run(population, offered, scheduler, deadline, rng, log)
    if isinstance(runner.dynamics, SpreadDynamics):
        runner.dynamics.set_kits(np.flatnonzero(allocation.kits), in_use=True)
    return runner


def simulate(
    population: Population,
    *,
    seed: int | None = 0,
    scheduler: Scheduler | None = None,
    rewards: PerAgent[float] = 0.0,
    max_activations: int | None = None,
    deadline: int | str | None = None,
    until: Until = None,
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
            population runs for that long, unless it comes to a consensus that it cannot leave.
        deadline: Stop after this many periods, in each of which all agents revise at once. It is
            at most 10,000, and may be a date for a fitted model. Default: none, or a fit's horizon.
        until: "consensus" to stop once all agents play the same choice. Or a condition, which gets
            the `Run` so far, without log and memories, at the start and after each switch or round.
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
    limit = activation_limit(population, max_activations)
    if checked_count("burn_in", burn_in) >= max(limit, 1):
        raise InputError(f"a burn-in of {burn_in:,} leaves nothing of {limit:,} activations")
    runner = start_with_offers(population, allocation, scheduler, deadline, generator(seed), log)
    runner.until = checked_until(until)
    if burn_in:
        outcome = runner.run(int(burn_in), progress)
        if outcome in ("condition", "consensus"):
            return runner.result(outcome)
        runner.forget_averages()
    outcome = runner.run(limit - runner.activations, progress)
    if outcome == "equilibrium":  # the averages are those of a run to the limit
        runner.average_on(max(limit - max(runner.activations, int(burn_in)), 0))
    return runner.result(outcome)


def checked_until(until: Until) -> Until:
    """The condition on which to stop, if it is one."""
    if until is None or callable(until) or (isinstance(until, str) and until == "consensus"):
        return until
    raise InputError(f'until must be "consensus" or a function of the run so far, not {until!r}')
