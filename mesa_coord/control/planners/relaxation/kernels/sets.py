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
        ("noise", "f8"),
    ],
    align=True,
)
SHAPE = np.dtype(
    [
        ("skip", "i8"),
        ("width", "i8"),
        ("plain", "i8"),
        ("size", "i8"),
        ("sum", "f8"),
        ("work", "i8"),
    ]
)

_PER_ENTRY = 1e-4  # of cuts that are equally broken, the sparser is better
_DECIDED = 0.05  # a lead this near to 0 or 1
_HUB = 128  # with more arcs, a member of a larger set takes all outside help for granted


class Group(NamedTuple):
    """A set of agents that is being shaped into a cut."""

    members: Array
    ball: AgentSet  # holds the set
    heap: Heap
    peeled: Array
    shape: Array


@inline
def _area_below(point: Point, last: int, level: int, seen: float) -> float:
    """The sum of value × width up to this much help, from a level at or below it."""
    while level < last and point.end[level] < seen:
        level += 1
    beyond = seen - point.end[level]
    return point.area[level] + beyond * (1.0 if beyond > 0 else point.level[level])


@helper
def _choose_term(point: Point, group: Group, i: int, most_arcs: int) -> float:
    """Find the window and the arcs that give a member its least term."""
    links, member, shape = point.links, group.members[i], group.shape[0]
    first, last = point.level_start[i], point.level_start[i + 1] - 1
    arc, end = links.in_start[i], links.in_start[i + 1]
    low, led, least = member.outside + shape.skip, 0.0, 1.0
    member.high = 0.0
    if last < first or end - arc > most_arcs:
        end = arc
    level = level_at(point, i, low)
    while True:
        if level <= last:
            below = _area_below(point, last, level, low)
            for top in (level, last):
                high = max(point.end[top], low + shape.width * (shape.width > 1))
                term = (_area_below(point, last, top, high) - below + led) / (high - low)
                if term < least - FUZZ:
                    least, member.low, member.high, member.arcs_end = term, low, high, arc
        while arc < end and (
            group.members[links.in_agent[arc]].inside or links.in_weight[arc] == 0
        ):
            arc += 1
        if arc == end or led >= least * max(point.end[last], shape.width):
            shape.work += 8 + arc - links.in_start[i]
            return least
        low -= links.in_weight[arc]
        led += links.in_weight[arc] * (point.lead[arc] + _PER_ENTRY)
        arc += 1
        while level > first and point.end[level - 1] > low + FUZZ:
            level -= 1


@helper
def _write_term(point: Point, group: Group, sheet: Sheet, i: int) -> float:
    """Write a member's term as it was chosen, and return its constant part."""
    links, member = point.links, group.members[i]
    if member.high == 0:
        return 1.0
    span, at = member.high - member.low, member.low
    for level in range(level_at(point, i, at), point.level_start[i + 1]):
        if at < member.high:
            write(sheet, level, (min(point.end[level], member.high) - at) / span)
            at = point.end[level]
    for arc in range(links.in_start[i], member.arcs_end):
        if links.in_weight[arc] > 0 and not group.members[links.in_agent[arc]].inside:
            write(sheet, len(point.level) + arc, min(links.in_weight[arc] / span, 1.0))
    return max(member.high - at, 0.0) / span


@inline
def _required(group: Group) -> float:
    """What the terms of the set add up to in every plan."""
    shape = group.shape[0]
    partly = min(max(shape.size - shape.skip, 0), shape.width)
    return min(shape.size, shape.skip) + partly - partly * (partly - 1) / (2 * shape.width)


@inline
def _slack(group: Group) -> float:
    return group.shape[0].sum - _required(group)


@helper
def _update_term(point: Point, group: Group, i: int) -> None:
    member, most_arcs = group.members[i], 0 if group.shape[0].plain else _HUB
    term = _PER_ENTRY + _choose_term(point, group, i, most_arcs) if member.inside else 0.0
    group.shape[0].sum += term - member.term
    member.term = term
    if group.heap.place[i] >= 0:
        put(group.heap, i, term + member.noise, 0)


@helper
def _toggle(point: Point, group: Group, i: int, update: bool) -> None:
    links, member = point.links, group.members[i]
    member.inside = not member.inside
    sign = 1 if member.inside else -1
    group.shape[0].size += sign
    group.shape[0].work += links.in_start[i + 1] - links.in_start[i]
    for arc in range(links.in_start[i], links.in_start[i + 1]):
        other = group.members[links.in_agent[arc]]
        other.outside -= sign * links.out_weight[arc]
        if update and other.inside:
            _update_term(point, group, links.in_agent[arc])
    if update:
        _update_term(point, group, i)


@helper
def _grow_ball(point: Point, group: Group, sheet: Sheet, centre: int, size: int) -> None:
    """Gather agents. Where leads count, only those with open turns can lean on each other."""
    links, ball, dice, k = point.links, group.ball, sheet.filled[0], 0
    for i in range(size) if size == len(group.members) else range(centre, centre + 1):
        include(ball, i)
    while k < ball.size[0] < size:
        i = ball.members[k]
        for arc in range(links.in_start[i], links.in_start[i + 1]):
            joins = group.shape[0].plain or _DECIDED < point.lead[arc] < 1 - _DECIDED
            if joins and ball.size[0] < 2 * size:
                include(ball, links.in_agent[arc])
        k += 1
    spread = 0.3 * draw(dice) ** 2
    for k, i in enumerate(ball.members[: ball.size[0]]):
        group.members[i].noise = spread * draw(dice) + 1e-3 * (draw(dice) + k / ball.size[0])
        _toggle(point, group, i, False)


@helper
def _peel(point: Point, group: Group) -> None:
    """Remove the least stuck member again and again, and go back to the best set on the way."""
    heap, shape = group.heap, group.shape[0]
    for i in group.ball.members[: group.ball.size[0]]:
        put(heap, i, 0.0, 0)
        _update_term(point, group, i)
    count, least, best = 0, _slack(group), 0
    while heap.size[0]:
        i = group.peeled[count] = heap.entries[0].agent
        count += 1
        drop(heap, i)
        _toggle(point, group, i, True)
        if _slack(group) < least and shape.size > shape.skip + shape.width:
            least, best = _slack(group), count
    for i in group.peeled[best:count]:
        _toggle(point, group, i, False)
    for i in group.peeled[best:count]:
        _update_term(point, group, i)


@helper
def _write_cut(point: Point, group: Group, sheet: Sheet, broken_by: float) -> None:
    """Write the set's cut if it is broken enough, and empty the set."""
    ball, least = group.ball.members[: group.ball.size[0]], _required(group)
    if _slack(group) - _PER_ENTRY * group.shape[0].size < -broken_by:
        for i in ball:
            if group.members[i].inside:
                least -= _write_term(point, group, sheet, i)
        end_row(sheet, least)
    for i in ball:
        if group.members[i].inside:
            _toggle(point, group, i, False)
            group.members[i].term = 0.0
    group.shape[0].sum = 0.0
    clear(group.ball)


@kernel
def cut_sets(point: Point, group: Group, sheet: Sheet, tries: Array, work: int) -> int:
    """Seek a cut for each row of `tries`: a centre, a ball's size, a skip, a width, 1 if plain.

    Returns:
        How many it got through with about this much work.
    """
    shape = group.shape[0]
    shape.work = 0
    for k in range(len(tries)):
        centre, size, shape.skip, shape.width = tries[k, 0], tries[k, 1], tries[k, 2], tries[k, 3]
        shape.plain = tries[k, 4]
        _grow_ball(point, group, sheet, centre, size)
        if size == 1:
            shape.sum = _choose_term(point, group, centre, len(point.lead))
        else:
            _peel(point, group)
        _write_cut(point, group, sheet, WEAK if size > 1 else WEAK / 10)
        if shape.work > work:
            return k + 1
    return len(tries)
