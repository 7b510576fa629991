"""Annealing the order of adoption, where nobody imitates and so a plan is nothing but an order.

One step lifts an agent out of the order and puts it back among its neighbours. The place is drawn
with the Boltzmann weight of its cost, as in Gibbs sampling. It touches only that agent's edges.

The loops multiply by comparisons, since a branch there would be mispredicted half of the time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import Graph, weight_at
from .....kernels.jit import Array, Record, helper, inline, kernel
from ...cascade.kernels.spreading import Cascade, random_share

# An agent costs base - rate × before, or nothing once `before`, the weight of its earlier
# neighbours, exceeds its need.
SLOT = np.dtype([("time", "f8"), ("before", "f8"), ("need", "f8"), ("base", "f8"), ("rate", "f8")])

# A neighbour's time, its weight for the agent, and what more it costs if the agent comes after it.
LINK = np.dtype([("time", "f8"), ("inward", "f8"), ("loss", "f8")])

_NEGLIGIBLE = 16
"""A place that costs this many temperatures more than the best has practically no chance."""

# What a step takes, in the time that a cascade takes for an edge.
_WORK_PER_LINK = 8
_WORK_PER_STEP = 16


class Ordering(NamedTuple):
    """An order of adoption, and what each place in it costs."""

    links: Graph  # the rows in and out list the same agents, with weight 0 where no edge is
    slots: Array
    movable: Array  # the agents in the order
    around: Array  # scratch: the links of the agent that is being moved
    odds: Array  # scratch: the weight of each place among them


@inline
def _cost(slot: Record, before: float) -> float:
    return 0.0 if before > slot.need else max(slot.base - slot.rate * before, 0.0)


@inline
def _sort(around: Array, count: int) -> None:
    """Shell sort by time, which needs no memory and is quickest for the few links of most."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            time = around[k].time
            inward = around[k].inward
            loss = around[k].loss
            while k >= gap and around[k - gap].time > time:
                around[k] = around[k - gap]
                k -= gap
            around[k].time = time
            around[k].inward = inward
            around[k].loss = loss
        gap //= 3


@inline
def _draw_place(
    cascade: Cascade, ordering: Ordering, i: int, count: int, temperature: float
) -> int:
    """Draw how many of its `count` neighbours in `around` come before agent i."""
    odds = ordering.odds
    around = ordering.around
    slot = ordering.slots[i]
    # First `odds` holds the cost of each place, to the agent and its neighbours together.
    before = 0.0
    losses = 0.0
    least = _cost(slot, 0.0)
    odds[0] = least
    for k in range(count):
        before += around[k].inward
        losses += around[k].loss
        odds[k + 1] = losses + _cost(slot, before)
        least = min(least, odds[k + 1])
    # Then it holds the running sum of their Boltzmann weights.
    total = 0.0
    for k in range(count + 1):
        excess = (odds[k] - least) / temperature
        if excess < _NEGLIGIBLE:
            total += np.exp(-excess) if excess > 0 else 1.0
        odds[k] = total
    drawn = total * random_share(cascade)
    place = 0
    while place < count and odds[place] <= drawn:
        place += 1
    return place


@helper
def _reinsert(cascade: Cascade, ordering: Ordering, i: int, temperature: float) -> None:
    """Move agent i to a place that is drawn anew."""
    links = ordering.links
    slots = ordering.slots
    around = ordering.around
    first = links.in_start[i]
    last = links.in_start[i + 1]
    slot = slots[i]
    count = 0
    # Lift it out, and note what each neighbour would lose without its help.
    for edge in range(first, last):
        other = slots[links.in_agent[edge]]
        outward = weight_at(links.out_weight, edge)
        other.before -= outward * (other.time > slot.time)
        link = around[count]
        link.time = other.time
        link.inward = weight_at(links.in_weight, edge)
        link.loss = _cost(other, other.before) - _cost(other, other.before + outward)
        count += other.time < np.inf  # the link of one who is not in the order is overwritten
    _sort(around, count)
    place = _draw_place(cascade, ordering, i, count, temperature)
    low = around[place - 1].time if place else 0.0
    high = around[place].time if place < count else 1.0
    time = low + (high - low) * random_share(cascade)
    if low < time < high:  # else no number is left between the two
        slot.time = time
    # Put it back, so that it helps those after it and is helped by those before.
    slot.before = 0.0
    for edge in range(first, last):
        other = slots[links.in_agent[edge]]
        other.before += weight_at(links.out_weight, edge) * (other.time > slot.time)
        slot.before += weight_at(links.in_weight, edge) * (other.time < slot.time)
    cascade.tally[0].work += _WORK_PER_LINK * (last - first) + _WORK_PER_STEP


@kernel
def count_earlier(links: Graph, slots: Array) -> None:
    """Fill in each agent's `before` from the times."""
    for i in range(len(slots)):
        before = 0.0
        for edge in range(links.in_start[i], links.in_start[i + 1]):
            earlier = slots[links.in_agent[edge]].time < slots[i].time
            before += weight_at(links.in_weight, edge) * earlier
        slots[i].before = before


@kernel
def anneal(cascade: Cascade, ordering: Ordering, first: int, temperature: float, work: int) -> int:
    """Move agents in turn from `movable[first]` on, and return where to go on."""
    end = cascade.tally[0].work + work
    while cascade.tally[0].work < end:
        _reinsert(cascade, ordering, ordering.movable[first], temperature)
        first = (first + 1) % len(ordering.movable)
    return first
