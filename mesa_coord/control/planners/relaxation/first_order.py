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
from .cuts import Solution
from .formulation import Formulation, Rows, stacked
from .kernels.primal_dual import BLOCK, ENTRY, Program, iterate

LARGEST = 3_000_000
"""Edges beyond which the program would not even be built in useful time."""

_STEPS, _RESTARTS = 50, 2  # between two rounds of cuts
_IDLE_ROUNDS = 1  # for which a cut without effect is kept


class FirstOrder:
    """A part's program, which is solved a little and cut, round after round.

    Args:
        formulation: Its columns.
        most: What a known plan costs.
        seed: Fixes the search for cuts.

    Attributes:
        solution: The latest, which may still break some rows a little.
        bounds: The best lower bound on the cost, at the start and after each round.
        work: What the rounds have taken, in the units of the other kernels.
    """

    def __init__(self, formulation: Formulation, most: float, seed: int) -> None:
        self.formulation = formulation
        self._most, self._rng = most, np.random.default_rng(seed)
        self._ceiling = formulation.ceilings(most)
        self._cost = np.where(self._ceiling > 0, formulation.price, 0.0)
        self._worth = formulation.worth(self._cost)
        self._rows = formulation.help_rows()
        self._fixed = len(self._rows.least)
        self._multipliers, self._idle = np.zeros(self._fixed), np.zeros(self._fixed, np.int64)
        self._columns = np.where(np.arange(len(self._cost)) < formulation.levels, 0.0, 0.5)
        self.solution = Solution(formulation, self._columns, self._rng)
        self.bounds, self.work = [formulation.fixed_cost], 0

    @property
    def cuts(self) -> Rows:
        """Those that have an effect."""
        return self._rows.select(self._fixed + np.flatnonzero(self._multipliers[self._fixed :]))

    def stalled(self, rounds: int, share: float) -> bool:
        """Whether the last rounds have closed less than this share of the gap that is left."""
        gained = (
            self.bounds[-1] - self.bounds[-1 - rounds] if len(self.bounds) > rounds else math.inf
        )
        return gained <= share * (self._most - self.bounds[-1]) or self.bounds[-1] >= self._most

    def tighten(self, clock: Clock) -> None:
        """Make one round."""
        if len(self.bounds) > 1:
            # The first rounds find cuts enough among single agents and cycles.
            cuts, work = self.solution.cuts(clock, effort=min((len(self.bounds) - 2) / 8, 1.0))
            self._add(cuts)
            self.work += work
        self.bounds.append(max(self.bounds[-1], self._solve(clock)))
        self.solution = Solution(self.formulation, self._columns, self._rng)

    def _add(self, cuts: Rows) -> None:
        self._idle = np.where(self._multipliers > 0, 0, self._idle + 1)
        self._idle[: self._fixed] = 0
        kept = np.flatnonzero(self._idle <= _IDLE_ROUNDS)
        fresh = np.zeros(len(cuts.least), np.int64)
        self._rows = stacked(self._rows.select(kept), cuts)
        self._multipliers = np.append(self._multipliers[kept], fresh)
        self._idle = np.append(self._idle[kept], fresh)

    def _solve(self, clock: Clock) -> float:
        """Go on from the last solution, and return the bound that this gives."""
        (matrix, least), start = self._rows, self.formulation.level_start
        if len(least) == 0:
            return -math.inf
        sizes, by_column = abs(matrix), matrix.T.tocsr()
        columns, rows = np.zeros(len(self._cost), ENTRY), np.zeros(len(least), ENTRY)
        columns["given"], rows["given"] = self._cost, least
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
        largest = sizes.max(axis=1).toarray().ravel()
        expected = sizes.sum(axis=1) / (sizes @ (1 / self._worth)) / largest
        work = matrix.nnz + 2 * len(columns)
        for _ in range(_RESTARTS):
            scale = 0.6 * expected + 2 * self._multipliers
            moving = 0.3 + 2.8 * self._columns * (1 - self._columns)  # those at a limit seldom do
            columns["step"] = moving / (sizes.T @ scale + 1e-3 * self._worth)
            rows["step"] = 0.999 * scale / (sizes @ moving)
            columns["now"] = columns["anchor"] = columns["next"] = self._columns
            rows["now"] = rows["anchor"] = rows["next"] = program.dual[:] = self._multipliers
            for done in range(0, _STEPS, stride := 1 + SLICE // work):
                if not clock.expired:
                    iterate(program, done, min(stride, _STEPS - done))
            self._columns, self._multipliers = columns["next"].copy(), rows["next"].copy()
        self.work += _RESTARTS * _STEPS * work
        reduced = self._cost - by_column @ self._multipliers
        earned = float(least @ self._multipliers)
        return self.formulation.fixed_cost + earned + self._cheapest(reduced)

    def _cheapest(self, costs: Floats) -> float:
        """The least that any columns cost, with no row but that each agent's levels rise."""
        levels, start = self.formulation.levels, self.formulation.level_start
        costs = costs * self._ceiling
        after = np.append(np.cumsum(costs[:levels][::-1])[::-1], 0.0)
        paid_from = after[:-1] - after[start[self.formulation.owner + 1]]
        best = np.minimum.reduceat(paid_from, start[:-1][np.diff(start) > 0])
        return float(np.minimum(best, 0.0).sum() + np.minimum(costs[levels:], 0.0).sum())
