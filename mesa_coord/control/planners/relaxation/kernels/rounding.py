"""From a fractional solution to an order of adoption."""

from __future__ import annotations

from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, helper, kernel
from .point import Point, level_at


@helper
def _file(point: Point, heap: Heap, seen: Array, bonus: Array, i: int) -> None:
    level = level_at(point, i, seen[i])
    put(heap, i, point.level[level] + bonus[i] if level < point.level_start[i + 1] else 9.0, 0)


@kernel
def follow(point: Point, heap: Heap, seen: Array, bonus: Array, order: Array) -> None:
    """Write the order in which the next is whom the solution pays most for the help it has."""
    links = point.links
    for i in range(len(order)):
        _file(point, heap, seen, bonus, i)
    for k in range(len(order)):
        i = order[k] = heap.entries[0].agent
        drop(heap, i)
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            j = links.in_agent[arc]
            seen[j] += links.out_weight[arc]
            if heap.place[j] >= 0:
                _file(point, heap, seen, bonus, j)
