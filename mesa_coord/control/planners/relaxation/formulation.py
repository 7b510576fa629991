"""The columns of a part's linear program, and the rows that it starts with."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._util.arrays import Floats, Ints
from ....kernels.rows import links_of
from .decomposition import Subproblem

_MOST_SUMS = 128
"""The most levels of an agent with unequal weights, whose sums can be exponentially many."""

_GRID = 32  # how many evenly spaced levels stand in for more than that


class Constraints(NamedTuple):
    """Constraints: `matrix` times the columns is at least `least`."""

    matrix: sparse.csr_array
    least: Floats

    def select(self, which: Ints) -> Constraints:
        """Only these."""
        return Constraints(self.matrix[which], self.least[which])


def stacked(*parts: Constraints) -> Constraints:
    """All these rows."""
    matrices, least = zip(*parts, strict=True)
    return Constraints(sparse.vstack(matrices, format="csr"), np.concatenate(least))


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

    def __init__(self, part: Subproblem) -> None:
        influence = part.influence
        size = len(part.agents)
        total = influence.sum(axis=1)
        heaviest = influence.max(axis=1).toarray().ravel()
        heaviest[heaviest == 0] = 1.0
        owner, top, end = _levels(part, heaviest)

        # A level's price is what the agent costs there beyond its cost at the next level.
        at_best = part.costs.at(total)
        here = part.costs.at(top, owner)
        has_next = np.diff(owner, append=size) == 0
        above = np.where(has_next, np.roll(here, -1), at_best[owner])
        changes = here > above  # a level that costs no more than the next is merged with it
        self.owner = owner[changes]
        self.end = (end / heaviest[owner])[changes]
        self.level_start = np.searchsorted(self.owner, np.arange(size + 1))
        self.fixed_cost = float(at_best.sum())

        self.links = links_of(sparse.csr_array(influence / heaviest[:, None]))
        self.listener = np.repeat(np.arange(size), np.diff(self.links.in_start))
        # The two arcs of a link share one turn, which is 1 if the lower number comes first.
        pairs = np.sort([self.listener, self.links.in_agent], axis=0)
        distinct, self._turn = np.unique(pairs[0] * size + pairs[1], return_inverse=True)
        self._reversed = self.listener < self.links.in_agent
        self.price = np.append(here[changes] - above[changes], np.zeros(len(distinct)))
        kind = _twin_classes(part, heaviest)
        self._twin_turns = self._turn[kind[self.listener] == kind[self.links.in_agent]]

    @property
    def levels(self) -> int:
        """How many of the columns are levels."""
        return len(self.owner)

    def ceilings(self, most: float) -> Floats:
        """0 for each column that the cheapest plan within this cost does not need, or else 1."""
        allowed = self.price <= most
        highest = np.full(len(self.level_start), -1)
        # Levels rise, so one that is too dear rules out all those below it.
        barred = np.flatnonzero(~allowed)
        np.maximum.at(highest, self.owner[barred], barred)
        allowed[: self.levels] = np.arange(self.levels) > highest[self.owner]
        allowed[self.levels + self._twin_turns] = False  # twins may as well come in a fixed order
        return allowed.astype(np.float64)

    def worth(self, price: Floats) -> Floats:
        """The scale of each column's cost: what a unit of help saves its agent.

        A turn has two agents, and takes the smaller of their savings.
        """
        size = len(self.level_start) - 1
        last = np.diff(self.owner, append=-1) != 0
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

    def from_arcs(self, rows: Constraints, arcs: Ints) -> Constraints:
        """Rows over the levels and the leads of these arcs, as rows over levels and turns."""
        column = np.append(np.arange(self.levels), self.levels + self._turn[arcs])
        flipped = np.append(np.zeros(self.levels), self._reversed[arcs])
        matrix = rows.matrix
        at = matrix.indices
        # A reversed arc's lead is 1 - turn. So its sign changes, and a constant moves to the right.
        entries = matrix.data * (1 - 2 * flipped[at]), column[at], matrix.indptr.copy()
        turned = sparse.csr_array(entries, shape=(len(rows.least), len(self.price)))
        turned.sum_duplicates()
        return Constraints(turned, rows.least - matrix @ flipped)

    def help_rows(self) -> Constraints:
        """Each agent is paid for all the help that it lacks."""
        size = len(self.level_start) - 1
        arcs = np.arange(len(self.listener))
        first = np.diff(self.owner, prepend=-1) > 0
        widths = np.where(first, self.end, np.diff(self.end, prepend=0.0))
        wanted = np.bincount(self.owner, widths, size).astype(np.float64)
        # No neighbour counts for more than all that is wanted, which makes the row tighter.
        given = np.minimum(self.links.in_weight, wanted[self.listener])
        places = np.append(self.owner, self.listener), np.arange(self.levels + len(arcs))
        matrix = sparse.csr_array((np.append(widths, given), places), (size, len(places[1])))
        matrix.eliminate_zeros()
        return self.from_arcs(Constraints(matrix, wanted).select(np.flatnonzero(wanted)), arcs)

    def rising_rows(self) -> Constraints:
        """An agent who is paid enough to adopt with some help is paid enough with more."""
        shape = self.levels, len(self.price)
        rise = sparse.csr_array(sparse.eye_array(*shape, k=1) - sparse.eye_array(*shape))
        return Constraints(rise, np.zeros(self.levels)).select(
            np.flatnonzero(np.diff(self.owner) == 0)
        )


def _twin_classes(part: Subproblem, heaviest: Floats) -> Ints:
    """A number that only twins share: neighbours who could swap places and change nothing."""
    # With a loop on every agent, twins have equal rows and equal columns.
    closed = sparse.csr_array(part.influence + sparse.diags_array(heaviest))
    links = sparse.hstack([closed, closed.T], format="csr").sorted_indices()
    costs = np.column_stack(part.costs)
    numbers = dict[tuple[bytes, ...], int]()
    keys = (
        (own.tobytes(), links.indices[start:end].tobytes(), links.data[start:end].tobytes())
        for own, (start, end) in zip(costs, itertools.pairwise(links.indptr), strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _levels(part: Subproblem, heaviest: Floats) -> tuple[Ints, Floats, Floats]:
    """Each level's owner, the most help that it stands for, and the least that is more."""
    influence = part.influence
    need = part.costs.need
    size = len(heaviest)
    degree = np.diff(influence.indptr)
    listener = influence.tocoo().row
    # An agent whose neighbours all weigh the same has a level for each number of them.
    even = np.bincount(listener, influence.data != heaviest[listener], size) == 0
    counts = np.clip(np.floor(need / heaviest) + 1, 0, degree).astype(np.int64)
    counts[~even] = 0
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
        # Of the sums above the need only the first matters, as the end of the last level.
        sums = sums[: np.searchsorted(sums, need, side="right") + 1]
        if len(sums) > _MOST_SUMS:
            highest = min(need, weights.sum() - weights.min())
            tops = np.union1d(np.linspace(0.0, highest, _GRID), steps[steps < highest].clip(0))
            tops = tops[(tops == 0) | (tops > weights.min())]
            return tops, np.maximum(tops, weights.min())
    return sums[:-1], sums[1:]
