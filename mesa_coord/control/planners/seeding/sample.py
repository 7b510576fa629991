"""Samples of reverse reachable sets, drawn on all cores."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ...._util.cores import usable_cores
from ....kernels.jit import Array
from ....network import Network
from .kernels.cover import GROUP
from .kernels.sets import ADOPTER, BATCH, OUTSIDE, ROW, STUBBORN, Arcs, draw_sets

_BATCH = 2**18  # members; each batch has its own random numbers, whichever core draws it

GUESSED_SET_SIZE = 16.0
"""The mean number of members that is assumed until a sample has shown it."""


class Sample(NamedTuple):
    """Sets that no earlier adopter wins, one group's after another's.

    Attributes:
        start: With `members`, the agents of each set in compressed rows.
        first_set: Where each group's sets start.
        groups: A `GROUP` for each, whose worths add up to 1.
        drawn: How many sets were drawn for each group, with those that were not kept.
    """

    start: Ints
    members: Ints
    first_set: Ints
    groups: Array
    drawn: int

    def covered_by(self, seeds: Ints, size: int) -> int:
        """How many of the sets hold one of these seeds, among `size` agents."""
        chosen = np.zeros(size, bool)
        chosen[seeds] = True
        hits = np.flatnonzero(chosen[self.members])
        return len(np.unique(np.searchsorted(self.start, hits, side="right")))


class _PendingBatch(NamedTuple):
    """A batch that is to be drawn: a group's sets from `first` to `stop`."""

    group: int
    first: int
    stop: int
    seed: int


class Sampler:
    """Draws the sets of one model, with roots in proportion to their worth.

    Args:
        weights: The arcs, with their weights as a `Spread` gives them.
        independent: Whether the model is the independent cascade, or else linear thresholds.
        adopted: Who has adopted already.
        stubborn: Who will never change.
        worth: What each agent counts for. Not all may be 0.
        groups: The number of each agent's group, if each group is to get a sample of its own.
        deadline: The periods after which adopters are counted, at least 1.
        take_up: Each agent's chance of using a kit. It stays in a set with that chance, so seeds
            still win a set's root exactly if one of them is in the set.
    """

    def __init__(
        self,
        weights: Network,
        independent: bool,
        adopted: Flags,
        stubborn: Flags,
        worth: Floats,
        groups: Ints | None = None,
        deadline: int | None = None,
        take_up: Floats | None = None,
    ) -> None:
        self._take_up = take_up
        if take_up is not None and (take_up == 1).all():
            self._take_up = None  # which spares the draws
        size = len(weights)
        self.size = size
        self._arcs = _arcs_of(weights, independent, min(deadline or size, size))
        self._status = np.select([adopted, stubborn], [ADOPTER, STUBBORN], OUTSIDE).astype(np.int8)
        if groups is None:
            groups = np.zeros(size, np.int64)
        totals = np.bincount(groups, worth)
        roots = np.flatnonzero(~adopted & ~stubborn & (worth > 0)).astype(np.int32)
        roots = roots[np.argsort(groups[roots], kind="stable")]
        ends = np.cumsum(np.bincount(groups[roots], minlength=len(totals)))
        # For each group: its roots, and the share of its worth that lies before each of them.
        # A group that is worth nothing has no share, and is left out.
        self._roots = [
            (own, np.append(0.0, np.cumsum(worth[own])) / total)
            for own, total in zip(np.split(roots, ends[:-1]), totals, strict=True)
            if total
        ]
        self._worth = totals[totals > 0] / totals.sum()
        self._adopted = np.bincount(groups, worth * adopted)[totals > 0] / totals[totals > 0]

    def draw(
        self,
        count: int,
        rng: np.random.Generator,
        mean_size: float = GUESSED_SET_SIZE,
        done: Callable[[int], object] = int,
    ) -> Sample:
        """This many sets for each group. `mean_size` is a guess, which sizes the batches.

        Roots are stratified, so each agent is the root of nearly its fair number of sets. `done` is
        told how many sets each finished batch had.
        """
        step = max(int(_BATCH / mean_size), 1)
        jobs = [
            _PendingBatch(group, first, min(first + step, count), int(rng.integers(2**63)))
            for group, (roots, _) in enumerate(self._roots)
            if len(roots)
            for first in range(0, count, step)
        ]
        pool = ThreadPoolExecutor(usable_cores())
        batches = []
        try:
            # Less than one full batch is not worth starting threads for.
            run = pool.map if count * len(self._roots) > step else map
            for job, batch in zip(
                jobs, run(lambda job: self._batch(count, *job), jobs), strict=True
            ):
                batches.append(batch)
                done(job.stop - job.first)
        finally:
            pool.shutdown(cancel_futures=True)

        kept = np.zeros(len(self._roots), np.int64)
        np.add.at(kept, [job.group for job in jobs], [len(sizes) for sizes, _ in batches])
        groups = np.zeros(len(kept), GROUP)
        groups["worth"] = self._worth
        groups["per_set"] = [worth[-1] / count for _, worth in self._roots]
        # The sets that were not kept are won without any seed.
        groups["base"] = self._adopted + groups["per_set"] * (count - kept)
        sizes = np.concatenate([np.zeros(1, np.int32), *(sizes for sizes, _ in batches)])
        members = np.concatenate([np.zeros(0, np.int32), *(members for _, members in batches)])
        first_set = np.append(0, np.cumsum(kept))
        return Sample(np.cumsum(sizes, dtype=np.int32), members, first_set, groups, count)

    def _batch(
        self, count: int, group: int, first: int, stop: int, random: int
    ) -> tuple[Ints, Ints]:
        """The sizes and the members of a group's sets from `first` to `stop`, of `count`."""
        roots, worth = self._roots[group]
        width = worth[-1] / count
        place = np.searchsorted(worth[1:-1], first * width)
        batch = np.array([(random, first, stop, place, width)], BATCH)
        # The kernel begins a set only if there is room for everyone, and else is called again.
        status = self._status.copy()
        room = np.empty(2 * _BATCH + self.size, np.int32)
        all_sizes = []
        members = []
        while batch["next"][0] < stop:
            sizes = np.empty(stop - first, np.int32)
            kept = draw_sets(self._arcs, roots, worth, batch, status, room, sizes)
            all_sizes.append(sizes[:kept])
            members.append(room[: sizes[:kept].sum()].copy())
        return self._users(np.concatenate(all_sizes), np.concatenate(members), random)

    def _users(self, sizes: Ints, members: Ints, random: int) -> tuple[Ints, Ints]:
        """The sets without those who would leave their kits unused. That may empty a set."""
        if self._take_up is None or not len(sizes):
            return sizes, members
        uses = np.random.default_rng(random).random(len(members)) < self._take_up[members]
        return np.add.reduceat(uses, np.cumsum(sizes) - sizes, dtype=np.int32), members[uses]


def _arcs_of(weights: Network, independent: bool, periods: int) -> Arcs:
    """The arcs, arranged so that the kernel can skip those that are not live."""
    graph = weights.arrays
    rows = np.zeros(len(weights), ROW)
    rows["start"] = graph.in_start[:-1]
    rows["end"] = graph.in_start[1:]
    weight = graph.in_weight if weights.weighted else np.ones(len(graph.in_agent))
    linked = np.flatnonzero(rows["start"] < rows["end"])
    least = np.minimum.reduceat(weight, rows["start"][linked])
    most = np.maximum.reduceat(weight, rows["start"][linked])
    # Among equal weights an arc is found by division. The floor keeps a weight of 0 from dividing.
    even = least == most
    rows["arcs_per_weight"][linked] = np.where(even, 1 / np.maximum(most, 1e-300), 0.0)
    before = np.zeros(0) if even.all() else np.append(0.0, np.cumsum(weight))
    return Arcs(rows, graph.in_agent, before, independent, periods)
