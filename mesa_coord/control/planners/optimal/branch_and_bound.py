"""The optimum by branch and bound over sequences of moves, for any mix of rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...._util.arrays import Floats
from ....kernels.jit import Array
from ...clock import Clock
from ...problem import Problem
from ..cascade.kernels.moves import MOVE
from ..stepping.stepper import stepper_for

_MEMORY = 1 << 28
"""About the most bytes to spend on positions, and again on the path."""


# Estimates of the bytes that the search keeps.
_POSITION_BYTES_PER_AGENT = 9  # a cost and a choice
_POSITION_BYTES = 300  # Python's own objects
_LEVEL_BYTES_PER_AGENT = 100  # each level of the path keeps its list of moves

_ROUNDING_MARGIN = 1 + 1e-14
"""The same payments in another order may add up to a slightly different sum."""


class BranchAndBound:
    """A depth-first search, cheapest move first, that skips positions reached before for less.

    Attributes:
        best: The best moves found, at first the given ones.
    """

    def __init__(self, problem: Problem, incumbent: Array) -> None:
        self.best = incumbent
        self._merit = problem.merit(incumbent)
        self._problem = problem
        self._stepper = stepper_for(problem)
        self._path: list[Array] = []
        self._seen: dict[bytes, list[tuple[float, Floats]]] = {}
        position_bytes = _POSITION_BYTES_PER_AGENT * problem.population.size + _POSITION_BYTES
        self._room = _MEMORY // position_bytes

    def run(self, clock: Clock) -> bool:
        """Search, and say whether the search was complete."""
        stack = [self._branches(0.0)]  # not recursion, since a plan can have thousands of moves
        deepest = _MEMORY // (_LEVEL_BYTES_PER_AGENT * self._problem.population.size)
        while 0 < len(stack) <= deepest and not clock.expired:
            spent = next(stack[-1], None)
            if spent is None:
                stack.pop()
            else:
                stack.append(self._branches(spent))
        return not stack

    def _branches(self, spent: float) -> Iterator[float]:
        """Make each promising move in turn, and yield the total spent."""
        stepper = self._stepper
        problem = self._problem
        merit = (min(stepper.adopters, problem.goal), -spent)
        if merit > self._merit:
            self.best = np.concatenate([np.empty(0, MOVE), *self._path])
            self._merit = merit
        if stepper.adopters >= problem.goal or self._dominated(spent):
            return
        moves = stepper.moves(every_sponsor=True)
        for k in np.argsort(moves["cost"], kind="stable").tolist():
            total = spent + float(moves["cost"][k])
            # Stop if even reaching the goal for this total would not beat the incumbent.
            if total > problem.budget or (problem.goal, -total) <= self._merit:
                return
            stepper.make(moves, k)
            self._path.append(moves[k : k + 1])
            yield total
            self._path.pop()
            stepper.unmake(moves, k)

    def _dominated(self, spent: float) -> bool:
        """Whether an earlier visit could have topped its rewards up to ours for no more."""
        choices, costs = self._stepper.position()
        for earlier_spent, earlier_costs in self._seen.get(choices, ()):
            top_up = np.maximum(costs - earlier_costs, 0.0).sum()
            if earlier_spent + top_up <= spent * _ROUNDING_MARGIN:
                return True
        if self._room > 0:
            self._room -= 1
            self._seen.setdefault(choices, []).append((spent, costs))
        return False
