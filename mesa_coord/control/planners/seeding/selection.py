"""The seeds that cover the most of a sample, within the limits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._util.arrays import Floats, Ints
from ....kernels.heap import empty_heap
from ....kernels.jit import Array
from ...clock import Clock
from ...quotas import places_in_group
from .kernels.cover import QUOTA, STATE, Cover, fill, place, search
from .sample import Sample

_NONE = np.zeros(0, np.int32)
_SLICE = 2 * 10**7  # the work between two looks at the clock
_PATIENCE = 400  # steps without a gain, for each seed
_PATIENCE_PER_AGENT = 8  # or this many for each agent if that is less, as in a tiny network
_FIRST_TEMPERATURE = 0.15  # in what one seed adds; it falls linearly to zero
_BISECTIONS = 14  # find the highest share that all groups reach, to within 2⁻¹⁴
_OVERWHELMING_FEE = 1e9  # in mean costs, beside which the costs themselves only break ties


class Limits(NamedTuple):
    """What a choice of seeds must keep to, and what it is for. Some choice must be able to.

    Attributes:
        cost: What each agent costs as a seed. Infinite for one who may not be a seed.
        budget: The most that they may cost together.
        most: The most seeds.
        groups: The number of each agent's group, if `per_group` limits their seeds.
        per_group: The least and the most seeds, for every group or for each.
        goal: The share of all worth at which to stop, at the least cost.
        fair: Whether the worst share among the sample's groups comes before the total.
    """

    cost: Floats
    budget: float
    most: int
    groups: Ints | None = None
    per_group: tuple[Ints | int, Ints | int] = (0, 2**62)
    goal: float = math.inf
    fair: bool = False

    @property
    def equal_costs(self) -> bool:
        """Whether all who may be seeds cost the same."""
        costs = self.cost[np.isfinite(self.cost)]
        return bool((costs == costs[:1]).all())


class Selection:
    """Starts with the best of a few greedy choices, which `improve` takes further."""

    def __init__(self, sample: Sample, limits: Limits, rng: np.random.Generator) -> None:
        self.sample = sample
        self.limits = limits
        self._cover = _cover_of(sample, limits)
        self._heap = empty_heap(len(limits.cost))
        self._state = self._cover.state[0]
        self._state["random"] = rng.integers(2**63)
        # Seeds are ranked by gain / (cost + fee). No fee suits a budget, and a high one a cap.
        self._fee = float(limits.cost[np.isfinite(limits.cost)].mean()) or 1.0
        fees = [1.0] if limits.equal_costs else [0.0, self._fee, _OVERWHELMING_FEE * self._fee]
        for fee in fees:
            self._afresh(0.0, fee)
            if limits.fair:
                self._seek_common_level(fee)

    @property
    def seeds(self) -> Ints:
        """The best seeds so far."""
        return self._cover.best[: self._state["best_count"]].copy()

    @property
    def covered(self) -> int:
        """How many sets they cover."""
        self._go_to_best()
        return int(self._cover.groups["covered"].sum())

    def improve(self, work: float, clock: Clock) -> None:
        """Search for better seeds. A unit of work is about one visit to a member of a set."""
        if not self.limits.fair:
            self._search(work, clock)
            return
        self._search(work / 2, clock.part(0.5))
        # The sample cannot tell worst shares apart that lie within its error, so the total decides.
        worst = self._cover.merit[0]
        error = math.sqrt(max(worst * (1 - worst), 0.0) / self.sample.drawn)
        floor = max(worst - error, 0.0)
        self._state["floor"] = floor
        self._cover.merit[0] = floor
        self._search(work / 2, clock)

    def prefixes(self, steps: int) -> Iterator[tuple[int, Ints]]:
        """For ever fewer of the seeds: the sets they cover, and how many each agent would add."""
        self._go_to_best()
        for kept in np.unique(np.linspace(0, self._state["count"], steps).astype(int))[::-1]:
            place(self._cover, kept, _NONE)
            yield int(self._cover.groups["covered"].sum()), self._cover.gain

    def resized(self, budget: float) -> Ints:
        """The best seeds, cut down or added to for another budget and without the goal."""
        self._go_to_best()
        state = self._state
        state["budget"] = max(budget, state["least_budget"])
        state["goal"] = np.inf
        while state["committed"] > state["budget"]:
            place(self._cover, int(state["count"]) - 1, _NONE)
        # No seeds beat an infinite merit, so the record of the best ones stays as it is.
        unbeatable = self._cover._replace(merit=np.full(3, np.inf))
        fill(unbeatable, self._heap, self._cover.merit[0], 0.0)
        state["budget"] = self.limits.budget
        state["goal"] = self.limits.goal
        return self._cover.seeds[: state["count"]].copy()

    def _seek_common_level(self, fee: float) -> None:
        """Bisect for the highest share that greedy seeds reach in all groups."""
        low = 0.0
        high = 1.0
        for _ in range(_BISECTIONS):
            level = (low + high) / 2
            if self._afresh(level, fee) >= level:
                low = level
            else:
                high = level

    def _afresh(self, level: float, fee: float) -> float:
        """Choose all seeds greedily, keep them if they are the best, and return the worst share."""
        place(self._cover, 0, _NONE)
        return fill(self._cover, self._heap, level, fee)

    def _search(self, work: float, clock: Clock) -> None:
        self._go_to_best()
        state = self._state
        slices = math.ceil(work / _SLICE)
        state["idle"] = 0
        per_seed = min(_PATIENCE, _PATIENCE_PER_AGENT * len(self.limits.cost))
        patience = per_seed * int(state["count"])
        for done in range(slices):
            if clock.expired or state["idle"] >= patience:
                break
            temperature = _FIRST_TEMPERATURE * (1 - max(done / slices, clock.share_elapsed))
            until = int(state["work"] + work / slices)
            search(self._cover, self._heap, until, patience, self._fee, temperature)

    def _go_to_best(self) -> None:
        if not np.array_equal(self._cover.seeds[: self._state["count"]], self.seeds):
            place(self._cover, 0, self.seeds)


def _cover_of(sample: Sample, limits: Limits) -> Cover:
    """The kernels' arrays for a sample, with no seeds yet."""
    size = len(limits.cost)
    groups = sample.groups.copy()
    set_cells, first_cell, cell_group = _cells(sample, size)
    shape = len(sample.start) - 1, len(cell_group)
    ones = np.ones(len(set_cells), bool)
    # Transposing gives the sets of each cell from the cells of each set.
    by_cell = sparse.csr_array((ones, set_cells, sample.start), shape=shape).tocsc()
    quota_of = np.zeros(size, np.int32) if limits.groups is None else limits.groups.astype(np.int32)
    quotas, cheapest = _quotas(quota_of, limits)
    state = np.zeros(1, STATE)
    state["most"] = limits.most
    state["budget"] = limits.budget
    state["goal"] = limits.goal
    state["floor"] = 1.0 if limits.fair else 0.0
    state["least_budget"] = math.fsum(cheapest)
    state["committed"] = state["least_budget"]
    state["missing"] = len(cheapest)
    state["least_cost"] = limits.cost.min()
    state["total"] = groups["worth"] @ groups["base"]
    return Cover(
        set_start=sample.start,
        set_cells=set_cells,
        cell_start=by_cell.indptr.astype(np.int32, copy=False),
        cell_sets=by_cell.indices.astype(np.int32, copy=False),
        first_cell=first_cell,
        cell_group=cell_group,
        gain=np.diff(by_cell.indptr).astype(np.int32),
        hits=np.zeros(shape[0], np.int32),
        groups=groups,
        cost=np.array(limits.cost, np.float64),
        quota_of=quota_of,
        quotas=quotas,
        cheapest=cheapest,
        barred=~np.isfinite(limits.cost),
        seeds=np.zeros(size, np.int32),
        best=np.zeros(size, np.int32),
        merit=np.full(3, -np.inf),
        removed=np.zeros(size, np.int32),
        state=state,
    )


def _cells(sample: Sample, size: int) -> tuple[Ints, Ints, Ints]:
    """The sets' members as cells, where each agent's cells start, and each cell's group."""
    if len(sample.groups) == 1:
        return sample.members, np.arange(size + 1), np.zeros(size, np.int32)
    parts = np.split(sample.members, sample.start[sample.first_set[1:-1]])
    present = [np.flatnonzero(np.bincount(part)) for part in parts]
    first_cell = np.append(0, np.cumsum(np.bincount(np.concatenate(present), minlength=size)))
    cell = first_cell.astype(np.int32)  # each agent's next cell that has no group yet
    cell_group = np.zeros(first_cell[-1], np.int32)
    for group, agents in enumerate(present):
        parts[group] = cell[parts[group]]
        cell_group[cell[agents]] = group
        cell[agents] += 1
    return np.concatenate(parts), first_cell, cell_group


def _quotas(quota_of: Ints, limits: Limits) -> tuple[Array, Floats]:
    """A `QUOTA` for each group, and the lowest costs at which each gets its least seeds."""
    quotas = np.zeros(quota_of.max() + 1, QUOTA)
    quotas["least"], quotas["most"] = limits.per_group
    quotas["first"] = np.cumsum(quotas["least"]) - quotas["least"]
    if not quotas["least"].any():
        return quotas, np.zeros(0)
    order = np.lexsort((limits.cost, quota_of))
    groups = quota_of[order]
    return quotas, limits.cost[order[places_in_group(groups) < quotas["least"][groups]]]
