"""Finding sets of agents that a fractional plan leaves stuck.

`y` says, for each agent and level, whether the agent is paid enough to adopt having seen that
level. Of any set, the first to adopt sees outside help alone, and the first j see at most j - 1
of the set besides. So the y at those levels add up to at least j, and sets that fail give cuts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernels.chance import draw
from ....kernels.graph import Graph, audience, neighbours, weight_at
from ....kernels.heap import Heap, drop, empty_heap, put
from ....kernels.jit import Array, helper, inline, kernel
from ...cascade.kernels.reach import AgentSet, clear, empty_set, include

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
STATE = np.dtype([("random", "u8"), ("rank", "i8"), ("size", "i8"), ("sum", "f8")])

_TOO_WEAK = 0.02
_PER_MEMBER = 1e-4  # of sets that are equally stuck, the smaller gives the sparser cut


class Separation(NamedTuple):
    """A set of agents that is being shaped into a cut."""

    graph: Graph
    level_start: Array  # compressed rows: each agent's levels, which are the columns of y
    level_top: Array  # the most weight that a level stands for
    members: Array
    ball: AgentSet  # holds the set
    heap: Heap
    peeled: Array
    state: Array


def empty_separation(
    graph: Graph, level_start: Array, level_top: Array, members: Array
) -> Separation:
    """A search that starts from the empty set."""
    size, state = len(members), np.zeros(1, STATE)
    scratch = empty_set(size), empty_heap(size), np.empty(size, np.int32)
    return Separation(graph, level_start, level_top, members, *scratch, state)


@inline
def _column(search: Separation, i: int) -> int:
    """The column of the level that a member can have seen, or -1 if it then adopts anyway."""
    member, low, end = search.members[i], search.level_start[i], search.level_start[i + 1]
    seen = member.outside + (search.state[0].rank - 1) * member.heaviest
    if len(search.graph.in_weight) == 0:
        low += int(seen)
    else:
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if search.level_top[middle] < seen else (low, middle)
    return low if low < end else -1


@inline
def _update_term(search: Separation, y: Array, i: int) -> None:
    member, term = search.members[i], 0.0
    if member.inside:
        column = _column(search, i)
        term = _PER_MEMBER + (y[column] if column >= 0 else 1.0)
    search.state[0].sum += term - member.term
    member.term = term


@helper
def _toggle(search: Separation, y: Array, i: int) -> None:
    graph, member = search.graph, search.members[i]
    member.inside = not member.inside
    sign = 1 if member.inside else -1
    search.state[0].size += sign
    _update_term(search, y, i)
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        other = search.members[graph.out_agent[edge]]
        other.outside -= sign * weight_at(graph.out_weight, edge)
        if other.inside:
            _update_term(search, y, graph.out_agent[edge])


@helper
def _grow_ball(search: Separation, y: Array, centre: int, size: int) -> None:
    ball, state, k = search.ball, search.state[0], 0
    include(ball, centre)
    while k < ball.size[0] < size:
        for j in neighbours(search.graph, ball.members[k]):
            include(ball, j)
        k += 1
    spread = 0.3 * draw(state) ** 2
    for k, i in enumerate(ball.members[: ball.size[0]]):
        search.members[i].noise = spread * draw(state) + 1e-3 * (draw(state) + k / ball.size[0])
        _toggle(search, y, i)


@helper
def _peel(search: Separation, y: Array) -> None:
    """Remove the least stuck member again and again, and go back to the best set on the way."""
    heap, state, members = search.heap, search.state[0], search.members
    for i in search.ball.members[: search.ball.size[0]]:
        put(heap, i, members[i].term + members[i].noise, 0)
    count, least, best = 0, state.sum, 0
    while heap.size[0]:
        i = search.peeled[count] = heap.entries[0].agent
        count += 1
        drop(heap, i)
        _toggle(search, y, i)
        for j in audience(search.graph, i):
            if members[j].inside:
                put(heap, j, members[j].term + members[j].noise, 0)
        if state.sum < least and state.size > state.rank:
            least, best = state.sum, count
    for i in search.peeled[best:count]:
        _toggle(search, y, i)


@helper
def _polish(search: Separation, y: Array) -> None:
    """Add or remove single agents while that lowers the sum."""
    ball, state, improved = search.ball, search.state[0], True
    while improved:
        improved = False
        for i in ball.members[: ball.size[0]]:
            if search.members[i].inside:
                for j in neighbours(search.graph, i):
                    include(ball, j)
        for i in ball.members[: ball.size[0]]:
            before = state.sum
            _toggle(search, y, i)
            if state.sum < before - 1e-9 and state.size > state.rank:
                improved = True
            else:
                _toggle(search, y, i)


@kernel
def find_cuts(
    search: Separation, y: Array, tries: Array, starts: Array, columns: Array, least: Array
) -> int:
    """Separation once per row of `tries`: a centre, the size of a ball around it, and a rank j.

    Each cut that y fails becomes a compressed row of `columns`, whose y must reach `least`.

    Returns:
        The number of cuts.
    """
    state, count, starts[0] = search.state[0], 0, 0
    for k in range(len(tries)):
        if starts[count] + len(search.members) > len(columns):
            break
        state.rank, state.sum = tries[k, 2], 0.0
        _grow_ball(search, y, tries[k, 0], tries[k, 1])
        _peel(search, y)
        if state.sum < state.rank + 1 + _PER_MEMBER * state.size:
            _polish(search, y)
        violation = state.rank - state.sum + _PER_MEMBER * state.size
        end, least[count] = starts[count], state.rank
        usable = violation > _TOO_WEAK and state.size >= state.rank
        ball = search.ball.members[: search.ball.size[0]]
        for i in ball:
            if search.members[i].inside:
                columns[end] = _column(search, i)
                least[count] -= columns[end] < 0
                end += columns[end] >= 0
        for i in ball:
            if search.members[i].inside:
                _toggle(search, y, i)
        clear(search.ball)
        if usable:
            count += 1
            starts[count] = end
    return count
