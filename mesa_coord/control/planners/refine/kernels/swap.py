"""Dropping and swapping payments, where nobody imitates.

One attempt takes a few nearby payments back, and lets the cascade recover what it can. A noisy
greedy then wins the rest for the money that came free. If it fails, the old payments return.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.chance import draw
from .....kernels.graph import NOBODY
from .....kernels.jit import Array, helper, inline, kernel
from .draft import (
    Draft,
    collapse,
    holds_out,
    is_paid,
    quote,
    rewind,
    set_payment,
    spread_from,
    wake,
)

_SAMPLE = 64  # how many of the pool each round of a repair looks at
_SAMPLED_SHARE = 1 / 32  # or this share, since a large cascade is dear to try
_SHORTLIST = 4  # and how many it tries out
_DROPS = (0.4, 0.4, 1.5)  # how many more than one an attempt may take back, on average
_LARGE = 200  # adopters
_TYPICAL_WORK = 10_000

CHANGE = np.dtype([("agent", "i8"), ("cost", "f8"), ("need", "f8")])
PICK = np.dtype([("agent", "i8"), ("key", "f8")])
ATTEMPT = np.dtype([("changes", "i8"), ("dropped", "i8"), ("pool", "i8")])


class Swap(NamedTuple):
    """The terms of a search, and its buffers."""

    budget: float
    goal: int
    max_paid: int
    partial: bool  # whether some who could be won are left out, so that one may choose whom
    changes: Array  # the payments that an attempt replaced, to put them back
    pool: Array  # holdouts whom it may pay
    shortlist: Array
    sequence: Array
    attempt: Array


def empty_swap(size: int, budget: float, goal: int, max_paid: int, partial: bool) -> Swap:
    """The buffers for a population of this size."""
    return Swap(
        budget=budget,
        goal=goal,
        max_paid=max_paid,
        partial=partial,
        changes=np.empty(4 * size + 64, CHANGE),
        pool=np.empty(size + 128, np.int32),
        shortlist=np.empty(_SHORTLIST + 1, PICK),
        sequence=np.empty(size, np.int32),
        attempt=np.zeros(1, ATTEMPT),
    )


@inline
def _below(draft: Draft, count: int) -> int:
    return int(draw(draft.totals[0]) * count)


@inline
def _gumbel(draft: Draft) -> float:
    return -np.log(-np.log(draw(draft.totals[0])))


@helper
def _random_step(draft: Draft, i: int) -> int:
    graph = draft.graph
    inward = graph.in_start[i + 1] - graph.in_start[i]
    outward = graph.out_start[i + 1] - graph.out_start[i]
    k = _below(draft, inward + outward)
    draft.totals[0].work += 4
    if k < inward:
        return graph.in_agent[graph.in_start[i] + k]
    return graph.out_agent[graph.out_start[i] + k - inward] if outward else i


@helper
def _change(draft: Draft, swap: Swap, i: int, cost: float, need: float) -> None:
    change = swap.changes[swap.attempt[0].changes]
    change.agent, change.cost, change.need = i, draft.accounts[i].cost, draft.seats[i].need
    swap.attempt[0].changes += 1
    set_payment(draft, i, cost, need)


@helper
def _drop_around(draft: Draft, swap: Swap, home: int, wanted: int) -> None:
    """Take back a payment and those that short walks meet, and put the lost into the pool."""
    attempt, at, fallen = swap.attempt[0], home, 0
    draft.totals[0].size = attempt.changes = attempt.pool = 0
    for _ in range(24 * wanted):
        if is_paid(draft, at):
            _change(draft, swap, at, 0.0, draft.accounts[at].need)
            fallen, home = collapse(draft, at, swap.sequence, fallen), at
            if attempt.changes == wanted:
                break
        at = _random_step(draft, home if draw(draft.totals[0]) < 0.3 else at)
    attempt.dropped = attempt.changes
    for k in range(fallen):
        wake(draft, swap.sequence[k])
    for k in range(fallen):
        swap.pool[attempt.pool] = swap.sequence[k]
        attempt.pool += holds_out(draft, swap.sequence[k])


@helper
def _widen_pool(draft: Draft, swap: Swap, since: int) -> None:
    """Add holdouts that lie near the pool, near the latest adopters, or anywhere."""
    attempt, size = swap.attempt[0], draft.totals[0].size
    for k in range(24):
        at = _below(draft, len(draft.seats))
        if k % 3 == 1 and attempt.pool:
            at = swap.pool[_below(draft, attempt.pool)]
        elif k % 3 == 2 and size > since:
            at = draft.order[since + _below(draft, size - since)]
        for _ in range(3):
            at = _random_step(draft, at)
            if holds_out(draft, at) and attempt.pool < len(swap.pool):
                swap.pool[attempt.pool] = at
                attempt.pool += 1


@inline
def _was_dropped(swap: Swap, i: int, cost: float) -> bool:
    for k in range(swap.attempt[0].dropped):
        if swap.changes[k].agent == i:
            return cost >= swap.changes[k].cost
    return False


@helper
def _draw_shortlist(draft: Draft, swap: Swap, limit: float, beta: float, shadow: float) -> int:
    """Pick affordable holdouts that are cheap for their audience, with noise."""
    attempt, totals, graph = swap.attempt[0], draft.totals[0], draft.graph
    shortlist, count, k, most = swap.shortlist, 0, 0, len(swap.shortlist) - 1
    sample = max(_SAMPLE, int(attempt.pool * _SAMPLED_SHARE))
    while k < min(attempt.pool, sample):
        # The pool begins with those who fell first, and a large one is sampled mostly there.
        at = k + int((attempt.pool - k) ** draw(totals)) - 1 if attempt.pool > _SAMPLE else k
        i, swap.pool[at] = swap.pool[at], swap.pool[k]
        totals.work += 2
        if not holds_out(draft, i):
            attempt.pool -= 1
            swap.pool[k] = swap.pool[attempt.pool]
            continue
        swap.pool[k] = i
        k += 1
        if attempt.pool > _SAMPLE and k % 2:  # a random neighbour is likelier to be a hub
            j = _random_step(draft, i)
            i = j if holds_out(draft, j) else i
        cost, _ = quote(draft, i, draft.seats[i].seen)
        full = totals.payees >= swap.max_paid and not is_paid(draft, i)
        if totals.spent + cost - draft.accounts[i].cost > limit or cost == np.inf or full:
            continue
        if attempt.changes == attempt.dropped and _was_dropped(swap, i, cost):
            continue
        totals.work += 24
        reach = 1.0 + graph.out_start[i + 1] - graph.out_start[i]
        extra = cost - draft.accounts[i].cost + shadow
        key = np.log(reach) / 2 - beta * np.log(extra) + _gumbel(draft)
        place = count
        while place and shortlist[place - 1].key < key:
            shortlist[place] = shortlist[place - 1]
            place -= 1
        shortlist[place].agent, shortlist[place].key = i, key
        count = min(count + 1, most)
    return count


@helper
def _win_back(draft: Draft, swap: Swap, limit: float, shadow: float) -> None:
    """INRO among the pool, with an exponent from 0.5 to 4 and noisy scores."""
    totals, beta = draft.totals[0], 0.5 * 8 ** draw(draft.totals[0])
    since, room = 0, len(swap.changes) - 2 * len(draft.seats)
    while totals.adopters < swap.goal and swap.attempt[0].changes < room:
        if swap.partial:
            _widen_pool(draft, swap, since)
        best, top, since, before = NOBODY, -np.inf, totals.size, totals.adopters
        cost = need = 0.0
        for k in range(_draw_shortlist(draft, swap, limit, beta, shadow)):
            i = swap.shortlist[k].agent
            price, lowered = quote(draft, i, draft.seats[i].seen)
            rewind(draft, since)
            spread_from(draft, i)
            gain = min(totals.adopters, swap.goal) - before
            extra = price - draft.accounts[i].cost + shadow
            score = np.log(gain) - beta * np.log(extra) + 0.8 * _gumbel(draft)
            large = gain > _LARGE and 2 * gain > swap.goal - before  # too dear to run again
            if score > top or large:
                best, top, cost, need = i, score, price, lowered
            if large:
                break
            rewind(draft, since)
        if best == NOBODY:
            return
        _change(draft, swap, best, cost, need)
        wake(draft, best)


@helper
def _win_in_turn(draft: Draft, swap: Swap, agents: Array, count: int) -> None:
    """Pay each who holds out when its turn comes."""
    totals = draft.totals[0]
    for k in range(count):
        i = agents[k]
        if holds_out(draft, i) and totals.adopters < swap.goal:
            cost, need = quote(draft, i, draft.seats[i].seen)
            if cost < np.inf:
                _change(draft, swap, i, cost, need)
                spread_from(draft, i)


@helper
def _tighten(draft: Draft, swap: Swap, since: int) -> None:
    """Win the latest adopters again in the same order, each for no more than it now takes."""
    count, payees = draft.totals[0].size - since, 0
    for k in range(count):
        swap.sequence[k] = draft.order[since + k]
        payees += is_paid(draft, swap.sequence[k])
    if payees > swap.attempt[0].changes - swap.attempt[0].dropped:
        rewind(draft, since)
        for k in range(count):
            i = swap.sequence[k]
            if is_paid(draft, i):
                _change(draft, swap, i, 0.0, draft.accounts[i].need)
        _win_in_turn(draft, swap, swap.sequence, count)


@helper
def _put_back(draft: Draft, swap: Swap, since: int) -> None:
    rewind(draft, since)
    attempt = swap.attempt[0]
    for k in range(attempt.changes - 1, -1, -1):
        set_payment(draft, swap.changes[k].agent, swap.changes[k].cost, swap.changes[k].need)
    for k in range(attempt.dropped):
        wake(draft, swap.changes[k].agent)


@helper
def _attempt(draft: Draft, swap: Swap, home: int, wanted: int, slack: float) -> None:
    totals = draft.totals[0]
    spent, won = totals.spent, min(totals.adopters, swap.goal)
    _drop_around(draft, swap, home, wanted)
    since, freed = totals.size, spent - totals.spent
    # Under a cap, each payee takes a place that has a price too.
    shadow = 1e-300 + (totals.payees + wanted >= swap.max_paid) * freed * 8 * draw(totals) ** 2
    limit = swap.budget if won < swap.goal else spent + slack
    # Tightening gives money back, so the repair may overdraw.
    _win_back(draft, swap, limit + freed * draw(totals), shadow)
    if totals.adopters >= swap.goal or won < swap.goal:
        _tighten(draft, swap, since)
        _win_back(draft, swap, limit, shadow)
    now = min(totals.adopters, swap.goal)
    better = now > won or (now == won and totals.spent <= spent + slack)
    if not (better and totals.spent <= swap.budget and totals.payees <= swap.max_paid):
        _put_back(draft, swap, since)


@kernel
def swap_payments(
    draft: Draft, swap: Swap, order: Array, doubted: Array, temperature: float, work: int
) -> int:
    """Win agents in this order. Then try to do without each doubted one or, if none is, search.

    A dearer plan is kept with the Metropolis probability. It ends after about this much work.

    Returns:
        How many of the doubted it got through.
    """
    totals = draft.totals[0]
    totals.size = swap.attempt[0].changes = 0
    _win_in_turn(draft, swap, order, len(order))
    end = totals.work + work
    for k in range(len(doubted)):
        if totals.work > end:
            return k
        if is_paid(draft, doubted[k]):
            _drop_around(draft, swap, doubted[k], 1)
            _win_in_turn(draft, swap, doubted[k:], 1)
    while totals.work < end and not len(doubted):
        start = totals.work = totals.work + 16
        home = draft.payees[_below(draft, totals.payees)] if totals.payees else 0
        # An attempt that was dear is made less often, so that cheap ones are not starved.
        if draw(totals) ** 2 * draft.accounts[home].work < _TYPICAL_WORK:
            wanted = 1 + int(-_DROPS[_below(draft, len(_DROPS))] * np.log(draw(totals)))
            _attempt(draft, swap, home, wanted, -temperature * np.log(draw(totals)))
            draft.accounts[home].work = totals.work - start
    return len(doubted)
