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
from .formulation import Constraints, Formulation
from .kernels.cycles import STOP, Paths, cut_cycles
from .kernels.point import Point, Sheet, empty_sheet
from .kernels.rounding import follow
from .kernels.sets import MEMBER, SHAPE, StuckSet, cut_sets

# The work that the searches for cuts may take, for each arc.
_PATH_WORK = 40  # for cycles
_SET_WORK = 100  # for sets, at full effort
_SPARE_ARCS = 10_000  # are counted besides, so that a small part is searched thoroughly
_UNLIMITED = 1 << 62
# What a unit of that work takes, in the time that a cascade takes for an edge.
_PATH_SLOWDOWN = 3
_SET_SLOWDOWN = 4

# The room for the cuts of one round. Those that do not fit are left for a later one.
_ENTRIES_PER_COLUMN = 6
_SPARE_ENTRIES = 100_000

_SPARSE = 6  # arcs per agent, below which agents are stuck in cycles rather than in large sets

# No one shape of set suits every network, so each try draws its own; see `kernels.sets`.
_TRIES_PER_AGENT = 3
_SPARE_TRIES = 8
_SMALLEST_BALL = 4
_LARGEST_BALL = 40
_LARGEST_PLAIN_BALL = 400  # its terms are quicker to find
_WHOLE = 3000  # up to this many agents, one ball holds them all
_PLAIN_AGENTS = 70  # about this many agents' tries are plain
_PLAIN_SHARES = (0.1, 0.6)  # but the share of plain tries stays in this range
_WIDE_SHARE = 0.4  # of the other tries have a wide window
_SKIPPING_SHARE = 0.7  # of all tries draw a skip
_SKIP_ENDS = 0.6  # the parameter of its geometric distribution

_LARGEST_BONUS = 0.5
"""The most noise that rounding adds to a level, so that each rounding gives another order."""


class FractionalSolution:
    """Values of a formulation's columns, arranged for the kernels."""

    def __init__(self, formulation: Formulation, columns: Floats, rng: np.random.Generator) -> None:
        self._formulation = formulation
        self._rng = rng
        links = formulation.links
        leads = formulation.leads(columns)
        self._size = len(links.in_start) - 1
        self._sparse = len(leads) < _SPARSE * self._size
        # Sort each agent's arcs by their lead, which is halved so that no two agents' arcs mix.
        arcs = np.argsort(formulation.listener + leads / 2, kind="stable")
        self._arcs = arcs
        other = frozen(links.in_agent[arcs])
        inward = frozen(links.in_weight[arcs])
        outward = frozen(links.out_weight[arcs])
        level = columns[: formulation.levels].copy()
        end = formulation.end
        first = formulation.level_start[formulation.owner]
        widths = np.where(first == np.arange(len(end)), end, np.diff(end, prepend=0.0))
        areas = level * widths
        area = np.cumsum(areas)
        self._point = Point(
            Graph(links.in_start, other, inward, links.in_start, other, outward),
            leads[arcs],
            formulation.level_start,
            end,
            level,
            area - (area - areas)[first],  # the running sum starts anew for each agent
        )

    def order(self, rng: np.random.Generator) -> Ints:
        """An order of adoption that follows the solution, and is its own if that is a plan."""
        size = self._size
        order = np.empty(size, np.int64)
        bonus = _LARGEST_BONUS * rng.random() ** 2 * rng.random(size)
        follow(self._point, empty_heap(size), np.zeros(size), bonus, order)
        return order

    def cuts(
        self, clock: Clock, effort: float = 1.0, in_branch: bool = False
    ) -> tuple[Constraints, int]:
        """Rows that every plan meets and this solution does not, and the work of finding them."""
        point = self._point
        size = self._size
        arcs = len(self._arcs)
        rng = self._rng
        columns = arcs + self._formulation.levels
        sheet = empty_sheet(_ENTRIES_PER_COLUMN * columns + _SPARE_ENTRIES)
        sheet.filled["random"] = rng.integers(1 << 62)
        members = np.zeros(size, MEMBER)
        stops = np.full(size, NOBODY, STOP)
        members["outside"] = np.bincount(self._formulation.listener, point.links.in_weight, size)
        heap = empty_heap(size)
        reached = empty_set(size)
        stuck = StuckSet(members, reached, heap, np.empty(size, np.int32), np.zeros(1, SHAPE))

        # The cheapest cuts come first: those for single agents, and then those for cycles.
        cut_sets(point, stuck, sheet, _single_agents(size), _UNLIMITED)
        # In a dense part's branch, cycles slow the simplex by more than they raise the bound.
        cycles = self._sparse or not in_branch
        for sources in np.array_split(rng.permutation(size), 1 + arcs * _PATH_WORK // SLICE):
            if cycles and not clock.expired:
                cut_cycles(point, Paths(stops, reached, heap), sheet, sources, _PATH_WORK)

        tries = self._tries()
        work = int(effort * _SET_WORK * (arcs + _SPARE_ARCS))
        spent = 0
        while len(tries) and spent < work and not clock.expired:
            done = cut_sets(point, stuck, sheet, tries, min(work - spent, SLICE // _SET_SLOWDOWN))
            tries = tries[done:]
            spent += int(stuck.shape["work"][0])
        return self._rows(sheet), _SET_SLOWDOWN * spent + _PATH_SLOWDOWN * _PATH_WORK * arcs

    def _tries(self) -> Ints:
        """Where to seek stuck sets, and of which shapes; see `cut_sets`."""
        rng = self._rng
        size = self._size
        count = _TRIES_PER_AGENT * size + _SPARE_TRIES
        centre = rng.integers(size, size=count)
        degree = np.diff(self._point.links.in_start)[centre]
        # A small part is often stuck in large sets, and a large part in many small ones.
        plain_share = 0.0 if self._sparse else np.clip(_PLAIN_AGENTS / size, *_PLAIN_SHARES)
        plain = rng.random(count) < plain_share
        largest = np.where(plain, _LARGEST_PLAIN_BALL, _LARGEST_BALL)
        ball = np.minimum(np.exp(rng.uniform(np.log(_SMALLEST_BALL), np.log(largest))), size)
        # A wide window spans from 2 to about half of the neighbours that the ball can hold.
        wide = 2 + rng.random(count) * np.minimum(degree, ball) / 2
        width = np.where(~plain & (rng.random(count) < _WIDE_SHARE), wide, 1)
        skip = rng.geometric(_SKIP_ENDS, count) - 1
        skip[rng.random(count) >= _SKIPPING_SHARE] = 0
        tries = np.column_stack([centre, ball, skip, width, plain]).astype(np.int64)
        if size <= _WHOLE:
            # A plain ball of everyone finds who is stuck in a solution of zeros and ones.
            tries[0, 1:] = size, 0, 1, 1
        return tries

    def _rows(self, sheet: Sheet) -> Constraints:
        """The distinct cuts on a sheet, over the formulation's columns."""
        count, filled = sheet.filled[["rows", "entries"]][0]
        entries = sheet.factor[:filled], sheet.column[:filled], sheet.start[: count + 1]
        matrix = sparse.csr_array(entries, (count, self._formulation.levels + len(self._arcs)))
        rows = self._formulation.from_arcs(Constraints(matrix, sheet.least[:count]), self._arcs)
        rows.matrix.eliminate_zeros()
        # Equal rows have equal products with a random vector, and an empty row has 0.
        hashes = rows.matrix @ self._rng.integers(1 << 30, size=rows.matrix.shape[1])
        hashes, distinct = np.unique(hashes, return_index=True)
        return rows.select(distinct[hashes != 0])


def _single_agents(size: int) -> Ints:
    """A try for each agent alone: a ball of 1, no skip, a width of 1, and not plain."""
    return np.column_stack([np.arange(size), np.tile([1, 0, 1, 0], (size, 1))])
