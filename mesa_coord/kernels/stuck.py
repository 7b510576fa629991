"""Finding sets of agents that a fractional plan leaves stuck.

`y` says, for each agent and level, whether the agent is paid enough to adopt having seen that
level. Of any set, the first to adopt sees outside help alone, and the first j see at most j - 1
of the set besides. So the y at those levels add up to at least j, and sets that fail give cuts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .chance import draw
from .graph import Graph, audience, neighbours, weight_at
from .heap import Heap, drop, empty_heap, put
from .jit import Array, helper, inline, kernel
from .reach import AgentSet, clear, empty_set, include

MEMBER = np.dtype(
    [
        ("inside", "?"),
        ("outside", "f8"),  # the weight of its neighbours outside the set
        ("heaviest", "f8"),  # the weight of its heaviest neighbour
        ("term", "f8"),  # its y, while it is inside
        ("noise", "f8"),
    ],
    align=True,
)
HUNT = np.dtype([("random", "u8"), ("rank", "i8"), ("size", "i8"), ("sum", "f8")])

_TOO_WEAK = 0.02
_PER_MEMBER = 1e-4  # of sets that are equally stuck, the smaller gives the sparser cut


class Hunt(NamedTuple):
    """A set of agents that is being shaped into a cut."""

    graph: Graph
    level_start: Array  # compressed rows: each agent's levels, which are the columns of y
    level_top: Array  # the most weight that a level stands for
    members: Array
    ball: AgentSet  # holds the set
    heap: Heap
    peeled: Array
    state: Array


def empty_hunt(graph: Graph, level_start: Array, level_top: Array, members: Array) -> Hunt:
    """A hunt that starts from the empty set."""
    size, state = len(members), np.zeros(1, HUNT)
    scratch = empty_set(size), empty_heap(size), np.empty(size, np.int32)
    return Hunt(graph, level_start, level_top, members, *scratch, state)


@inline
def _column(hunt: Hunt, i: int) -> int:
    """The column of the level that a member can have seen, or -1 if it then adopts anyway."""
    member, low, end = hunt.members[i], hunt.level_start[i], hunt.level_start[i + 1]
    seen = member.outside + (hunt.state[0].rank - 1) * member.heaviest
    if len(hunt.graph.in_weight) == 0:
        low += int(seen)
    else:
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if hunt.level_top[middle] < seen else (low, middle)
    return low if low < end else -1


@inline
def _update_term(hunt: Hunt, y: Array, i: int) -> None:
    member, term = hunt.members[i], 0.0
    if member.inside:
        column = _column(hunt, i)
        term = _PER_MEMBER + (y[column] if column >= 0 else 1.0)
    hunt.state[0].sum += term - member.term
    member.term = term


@helper
def _toggle(hunt: Hunt, y: Array, i: int) -> None:
    graph, member = hunt.graph, hunt.members[i]
    member.inside = not member.inside
    sign = 1 if member.inside else -1
    hunt.state[0].size += sign
    _update_term(hunt, y, i)
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        other = hunt.members[graph.out_agent[edge]]
        other.outside -= sign * weight_at(graph.out_weight, edge)
        if other.inside:
            _update_term(hunt, y, graph.out_agent[edge])


@helper
def _grow_ball(hunt: Hunt, y: Array, centre: int, size: int) -> None:
    ball, state, k = hunt.ball, hunt.state[0], 0
    include(ball, centre)
    while k < ball.size[0] < size:
        for j in neighbours(hunt.graph, ball.members[k]):
            include(ball, j)
        k += 1
    spread = 0.3 * draw(state) ** 2
    for k, i in enumerate(ball.members[: ball.size[0]]):
        hunt.members[i].noise = spread * draw(state) + 1e-3 * (draw(state) + k / ball.size[0])
        _toggle(hunt, y, i)


@helper
def _peel(hunt: Hunt, y: Array) -> None:
    """Remove the least stuck member again and again, and go back to the best set on the way."""
    heap, state, members = hunt.heap, hunt.state[0], hunt.members
    for i in hunt.ball.members[: hunt.ball.size[0]]:
        put(heap, i, members[i].term + members[i].noise, 0)
    count, least, best = 0, state.sum, 0
    while heap.size[0]:
        i = hunt.peeled[count] = heap.entries[0].agent
        count += 1
        drop(heap, i)
        _toggle(hunt, y, i)
        for j in audience(hunt.graph, i):
            if members[j].inside:
                put(heap, j, members[j].term + members[j].noise, 0)
        if state.sum < least and state.size > state.rank:
            least, best = state.sum, count
    for i in hunt.peeled[best:count]:
        _toggle(hunt, y, i)


@helper
def _polish(hunt: Hunt, y: Array) -> None:
    """Add or remove single agents while that lowers the sum."""
    ball, state, improved = hunt.ball, hunt.state[0], True
    while improved:
        improved = False
        for i in ball.members[: ball.size[0]]:
            if hunt.members[i].inside:
                for j in neighbours(hunt.graph, i):
                    include(ball, j)
        for i in ball.members[: ball.size[0]]:
            before = state.sum
            _toggle(hunt, y, i)
            if state.sum < before - 1e-9 and state.size > state.rank:
                improved = True
            else:
                _toggle(hunt, y, i)


@kernel
def find_cuts(
    hunt: Hunt, y: Array, tries: Array, starts: Array, columns: Array, least: Array
) -> int:
    """Hunt once per row of `tries`: a centre, the size of a ball around it, and a rank j.

    Each cut that y fails becomes a compressed row of `columns`, whose y must reach `least`.

    Returns:
        The number of cuts.
    """
    state, count, starts[0] = hunt.state[0], 0, 0
    for k in range(len(tries)):
        if starts[count] + len(hunt.members) > len(columns):
            break
        state.rank, state.sum = tries[k, 2], 0.0
        _grow_ball(hunt, y, tries[k, 0], tries[k, 1])
        _peel(hunt, y)
        if state.sum < state.rank + 1 + _PER_MEMBER * state.size:
            _polish(hunt, y)
        violation = state.rank - state.sum + _PER_MEMBER * state.size
        end, least[count] = starts[count], state.rank
        usable = violation > _TOO_WEAK and state.size >= state.rank
        ball = hunt.ball.members[: hunt.ball.size[0]]
        for i in ball:
            if hunt.members[i].inside:
                columns[end] = _column(hunt, i)
                least[count] -= columns[end] < 0
                end += columns[end] >= 0
        for i in ball:
            if hunt.members[i].inside:
                _toggle(hunt, y, i)
        clear(hunt.ball)
        if usable:
            count += 1
            starts[count] = end
    return count
