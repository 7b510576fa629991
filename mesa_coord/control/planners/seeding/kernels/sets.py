"""Drawing reverse reachable sets.

Lay an agent's incoming arcs end to end, each as long as its weight. Under the linear threshold
model, the one live arc lies at a uniform distance from the start. Under the independent cascade,
whose weights are -log(1 - p), each next live arc lies an exponential distance further on. Either
way, the arcs in between are skipped at no cost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .....kernels.chance import draw
from .....kernels.jit import Array, Record, inline, kernel

ROW = np.dtype([("start", "i8"), ("end", "i8"), ("arcs_per_weight", "f8")])
"""An agent's incoming arcs. `arcs_per_weight` is 0 unless they all weigh the same."""

BATCH = np.dtype(
    [("random", "u8"), ("next", "i8"), ("stop", "i8"), ("place", "i8"), ("width", "f8")]
)
"""The sets from `next` to `stop` are still to draw. Set i has its root in the i-th stretch of this
`width` along the roots' cumulative worth, at `place` or later."""

OUTSIDE, INSIDE, ADOPTER, STUBBORN = range(4)
"""An agent's status. Only one who is outside can join the set that is being drawn."""


class Arcs(NamedTuple):
    """The model of spread.

    Attributes:
        rows: A `ROW` for each agent.
        source: Where each arc starts.
        before: The weight of all arcs before each. Only rows of unequal weights need it.
        independent: Whether this is the independent cascade.
        periods: The deadline.
    """

    rows: Array
    source: Array
    before: Array
    independent: bool
    periods: int


@inline
def _arc_at(arcs: Arcs, row: Record, first: int, distance: float) -> int:
    """The arc that lies this far beyond the start of the arc `first`, or the row's end."""
    if row.arcs_per_weight:
        return first + int(min(distance * row.arcs_per_weight, row.end - first))
    target = arcs.before[first] + distance
    last = row.end
    while first < last:
        middle = (first + last) // 2
        if arcs.before[middle + 1] > target:
            last = middle
        else:
            first = middle + 1
    return first


@inline
def _distance(arcs: Arcs, chance: float) -> float:
    """How far on the next live arc lies, given a uniform random number."""
    return -math.log(chance) if arcs.independent else chance


@inline
def _grow(
    arcs: Arcs, batch: Record, status: Array, members: Array, begin: int, distance: float
) -> tuple[int, bool]:
    """Search back from the root at `begin`. Returns the set's end, and whether an adopter wins it.

    A seed adopts in period 1 and an earlier adopter has done so already, so in the last period
    only an earlier adopter is in time.
    """
    at = begin
    end = begin + 1
    period = 1
    period_end = end  # where the members that were found in this period end
    while at < end:
        if at == period_end:
            period += 1
            period_end = end
        row = arcs.rows[members[at]]
        at += 1
        arc = row.start
        while arc < row.end:
            arc = _arc_at(arcs, row, arc, distance)
            distance = _distance(arcs, draw(batch))  # drawn early, so that no step waits for it
            if arc == row.end:
                break
            source = arcs.source[arc]
            if status[source] == ADOPTER:
                return end, True
            if status[source] == OUTSIDE and period < arcs.periods:
                status[source] = INSIDE
                members[end] = source
                end += 1
            if not arcs.independent:
                break  # under linear thresholds an agent has at most one live arc
            arc += 1
    return end, False


@kernel
def draw_sets(
    arcs: Arcs,
    roots: Array,
    worth: Array,
    batches: Array,
    status: Array,
    members: Array,
    sizes: Array,
) -> int:
    """Draw the batch's sets while `members` has room, and return how many were kept.

    `worth` is that of all `roots` before each. A set that holds an earlier adopter is not kept,
    since its root is won without any seed.
    """
    batch = batches[0]
    used = 0
    kept = 0
    while batch.next < batch.stop and used + len(status) <= len(members):
        point = (batch.next + draw(batch)) * batch.width
        batch.next += 1
        while worth[batch.place + 1] < point and batch.place < len(roots) - 1:
            batch.place += 1
        members[used] = roots[batch.place]
        status[members[used]] = INSIDE
        # The point's place within its root's worth is uniform, and stratifies the first arc too.
        low = worth[batch.place]
        high = worth[batch.place + 1]
        first = _distance(arcs, (point - low) / (high - low))
        end, won = _grow(arcs, batch, status, members, used, max(first, 0.0))
        for at in range(used, end):
            status[members[at]] = OUTSIDE
        if not won:
            sizes[kept] = end - used
            used = end
            kept += 1
    return kept
