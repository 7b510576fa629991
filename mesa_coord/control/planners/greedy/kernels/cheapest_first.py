"""Finishing a plan in near-linear time, by the cheapest move in turn and with no trials.

A quote can fall through a change two links away. Following that up is what makes the exact
algorithm slow around hubs, so here it waits for the next pass over everyone.
"""

from __future__ import annotations

import numpy as np

from .....kernels.graph import NOBODY, audience, neighbours
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, Record, helper, kernel
from ...cascade.kernels.moves import make, quote
from ...cascade.kernels.spreading import Cascade, random_share

_ALWAYS_REQUOTED = 32
"""An agent with more neighbours than this is quoted anew only now and then, since that is dear."""

_QUOTE_WORK = 16  # a quote takes about as long as this many edges

_WORK_PER_PASS = 4
"""Making moves may take this many times the work of quoting everyone, before quotes are stale."""


@helper
def _requote(cascade: Cascade, heap: Heap, i: int, move: Record) -> None:
    if not cascade.agents[i].adopted:
        quote(cascade, i, NOBODY, move)
        cascade.tally[0].work += _QUOTE_WORK
        if move.cost < np.inf:
            # The cheapest comes first, and among equals the one with the largest audience.
            put(heap, i, -move.infimum, len(audience(cascade.graph, i)))


@kernel
def pay_cheapest(
    cascade: Cascade, heap: Heap, moves: Array, count: int, budget: float, goal: int
) -> int:
    """Quote everyone, make moves for a while after the `count` so far, and return the new count."""
    tally = cascade.tally[0]
    began = tally.work
    for i in range(len(cascade.agents)):
        _requote(cascade, heap, i, moves[count])
    end = tally.work + _WORK_PER_PASS * (tally.work - began)
    before = count
    # The pass goes on beyond its work if it has made no move yet.
    while heap.size[0] and tally.adopters < goal and (tally.work < end or count == before):
        i = heap.entries[0].agent
        move = moves[count]
        drop(heap, i)
        if cascade.agents[i].adopted:
            continue
        quote(cascade, i, NOBODY, move)
        if move.cost <= budget and move.cost < np.inf:
            budget -= move.cost
            make(cascade, move)
            count += 1
            for won in cascade.order[move.size_before : tally.size]:
                for j in audience(cascade.graph, won):
                    if random_share(cascade) * len(neighbours(cascade.graph, j)) < _ALWAYS_REQUOTED:
                        _requote(cascade, heap, j, moves[count])
    return count
