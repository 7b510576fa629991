"""A local search that starts from the best of the cheap heuristics."""

from __future__ import annotations

from ..kernels.jit import Array
from .clock import Clock
from .greedy import greedy_moves
from .problem import Problem


def refined_moves(
    problem: Problem, beta: float, effort: float, clock: Clock, progress: bool
) -> Array:
    """The best moves found."""
    starts = [("inro", beta), ("inro", 1.0), ("degree", 0.0)]
    return max((greedy_moves(problem, m, b, clock, progress) for m, b in starts), key=problem.merit)
