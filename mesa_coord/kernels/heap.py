"""A priority queue of agents whose scores can change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .graph import NOBODY
from .jit import Array, Record, helper, inline

ENTRY = np.dtype([("score", "f8"), ("tie", "i8"), ("agent", "i8")])

_WIDTH = 4  # a shallow heap misses the cache less often


class Heap(NamedTuple):
    """The highest score comes first, then the highest `tie`, then the lowest agent."""

    entries: Array
    place: Array
    size: Array


def empty_heap(agents: int) -> Heap:
    """A heap with room for this many agents."""
    return Heap(np.zeros(agents, ENTRY), np.full(agents, NOBODY, np.int32), np.zeros(1, np.int64))


@inline
def _beats(entry: Record, score: float, tie: int, agent: int) -> bool:
    if entry.score != score:
        return entry.score > score
    return entry.tie > tie or (entry.tie == tie and entry.agent < agent)


@inline
def _write(heap: Heap, at: int, score: float, tie: int, agent: int) -> None:
    entry = heap.entries[at]
    entry.score = score
    entry.tie = tie
    entry.agent = agent
    heap.place[agent] = at


@helper
def _sift(heap: Heap, at: int, score: float, tie: int, agent: int) -> None:
    entries = heap.entries
    size = heap.size[0]
    while True:
        other = (at - 1) // _WIDTH
        if at == 0 or _beats(entries[other], score, tie, agent):
            other = _WIDTH * at + 1
            for child in range(other + 1, min(other + _WIDTH, size)):
                best = entries[other]
                if _beats(entries[child], best.score, best.tie, best.agent):
                    other = child
            if other >= size or not _beats(entries[other], score, tie, agent):
                break
        _write(heap, at, entries[other].score, entries[other].tie, entries[other].agent)
        at = other
    _write(heap, at, score, tie, agent)


@inline
def put(heap: Heap, agent: int, score: float, tie: int) -> None:
    """Add an agent, or change its score."""
    at = heap.place[agent]
    if at == NOBODY:
        at = heap.size[0]
        heap.size[0] += 1
    _sift(heap, at, score, tie, agent)


@inline
def drop(heap: Heap, agent: int) -> None:
    """Remove an agent, if it is there."""
    at = heap.place[agent]
    if at != NOBODY:
        heap.place[agent] = NOBODY
        heap.size[0] -= 1
        if at < heap.size[0]:
            last = heap.entries[heap.size[0]]
            _sift(heap, at, last.score, last.tie, last.agent)
