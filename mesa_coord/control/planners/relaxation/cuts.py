"""What is read off a fractional solution: the cuts that it breaks, and an order that follows it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...._util.arrays import Floats, Ints, frozen
from ....kernels.graph import NOBODY, Graph
from ....kernels.heap import empty_heap
from ...clock import Clock
from ..cascade.kernels.reach import empty_set
from ..cascade.monotone import SLICE
from .formulation import Formulation, Rows
from .kernels.cycles import STOP, Paths, cut_cycles
from .kernels.point import Point, Sheet, empty_sheet
from .kernels.rounding import follow
from .kernels.sets import MEMBER, SHAPE, Group, cut_sets

_PATH_WORK = 40  # for each arc, in the search for cycles
_SET_WORK = 100  # and at full effort, in that for sets
_LARGEST_BALL, _LARGEST_PLAIN_BALL = 40, 400
_WHOLE = 3000  # up to this many agents, one ball holds them all
_SPARSE = 6  # arcs per agent, below which agents are stuck in cycles rather than in large sets


class Solution:
    """Values of a formulation's columns, arranged for the kernels."""

    def __init__(self, formulation: Formulation, columns: Floats, rng: np.random.Generator) -> None:
        self._formulation, self._rng = formulation, rng
        links, leads = formulation.links, formulation.leads(columns)
        self._size = len(links.in_start) - 1
        self._sparse = len(leads) < _SPARSE * self._size
        self._arcs = arcs = np.argsort(formulation.listener + leads / 2, kind="stable")
        other, inward, outward = (
            frozen(part[arcs]) for part in (links.in_agent, links.in_weight, links.out_weight)
        )
        level, end, owner = columns[: formulation.levels].copy(), formulation.end, formulation.owner
        first = formulation.level_start[owner]
        areas = level * np.where(first == np.arange(len(end)), end, np.diff(end, prepend=0.0))
        area = np.cumsum(areas)
        self._point = Point(
            Graph(links.in_start, other, inward, links.in_start, other, outward),
            leads[arcs],
            formulation.level_start,
            end,
            level,
            area - (area - areas)[first],
        )

    def order(self, rng: np.random.Generator) -> Ints:
        """An order of adoption that follows the solution, and is its own if that is a plan."""
        size = self._size
        order, bonus = np.empty(size, np.int64), 0.5 * rng.random() ** 2 * rng.random(size)
        follow(self._point, empty_heap(size), np.zeros(size), bonus, order)
        return order

    def cuts(self, clock: Clock, effort: float = 1.0, in_branch: bool = False) -> tuple[Rows, int]:
        """Rows that every plan meets and this solution does not, and the work of finding them."""
        point, size, arcs, rng = self._point, self._size, len(self._arcs), self._rng
        sheet = empty_sheet(6 * (arcs + self._formulation.levels) + 100_000)
        sheet.filled["random"] = rng.integers(1 << 62)
        members, stops = np.zeros(size, MEMBER), np.full(size, NOBODY, STOP)
        members["outside"] = np.bincount(self._formulation.listener, point.links.in_weight, size)
        heap, reached = empty_heap(size), empty_set(size)
        group = Group(members, reached, heap, np.empty(size, np.int32), np.zeros(1, SHAPE))
        cut_sets(point, group, sheet, _single_agents(size), 1 << 62)
        # In a dense part's branch, cycles slow the simplex by more than they raise the bound.
        cycles = self._sparse or not in_branch
        for sources in np.array_split(rng.permutation(size), 1 + arcs * _PATH_WORK // SLICE):
            if cycles and not clock.expired:
                cut_cycles(point, Paths(stops, reached, heap), sheet, sources, _PATH_WORK)
        tries, work = self._tries(), int(effort * _SET_WORK * (arcs + 10_000))
        spent = 0
        while len(tries) and spent < work and not clock.expired:
            tries = tries[cut_sets(point, group, sheet, tries, min(work - spent, SLICE // 4)) :]
            spent += int(group.shape["work"][0])
        return self._rows(sheet), 4 * spent + 3 * _PATH_WORK * arcs

    def _tries(self) -> Ints:
        """Where to seek stuck sets, and of which shapes; see `cut_sets`."""
        rng, size = self._rng, self._size
        count = 3 * size + 8
        centre = rng.integers(size, size=count)
        degree = np.diff(self._point.links.in_start)[centre]
        # A small part is often stuck in large sets, and a large part in many small ones.
        plain = rng.random(count) < (0.0 if self._sparse else np.clip(70 / size, 0.1, 0.6))
        largest = np.where(plain, _LARGEST_PLAIN_BALL, _LARGEST_BALL)
        ball = np.minimum(np.exp(rng.uniform(np.log(4), np.log(largest))), size)
        wide = 2 + rng.random(count) * np.minimum(degree, ball) / 2
        width = np.where(~plain & (rng.random(count) < 0.4), wide, 1)
        skip = (rng.geometric(0.6, count) - 1) * (rng.random(count) < 0.7)
        tries = np.column_stack([centre, ball, skip, width, plain]).astype(np.int64)
        if size <= _WHOLE:
            tries[0, 1:] = size, 0, 1, 1  # this one finds who is stuck in a solution that is whole
        return tries

    def _rows(self, sheet: Sheet) -> Rows:
        count, filled = sheet.filled[["rows", "entries"]][0]
        entries = sheet.factor[:filled], sheet.column[:filled], sheet.start[: count + 1]
        matrix = sparse.csr_array(entries, (count, self._formulation.levels + len(self._arcs)))
        rows = self._formulation.from_arcs(Rows(matrix, sheet.least[:count]), self._arcs)
        rows.matrix.eliminate_zeros()
        marks = rows.matrix @ self._rng.integers(1 << 30, size=rows.matrix.shape[1])
        marks, distinct = np.unique(marks, return_index=True)
        return rows.select(distinct[marks != 0])


def _single_agents(size: int) -> Ints:
    return np.column_stack([np.arange(size), np.tile([1, 0, 1, 0], (size, 1))])
