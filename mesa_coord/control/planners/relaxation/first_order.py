"""The linear program by a first-order method, which needs no simplex and so suits any size.

It is the restarted and reflected Halpern form of the primal-dual hybrid gradient method (Lu and
Yang, 2024), with the diagonal steps of Pock and Chambolle, 2011. Any multipliers give a valid
bound, so it may stop at any time.
"""

from __future__ import annotations

import math

import numpy as np

from ...._util.arrays import Floats
from ....kernels.graph import Graph
from ....kernels.rows import rows_of
from ...clock import Clock
from ..cascade.monotone import SLICE
from .cuts import FractionalSolution
from .formulation import Constraints, Formulation, stacked
from .kernels.primal_dual import BLOCK, ENTRY, Program, iterate

LARGEST = 3_000_000
"""Edges beyond which the program would not even be built in useful time."""

_RESTARTS = 2  # between two rounds of cuts
_STEPS = 50  # between two restarts
_IDLE_ROUNDS = 1  # for which a cut without effect is kept

_WARM_UP_ROUNDS = 8
"""Early cuts for sets are soon outdated, so the effort for them rises over this many rounds."""

# A row's step size grows with the multiplier that it is expected to need, and with the one it has.
_EXPECTED_WEIGHT = 0.6
_PRESENT_WEIGHT = 2
# A column's step size is least at 0 and at 1, where columns seldom move, and greatest halfway.
_LEAST_MOBILITY = 0.3
_FRACTIONAL_MOBILITY = 2.8
_STEP_DAMPING = 1e-3  # keeps the step finite for a column that is in no row
_STEP_SAFETY = 0.999  # the method converges only with steps strictly below their limit


class FirstOrder:
    """A part's program, which is solved a little and cut, round after round.

    Args:
        formulation: Its columns.
        upper_bound: What a known plan costs.
        seed: Fixes the search for cuts.

    Attributes:
        solution: The latest, which may still break some rows a little.
        bounds: The best lower bound on the cost, at the start and after each round.
        work: What the rounds have taken, in the units of the other kernels.
    """

    def __init__(self, formulation: Formulation, upper_bound: float, seed: int) -> None:
        self.formulation = formulation
        self._upper_bound = upper_bound
        self._rng = np.random.default_rng(seed)
        self._ceiling = formulation.ceilings(upper_bound)
        self._cost = np.where(self._ceiling > 0, formulation.price, 0.0)
        self._worth = formulation.worth(self._cost)
        self._rows = formulation.help_rows()
        self._fixed_rows = len(self._rows.least)
        self._multipliers = np.zeros(self._fixed_rows)
        self._idle = np.zeros(self._fixed_rows, np.int64)
        # Start with nobody paid, and every turn undecided.
        self._columns = np.where(np.arange(len(self._cost)) < formulation.levels, 0.0, 0.5)
        self.solution = FractionalSolution(formulation, self._columns, self._rng)
        self.bounds = [formulation.fixed_cost]
        self.work = 0

    @property
    def cuts(self) -> Constraints:
        """Those that have an effect."""
        return self._rows.select(
            self._fixed_rows + np.flatnonzero(self._multipliers[self._fixed_rows :])
        )

    def stalled(self, rounds: int, share: float) -> bool:
        """Whether the last rounds have closed less than this share of the gap that is left."""
        gained = math.inf
        if len(self.bounds) > rounds:
            gained = self.bounds[-1] - self.bounds[-1 - rounds]
        gap = self._upper_bound - self.bounds[-1]
        return gained <= share * gap or self.bounds[-1] >= self._upper_bound

    def tighten(self, clock: Clock) -> None:
        """Add the cuts that the last solution breaks, and solve on for a while."""
        if len(self.bounds) > 1:
            # The first rounds find cuts enough among single agents and cycles.
            effort = min((len(self.bounds) - 2) / _WARM_UP_ROUNDS, 1.0)
            cuts, work = self.solution.cuts(clock, effort)
            self._add(cuts)
            self.work += work
        self.bounds.append(max(self.bounds[-1], self._solve(clock)))
        self.solution = FractionalSolution(self.formulation, self._columns, self._rng)

    def _add(self, cuts: Constraints) -> None:
        """Add these cuts, and drop those that have been without effect for too long."""
        self._idle = np.where(self._multipliers > 0, 0, self._idle + 1)
        self._idle[: self._fixed_rows] = 0
        kept = np.flatnonzero(self._idle <= _IDLE_ROUNDS)
        fresh = np.zeros(len(cuts.least), np.int64)
        self._rows = stacked(self._rows.select(kept), cuts)
        self._multipliers = np.append(self._multipliers[kept], fresh)
        self._idle = np.append(self._idle[kept], fresh)

    def _solve(self, clock: Clock) -> float:
        """Go on from the last solution, and return the bound that this gives."""
        (matrix, least) = self._rows
        start = self.formulation.level_start
        if len(least) == 0:
            return -math.inf
        magnitudes = abs(matrix)
        by_column = matrix.T.tocsr()
        columns = np.zeros(len(self._cost), ENTRY)
        rows = np.zeros(len(least), ENTRY)
        columns["given"] = self._cost
        rows["given"] = least
        program = Program(
            matrix=Graph(*rows_of(matrix), *rows_of(by_column)),
            columns=columns,
            rows=rows,
            ceiling=self._ceiling,
            level_start=start,
            primal=np.empty(len(columns)),
            dual=np.empty(len(rows)),
            blocks=np.empty(np.diff(start).max(), BLOCK),
        )
        # Costs differ by orders of magnitude, so each row moves by the multiplier it should have.
        largest = magnitudes.max(axis=1).toarray().ravel()
        expected = magnitudes.sum(axis=1) / (magnitudes @ (1 / self._worth)) / largest
        work = matrix.nnz + 2 * len(columns)
        stride = 1 + SLICE // work  # the steps between two looks at the clock
        for _ in range(_RESTARTS):
            scale = _EXPECTED_WEIGHT * expected + _PRESENT_WEIGHT * self._multipliers
            mobility = _LEAST_MOBILITY + _FRACTIONAL_MOBILITY * self._columns * (1 - self._columns)
            columns["step"] = mobility / (magnitudes.T @ scale + _STEP_DAMPING * self._worth)
            rows["step"] = _STEP_SAFETY * scale / (magnitudes @ mobility)
            # A restart moves the anchor to the last solution.
            for field in ("now", "anchor", "next"):
                columns[field] = self._columns
                rows[field] = self._multipliers
            program.dual[:] = self._multipliers
            for done in range(0, _STEPS, stride):
                if not clock.expired:
                    iterate(program, done, min(stride, _STEPS - done))
            self._columns = columns["next"].copy()
            self._multipliers = rows["next"].copy()
        self.work += _RESTARTS * _STEPS * work
        # The Lagrangian bound, which holds for any multipliers that are not negative.
        reduced_costs = self._cost - by_column @ self._multipliers
        dual_value = float(least @ self._multipliers)
        return self.formulation.fixed_cost + dual_value + self._cheapest(reduced_costs)

    def _cheapest(self, costs: Floats) -> float:
        """The least that any columns cost, with no row but that each agent's levels rise."""
        levels = self.formulation.levels
        start = self.formulation.level_start
        costs = costs * self._ceiling
        # Rising levels are 0 up to some place and 1 from there on. Find each agent's best place.
        after = np.append(np.cumsum(costs[:levels][::-1])[::-1], 0.0)
        paid_from = after[:-1] - after[start[self.formulation.owner + 1]]
        best = np.minimum.reduceat(paid_from, start[:-1][np.diff(start) > 0])
        return float(np.minimum(best, 0.0).sum() + np.minimum(costs[levels:], 0.0).sum())
