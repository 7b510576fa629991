"""A part's plans as 0/1 columns: "this agent is paid enough to adopt having seen this much"."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, frozen
from ...kernels.graph import Graph
from .decomposition import Part
from .kernels.separation import MEMBER, empty_separation, find_cuts

_MOST_SUMS = 128
_GRID = 32


class Levels:
    """The columns of a part, each agent's in rising order.

    The levels are the weights that an agent can have seen when it still needs paying. Where
    those are too many, an even grid stands in, and costs are rounded down to keep bounds valid.

    Attributes:
        top: A column is 1 if its `owner` sees at most this weight.
        step: How much more the owner is sure to see if the column is 0.
        price: What a 1 adds to `fixed_cost`. Infinite if the owner may not be paid.
    """

    def __init__(self, part: Part, seed: int) -> None:
        influence, self._part = part.influence, part
        total, self._rng = influence.sum(axis=1), np.random.default_rng(seed)
        weighted = bool((influence.data != 1).any())
        rows = np.split(influence.data, influence.indptr[1:-1])
        ladders = [_ladder(row, need, weighted) for row, need in zip(rows, part.need, strict=True)]
        counts = [len(tops) for tops, _ in ladders]
        self.owner = np.repeat(np.arange(len(total)), counts)
        self.start = np.cumsum([0, *counts])
        self.top = np.concatenate([tops for tops, _ in ladders])
        self.step = np.concatenate([np.diff(floors, prepend=0.0) for _, floors in ladders])
        self.continues = np.append(self.owner[1:] == self.owner[:-1], False)[: len(self.top)]
        at_best, here = part.costs(total), part.costs(self.top, self.owner)
        above = np.where(self.continues, np.roll(here, -1), at_best[self.owner])
        self.price = here - np.where(np.isinf(here), 0.0, above)
        self.fixed_cost = float(at_best.sum())

        members = np.zeros(len(total), MEMBER)
        members["outside"], members["heaviest"] = total, influence.max(axis=1).toarray().ravel()
        graph = Graph(*_rows(influence, weighted), *_rows(influence.T.tocsr(), weighted))
        self._separation = empty_separation(graph, self.start, self.top, members)
        self._separation.state["random"] = self._rng.integers(1 << 62)

    def __len__(self) -> int:
        return len(self.top)

    def cuts(self, y: Floats, tries: int, whole: bool) -> tuple[sparse.csr_array, Floats]:
        """Rows that y fails, and their lower limits. `whole` adds hunts through the whole part."""
        size, rng = len(self._part.agents), self._rng
        balls = np.exp(rng.uniform(np.log(4), np.log(min(size, 150) * 2 + 4), tries))
        ranks = rng.geometric(0.5, tries)
        plan = np.column_stack([rng.integers(size, size=tries), balls, ranks]).astype(np.int64)
        if whole:
            plan[:2, 1:] = size, 1
        starts, least = np.empty(tries + 1, np.int32), np.empty(tries)
        columns = np.empty(3 * size + 100 * tries, np.int32)
        count = find_cuts(self._separation, y, plan, starts, columns, least)
        entries = np.ones(starts[count]), columns[: starts[count]], starts[: count + 1]
        rows = sparse.csr_array(entries, shape=(count, len(self)))
        _, distinct = np.unique(rows @ rng.integers(1 << 30, size=len(self)), return_index=True)
        return rows[distinct], least[distinct]

    def order_for(self, y: Floats) -> Ints:
        """An order of adoption that follows y: next is who lacks the least of its help."""
        influence = self._part.influence.T.tocsr()
        lacking = np.bincount(self.owner, self.step * (1 - y[: len(self)]), influence.shape[0])
        order = np.empty(len(lacking), np.int64)
        for k in range(len(order)):
            i = order[k] = lacking.argmin()
            row = slice(*influence.indptr[i : i + 2])
            lacking[influence.indices[row]] -= influence.data[row]
            lacking[i] = np.inf
        return order


def _ladder(weights: Floats, need: float, weighted: bool) -> tuple[Floats, Floats]:
    """An agent's tops, and for each the least weight above it that the agent can see."""
    total = weights.sum()
    if not weighted:
        tops = np.arange(np.floor(min(need, total - 1)) + 1) if need >= 0 else np.empty(0)
        return tops, tops + 1
    sums = np.zeros(1)
    for weight in weights:
        sums = np.union1d(sums, sums + weight)
        sums = sums[: np.searchsorted(sums, need, side="right") + 1]
        if len(sums) > _MOST_SUMS:
            tops = np.linspace(0.0, min(need, total - weights.min()), _GRID)
            return tops, tops
    return sums[:-1], sums[1:]


def _rows(matrix: sparse.csr_array, weighted: bool) -> tuple[Ints, Ints, Floats]:
    weights = matrix.data.copy() if weighted else np.empty(0)
    return (
        frozen(matrix.indptr.astype(np.int64)),
        frozen(matrix.indices.astype(np.int32)),
        frozen(weights),
    )
