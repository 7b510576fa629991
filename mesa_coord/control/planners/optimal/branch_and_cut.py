"""Branch and cut for one part: the cheapest order, and a lower bound at any time."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ...clock import Clock
from ..relaxation.cuts import FractionalSolution
from ..relaxation.decomposition import Subproblem
from ..relaxation.first_order import LARGEST, FirstOrder
from ..relaxation.formulation import Formulation
from ..relaxation.simplex import Simplex

_PRECISION = 1e-7
"""The share of the cost within which a bound counts as met, since HiGHS works to a tolerance."""

_FIRST_ORDER_FROM = 1000  # columns; with fewer, the simplex method is quick from the start
_SIMPLEX_UP_TO = 20_000  # columns; with more, it is too slow to be of use

_RESCALE_BELOW = 0.25
"""The program is built anew once the incumbent costs less than this share of what it did."""

# Cutting has tailed off when so many rounds have closed less than this share of the gap.
_FIRST_ORDER_TAILING_OFF = (10, 0.03)
_ROOT_TAILING_OFF = (12, 0.025)
_BRANCH_TAILING_OFF = (2, 0.05)  # sooner, since there are many branches
_BRANCH_EFFORT = 0.3  # in the search for cuts, as a share of that at the root

_INTEGRALITY = 1e-6  # values that are this near count as equal
_LEAST_PRICE = 1e-9  # as a share of the cost, so that any fractional level can be branched on


class BranchAndCut:
    """A best-first search, which always works on the branch with the lowest bound.

    Attributes:
        order: The cheapest order of the part's members so far.
        cost: What that costs, ε aside.
    """

    def __init__(self, part: Subproblem, order: Ints, seed: int) -> None:
        self._part = part
        self._seed = seed
        self._rng = np.random.default_rng(seed)
        self.order = order
        self.cost = part.cost_of(order)
        self._grain = 0.0  # the costs of any two orders differ by a multiple of this
        self._numbers = itertools.count()  # among equal bounds, the newest branch comes first
        self._forget_bounds()

    @property
    def lower_bound(self) -> float:
        """No order costs less."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        least = min(self._current, waiting, self._given_up, self.cost)
        saving = self.cost - least + _PRECISION * self.cost
        # Less than a whole grain cannot be saved.
        if self._grain:
            saving = self._grain * math.floor(saving / self._grain)
        return max(self.cost - saving, 0.0)

    @property
    def proven(self) -> bool:
        """Whether `order` is optimal."""
        # One `_PRECISION` is lost in the cutoff, one in `lower_bound`, and one is for rounding.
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
        """Go back to the bound that needs no program: each costs at least what it does if last."""
        # A branch that waits has a bound, a number, and the lower and upper limits of the levels.
        self._waiting: list[tuple[float, int, Flags, Flags]] = []
        # The bound of the current branch, and the least among those that could not be finished.
        self._current = float(self._part.costs.at(self._part.influence.sum(axis=1)).sum())
        self._given_up = math.inf

    def _goes_on(self, clock: Clock) -> bool:
        return not (self.proven or clock.expired or self.cost < _RESCALE_BELOW * self._scale)

    def _search(self, clock: Clock) -> None:
        """Raise the bound by the first-order method, then by the simplex method and branching."""
        formulation = self._formulation
        first = None
        if len(formulation.price) > _FIRST_ORDER_FROM:
            first = FirstOrder(formulation, self.cost, self._seed)
            endless = len(formulation.price) > _SIMPLEX_UP_TO
            while self._goes_on(clock) and (
                endless or not first.stalled(*_FIRST_ORDER_TAILING_OFF)
            ):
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
        """Bound the branch whose levels lie within these limits, and split it if need be."""
        self._program.restrict(low.astype(np.float64), high.astype(np.float64))
        if not self._tighten(clock, root):
            if not clock.expired:  # HiGHS failed on this branch
                self._given_up = min(self._given_up, self._current)
                self._current = math.inf
            return
        if self._current < self._cutoff:
            self._round(FractionalSolution(self._formulation, self._program.columns, self._rng))
        if self._current < self._cutoff:
            self._branch(low, high)
        self._current = math.inf

    def _tighten(self, clock: Clock, root: bool) -> bool:
        """Solve and cut while that pays. False if the last solve did not finish."""
        bounds: list[float] = []
        rounds, worthwhile = _ROOT_TAILING_OFF if root else _BRANCH_TAILING_OFF
        while True:
            bound, solved = self._program.solve(clock)
            self._current = max(self._current, bound)
            bounds.append(bound)
            if not solved or bound >= self._cutoff or clock.expired:
                return solved
            gained = bound - bounds[-1 - rounds] if len(bounds) > rounds else math.inf
            # A solution with whole levels leaves nothing to branch on, so there cutting goes on.
            if gained < worthwhile * (self.cost - bound) and self._fractionality().any():
                return True
            solution = FractionalSolution(self._formulation, self._program.columns, self._rng)
            cuts, _ = solution.cuts(clock, 1.0 if root else _BRANCH_EFFORT, in_branch=not root)
            if len(cuts.least) == 0:
                return True
            self._program.add_cuts(cuts)

    def _round(self, solution: FractionalSolution) -> None:
        """Round a solution to an order, and keep that if it beats the incumbent."""
        order = solution.order(self._rng)
        cost = self._part.cost_of(order)
        if cost < self.cost:
            self.order = order
            self.cost = cost

    def _branch(self, low: Flags, high: Flags) -> None:
        """Split the current branch on the fractional level that has the most money at stake."""
        formulation = self._formulation
        fractionality = self._fractionality()
        levels = self._program.columns[: formulation.levels]
        if not fractionality.any():
            # The levels are whole, yet the order costs more than the bound, since they are a grid.
            self._given_up = min(self._given_up, self._current)
            return
        # Reduced-cost fixing: a level stays where it is if moving it would pass the cutoff.
        room = self._cutoff - self._program.objective
        low = low | ((levels > 0.5) & (-self._program.reduced_costs > room))
        high = high & ~((levels < 0.5) & (self._program.reduced_costs > room))
        price = formulation.price[: len(levels)] + _LEAST_PRICE * self.cost
        price = np.where(fractionality > 0, price, 0.0)
        # An agent's levels that share a value move together, so weigh them together.
        new_agent = np.diff(formulation.owner, prepend=-1) > 0
        new_value = np.diff(levels, prepend=0) > _INTEGRALITY
        run = np.cumsum(new_agent | new_value) - 1
        stake = np.bincount(run, fractionality * price)
        columns = np.flatnonzero(run == stake.argmax())
        column = columns[len(columns) // 2]
        paid = low.copy()
        unpaid = high.copy()
        paid[column] = True
        unpaid[column] = False
        for branch in ((paid, high), (low, unpaid)):
            heapq.heappush(self._waiting, (self._current, -next(self._numbers), *branch))

    def _fractionality(self) -> Floats:
        """How far each level is from whole."""
        levels = self._program.columns[: self._formulation.levels]
        fractionality = np.minimum(levels, 1 - levels)
        return np.where(fractionality > _INTEGRALITY, fractionality, 0.0)

    @property
    def _cutoff(self) -> float:
        """A branch whose bound reaches this holds no cheaper order."""
        tolerance = _PRECISION * self.cost
        return self.cost - max(self._grain - 2 * tolerance, tolerance)
