"""Cuts for sets of agents that a fractional plan leaves stuck.

A member's *term* is the share of a window of help that comes from outside the set or is paid for.
The window starts above the help that is taken for granted, and the term counts the levels in it
and the leads of the other arcs from outside. The first of a set to adopt has no other help, so
its term is at least 1. The next has at most one member before it, and so on. With a window that
skips s units and is w wide, the member that has p before it therefore has a term of at least
(s + w - p) / w, between 0 and 1. A set whose terms add up to less gives a cut.

A set of one gives the tightest rows for a single agent, and wide windows suit cliques. In a *plain*
set all outside help is taken for granted. Its terms count no leads, which makes them quick enough
for large sets, and its cut sparse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.chance import draw
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, helper, inline, kernel
from ...cascade.kernels.reach import AgentSet, clear, include
from .point import FUZZ, WEAK, Point, Sheet, end_row, level_at, write

MEMBER = np.dtype(
    [
        ("inside", "?"),
        ("outside", "f8"),  # the weight of its neighbours outside the set
        ("term", "f8"),
        ("low", "f8"),  # its window
        ("high", "f8"),
        ("arcs_end", "i8"),  # the arcs before this one count by their lead
        ("noise", "f8"),  # is added to its term in the order of peeling
    ],
    align=True,
)
SHAPE = np.dtype(
    [
        ("skip", "i8"),  # these three as at the top of this file
        ("width", "i8"),
        ("plain", "i8"),
        ("size", "i8"),  # of the set
        ("sum", "f8"),  # of its terms
        ("work", "i8"),
    ]
)

_PER_ENTRY = 1e-4  # of cuts that are equally broken, the sparser is better
_DECIDED = 0.05  # a lead this near to 0 or 1 counts as decided
_HUB = 128  # with more arcs, a member of a larger set takes all outside help for granted
_WORK_PER_TERM = 8  # besides its arcs

# Noise in the order of peeling lets the same ball give different sets.
_LARGEST_NOISE = 0.3
_TIE_BREAK = 1e-3  # among equal terms, those far from the centre tend to go first

_WEAK_ALONE = WEAK / 10
"""A single agent's cut is short and cheap to keep, so it need be broken only by this much."""


class StuckSet(NamedTuple):
    """A set of agents that is being shaped into a cut."""

    members: Array
    ball: AgentSet  # the agents near a centre, among whom the set is sought
    heap: Heap
    peeled: Array  # those who were taken out of the set, in turn
    shape: Array


@inline
def _area_below(point: Point, last: int, level: int, seen: float) -> float:
    """The sum of value × width up to this much help, from a level at or below it."""
    while level < last and point.end[level] < seen:
        level += 1
    beyond = seen - point.end[level]
    value = 1.0 if beyond > 0 else point.level[level]  # beyond the last level it needs no payment
    return point.area[level] + beyond * value


@helper
def _choose_term(point: Point, stuck: StuckSet, i: int, most_arcs: int) -> float:
    """Find the window and the arcs that give a member its least term."""
    links = point.links
    member = stuck.members[i]
    shape = stuck.shape[0]
    first = point.level_start[i]
    last = point.level_start[i + 1] - 1
    arc = links.in_start[i]
    end = links.in_start[i + 1]
    # At first all outside help is taken for granted. Then one arc after another, by rising lead,
    # is counted by its lead instead, which moves the window down.
    low = member.outside + shape.skip
    led = 0.0  # the help that comes along the arcs that are counted
    least = 1.0
    member.high = 0.0  # no window yet, which stands for the constant term 1
    if last < first or end - arc > most_arcs:
        end = arc
    least_width = shape.width if shape.width > 1 else 0  # a narrow window may end with its level
    level = level_at(point, i, low)
    while True:
        if level <= last:
            below = _area_below(point, last, level, low)
            for top in (level, last):
                high = max(point.end[top], low + least_width)
                term = (_area_below(point, last, top, high) - below + led) / (high - low)
                if term < least - FUZZ:
                    least = term
                    member.low = low
                    member.high = high
                    member.arcs_end = arc
        while arc < end and (
            stuck.members[links.in_agent[arc]].inside or links.in_weight[arc] == 0
        ):
            arc += 1
        # Stop once the leads alone would outweigh the least term, even in the widest window.
        if arc == end or led >= least * max(point.end[last], shape.width):
            shape.work += _WORK_PER_TERM + arc - links.in_start[i]
            return least
        low -= links.in_weight[arc]
        led += links.in_weight[arc] * (point.lead[arc] + _PER_ENTRY)
        arc += 1
        while level > first and point.end[level - 1] > low + FUZZ:
            level -= 1


@helper
def _write_term(point: Point, stuck: StuckSet, sheet: Sheet, i: int) -> float:
    """Write a member's term as it was chosen, and return its constant part."""
    links = point.links
    member = stuck.members[i]
    if member.high == 0:
        return 1.0
    span = member.high - member.low
    at = member.low
    for level in range(level_at(point, i, at), point.level_start[i + 1]):
        if at < member.high:
            write(sheet, level, (min(point.end[level], member.high) - at) / span)
            at = point.end[level]
    for arc in range(links.in_start[i], member.arcs_end):
        if links.in_weight[arc] > 0 and not stuck.members[links.in_agent[arc]].inside:
            write(sheet, len(point.level) + arc, min(links.in_weight[arc] / span, 1.0))
    return max(member.high - at, 0.0) / span


@inline
def _required(stuck: StuckSet) -> float:
    """What the terms of the set add up to in every plan."""
    shape = stuck.shape[0]
    # The first `skip` members count 1 each, and the next `width` count 1, 1 - 1/w, and so on.
    partly = min(max(shape.size - shape.skip, 0), shape.width)
    return min(shape.size, shape.skip) + partly - partly * (partly - 1) / (2 * shape.width)


@inline
def _slack(stuck: StuckSet) -> float:
    """Negative if the set's cut is broken."""
    return stuck.shape[0].sum - _required(stuck)


@helper
def _update_term(point: Point, stuck: StuckSet, i: int) -> None:
    member = stuck.members[i]
    most_arcs = 0 if stuck.shape[0].plain else _HUB
    term = 0.0
    if member.inside:
        term = _PER_ENTRY + _choose_term(point, stuck, i, most_arcs)
    stuck.shape[0].sum += term - member.term
    member.term = term
    if stuck.heap.place[i] >= 0:
        put(stuck.heap, i, term + member.noise, 0)


@helper
def _toggle(point: Point, stuck: StuckSet, i: int, update: bool) -> None:
    """Move agent i into the set or out of it, and with `update` find the changed terms anew."""
    links = point.links
    member = stuck.members[i]
    member.inside = not member.inside
    sign = 1 if member.inside else -1
    stuck.shape[0].size += sign
    stuck.shape[0].work += links.in_start[i + 1] - links.in_start[i]
    for arc in range(links.in_start[i], links.in_start[i + 1]):
        other = stuck.members[links.in_agent[arc]]
        other.outside -= sign * links.out_weight[arc]
        if update and other.inside:
            _update_term(point, stuck, links.in_agent[arc])
    if update:
        _update_term(point, stuck, i)


@helper
def _grow_ball(point: Point, stuck: StuckSet, sheet: Sheet, centre: int, size: int) -> None:
    """Gather about this many agents around the centre, breadth first, and put them in the set.

    Where leads count, it follows only undecided turns, since only there can agents lean on each
    other in a circle.
    """
    links = point.links
    ball = stuck.ball
    if size == len(stuck.members):
        for i in range(size):
            include(ball, i)
    else:
        include(ball, centre)
    k = 0
    while k < ball.size[0] < size:
        i = ball.members[k]
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            joins = stuck.shape[0].plain or _DECIDED < point.lead[arc] < 1 - _DECIDED
            if joins and ball.size[0] < 2 * size:
                include(ball, links.in_agent[arc])
        k += 1
    filled = sheet.filled[0]  # which holds the random state
    amplitude = _LARGEST_NOISE * draw(filled) ** 2
    for k, i in enumerate(ball.members[: ball.size[0]]):
        noise = amplitude * draw(filled)
        stuck.members[i].noise = noise + _TIE_BREAK * (draw(filled) + k / ball.size[0])
        _toggle(point, stuck, i, False)


@helper
def _peel(point: Point, stuck: StuckSet) -> None:
    """Remove the least stuck member again and again, and go back to the best set on the way."""
    heap = stuck.heap
    shape = stuck.shape[0]
    for i in stuck.ball.members[: stuck.ball.size[0]]:
        put(heap, i, 0.0, 0)
        _update_term(point, stuck, i)
    count = 0
    least = _slack(stuck)
    best = 0
    while heap.size[0]:
        i = heap.entries[0].agent
        stuck.peeled[count] = i
        count += 1
        drop(heap, i)
        _toggle(point, stuck, i, True)
        if _slack(stuck) < least and shape.size > shape.skip + shape.width:
            least = _slack(stuck)
            best = count
    for i in stuck.peeled[best:count]:
        _toggle(point, stuck, i, False)
    for i in stuck.peeled[best:count]:
        _update_term(point, stuck, i)


@helper
def _write_cut(point: Point, stuck: StuckSet, sheet: Sheet, broken_by: float) -> None:
    """Write the set's cut if it is broken enough, and empty the set."""
    ball = stuck.ball.members[: stuck.ball.size[0]]
    least = _required(stuck)
    if _slack(stuck) - _PER_ENTRY * stuck.shape[0].size < -broken_by:
        for i in ball:
            if stuck.members[i].inside:
                least -= _write_term(point, stuck, sheet, i)
        end_row(sheet, least)
    for i in ball:
        if stuck.members[i].inside:
            _toggle(point, stuck, i, False)
            stuck.members[i].term = 0.0
    stuck.shape[0].sum = 0.0
    clear(stuck.ball)


@kernel
def cut_sets(point: Point, stuck: StuckSet, sheet: Sheet, tries: Array, work: int) -> int:
    """Seek a cut for each row of `tries`: a centre, a ball's size, a skip, a width, 1 if plain.

    Returns:
        How many it got through with about this much work.
    """
    shape = stuck.shape[0]
    shape.work = 0
    for k in range(len(tries)):
        centre = tries[k, 0]
        size = tries[k, 1]
        shape.skip = tries[k, 2]
        shape.width = tries[k, 3]
        shape.plain = tries[k, 4]
        _grow_ball(point, stuck, sheet, centre, size)
        if size == 1:
            shape.sum = _choose_term(point, stuck, centre, len(point.lead))
        else:
            _peel(point, stuck)
        _write_cut(point, stuck, sheet, WEAK if size > 1 else _WEAK_ALONE)
        if shape.work > work:
            return k + 1
    return len(tries)
