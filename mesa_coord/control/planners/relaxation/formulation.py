"""The columns of a part's linear program, and the rows that it starts with."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._util.arrays import Floats, Ints
from ....kernels.rows import links_of
from .decomposition import Part

_MOST_SUMS = 128
_GRID = 32


class Rows(NamedTuple):
    """Constraints: `matrix` times the columns is at least `least`."""

    matrix: sparse.csr_array
    least: Floats

    def select(self, which: Ints) -> Rows:
        """Only these."""
        return Rows(self.matrix[which], self.least[which])


def stacked(*parts: Rows) -> Rows:
    """All these rows."""
    matrices, least = zip(*parts, strict=True)
    return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(least))


class Formulation:
    """First the levels, each agent's in rising order, and then a turn for each link.

    Help is counted in units of the agent's heaviest neighbour. An *arc* is a link as one of its
    ends sees it, and its *lead* is 1 if the other end comes first.

    Attributes:
        end: A level is 0 if its `owner` is paid too little to adopt below this much help.
        level_start: Where each agent's levels start.
        price: What a 1 in each column adds to `fixed_cost`. Infinite if no offer is enough.
        links: The arcs, with their weights in those units.
    """

    def __init__(self, part: Part) -> None:
        influence, size = part.influence, len(part.agents)
        total, heaviest = influence.sum(axis=1), influence.max(axis=1).toarray().ravel()
        heaviest[heaviest == 0] = 1.0
        owner, top, end = _levels(part, heaviest)
        at_best, here = part.costs.at(total), part.costs.at(top, owner)
        above = np.where(np.diff(owner, append=size) == 0, np.roll(here, -1), at_best[owner])
        changes = here > above  # a level that costs no more than the next is one with it
        self.owner, self.end = owner[changes], (end / heaviest[owner])[changes]
        self.level_start = np.searchsorted(self.owner, np.arange(size + 1))
        self.fixed_cost = float(at_best.sum())

        self.links = links_of(sparse.csr_array(influence / heaviest[:, None]))
        self.listener = np.repeat(np.arange(size), np.diff(self.links.in_start))
        pairs = np.sort([self.listener, self.links.in_agent], axis=0)
        distinct, self._turn = np.unique(pairs[0] * size + pairs[1], return_inverse=True)
        self._reversed = self.listener < self.links.in_agent
        self.price = np.append(here[changes] - above[changes], np.zeros(len(distinct)))
        kind = _kinds(part, heaviest)
        self._twin_turns = self._turn[kind[self.listener] == kind[self.links.in_agent]]

    @property
    def levels(self) -> int:
        """How many of the columns are levels."""
        return len(self.owner)

    def ceilings(self, most: float) -> Floats:
        """0 for each column that the cheapest plan within this cost does not need, or else 1."""
        allowed, highest = self.price <= most, np.full(len(self.level_start), -1)
        barred = np.flatnonzero(~allowed)
        np.maximum.at(highest, self.owner[barred], barred)
        allowed[: self.levels] = np.arange(self.levels) > highest[self.owner]
        allowed[self.levels + self._twin_turns] = False  # twins may as well come in a fixed order
        return allowed.astype(np.float64)

    def worth(self, price: Floats) -> Floats:
        """For each column, what a unit of help saves the agent of it that values this less."""
        size, last = len(self.level_start) - 1, np.diff(self.owner, append=-1) != 0
        saved = np.bincount(self.owner, price[: self.levels], size)
        each = saved / np.maximum(np.bincount(self.owner, last * self.end, size), 1e-9)
        each = np.where(each > 0, each, each[each > 0].mean() if each.any() else 1.0)
        worth = np.append(each[self.owner], np.full(len(price) - self.levels, np.inf))
        np.minimum.at(worth, self.levels + self._turn, each[self.listener])
        return worth

    def leads(self, columns: Floats) -> Floats:
        """The lead of each arc."""
        turns = columns[self.levels + self._turn]
        return np.where(self._reversed, 1 - turns, turns)

    def from_arcs(self, rows: Rows, arcs: Ints) -> Rows:
        """Rows over the levels and the leads of these arcs, as rows over levels and turns."""
        column = np.append(np.arange(self.levels), self.levels + self._turn[arcs])
        flipped = np.append(np.zeros(self.levels), self._reversed[arcs])
        matrix, at = rows.matrix, rows.matrix.indices
        entries = matrix.data * (1 - 2 * flipped[at]), column[at], matrix.indptr.copy()
        turned = sparse.csr_array(entries, shape=(len(rows.least), len(self.price)))
        turned.sum_duplicates()
        return Rows(turned, rows.least - matrix @ flipped)

    def help_rows(self) -> Rows:
        """Each agent is paid for all the help that it lacks."""
        size, arcs = len(self.level_start) - 1, np.arange(len(self.listener))
        first = np.diff(self.owner, prepend=-1) > 0
        widths = np.where(first, self.end, np.diff(self.end, prepend=0.0))
        wanted = np.bincount(self.owner, widths, size).astype(np.float64)
        given = np.minimum(self.links.in_weight, wanted[self.listener])
        places = np.append(self.owner, self.listener), np.arange(self.levels + len(arcs))
        matrix = sparse.csr_array((np.append(widths, given), places), (size, len(places[1])))
        matrix.eliminate_zeros()
        return self.from_arcs(Rows(matrix, wanted).select(np.flatnonzero(wanted)), arcs)

    def rising_rows(self) -> Rows:
        """Who is paid enough for some help is paid enough for more."""
        shape = self.levels, len(self.price)
        rise = sparse.csr_array(sparse.eye_array(*shape, k=1) - sparse.eye_array(*shape))
        return Rows(rise, np.zeros(self.levels)).select(np.flatnonzero(np.diff(self.owner) == 0))


def _kinds(part: Part, heaviest: Floats) -> Ints:
    """A number that only twins share: neighbours who could swap places and change nothing."""
    closed = sparse.csr_array(part.influence + sparse.diags_array(heaviest))
    links = sparse.hstack([closed, closed.T], format="csr").sorted_indices()
    costs, numbers = np.column_stack(part.costs), dict[tuple[bytes, ...], int]()
    keys = (
        (own.tobytes(), links.indices[start:end].tobytes(), links.data[start:end].tobytes())
        for own, (start, end) in zip(costs, itertools.pairwise(links.indptr), strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _levels(part: Part, heaviest: Floats) -> tuple[Ints, Floats, Floats]:
    """Each level's owner, the most help that it stands for, and the least that is more."""
    influence, need, size = part.influence, part.costs.need, len(heaviest)
    degree, listener = np.diff(influence.indptr), influence.tocoo().row
    even = np.bincount(listener, influence.data != heaviest[listener], size) == 0
    counts = even * np.clip(np.floor(need / heaviest) + 1, 0, degree).astype(np.int64)
    owner = np.repeat(np.arange(size), counts)
    top = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) * heaviest[owner]
    found = [(owner, top, top + heaviest[owner])]
    for i in np.flatnonzero(~even & (need >= 0)).tolist():
        weights = influence.data[influence.indptr[i] : influence.indptr[i + 1]]
        tops, ends = _uneven_levels(weights, need[i], part.costs.step_need[i])
        found.append((np.full(len(tops), i), tops, ends))
    owner, top, end = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(owner, kind="stable")
    return owner[order], top[order], end[order]


def _uneven_levels(weights: Floats, need: float, steps: Floats) -> tuple[Floats, Floats]:
    """The sums of the weights. For too many a grid stands in, whose costs are rounded down."""
    sums = np.zeros(1)
    for weight in weights:
        sums = np.union1d(sums, sums + weight)
        sums = sums[: np.searchsorted(sums, need, side="right") + 1]
        if len(sums) > _MOST_SUMS:
            highest = min(need, weights.sum() - weights.min())
            tops = np.union1d(np.linspace(0.0, highest, _GRID), steps[steps < highest].clip(0))
            tops = tops[(tops == 0) | (tops > weights.min())]
            return tops, np.maximum(tops, weights.min())
    return sums[:-1], sums[1:]
