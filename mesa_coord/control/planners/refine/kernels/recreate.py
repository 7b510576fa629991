"""Ruin and recreate: take back a few nearby payments, repair greedily, and keep what is better."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY, audience, neighbours
from .....kernels.jit import Array, Record, helper, inline, kernel
from ...cascade.kernels.moves import MOVE, make, quote, unmake
from ...cascade.kernels.pricing import set_reward
from ...cascade.kernels.reach import AgentSet, clear, empty_set, include
from ...cascade.kernels.spreading import Cascade, random_below, random_share, rewind, spread, wake
from .ruin import Ruin, change_in_cost, collapse, forget, note_reward, restore, take_back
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

_FURTHER_PAYMENTS = 1.3
"""The mean of the exponential number of payments that a ruin takes back after the first."""

# If the plan may choose whom to win, a few walks from anywhere add candidates to the pool.
_EXPLORING_WALKS = 8
_EXPLORING_STEPS = 4

# Work is counted in the time that a cascade takes for an edge.
_ATTEMPT_WORK = 64
_TYPICAL_COLLAPSE = 10_000  # every attempt may take this much for its collapse
_LARGEST_COLLAPSE = 1 << 25  # and none more, so that the kernel returns in time
_REPAIR_WORK = 16  # the repair may take this many times as much, since it makes trials

# What the plan costs, and how many moves the repair in progress has made.
ACCOUNT = np.dtype([("spent", "f8"), ("moves", "i8")])


class Repair(NamedTuple):
    """The terms of a search, and its buffers."""

    budget: float
    goal: int
    partial: bool  # whether some who could be won are left out, so that one may choose whom
    paid: AgentSet  # holds all who are paid, and some who no longer are
    pool: AgentSet  # the candidates of a repair
    shortlist: Array  # the candidates that are tried out, best first
    keys: Array  # what those are sorted by
    sequence: Array  # scratch: an order of adoption
    models: Array  # scratch: whom each of those imitated
    moves: Array  # those of the repair in progress
    account: Array


def empty_repair(size: int, budget: float, goal: int, partial: bool) -> Repair:
    """The buffers for a population of this size."""
    return Repair(
        budget=budget,
        goal=goal,
        partial=partial,
        paid=empty_set(size),
        pool=empty_set(size),
        shortlist=np.empty(SHORTLIST + 1, np.int32),
        keys=np.empty(SHORTLIST + 1),
        sequence=np.empty(size, np.int32),
        models=np.empty(size, np.int32),
        moves=np.empty(size + 1, MOVE),
        account=np.zeros(1, ACCOUNT),
    )


@inline
def _is_paid(cascade: Cascade, ruin: Ruin, i: int) -> bool:
    return cascade.agents[i].reward > ruin.floor[i]


@helper
def _someone_paid(cascade: Cascade, ruin: Ruin, paid: AgentSet) -> int:
    """A random payee, or NOBODY. Members that turn out to be unpaid are removed on the way."""
    while paid.size[0]:
        k = random_below(cascade, paid.size[0])
        i = paid.members[k]
        if _is_paid(cascade, ruin, i):
            return i
        paid.size[0] -= 1
        paid.members[k] = paid.members[paid.size[0]]
        paid.has[i] = False
    return NOBODY


@inline
def _random_step(cascade: Cascade, i: int) -> int:
    """A random agent at the other end of one of i's edges, in either direction, or else i."""
    near = neighbours(cascade.graph, i)
    if len(near) == 0 or (len(audience(cascade.graph, i)) and random_share(cascade) < 0.5):
        near = audience(cascade.graph, i)
    return near[random_below(cascade, len(near))] if len(near) else i


@helper
def _ruin_somewhere(cascade: Cascade, ruin: Ruin, repair: Repair) -> None:
    """Take back the payments that short walks from a paid agent meet."""
    wanted = 1 + int(-_FURTHER_PAYMENTS * np.log(random_share(cascade)))
    home = _someone_paid(cascade, ruin, repair.paid)
    at = home
    steps = 0 if home == NOBODY else STEPS_PER_PAYMENT * wanted
    for _ in range(steps):
        if _is_paid(cascade, ruin, at):
            take_back(cascade, ruin, at)
            home = at
            wanted -= 1
            if wanted == 0:
                break
        if random_share(cascade) < RETURN_HOME:
            at = home
        at = _random_step(cascade, at)
        cascade.tally[0].work += STEP_WORK
    if repair.partial:
        for _ in range(_EXPLORING_WALKS):
            at = random_below(cascade, len(cascade.agents))
            for _ in range(_EXPLORING_STEPS):
                include(repair.pool, at)
                at = _random_step(cascade, at)


@helper
def _pay(cascade: Cascade, ruin: Ruin, repair: Repair, move: Record) -> None:
    """Make a move of the repair, in such a way that it can be undone."""
    note_reward(cascade, ruin, move.target)
    if move.sponsor != NOBODY:
        note_reward(cascade, ruin, move.sponsor)
    make(cascade, move)
    repair.account[0].moves += 1


@helper
def _draw_shortlist(cascade: Cascade, repair: Repair, funds: float, beta: float) -> int:
    """Pick candidates that are cheap for their audience, with noise, and return how many."""
    move = repair.moves[repair.account[0].moves]
    count = 0
    for i in repair.pool.members[: repair.pool.size[0]]:
        cascade.tally[0].work += 1
        if cascade.agents[i].adopted:
            continue
        cascade.tally[0].work += QUOTE_WORK
        quote(cascade, i, NOBODY, move)
        if move.cost > funds or move.cost == np.inf:
            continue
        reach = 1.0 + len(audience(cascade.graph, i))
        key = shortlist_key(cascade.tally[0], reach, move.cost, beta)
        # Insertion sort. The spare place at the end takes whoever drops off the list.
        k = min(count, SHORTLIST)
        while k and repair.keys[k - 1] < key:
            repair.keys[k] = repair.keys[k - 1]
            repair.shortlist[k] = repair.shortlist[k - 1]
            k -= 1
        repair.keys[k] = key
        repair.shortlist[k] = i
        count = min(count + 1, SHORTLIST)
    return count


@helper
def _win_back(cascade: Cascade, ruin: Ruin, repair: Repair, funds: float, end: int) -> None:
    """INRO among the pool, with a random β and noisy scores, until the work is `end`."""
    tally = cascade.tally[0]
    beta = draw_beta(tally)
    while tally.adopters < repair.goal and tally.work < end:
        move = repair.moves[repair.account[0].moves]
        before = tally.adopters
        best = NOBODY
        best_score = -np.inf
        listed = _draw_shortlist(cascade, repair, funds, beta)
        for i in repair.shortlist[:listed]:
            quote(cascade, i, NOBODY, move)
            make(cascade, move)
            unmake(cascade, move)
            gain = min(move.adopters, repair.goal) - before
            score = trial_score(tally, gain, move.cost, beta)
            if score > best_score:
                best = i
                best_score = score
        if best == NOBODY:
            return
        quote(cascade, best, NOBODY, move)
        _pay(cascade, ruin, repair, move)
        funds -= move.cost
        if repair.partial:
            _widen_pool(cascade, repair, cascade.order[move.size_before : tally.size])


@helper
def _widen_pool(cascade: Cascade, repair: Repair, agents: Array) -> None:
    """Add the holdouts who hear these agents."""
    for i in agents:
        for j in audience(cascade.graph, i):
            if not cascade.agents[j].adopted:
                include(repair.pool, j)


@helper
def _undo_repair(cascade: Cascade, repair: Repair) -> None:
    """Go back to just after the collapse, where `order` was empty."""
    account = repair.account[0]
    while account.moves:
        account.moves -= 1
        unmake(cascade, repair.moves[account.moves])
    rewind(cascade, 0)


@helper
def _wake_fallen(cascade: Cascade, ruin: Ruin) -> None:
    """Let those adopt again who are won without a payment, though later than before."""
    for i in ruin.fallen.members[: ruin.fallen.size[0]]:
        wake(cascade, i)
    spread(cascade)


@helper
def _retighten(cascade: Cascade, ruin: Ruin, repair: Repair) -> None:
    """Win the repaired agents again in the same order, each for no more than it now takes."""
    size = cascade.tally[0].size
    for k in range(size):
        repair.sequence[k] = cascade.order[k]
        repair.models[k] = cascade.agents[cascade.order[k]].model
    _undo_repair(cascade, repair)
    for i in ruin.fallen.members[: ruin.fallen.size[0]]:
        if _is_paid(cascade, ruin, i):
            note_reward(cascade, ruin, i)
            set_reward(cascade, i, ruin.floor[i])
    _wake_fallen(cascade, ruin)
    for k in range(size):
        i = repair.sequence[k]
        if not cascade.agents[i].adopted and cascade.tally[0].adopters < repair.goal:
            move = repair.moves[repair.account[0].moves]
            quote(cascade, i, repair.models[k], move)
            if move.cost < np.inf:
                _pay(cascade, ruin, repair, move)


@helper
def _recreate(cascade: Cascade, ruin: Ruin, repair: Repair, slack: float, end: int) -> None:
    """Win back what a collapse lost. `slack` is how much dearer the plan may become."""
    fallen = ruin.fallen.members[: ruin.fallen.size[0]]
    room = repair.budget - repair.account[0].spent
    freed = -change_in_cost(cascade, ruin)
    for i in fallen:
        include(repair.pool, i)
    _wake_fallen(cascade, ruin)
    if repair.partial:
        _widen_pool(cascade, repair, fallen)
    # Retightening gives money back, so the repair may overdraw.
    funds = freed * (1 + random_share(cascade)) + slack
    if room < np.inf:
        funds += room
    _win_back(cascade, ruin, repair, funds, end)
    if cascade.tally[0].adopters >= repair.goal or room < np.inf:
        _retighten(cascade, ruin, repair)
    if room < np.inf:
        # Spend what is left of the budget.
        _win_back(cascade, ruin, repair, room - change_in_cost(cascade, ruin), end)


@kernel
def improve(cascade: Cascade, ruin: Ruin, repair: Repair, temperature: float, work: int) -> None:
    """Search for about this much work. A dearer plan is kept with the Metropolis probability."""
    tally = cascade.tally[0]
    account = repair.account[0]
    end = tally.work + work
    for i in range(len(cascade.agents)):
        if _is_paid(cascade, ruin, i):
            include(repair.paid, i)
    while tally.work < end:
        # `order` and `moves` record only what this attempt adds, so that it can be undone.
        tally.size = 0
        tally.spread = 0
        account.moves = 0
        tally.work += _ATTEMPT_WORK
        before = min(tally.adopters, repair.goal)
        # The Metropolis rule, drawn in advance: the plan may become this much dearer.
        slack = -temperature * np.log(random_share(cascade))
        # The more work a collapse takes, the less often it is allowed, so all sizes get like time.
        allowance = int(min(_TYPICAL_COLLAPSE / random_share(cascade), _LARGEST_COLLAPSE))
        _ruin_somewhere(cascade, ruin, repair)
        if collapse(cascade, ruin, allowance):
            repair_end = tally.work + min(_REPAIR_WORK * allowance, _LARGEST_COLLAPSE)
            _recreate(cascade, ruin, repair, slack, repair_end)
            extra = change_in_cost(cascade, ruin)
            after = min(tally.adopters, repair.goal)
            accepted = after > before or (after == before and extra <= slack)
            if accepted and account.spent + extra <= repair.budget:
                account.spent += extra
                for i in ruin.repriced.members[: ruin.repriced.size[0]]:
                    include(repair.paid, i)
                forget(ruin)  # which leaves nothing for `restore` to put back
            else:
                _undo_repair(cascade, repair)
        restore(cascade, ruin)
        clear(repair.pool)
