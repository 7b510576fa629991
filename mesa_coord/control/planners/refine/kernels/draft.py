"""A plan that is being changed, for populations in which nobody imitates.

Each adopter keeps the time at which it adopted, and the weight of the neighbours who came before
it. Taking a payment back therefore withdraws only those who depended on it.

The innermost loops use `&` and products with comparisons, since branches there are mispredicted.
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
        ("place", "i8"),  # among the payees, or NOBODY
        ("work", "f8"),  # of the last attempt to do without its payment
    ]
)
TOTALS = np.dtype(
    [
        ("adopters", "i8"),
        ("payees", "i8"),
        ("spent", "f8"),
        ("size", "i8"),  # of `order`
        ("clock", "f8"),  # the `time` of the last adoption
        ("work", "i8"),  # edges visited
        ("random", "u8"),  # the state of the random numbers
    ]
)

_QUEUED = 1e300  # the time of one who is about to adopt

# What an agent takes besides its edges, in the time of one edge.
_WORK_PER_SWITCH = 8
_WORK_PER_UNDO = 4


class PlanDraft(NamedTuple):
    """Who is paid, and who adopts."""

    graph: Graph
    seats: Array
    accounts: Array
    step_need: Array  # these two as in `WinningCosts`
    step_cost: Array
    payees: Array  # the first `totals.payees` of these, in no order
    order: Array  # those who adopted lately, in turn
    totals: Array


@inline
def holds_out(draft: PlanDraft, i: int) -> bool:
    """Whether agent i has not adopted."""
    return draft.seats[i].time == np.inf


@inline
def is_paid(draft: PlanDraft, i: int) -> bool:
    """Whether agent i gets anything."""
    return draft.accounts[i].place != NOBODY


@helper
def quote(draft: PlanDraft, i: int, seen: float) -> tuple[float, float]:
    """What winning agent i costs at this weight, and its need with that payment."""
    account = draft.accounts[i]
    step = 0
    while seen <= draft.step_need[i, step]:
        step += 1
    cost = max(account.base - account.rate * seen, 0.0) + draft.step_cost[i, step]
    if account.rate > 0 and seen > 0:
        # The payment is just enough for this weight, so the need is just below it.
        return cost, seen * (1 - TOLERANCE)
    return cost, draft.step_need[i, step]


@helper
def set_payment(draft: PlanDraft, i: int, cost: float, need: float) -> None:
    """Change what agent i gets. If `need` is its need without a payment, it is no payee."""
    account = draft.accounts[i]
    totals = draft.totals[0]
    totals.spent += cost - account.cost
    account.cost = cost
    draft.seats[i].need = need
    if need != account.need and account.place == NOBODY:
        account.place = totals.payees
        draft.payees[totals.payees] = i
        totals.payees += 1
    elif need == account.need and account.place != NOBODY:
        # The last payee takes its place in the list.
        totals.payees -= 1
        last = draft.payees[totals.payees]
        draft.payees[account.place] = last
        draft.accounts[last].place = account.place
        account.place = NOBODY


@helper
def spread_from(draft: PlanDraft, first: int) -> None:
    """Let a holdout adopt, and all whom that sets off."""
    graph = draft.graph
    seats = draft.seats
    order = draft.order
    totals = draft.totals[0]
    at = totals.size
    size = totals.size + 1
    order[at] = first
    while at < size:
        i = order[at]
        at += 1
        totals.clock += 1
        seats[i].time = totals.clock
        seats[i].before = seats[i].seen
        start = graph.out_start[i]
        end = graph.out_start[i + 1]
        totals.work += end - start + _WORK_PER_SWITCH
        for edge in range(start, end):
            seat = seats[graph.out_agent[edge]]
            seat.seen += weight_at(graph.out_weight, edge)
            if (seat.seen > seat.need) & (seat.time == np.inf):
                seat.time = _QUEUED
                order[size] = graph.out_agent[edge]
                size += 1
    totals.adopters += size - totals.size
    totals.size = size


@inline
def wake(draft: PlanDraft, i: int) -> None:
    """Let agent i adopt, if it holds out and has reason to."""
    if holds_out(draft, i) and draft.seats[i].seen > draft.seats[i].need:
        spread_from(draft, i)


@helper
def rewind(draft: PlanDraft, size: int) -> None:
    """Undo adoptions until `order` has this size."""
    graph = draft.graph
    totals = draft.totals[0]
    for at in range(size, totals.size):
        i = draft.order[at]
        draft.seats[i].time = np.inf
        totals.work += graph.out_start[i + 1] - graph.out_start[i] + _WORK_PER_UNDO
        for edge in range(graph.out_start[i], graph.out_start[i + 1]):
            draft.seats[graph.out_agent[edge]].seen -= weight_at(graph.out_weight, edge)
    totals.adopters -= totals.size - size
    totals.size = size


@helper
def collapse(draft: PlanDraft, first: int, fallen: Array, count: int) -> int:
    """Withdraw an adopter whose need is no longer met, and all who depended on it.

    They are added to the `count` agents in `fallen`, and the new count is returned.
    """
    graph = draft.graph
    seats = draft.seats
    at = count
    since = count
    if holds_out(draft, first) or seats[first].before > seats[first].need:
        return count
    fallen[count] = first
    count += 1
    while at < count:
        i = fallen[at]
        at += 1
        time = seats[i].time
        seats[i].time = np.inf
        start = graph.out_start[i]
        end = graph.out_start[i + 1]
        draft.totals[0].work += end - start + _WORK_PER_SWITCH
        for edge in range(start, end):
            seat = seats[graph.out_agent[edge]]
            weight = weight_at(graph.out_weight, edge)
            seat.seen -= weight
            # Only a later adopter counted on i, and only one that has not fallen yet can fall.
            stood = (time < seat.time) & (seat.time < np.inf) & (seat.before > seat.need)
            seat.before -= weight * stood
            if stood & (seat.before <= seat.need):
                fallen[count] = graph.out_agent[edge]
                count += 1
    draft.totals[0].adopters -= count - since
    return count
