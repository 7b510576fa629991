"""Cuts for cycles: if a comes before b, and b before c, and so on, then a comes before the last."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, helper, kernel
from ...cascade.kernels.reach import AgentSet, clear, include
from .point import WEAK, Point, Sheet, end_row, write

STOP = np.dtype([("distance", "f8"), ("arc", "i8"), ("previous", "i8"), ("direct", "i8")])

_PER_ARC = 0.01  # of cycles that are equally broken, the shorter gives the sparser cut


class Paths(NamedTuple):
    """The buffers of Dijkstra's algorithm."""

    stops: Array
    reached: AgentSet
    heap: Heap


@helper
def _cut_around(point: Point, paths: Paths, sheet: Sheet, source: int, work: int) -> None:
    """Find the neighbours to whom a path of leads is shorter than the direct lead."""
    links, stops, heap = point.links, paths.stops, paths.heap
    first, last = links.in_start[source], links.in_start[source + 1]
    for arc in range(first, last):
        stops[links.in_agent[arc]].direct = arc
    furthest, wanted = point.lead[last - 1] - WEAK, 2 + (last - first) // 4
    work *= 10 + last - first
    include(paths.reached, source)
    stops[source].distance = 0.0
    put(heap, source, 0.0, 0)
    while heap.size[0]:
        i = heap.entries[0].agent
        drop(heap, i)
        stop = stops[i]
        if wanted and stop.direct != NOBODY and stop.distance < point.lead[stop.direct] - WEAK:
            write(sheet, len(point.level) + stop.direct, -1.0)
            at = i
            while at != source:
                write(sheet, len(point.level) + stops[at].arc, 1.0)
                at = stops[at].previous
            end_row(sheet, 0.0)
            wanted -= 1
            continue  # paths that go on from here would be broken for the same reason
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            j, distance = links.in_agent[arc], stop.distance + point.lead[arc] + _PER_ARC
            work -= 1
            if distance >= furthest or work < 0 or wanted == 0:
                break
            if not paths.reached.has[j] or distance < stops[j].distance:
                include(paths.reached, j)
                stops[j].distance, stops[j].arc, stops[j].previous = distance, arc, i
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
