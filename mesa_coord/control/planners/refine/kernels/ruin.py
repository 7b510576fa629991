"""Taking payments back, and with them only the adoptions that depended on them.

Each adopter keeps the time at which it adopted, and it stays as long as those before it still
justify that. So the work is proportional to what falls, and the rest of the plan stands.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import IMITATION, audience, imitates, neighbours, weight_at
from .....kernels.heap import Heap, drop, empty_heap, put
from .....kernels.jit import Array, helper, inline
from ...cascade.kernels.pricing import extra_cost, set_reward
from ...cascade.kernels.reach import AgentSet, clear, empty_set, include
from ...cascade.kernels.spreading import Cascade, earning_at, reply_need, reset_need, withdraw

SAVED = np.dtype([("reward", "f8"), ("time", "f8"), ("model", "i4")], align=True)

_BEFORE_ALL = -1.0  # a time before any adoption of the plan

# What these steps take, in the time that a cascade takes for an edge.
_WORK_PER_LOOK = 8  # besides the agent's edges
_WORK_PER_FALLEN_EDGE = 4


class Ruin(NamedTuple):
    """What was changed since the last plan that was kept."""

    floor: Array  # the rewards that are not the plan's to take
    doubted: Heap  # adopters whose justification is to be checked, earliest first
    fallen: AgentSet  # adopters who were withdrawn
    repriced: AgentSet  # agents whose reward was changed
    saved: Array  # what those two had before


def empty_ruin(floor: Array) -> Ruin:
    """A ruin in which nothing has changed yet."""
    size = len(floor)
    return Ruin(floor, empty_heap(size), empty_set(size), empty_set(size), np.zeros(size, SAVED))


@inline
def note_reward(cascade: Cascade, ruin: Ruin, i: int) -> None:
    """Save a reward that is about to change."""
    if not ruin.repriced.has[i]:
        include(ruin.repriced, i)
        ruin.saved[i].reward = cascade.agents[i].reward


@helper
def change_in_cost(cascade: Cascade, ruin: Ruin) -> float:
    """How much more the rewards cost than before."""
    extra = 0.0
    for i in ruin.repriced.members[: ruin.repriced.size[0]]:
        extra -= extra_cost(cascade, i, ruin.saved[i].reward - cascade.agents[i].reward)
    return extra


@inline
def _doubt(cascade: Cascade, ruin: Ruin, i: int, since: float) -> None:
    """Have agent i checked, if it adopted after this time."""
    agent = cascade.agents[i]
    if agent.adopted and agent.time > since and ruin.doubted.place[i] < 0:
        put(ruin.doubted, i, -agent.time, 0)


@helper
def _doubt_imitators(cascade: Cascade, ruin: Ruin, i: int, since: float) -> None:
    if cascade.agents[i].imitated:
        cascade.tally[0].work += len(audience(cascade.graph, i))
        for j in audience(cascade.graph, i):
            if imitates(cascade.agents[j].rule):
                _doubt(cascade, ruin, j, since)


@helper
def take_back(cascade: Cascade, ruin: Ruin, i: int) -> None:
    """Take back an agent's payment. `collapse` then follows that up."""
    note_reward(cascade, ruin, i)
    set_reward(cascade, i, ruin.floor[i])
    reset_need(cascade, i)
    _doubt(cascade, ruin, i, _BEFORE_ALL)
    _doubt_imitators(cascade, ruin, i, _BEFORE_ALL)


@helper
def _seen_before(cascade: Cascade, i: int, time: float) -> float:
    """The weight of agent i's neighbours who adopted before this time."""
    graph = cascade.graph
    seen = 0.0
    for edge in range(graph.in_start[i], graph.in_start[i + 1]):
        other = cascade.agents[graph.in_agent[edge]]
        if other.adopted and other.time < time:
            seen += weight_at(graph.in_weight, edge)
    cascade.tally[0].work += _WORK_PER_LOOK + graph.in_start[i + 1] - graph.in_start[i]
    return seen


@helper
def _justified(cascade: Cascade, i: int) -> bool:
    """Whether those who adopted before agent i still win it."""
    agent = cascade.agents[i]
    seen = _seen_before(cascade, i, agent.time)
    if agent.rule != IMITATION and seen <= reply_need(agent):
        return False
    if not imitates(agent.rule):
        return True
    # An imitator needs its model to have adopted first, and to have earned more than each holdout.
    model = cascade.agents[agent.model]
    if not model.adopted or model.time >= agent.time:
        return False
    earned = earning_at(model, True, _seen_before(cascade, agent.model, agent.time))
    if earned - earning_at(agent, False, seen) <= agent.earning_tolerance:
        return False
    for j in neighbours(cascade.graph, i):
        other = cascade.agents[j]
        holds_out = not other.adopted or other.time > agent.time
        # A holdout earns at most its base, so most need no closer look.
        if holds_out and earned - other.holdout_base <= agent.earning_tolerance:
            level = earning_at(other, False, _seen_before(cascade, j, agent.time))
            if earned - level <= agent.earning_tolerance:
                return False
    return True


@helper
def collapse(cascade: Cascade, ruin: Ruin, work: int) -> bool:
    """Withdraw each adopter that is no longer justified. False if that takes too much work."""
    end = cascade.tally[0].work + work
    while ruin.doubted.size[0]:
        i = ruin.doubted.entries[0].agent
        drop(ruin.doubted, i)
        # When the work has run out, the loop only empties the heap.
        if cascade.tally[0].work > end or _justified(cascade, i):
            continue
        agent = cascade.agents[i]
        include(ruin.fallen, i)
        ruin.saved[i].time = agent.time
        ruin.saved[i].model = agent.model
        withdraw(cascade, i)
        agent.top_adopter = np.inf
        cascade.tally[0].work += _WORK_PER_FALLEN_EDGE * len(audience(cascade.graph, i))
        for j in audience(cascade.graph, i):
            _doubt(cascade, ruin, j, agent.time)
            if cascade.imitators:
                _doubt_imitators(cascade, ruin, j, agent.time)
    return cascade.tally[0].work <= end


@helper
def restore(cascade: Cascade, ruin: Ruin) -> None:
    """Put back the old plan, on a cascade that is rewound to just after the collapse."""
    graph = cascade.graph
    for i in ruin.repriced.members[: ruin.repriced.size[0]]:
        set_reward(cascade, i, ruin.saved[i].reward)
        reset_need(cascade, i)
    for i in ruin.fallen.members[: ruin.fallen.size[0]]:
        agent = cascade.agents[i]
        agent.adopted = True
        agent.time = ruin.saved[i].time
        agent.model = ruin.saved[i].model
        cascade.meters[i].need = np.inf
        for edge in range(graph.out_start[i], graph.out_start[i + 1]):
            cascade.meters[graph.out_agent[edge]].seen += weight_at(graph.out_weight, edge)
    cascade.tally[0].adopters += ruin.fallen.size[0]
    forget(ruin)


@inline
def forget(ruin: Ruin) -> None:
    """Keep things as they are now."""
    clear(ruin.fallen)
    clear(ruin.repriced)
