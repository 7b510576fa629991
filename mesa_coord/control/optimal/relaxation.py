"""The linear relaxation of a part, in HiGHS, with cuts that come and go."""

from __future__ import annotations

import math

import highspy
import numpy as np
from scipy import sparse

from ...arrays import Floats
from ..clock import Clock
from .decomposition import Part
from .levels import Levels

_STATUS = highspy.HighsModelStatus
_SLICE = 0.5
"""The seconds of one call to HiGHS, which Ctrl-C cannot interrupt."""


class Relaxation:
    """The levels' columns, and one for each two-way edge that says which end comes first.

    Attributes:
        y: The levels' part of the last solution.
        objective: What that costs.
        reduced_costs: What moving each level off its bound would add to that at least.
        ceiling: The upper bound of each level before any branching.
    """

    def __init__(self, part: Part, levels: Levels, unit: float) -> None:
        self._levels, self._unit = levels, unit
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        # Devex pricing, since exact weights would be computed anew after every round of cuts.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        rows, least = _fixed_rows(part, levels)
        payable, turns = np.isfinite(levels.price), rows.shape[1] - len(levels)
        self.ceiling = payable.astype(np.float64)
        self._cost = np.append(np.where(payable, levels.price, 0.0) / unit, np.zeros(turns))
        self._columns = np.arange(len(levels), dtype=np.int32)
        highs.addVars(len(self._cost), 0 * self._cost, np.append(self.ceiling, np.ones(turns)))
        highs.changeColsCost(len(levels), self._columns, self._cost[: len(levels)])
        self._fixed, self._idle = len(least), np.empty(0, np.int64)
        self._add(rows, least)
        self.y = self.reduced_costs = np.zeros(len(levels))
        self.objective = 0.0

    def restrict(self, low: Floats, high: Floats) -> None:
        """Set the bounds of the levels' columns."""
        self._highs.changeColsBounds(len(low), self._columns, low, high)

    def add_cuts(self, rows: sparse.csr_array, least: Floats) -> None:
        """Add these cuts, and drop those that have long had no effect."""
        stale = self._idle > 5
        if stale.sum() > 0.2 * len(stale):
            places = (self._fixed + np.flatnonzero(stale)).astype(np.int32)
            self._highs.deleteRows(len(places), places)
            self._idle = self._idle[~stale]
        self._add(rows, least)
        self._idle = np.append(self._idle, np.zeros(len(least), np.int64))

    def solve(self, clock: Clock) -> tuple[float, bool]:
        """A lower bound on the cost, and whether it is the relaxation's optimum."""
        highs = self._highs
        while True:
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE)
            highs.run()
            status = highs.getModelStatus()
            if status != _STATUS.kTimeLimit or clock.expired:
                break
        if status == _STATUS.kInfeasible:
            return math.inf, True
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        if status != _STATUS.kOptimal:
            return self._in_money(self._bound_from(duals)), False
        self.y = np.array(solution.col_value[: len(self.y)])
        self.reduced_costs = np.array(solution.col_dual[: len(self.y)]) * self._unit
        self._idle = np.where(duals[self._fixed :] > 1e-9, 0, self._idle + 1)
        self.objective = self._in_money(highs.getObjectiveValue())
        return self.objective, True

    def _add(self, rows: sparse.csr_array, least: Floats) -> None:
        starts, columns = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
        most = np.full(len(least), np.inf)
        self._highs.addRows(len(least), least, most, rows.nnz, starts, columns, rows.data)

    def _bound_from(self, duals: Floats) -> float:
        """The Lagrangian bound, which holds for any multipliers, so also for unfinished ones."""
        program = self._highs.getLp()
        if len(duals) != program.num_row_:
            return 0.0
        matrix, duals = program.a_matrix_, np.maximum(duals, 0.0)
        by_column = matrix.format_ == highspy.MatrixFormat.kColwise
        rows = (sparse.csc_array if by_column else sparse.csr_array)(
            (matrix.value_, matrix.index_, matrix.start_), shape=(len(duals), len(self._cost))
        )
        reduced = self._cost - rows.T @ duals
        ends = np.where(reduced > 0, program.col_lower_, program.col_upper_)
        return max(float(duals @ program.row_lower_ + reduced @ ends), 0.0)

    def _in_money(self, objective: float) -> float:
        return self._levels.fixed_cost + self._unit * objective


def _fixed_rows(part: Part, levels: Levels) -> tuple[sparse.csr_array, Floats]:
    """Each agent's levels rise, and it sees no more than the neighbours who come before it."""
    influence, count = part.influence, len(levels)
    both = sparse.triu((influence > 0) * (influence.T > 0), format="coo")
    first, second, turns = both.row, both.col, np.arange(both.nnz)
    # A turn of 1 puts `first` first, which helps `second` and takes a neighbour from `first`.
    gained, lost = influence[second, first], influence[first, second]
    size = influence.shape[0]
    sight = sparse.csr_array(
        (
            np.concatenate([levels.step, gained, -lost]),
            (
                np.concatenate([levels.owner, second, first]),
                np.concatenate([np.arange(count), count + turns, count + turns]),
            ),
        ),
        shape=(size, count + len(turns)),
    )
    given = influence.sum(axis=1) - np.bincount(second, gained, size)
    wanted = np.bincount(levels.owner, levels.step, size) - given
    scale = 1 / influence.max(axis=1).toarray().ravel()
    rise = sparse.eye_array(count, sight.shape[1], k=1) - sparse.eye_array(count, sight.shape[1])
    rise = rise.tocsr()[np.flatnonzero(levels.continues)]
    rows = sparse.vstack([sparse.diags_array(scale) @ sight, rise], format="csr")
    return rows, np.append(wanted * scale, np.zeros(rise.shape[0]))
