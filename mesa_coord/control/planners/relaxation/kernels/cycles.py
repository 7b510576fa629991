"""Cuts for cycles: if a comes before b, and b before c, and so on, then a comes before the last."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, helper, kernel
from ...cascade.kernels.reach import AgentSet, clear, include
from .point import WEAK, Point, Sheet, end_row, write

STOP = np.dtype(
    [
        ("distance", "f8"),  # the least sum of leads from the source to this agent
        ("arc", "i8"),  # the last arc of that path
        ("previous", "i8"),  # and the agent before this one
        ("direct", "i8"),  # the source's own arc to this agent, or NOBODY
    ]
)

_PER_ARC = 0.01  # of cycles that are equally broken, the shorter gives the sparser cut


# Cuts through one source are much alike, so it gets only a few, and one more for every few arcs.
_LEAST_CUTS = 2
_ARCS_PER_CUT = 4
_SPARE_ARCS = 10  # a source gets the work for this many arcs more than it has


class Paths(NamedTuple):
    """The buffers of Dijkstra's algorithm."""

    stops: Array
    reached: AgentSet
    heap: Heap


@helper
def _cut_around(point: Point, paths: Paths, sheet: Sheet, source: int, work: int) -> None:
    """Find the neighbours to whom a path of leads is shorter than the direct lead."""
    links = point.links
    stops = paths.stops
    heap = paths.heap
    first = links.in_start[source]
    last = links.in_start[source + 1]
    for arc in range(first, last):
        stops[links.in_agent[arc]].direct = arc
    # Arcs are sorted by lead, so no path that is longer than the last one's gives a cut.
    furthest = point.lead[last - 1] - WEAK
    wanted = _LEAST_CUTS + (last - first) // _ARCS_PER_CUT
    work *= _SPARE_ARCS + last - first
    include(paths.reached, source)
    stops[source].distance = 0.0
    put(heap, source, 0.0, 0)
    while heap.size[0]:
        i = heap.entries[0].agent
        drop(heap, i)
        stop = stops[i]
        if wanted and stop.direct != NOBODY and stop.distance < point.lead[stop.direct] - WEAK:
            # The cut says that the leads along the path add up to the direct lead at least.
            write(sheet, len(point.level) + stop.direct, -1.0)
            at = i
            while at != source:
                write(sheet, len(point.level) + stops[at].arc, 1.0)
                at = stops[at].previous
            end_row(sheet, 0.0)
            wanted -= 1
            continue  # paths that go on from here would be broken for the same reason
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            j = links.in_agent[arc]
            distance = stop.distance + point.lead[arc] + _PER_ARC
            work -= 1
            if distance >= furthest or work < 0 or wanted == 0:
                break
            if not paths.reached.has[j] or distance < stops[j].distance:
                include(paths.reached, j)
                stops[j].distance = distance
                stops[j].arc = arc
                stops[j].previous = i
                put(heap, j, -distance, 0)
    clear(paths.reached)
    for arc in range(first, last):
        stops[links.in_agent[arc]].direct = NOBODY


@kernel
def cut_cycles(point: Point, paths: Paths, sheet: Sheet, sources: Array, work: int) -> None:
    """Write broken cycles through these agents, with this much work for each of their arcs."""
    for source in sources:
        if point.links.in_start[source + 1] - point.links.in_start[source] > 1:
            _cut_around(point, paths, sheet, source, work)
