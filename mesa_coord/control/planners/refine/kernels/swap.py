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
    PlanDraft,
    collapse,
    holds_out,
    is_paid,
    quote,
    rewind,
    set_payment,
    spread_from,
    wake,
)
from .scoring import (
    QUOTE_WORK,
    RETURN_HOME,
    SHORTLIST,
    STEP_WORK,
    STEPS_PER_PAYMENT,
    draw_beta,
    shortlist_key,
    trial_score,
)

_SAMPLE = 64  # how many of the pool each round of a repair looks at
_SAMPLED_SHARE = 1 / 32  # or this share if that is more, since a large cascade is dear to try

_FURTHER_PAYMENTS = (0.4, 0.4, 1.5)
"""An attempt takes back one payment, and an exponential number more with one of these means."""

_LARGE_CASCADE = 200
"""A trial that wins more than this, and over half of what is missing, is kept without rivals."""

# If the plan may choose whom to win, short walks add candidates to the pool in each round.
_EXPLORING_WALKS = 24
_EXPLORING_STEPS = 3

_DEAREST_PLACE = 8
"""Under a cap on payees, the shadow price of a place is up to this many times the money freed."""

# The room in an attempt's buffers. A repair ends, or looks no further, when it has used that up.
_CHANGES_PER_AGENT = 4
_SPARE_CHANGES = 64
_SPARE_POOL = 128

_TINY = 1e-300  # keeps the logarithm of a cost finite

# Work is counted in the time that a cascade takes for an edge.
_SAMPLING_WORK = 2
_ATTEMPT_WORK = 16
_TYPICAL_WORK = 10_000  # an attempt that took no more than this is never skipped

CHANGE = np.dtype([("agent", "i8"), ("cost", "f8"), ("need", "f8")])
PICK = np.dtype([("agent", "i8"), ("key", "f8")])
ATTEMPT = np.dtype(
    [
        ("changes", "i8"),  # how many payments it has replaced
        ("dropped", "i8"),  # how many of those, the first ones, it took back
        ("pool", "i8"),  # the size of the pool
    ]
)


class Swap(NamedTuple):
    """The terms of a search, and its buffers."""

    budget: float
    goal: int
    max_paid: int
    partial: bool  # whether some who could be won are left out, so that one may choose whom
    changes: Array  # the payments that an attempt replaced, to put them back
    pool: Array  # holdouts whom it may pay
    shortlist: Array  # those of the pool who are tried out, best first
    sequence: Array  # scratch: a list of agents
    attempt: Array


def empty_swap(size: int, budget: float, goal: int, max_paid: int, partial: bool) -> Swap:
    """The buffers for a population of this size."""
    return Swap(
        budget=budget,
        goal=goal,
        max_paid=max_paid,
        partial=partial,
        changes=np.empty(_CHANGES_PER_AGENT * size + _SPARE_CHANGES, CHANGE),
        pool=np.empty(size + _SPARE_POOL, np.int32),
        shortlist=np.empty(SHORTLIST + 1, PICK),
        sequence=np.empty(size, np.int32),
        attempt=np.zeros(1, ATTEMPT),
    )


@inline
def _random_below(draft: PlanDraft, count: int) -> int:
    return int(draw(draft.totals[0]) * count)


@helper
def _random_step(draft: PlanDraft, i: int) -> int:
    """A random agent at the other end of one of i's edges, in either direction, or else i."""
    graph = draft.graph
    inward = graph.in_start[i + 1] - graph.in_start[i]
    outward = graph.out_start[i + 1] - graph.out_start[i]
    k = _random_below(draft, inward + outward)
    draft.totals[0].work += STEP_WORK
    if k < inward:
        return graph.in_agent[graph.in_start[i] + k]
    return graph.out_agent[graph.out_start[i] + k - inward] if outward else i


@helper
def _change(draft: PlanDraft, swap: Swap, i: int, cost: float, need: float) -> None:
    """Replace a payment, and note the old one."""
    change = swap.changes[swap.attempt[0].changes]
    change.agent = i
    change.cost = draft.accounts[i].cost
    change.need = draft.seats[i].need
    swap.attempt[0].changes += 1
    set_payment(draft, i, cost, need)


@helper
def _drop_around(draft: PlanDraft, swap: Swap, home: int, wanted: int) -> None:
    """Take back a payment and those that short walks meet, and put the lost into the pool."""
    attempt = swap.attempt[0]
    at = home
    fallen = 0
    draft.totals[0].size = 0
    attempt.changes = 0
    attempt.pool = 0
    for _ in range(STEPS_PER_PAYMENT * wanted):
        if is_paid(draft, at):
            _change(draft, swap, at, 0.0, draft.accounts[at].need)
            fallen = collapse(draft, at, swap.sequence, fallen)
            home = at
            if attempt.changes == wanted:
                break
        if draw(draft.totals[0]) < RETURN_HOME:
            at = home
        at = _random_step(draft, at)
    attempt.dropped = attempt.changes
    # Some of the fallen are won without a payment, though later than before.
    for k in range(fallen):
        wake(draft, swap.sequence[k])
    for k in range(fallen):
        if holds_out(draft, swap.sequence[k]):
            swap.pool[attempt.pool] = swap.sequence[k]
            attempt.pool += 1


@helper
def _widen_pool(draft: PlanDraft, swap: Swap, since: int) -> None:
    """Add holdouts that lie near the pool, near the latest adopters, or anywhere."""
    attempt = swap.attempt[0]
    size = draft.totals[0].size
    for k in range(_EXPLORING_WALKS):
        # The three kinds of start take turns.
        at = _random_below(draft, len(draft.seats))
        if k % 3 == 1 and attempt.pool:
            at = swap.pool[_random_below(draft, attempt.pool)]
        elif k % 3 == 2 and size > since:
            at = draft.order[since + _random_below(draft, size - since)]
        for _ in range(_EXPLORING_STEPS):
            at = _random_step(draft, at)
            if holds_out(draft, at) and attempt.pool < len(swap.pool):
                swap.pool[attempt.pool] = at
                attempt.pool += 1


@inline
def _was_dropped(swap: Swap, i: int, cost: float) -> bool:
    """Whether this attempt has taken back a payment to agent i that cost no more than this."""
    for k in range(swap.attempt[0].dropped):
        if swap.changes[k].agent == i:
            return cost >= swap.changes[k].cost
    return False


@helper
def _draw_shortlist(
    draft: PlanDraft, swap: Swap, limit: float, beta: float, shadow_price: float
) -> int:
    """Pick affordable holdouts that are cheap for their audience, with noise, and count them."""
    attempt = swap.attempt[0]
    totals = draft.totals[0]
    graph = draft.graph
    shortlist = swap.shortlist
    count = 0
    k = 0
    sample = max(_SAMPLE, int(attempt.pool * _SAMPLED_SHARE))
    while k < min(attempt.pool, sample):
        # A partial shuffle brings the next candidate to place k. The pool begins with those who
        # fell first, and a large one is sampled mostly there.
        at = k
        if attempt.pool > _SAMPLE:
            at = k + int((attempt.pool - k) ** draw(totals)) - 1
        i = swap.pool[at]
        swap.pool[at] = swap.pool[k]
        totals.work += _SAMPLING_WORK
        if not holds_out(draft, i):
            attempt.pool -= 1
            swap.pool[k] = swap.pool[attempt.pool]
            continue
        swap.pool[k] = i
        k += 1
        if attempt.pool > _SAMPLE and k % 2:  # a random neighbour is likelier to be a hub
            j = _random_step(draft, i)
            if holds_out(draft, j):
                i = j
        cost, _ = quote(draft, i, draft.seats[i].seen)
        full = totals.payees >= swap.max_paid and not is_paid(draft, i)
        if totals.spent + cost - draft.accounts[i].cost > limit or cost == np.inf or full:
            continue
        # If the repair began with a payment that was just taken back, it would change nothing.
        if attempt.changes == attempt.dropped and _was_dropped(swap, i, cost):
            continue
        totals.work += QUOTE_WORK
        reach = 1.0 + graph.out_start[i + 1] - graph.out_start[i]
        extra = cost - draft.accounts[i].cost + shadow_price
        key = shortlist_key(totals, reach, extra, beta)
        # Insertion sort. The spare place at the end takes whoever drops off the list.
        place = count
        while place and shortlist[place - 1].key < key:
            shortlist[place] = shortlist[place - 1]
            place -= 1
        shortlist[place].agent = i
        shortlist[place].key = key
        count = min(count + 1, SHORTLIST)
    return count


@helper
def _win_back(draft: PlanDraft, swap: Swap, limit: float, shadow_price: float) -> None:
    """INRO among the pool, with a random β and noisy scores, until the plan costs `limit`."""
    totals = draft.totals[0]
    beta = draw_beta(totals)
    since = 0
    # `_tighten` may change each agent's payment twice, so that much room must be left.
    room = len(swap.changes) - 2 * len(draft.seats)
    while totals.adopters < swap.goal and swap.attempt[0].changes < room:
        if swap.partial:
            _widen_pool(draft, swap, since)
        best = NOBODY
        best_score = -np.inf
        since = totals.size
        before = totals.adopters
        best_cost = 0.0
        best_need = 0.0
        for k in range(_draw_shortlist(draft, swap, limit, beta, shadow_price)):
            i = swap.shortlist[k].agent
            cost, need = quote(draft, i, draft.seats[i].seen)
            rewind(draft, since)
            spread_from(draft, i)
            gain = min(totals.adopters, swap.goal) - before
            extra = cost - draft.accounts[i].cost + shadow_price
            score = trial_score(totals, gain, extra, beta)
            large = gain > _LARGE_CASCADE and 2 * gain > swap.goal - before
            if score > best_score or large:
                best = i
                best_score = score
                best_cost = cost
                best_need = need
            if large:
                break  # its cascade is left standing, since it is too dear to run again
            rewind(draft, since)
        if best == NOBODY:
            return
        _change(draft, swap, best, best_cost, best_need)
        wake(draft, best)


@helper
def _win_in_turn(draft: PlanDraft, swap: Swap, agents: Array, count: int) -> None:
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
def _tighten(draft: PlanDraft, swap: Swap, since: int) -> None:
    """Win the latest adopters again in the same order, each for no more than it now takes."""
    count = draft.totals[0].size - since
    payees = 0
    for k in range(count):
        swap.sequence[k] = draft.order[since + k]
        if is_paid(draft, swap.sequence[k]):
            payees += 1
    # The repair's own payments are tight already, so this is worth it only if there are older ones.
    if payees > swap.attempt[0].changes - swap.attempt[0].dropped:
        rewind(draft, since)
        for k in range(count):
            i = swap.sequence[k]
            if is_paid(draft, i):
                _change(draft, swap, i, 0.0, draft.accounts[i].need)
        _win_in_turn(draft, swap, swap.sequence, count)


@helper
def _put_back(draft: PlanDraft, swap: Swap, since: int) -> None:
    """Undo an attempt, and let the old payments win their agents again."""
    rewind(draft, since)
    attempt = swap.attempt[0]
    for k in range(attempt.changes - 1, -1, -1):
        set_payment(draft, swap.changes[k].agent, swap.changes[k].cost, swap.changes[k].need)
    for k in range(attempt.dropped):
        wake(draft, swap.changes[k].agent)


@helper
def _attempt(draft: PlanDraft, swap: Swap, home: int, wanted: int, slack: float) -> None:
    """Replace up to `wanted` payments around `home`. The plan may become dearer by `slack`."""
    totals = draft.totals[0]
    spent = totals.spent
    won = min(totals.adopters, swap.goal)
    _drop_around(draft, swap, home, wanted)
    since = totals.size
    freed = spent - totals.spent
    # Under a cap, each payee also takes up a place. What that is worth is unknown, so it is drawn.
    squared_share = draw(totals) ** 2
    shadow_price = _TINY
    if totals.payees + wanted >= swap.max_paid:
        shadow_price += freed * _DEAREST_PLACE * squared_share
    # Short of the goal the whole budget may be spent. At the goal the aim is to spend less.
    limit = swap.budget if won < swap.goal else spent + slack
    # Tightening gives money back, so the repair may overdraw.
    _win_back(draft, swap, limit + freed * draw(totals), shadow_price)
    if totals.adopters >= swap.goal or won < swap.goal:
        _tighten(draft, swap, since)
        _win_back(draft, swap, limit, shadow_price)
    now = min(totals.adopters, swap.goal)
    better = now > won or (now == won and totals.spent <= spent + slack)
    if not (better and totals.spent <= swap.budget and totals.payees <= swap.max_paid):
        _put_back(draft, swap, since)


@kernel
def swap_payments(
    draft: PlanDraft, swap: Swap, order: Array, doubted: Array, temperature: float, work: int
) -> int:
    """Win agents in this order. Then try to do without each doubted one or, if none is, search.

    A dearer plan is kept with the Metropolis probability. It ends after about this much work.

    Returns:
        How many of the doubted it got through.
    """
    totals = draft.totals[0]
    totals.size = 0
    swap.attempt[0].changes = 0
    _win_in_turn(draft, swap, order, len(order))
    end = totals.work + work
    for k in range(len(doubted)):
        if totals.work > end:
            return k
        if is_paid(draft, doubted[k]):
            _drop_around(draft, swap, doubted[k], 1)
            # If it still holds out it is paid again, but only for what it lacks now.
            _win_in_turn(draft, swap, doubted[k:], 1)
    while totals.work < end and not len(doubted):
        totals.work += _ATTEMPT_WORK
        start = totals.work
        home = 0
        if totals.payees:
            home = draft.payees[_random_below(draft, totals.payees)]
        # An attempt that was dear is made less often, so that cheap ones are not starved.
        if draw(totals) ** 2 * draft.accounts[home].work < _TYPICAL_WORK:
            mean = _FURTHER_PAYMENTS[_random_below(draft, len(_FURTHER_PAYMENTS))]
            wanted = 1 + int(-mean * np.log(draw(totals)))
            # The Metropolis rule, drawn in advance: the plan may become this much dearer.
            slack = -temperature * np.log(draw(totals))
            _attempt(draft, swap, home, wanted, slack)
            draft.accounts[home].work = totals.work - start
    return len(doubted)
