"""Simulating a population. A Mesa model does the same, with agents around it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import settings as per_agent
from .._util.errors import InputError, checked_count, checked_kind
from ..population import Population
from ..scheduler import Scheduler
from ..settings import PerAgent
from .dynamics import dynamics_for
from .log import Logging
from .run import Outcome, Run
from .runner import Runner

__all__ = ["Outcome", "Run", "Runner", "activation_limit", "generator", "simulate"]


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
    until: Callable[[Run], object] | None = None,
    burn_in: int = 0,
    log: Logging = False,
    progress: bool = False,
) -> Run:
    """Run a population without creating Mesa agents.

    The trajectory is that of a `CoordinationModel` with the same seed and scheduler.

    Args:
        population: Who plays, and from which start.
        seed: Fixes the order of activations, and the noise.
        scheduler: Who is active when. Default: uniformly at random.
        rewards: Per agent: a reward for the desired choice, on offer throughout.
        max_activations: When to give up. Default: 5,000 per agent, and at least 100,000. A noisy
            population has no equilibrium, and runs for that long.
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
    offered = per_agent.numbers("reward", rewards, population.network, 0.0)
    limit = activation_limit(population, max_activations)
    if checked_count("burn_in", burn_in) >= max(limit, 1):
        raise InputError(f"a burn-in of {burn_in:,} leaves nothing of {limit:,} activations")
    runner = Runner(dynamics_for(population, reward=offered), scheduler, generator(seed), log)
    if until is not None and not callable(until):
        raise InputError(f"until must be a function of the run so far, not {until!r}")
    runner.until = until
    if burn_in:
        if runner.run(int(burn_in), progress) == "condition":
            return runner.result("condition")
        runner.forget_averages()
    return runner.result(runner.run(limit - runner.activations, progress))
