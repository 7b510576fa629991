"""A plan that is being changed, for populations in which nobody imitates.

Each adopter keeps the time at which it adopted, and the weight of the neighbours who came before
it. Taking a payment back therefore withdraws only those who leaned on it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY, TOLERANCE, Graph, weight_at
from .....kernels.jit import Array, helper, inline

# What the innermost loops need, kept apart so that it stays in the cache.
SEAT = np.dtype(
    [
        ("seen", "f8"),  # the weight of its adopting neighbours
        ("before", "f8"),  # the same when it adopted, less those who have fallen since
        ("need", "f8"),  # with what it is paid, it adopts above this weight
        ("time", "f8"),  # infinite for a holdout
    ]
)
ACCOUNT = np.dtype(
    [
        ("need", "f8"),  # these three as in `WinningCosts`
        ("base", "f8"),
        ("rate", "f8"),
        ("cost", "f8"),  # of what it is paid
        ("place", "i8"),  # among the payees
        ("work", "f8"),  # of the last attempt to do without its payment
    ]
)
TOTALS = np.dtype(
    [
        ("adopters", "i8"),
        ("payees", "i8"),
        ("spent", "f8"),
        ("size", "i8"),  # of `order`
        ("clock", "f8"),
        ("work", "i8"),
        ("random", "u8"),
    ]
)

_QUEUED = 1e300  # the time of one who is about to adopt


class Draft(NamedTuple):
    """Who is paid, and who adopts."""

    graph: Graph
    seats: Array
    accounts: Array
    step_need: Array
    step_cost: Array
    payees: Array
    order: Array  # those who adopted lately, in turn
    totals: Array


@inline
def holds_out(draft: Draft, i: int) -> bool:
    """Whether agent i has not adopted."""
    return draft.seats[i].time == np.inf


@inline
def is_paid(draft: Draft, i: int) -> bool:
    """Whether agent i gets anything."""
    return draft.accounts[i].place != NOBODY


@helper
def quote(draft: Draft, i: int, seen: float) -> tuple[float, float]:
    """What winning agent i costs at this weight, and its need with that payment."""
    account, step = draft.accounts[i], 0
    while seen <= draft.step_need[i, step]:
        step += 1
    cost = max(account.base - account.rate * seen, 0.0) + draft.step_cost[i, step]
    if account.rate > 0 and seen > 0:
        return cost, seen * (1 - TOLERANCE)
    return cost, draft.step_need[i, step]


@helper
def set_payment(draft: Draft, i: int, cost: float, need: float) -> None:
    """Change what agent i gets. With its own need, it gets nothing."""
    account, totals = draft.accounts[i], draft.totals[0]
    totals.spent += cost - account.cost
    account.cost, draft.seats[i].need = cost, need
    if need != account.need and account.place == NOBODY:
        account.place, draft.payees[totals.payees] = totals.payees, i
        totals.payees += 1
    elif need == account.need and account.place != NOBODY:
        totals.payees -= 1
        last = draft.payees[totals.payees]
        draft.payees[account.place], draft.accounts[last].place = last, account.place
        account.place = NOBODY


@helper
def spread_from(draft: Draft, first: int) -> None:
    """Let a holdout adopt, and all whom that sets off."""
    graph, seats, order, totals = draft.graph, draft.seats, draft.order, draft.totals[0]
    at, size = totals.size, totals.size + 1
    order[at] = first
    while at < size:
        i = order[at]
        at += 1
        totals.clock += 1
        seats[i].time, seats[i].before = totals.clock, seats[i].seen
        start, end = graph.out_start[i], graph.out_start[i + 1]
        totals.work += end - start + 8
        for edge in range(start, end):
            seat = seats[graph.out_agent[edge]]
            seat.seen += weight_at(graph.out_weight, edge)
            if (seat.seen > seat.need) & (seat.time == np.inf):
                seat.time, order[size] = _QUEUED, graph.out_agent[edge]
                size += 1
    totals.adopters += size - totals.size
    totals.size = size


@inline
def wake(draft: Draft, i: int) -> None:
    """Let agent i adopt, if it holds out and has reason to."""
    if holds_out(draft, i) and draft.seats[i].seen > draft.seats[i].need:
        spread_from(draft, i)


@helper
def rewind(draft: Draft, size: int) -> None:
    """Undo adoptions until `order` has this size."""
    graph, totals = draft.graph, draft.totals[0]
    for at in range(size, totals.size):
        i = draft.order[at]
        draft.seats[i].time = np.inf
        totals.work += graph.out_start[i + 1] - graph.out_start[i] + 4
        for edge in range(graph.out_start[i], graph.out_start[i + 1]):
            draft.seats[graph.out_agent[edge]].seen -= weight_at(graph.out_weight, edge)
    totals.adopters -= totals.size - size
    totals.size = size


@helper
def collapse(draft: Draft, first: int, fallen: Array, count: int) -> int:
    """Withdraw an adopter who lacks a reason, and all who leaned on it. Adds them to `fallen`."""
    graph, seats, at, since = draft.graph, draft.seats, count, count
    if holds_out(draft, first) or seats[first].before > seats[first].need:
        return count
    fallen[count] = first
    count += 1
    while at < count:
        i = fallen[at]
        at += 1
        time, seats[i].time = seats[i].time, np.inf
        start, end = graph.out_start[i], graph.out_start[i + 1]
        draft.totals[0].work += end - start + 8
        for edge in range(start, end):
            seat, weight = seats[graph.out_agent[edge]], weight_at(graph.out_weight, edge)
            seat.seen -= weight
            stood = (time < seat.time) & (seat.time < np.inf) & (seat.before > seat.need)
            seat.before -= weight * stood
            if stood & (seat.before <= seat.need):
                fallen[count] = graph.out_agent[edge]
                count += 1
    draft.totals[0].adopters -= count - since
    return count
