"""The linear program solved exactly, by the simplex method of HiGHS, with cuts that come and go."""

from __future__ import annotations

import math
import threading

import highspy
import numpy as np
from scipy import sparse

from ...._util.arrays import Floats
from ...clock import Clock
from .formulation import Constraints, Formulation, stacked

_STATUS = highspy.HighsModelStatus
_SLICE = 0.5
"""The seconds of one call to HiGHS, which Ctrl-C cannot interrupt."""


_DEVEX = 1  # HiGHS's code for that rule of pricing

_BINDING = 1e-9  # a cut with a larger multiplier has an effect
_IDLE_SOLVES = 5  # after which a cut without effect is stale
_STALE_SHARE = 0.2  # of the cuts must be stale before any are deleted, since that costs time


class Simplex:
    """A part's program, for plans that cost no more than `upper_bound`.

    HiGHS works to fixed tolerances, so costs are counted in a unit that suits that bound. For a
    much cheaper plan the program must be built anew.

    Attributes:
        columns: The last solution.
        objective: What that costs.
        reduced_costs: What moving each level off its bound would add to that at least.
        ceiling: The upper bound of each level before any branching.
    """

    def __init__(self, formulation: Formulation, upper_bound: float) -> None:
        ceiling = formulation.ceilings(upper_bound)
        levels = formulation.levels
        self._fixed_cost = formulation.fixed_cost
        self._unit = upper_bound / len(ceiling)
        highs = highspy.Highs()
        self._highs = highs
        highs.silent()
        highs.setOptionValue("presolve", "off")
        # Devex pricing, since exact weights would be computed anew after every round of cuts.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self.ceiling = ceiling[:levels]
        self._cost = np.where(ceiling > 0, formulation.price, 0.0) / self._unit
        self._levels = np.arange(levels, dtype=np.int32)
        highs.addVars(len(ceiling), 0 * ceiling, ceiling)
        highs.changeColsCost(levels, self._levels, self._cost[:levels])
        rows = stacked(formulation.help_rows(), formulation.rising_rows())
        self._fixed_rows = len(rows.least)
        self._idle = np.empty(0, np.int64)
        self._add(rows)
        self.columns = 0 * ceiling
        self.reduced_costs = np.zeros(levels)
        self.objective = 0.0

    def restrict(self, low: Floats, high: Floats) -> None:
        """Set the bounds of the levels' columns."""
        self._highs.changeColsBounds(len(low), self._levels, low, high)

    def add_cuts(self, cuts: Constraints) -> None:
        """Add these cuts, and drop those that have long had no effect."""
        stale = self._idle > _IDLE_SOLVES
        if stale.sum() > _STALE_SHARE * len(stale):
            places = (self._fixed_rows + np.flatnonzero(stale)).astype(np.int32)
            self._highs.deleteRows(len(places), places)
            self._idle = self._idle[~stale]
        self._add(cuts)
        self._idle = np.append(self._idle, np.zeros(len(cuts.least), np.int64))

    def solve(self, clock: Clock) -> tuple[float, bool]:
        """A lower bound on the cost, and whether it is the relaxation's optimum."""
        highs = self._highs
        while True:
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE)
            highs.run()
            if threading.current_thread() is not threading.main_thread():
                # On Windows, a thread that ends while HiGHS keeps workers for it can deadlock.
                highspy.Highs.resetGlobalScheduler(False)
            status = highs.getModelStatus()
            if status != _STATUS.kTimeLimit or clock.expired:
                break
        if status == _STATUS.kInfeasible:
            return math.inf, True
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        if status != _STATUS.kOptimal:
            return self._in_money(self._bound_from(duals)), False
        self.columns = np.clip(solution.col_value, 0.0, 1.0)
        self.reduced_costs = np.array(solution.col_dual[: len(self._levels)]) * self._unit
        self._idle = np.where(duals[self._fixed_rows :] > _BINDING, 0, self._idle + 1)
        self.objective = self._in_money(highs.getObjectiveValue())
        return self.objective, True

    def _add(self, added: Constraints) -> None:
        rows, least = added
        starts = rows.indptr.astype(np.int32)
        columns = rows.indices.astype(np.int32)
        upper = np.full(len(least), np.inf)
        self._highs.addRows(len(least), least, upper, rows.nnz, starts, columns, rows.data)

    def _bound_from(self, duals: Floats) -> float:
        """The Lagrangian bound, which holds for any multipliers, so also for unfinished ones."""
        program = self._highs.getLp()
        if len(duals) != program.num_row_:
            return 0.0
        matrix = program.a_matrix_
        duals = np.maximum(duals, 0.0)
        by_column = matrix.format_ == highspy.MatrixFormat.kColwise
        layout = sparse.csc_array if by_column else sparse.csr_array
        rows = layout(
            (matrix.value_, matrix.index_, matrix.start_), shape=(len(duals), len(self._cost))
        )
        reduced = self._cost - rows.T @ duals
        ends = np.where(reduced > 0, program.col_lower_, program.col_upper_)
        return max(float(duals @ program.row_lower_ + reduced @ ends), 0.0)

    def _in_money(self, objective: float) -> float:
        return self._fixed_cost + self._unit * objective
