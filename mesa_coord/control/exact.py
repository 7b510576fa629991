"""The optimal plan, or the best one found and how far it can be from optimal."""

from __future__ import annotations

import numpy as np

from ..kernels.jit import Array
from .board import board_for
from .branching import BranchAndBound
from .clock import Clock
from .plan import Finding
from .problem import Problem


def optimal_moves(problem: Problem, incumbent: Array, clock: Clock, progress: bool) -> Finding:
    """Improve on the incumbent until it is proven optimal or time is up."""
    search = BranchAndBound(problem, incumbent)
    try:
        complete = search.run(clock)
    except KeyboardInterrupt:
        complete = False
        clock.interrupt()
    notes = () if complete else (_too_large(clock),)
    if problem.cascade is None or problem.retainers.any():
        return Finding(search.best, notes=notes)
    adopters, saving = problem.merit(search.best)
    if adopters < problem.goal:
        return Finding(search.best, complete, notes=notes)
    if complete:
        return Finding(search.best, True, max(-saving - _epsilons(problem), 0.0))
    first = board_for(problem).moves()["infimum"]
    return Finding(search.best, False, float(first.min()) if len(search.best) else 0.0, notes)


def _too_large(clock: Clock) -> str:
    return f"no proof of optimality within {clock.cause}; this is the best plan found"


def _epsilons(problem: Problem) -> float:
    """The most that ε can add to the cost of an optimal plan."""
    population = problem.population
    games = np.where(population.games_played > 0, population.games_played, np.inf)
    each = np.maximum(problem.epsilon, 4 * population.tolerance.max() / games)
    return float(each @ (population.cost * population.payable))
