"""Branch and cut for one part: the cheapest order, and a lower bound at any time."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ...clock import Clock
from ..relaxation.cuts import Solution
from ..relaxation.decomposition import Part
from ..relaxation.first_order import LARGEST, FirstOrder
from ..relaxation.formulation import Formulation
from ..relaxation.simplex import Simplex

_PRECISION = 1e-7
"""The share of the cost within which a bound counts as met, since HiGHS works to a tolerance."""

_FIRST_ORDER_FROM, _SIMPLEX_UP_TO = 1000, 20_000  # columns
_RESCALE_BELOW = 0.25  # this share of the cost that a program was built for


class BranchAndCut:
    """Always works on the branch with the lowest bound.

    Attributes:
        order: The cheapest order of the part's members so far.
        cost: What that costs, ε aside.
    """

    def __init__(self, part: Part, order: Ints, seed: int) -> None:
        self._part, self._seed, self._rng = part, seed, np.random.default_rng(seed)
        self.order, self.cost = order, part.cost_of(order)
        self._grain = 0.0  # the costs of any two orders differ by a multiple of this
        self._numbers = itertools.count()
        self._forget_bounds()

    @property
    def lower_bound(self) -> float:
        """No order costs less."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        least = min(self._current, waiting, self._given_up, self.cost)
        saving = self.cost - least + _PRECISION * self.cost
        if self._grain:
            saving = self._grain * math.floor(saving / self._grain)
        return max(self.cost - saving, 0.0)

    @property
    def proven(self) -> bool:
        """Whether `order` is optimal."""
        return self.lower_bound >= self.cost * (1 - 3 * _PRECISION)

    def run(self, clock: Clock) -> None:
        """Search until the order is proven optimal or time is up."""
        if self.proven or clock.expired or self._part.influence.nnz > LARGEST:
            return
        self._formulation = Formulation(self._part)
        prices = self._formulation.price[np.isfinite(self._formulation.price)]
        if (prices == np.rint(prices)).all() and prices.max() < 2**31:
            self._grain = float(np.gcd.reduce(prices.astype(np.int64)))
        self._scale = math.inf
        while self.cost < _RESCALE_BELOW * self._scale and not clock.expired:
            self._scale = self.cost
            self._forget_bounds()
            self._search(clock)

    def _forget_bounds(self) -> None:
        """Keep only what holds whatever the scale: each costs at least what it does if last."""
        # The bounds of the branches that wait, of the current one, and of those given up.
        self._waiting: list[tuple[float, int, Flags, Flags]] = []
        self._current = float(self._part.costs.at(self._part.influence.sum(axis=1)).sum())
        self._given_up = math.inf

    def _goes_on(self, clock: Clock) -> bool:
        return not (self.proven or clock.expired or self.cost < _RESCALE_BELOW * self._scale)

    def _search(self, clock: Clock) -> None:
        formulation, first = self._formulation, None
        if len(formulation.price) > _FIRST_ORDER_FROM:
            first = FirstOrder(formulation, self.cost, self._seed)
            endless = len(formulation.price) > _SIMPLEX_UP_TO
            while self._goes_on(clock) and (endless or not first.stalled(10, 0.03)):
                first.tighten(clock)
                self._current = max(self._current, first.bounds[-1])
                self._round(first.solution)
        if not self._goes_on(clock):
            return
        self._program = Simplex(formulation, self.cost)
        if first is not None:
            self._program.add_cuts(first.cuts)
        nobody = np.zeros(formulation.levels, np.bool_)
        self._explore(nobody, self._program.ceiling > 0, clock, root=True)
        while self._waiting and self._goes_on(clock):
            self._current, _, low, high = heapq.heappop(self._waiting)
            self._explore(low, high, clock, root=False)

    def _explore(self, low: Flags, high: Flags, clock: Clock, root: bool) -> None:
        self._program.restrict(low.astype(np.float64), high.astype(np.float64))
        if not self._tighten(clock, root):
            if not clock.expired:  # HiGHS failed on this branch
                self._given_up, self._current = min(self._given_up, self._current), math.inf
            return
        if self._current < self._cutoff:
            self._round(Solution(self._formulation, self._program.columns, self._rng))
        if self._current < self._cutoff:
            self._branch(low, high)
        self._current = math.inf

    def _tighten(self, clock: Clock, root: bool) -> bool:
        """Solve and cut while that pays. False if the last solve did not finish."""
        bounds: list[float] = []
        rounds, worthwhile = (12, 0.025) if root else (2, 0.05)  # the share of the gap to close
        while True:
            bound, solved = self._program.solve(clock)
            self._current = max(self._current, bound)
            bounds.append(bound)
            if not solved or bound >= self._cutoff or clock.expired:
                return solved
            gained = bound - bounds[-1 - rounds] if len(bounds) > rounds else math.inf
            if gained < worthwhile * (self.cost - bound) and self._doubt().any():
                return True
            solution = Solution(self._formulation, self._program.columns, self._rng)
            cuts, _ = solution.cuts(clock, 1.0 if root else 0.3, in_branch=not root)
            if len(cuts.least) == 0:
                return True
            self._program.add_cuts(cuts)

    def _round(self, solution: Solution) -> None:
        order = solution.order(self._rng)
        if (cost := self._part.cost_of(order)) < self.cost:
            self.order, self.cost = order, cost

    def _branch(self, low: Flags, high: Flags) -> None:
        formulation, doubt = self._formulation, self._doubt()
        levels = self._program.columns[: formulation.levels]
        if not doubt.any():  # whole, yet dearer than it seems: the levels are a grid
            self._given_up = min(self._given_up, self._current)
            return
        room = self._cutoff - self._program.objective
        low = low | ((levels > 0.5) & (-self._program.reduced_costs > room))
        high = high & ~((levels < 0.5) & (self._program.reduced_costs > room))
        price = np.where(doubt > 0, formulation.price[: len(levels)] + 1e-9 * self.cost, 0.0)
        # An agent's levels that share a value move together, so weigh them together.
        apart = (np.diff(formulation.owner, prepend=-1) > 0) | (np.diff(levels, prepend=0) > 1e-6)
        run = np.cumsum(apart) - 1
        stake = np.bincount(run, doubt * price)
        columns = np.flatnonzero(run == stake.argmax())
        column = columns[len(columns) // 2]
        paid, unpaid = low.copy(), high.copy()
        paid[column], unpaid[column] = True, False
        for branch in ((paid, high), (low, unpaid)):
            heapq.heappush(self._waiting, (self._current, -next(self._numbers), *branch))

    def _doubt(self) -> Floats:
        """How far each level is from whole."""
        levels = self._program.columns[: self._formulation.levels]
        doubt = np.minimum(levels, 1 - levels)
        return np.where(doubt > 1e-6, doubt, 0.0)

    @property
    def _cutoff(self) -> float:
        """A branch whose bound reaches this holds no cheaper order."""
        tolerance = _PRECISION * self.cost
        return self.cost - max(self._grain - 2 * tolerance, tolerance)
