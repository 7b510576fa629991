"""From a fractional solution to an order of adoption."""

from __future__ import annotations

from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, helper, kernel
from .point import Point, level_at

_FREE = 9.0  # the priority of one who has help enough, which is above any level with its bonus


@helper
def _rank(point: Point, heap: Heap, seen: Array, bonus: Array, i: int) -> None:
    """Rank agent i by how fully the solution pays it to adopt with the help that it has seen."""
    level = level_at(point, i, seen[i])
    priority = _FREE
    if level < point.level_start[i + 1]:
        priority = point.level[level] + bonus[i]
    put(heap, i, priority, 0)


@kernel
def follow(point: Point, heap: Heap, seen: Array, bonus: Array, order: Array) -> None:
    """Write an order, by taking in turn whoever is most fully paid for the help that it has."""
    links = point.links
    for i in range(len(order)):
        _rank(point, heap, seen, bonus, i)
    for k in range(len(order)):
        i = heap.entries[0].agent
        order[k] = i
        drop(heap, i)
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            j = links.in_agent[arc]
            seen[j] += links.out_weight[arc]
            if heap.place[j] >= 0:
                _rank(point, heap, seen, bonus, j)
