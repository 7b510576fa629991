"""Branch and cut for one part: the cheapest order, and a lower bound at any time."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints
from ..clock import Clock
from .decomposition import Part
from .levels import Levels
from .relaxation import Relaxation

_PRECISION = 1e-7
"""The share of the cost within which a bound counts as met, since HiGHS works to a tolerance."""

_BATCH = 400
_LARGEST = 2_000_000
"""Edges beyond which the relaxation would not even be built in useful time."""


class BranchAndCut:
    """Always works on the branch with the lowest bound.

    Attributes:
        order: The cheapest order of the part's members so far.
        cost: What that costs, ε aside.
    """

    def __init__(self, part: Part, order: Ints, seed: int) -> None:
        self._part, self._seed = part, seed
        self.order, self.cost = order, self._cost_of(order)
        self._open: list[tuple[float, int, Flags, Flags]] = []
        self._numbers = itertools.count()
        # The bound of the branch in hand, and the least of those that were given up.
        self._in_hand = float(part.costs(part.influence.sum(axis=1)).sum())
        self._given_up = math.inf

    @property
    def lower_bound(self) -> float:
        """No order costs less."""
        waiting = self._open[0][0] if self._open else math.inf
        least = min(self._in_hand, waiting, self._given_up, self.cost)
        return max(least - _PRECISION * self.cost, 0.0)

    @property
    def proven(self) -> bool:
        """Whether `order` is optimal."""
        return self.lower_bound >= self.cost * (1 - 3 * _PRECISION)

    def run(self, clock: Clock) -> None:
        """Search until the order is proven optimal or time is up."""
        if self.proven or clock.expired or self._part.influence.nnz > _LARGEST:
            return
        self._levels = Levels(self._part, self._seed)
        self._program = Relaxation(self._part, self._levels, self.cost / len(self.order))
        self._explore(np.zeros(len(self._levels), np.bool_), self._program.ceiling > 0, clock, True)
        while self._open and not self.proven and not clock.expired:
            self._in_hand, _, low, high = self._open[0]
            heapq.heappop(self._open)
            self._explore(low, high, clock, False)

    def _explore(self, low: Flags, high: Flags, clock: Clock, root: bool) -> None:
        program = self._program
        program.restrict(low.astype(np.float64), high.astype(np.float64))
        if not self._tighten(clock, root):
            if not clock.expired:  # HiGHS failed on this branch
                self._given_up = min(self._given_up, self._in_hand)
            return
        if self._in_hand < self._cutoff:
            self._round(program.y)
        if self._in_hand < self._cutoff:
            self._branch(low, high)
        self._in_hand = math.inf

    def _tighten(self, clock: Clock, root: bool) -> bool:
        """Solve and cut while that pays. False if the last solve did not finish."""
        bounds: list[float] = []
        rounds, worthwhile = (12, 0.025) if root else (4, 0.08)  # the share of the gap to close
        while True:
            bound, solved = self._program.solve(clock)
            self._in_hand = max(self._in_hand, bound)
            bounds.append(bound)
            if not solved or bound >= self._cutoff or clock.expired:
                return solved
            gained = bound - bounds[-1 - rounds] if len(bounds) > rounds else math.inf
            stalled = gained < worthwhile * (self.cost - bound)
            if (stalled and self._doubt().any()) or not self._add_cuts(clock, root):
                return True

    def _add_cuts(self, clock: Clock, root: bool) -> bool:
        tries, found = int(len(self.order) * (3 if root else 1)) + 8, []
        for done in range(0, tries, _BATCH):
            found.append(
                self._levels.cuts(self._program.y, min(tries - done + 2, _BATCH), done == 0)
            )
            if clock.expired:
                break
        least = np.concatenate([least for _, least in found])
        if len(least):
            self._program.add_cuts(sparse.vstack([rows for rows, _ in found], format="csr"), least)
        return len(least) > 0

    def _round(self, y: Floats) -> None:
        order = self._levels.order_for(y)
        if (cost := self._cost_of(order)) < self.cost:
            self.order, self.cost = order, cost

    def _branch(self, low: Flags, high: Flags) -> None:
        levels, y, doubt = self._levels, self._program.y, self._doubt()
        if not doubt.any():  # whole, yet dearer than it seems: the levels are a grid
            self._given_up = min(self._given_up, self._in_hand)
            return
        room = self._cutoff - self._program.objective
        low = low | ((y > 0.5) & (-self._program.reduced_costs > room))
        high = high & ~((y < 0.5) & (self._program.reduced_costs > room))
        # An agent's levels that share a value move together, so weigh them together.
        apart = np.append(True, ~levels.continues[:-1] | (np.abs(np.diff(y)) > 1e-6))
        run = np.cumsum(apart) - 1
        stake = np.bincount(run, doubt * np.where(doubt > 0, levels.price + 1e-9 * self.cost, 0.0))
        columns = np.flatnonzero(run == stake.argmax())
        column = columns[len(columns) // 2]
        paid, unpaid = low.copy(), high.copy()
        paid[column], unpaid[column] = True, False
        for branch in ((paid, high), (low, unpaid)):
            heapq.heappush(self._open, (self._in_hand, -next(self._numbers), *branch))

    def _doubt(self) -> Floats:
        """How far each column is from whole."""
        doubt = np.minimum(self._program.y, 1 - self._program.y)
        return np.where(doubt > 1e-6, doubt, 0.0)

    @property
    def _cutoff(self) -> float:
        return self.cost * (1 - _PRECISION)

    def _cost_of(self, order: Ints) -> float:
        return float(self._part.costs(self._part.seen_in(order)).sum())
