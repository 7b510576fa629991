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

_SHORTLIST = 4  # how many candidates each round of a repair tries out
_TYPICAL_COLLAPSE, _LARGEST_COLLAPSE = 10_000, 1 << 25  # in work

ACCOUNT = np.dtype([("spent", "f8"), ("moves", "i8")])


class Repair(NamedTuple):
    """The terms of a search, and its buffers."""

    budget: float
    goal: int
    partial: bool  # whether some who could be won are left out, so that one may choose whom
    paid: AgentSet  # holds all who are paid, and some who no longer are
    pool: AgentSet  # the candidates of a repair
    shortlist: Array
    keys: Array
    sequence: Array
    models: Array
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
        shortlist=np.empty(_SHORTLIST + 1, np.int32),
        keys=np.empty(_SHORTLIST + 1),
        sequence=np.empty(size, np.int32),
        models=np.empty(size, np.int32),
        moves=np.empty(size + 1, MOVE),
        account=np.zeros(1, ACCOUNT),
    )


@inline
def _is_paid(cascade: Cascade, ruin: Ruin, i: int) -> bool:
    return cascade.agents[i].reward > ruin.floor[i]


@inline
def _gumbel(cascade: Cascade) -> float:
    return -np.log(-np.log(random_share(cascade)))


@helper
def _someone_paid(cascade: Cascade, ruin: Ruin, paid: AgentSet) -> int:
    while paid.size[0]:
        k = random_below(cascade, paid.size[0])
        i = paid.members[k]
        if _is_paid(cascade, ruin, i):
            return i
        paid.size[0] -= 1
        paid.members[k], paid.has[i] = paid.members[paid.size[0]], False
    return NOBODY


@inline
def _random_step(cascade: Cascade, i: int) -> int:
    near = neighbours(cascade.graph, i)
    if len(near) == 0 or (len(audience(cascade.graph, i)) and random_share(cascade) < 0.5):
        near = audience(cascade.graph, i)
    return near[random_below(cascade, len(near))] if len(near) else i


@helper
def _ruin_somewhere(cascade: Cascade, ruin: Ruin, repair: Repair) -> None:
    """Take back the payments that short walks from a paid agent meet."""
    wanted = 1 + int(-1.3 * np.log(random_share(cascade)))
    home = at = _someone_paid(cascade, ruin, repair.paid)
    for _ in range(0 if home == NOBODY else 24 * wanted):
        if _is_paid(cascade, ruin, at):
            take_back(cascade, ruin, at)
            home, wanted = at, wanted - 1
            if wanted == 0:
                break
        at = _random_step(cascade, home if random_share(cascade) < 0.3 else at)
        cascade.tally[0].work += 4
    if repair.partial:
        for _ in range(8):
            at = random_below(cascade, len(cascade.agents))
            for _ in range(4):
                include(repair.pool, at)
                at = _random_step(cascade, at)


@helper
def _pay(cascade: Cascade, ruin: Ruin, repair: Repair, move: Record) -> None:
    note_reward(cascade, ruin, move.target)
    if move.sponsor != NOBODY:
        note_reward(cascade, ruin, move.sponsor)
    make(cascade, move)
    repair.account[0].moves += 1


@helper
def _draw_shortlist(cascade: Cascade, repair: Repair, funds: float, beta: float) -> int:
    """Pick candidates that are cheap for their audience, with noise."""
    move, count = repair.moves[repair.account[0].moves], 0
    for i in repair.pool.members[: repair.pool.size[0]]:
        cascade.tally[0].work += 1
        if cascade.agents[i].adopted:
            continue
        cascade.tally[0].work += 24
        quote(cascade, i, NOBODY, move)
        if move.cost > funds or move.cost == np.inf:
            continue
        reach = 1.0 + len(audience(cascade.graph, i))
        key = np.log(reach) / 2 - beta * np.log(move.cost) + _gumbel(cascade)
        k = min(count, _SHORTLIST)
        while k and repair.keys[k - 1] < key:
            repair.keys[k], repair.shortlist[k] = repair.keys[k - 1], repair.shortlist[k - 1]
            k -= 1
        repair.keys[k], repair.shortlist[k] = key, i
        count = min(count + 1, _SHORTLIST)
    return count


@helper
def _win_back(cascade: Cascade, ruin: Ruin, repair: Repair, funds: float, end: int) -> None:
    """INRO among the pool, with an exponent from 0.5 to 4 and noisy scores."""
    tally, beta = cascade.tally[0], 0.5 * 8 ** random_share(cascade)
    while tally.adopters < repair.goal and tally.work < end:
        move, before = repair.moves[repair.account[0].moves], tally.adopters
        best, top = NOBODY, -np.inf
        for i in repair.shortlist[: _draw_shortlist(cascade, repair, funds, beta)]:
            quote(cascade, i, NOBODY, move)
            make(cascade, move)
            unmake(cascade, move)
            gain = min(move.adopters, repair.goal) - before
            score = np.log(gain) - beta * np.log(move.cost) + 0.8 * _gumbel(cascade)
            if score > top:
                best, top = i, score
        if best == NOBODY:
            return
        quote(cascade, best, NOBODY, move)
        _pay(cascade, ruin, repair, move)
        funds -= move.cost
        if repair.partial:
            _widen_pool(cascade, repair, cascade.order[move.size_before : tally.size])


@helper
def _widen_pool(cascade: Cascade, repair: Repair, agents: Array) -> None:
    for i in agents:
        for j in audience(cascade.graph, i):
            if not cascade.agents[j].adopted:
                include(repair.pool, j)


@helper
def _undo_repair(cascade: Cascade, repair: Repair) -> None:
    account = repair.account[0]
    while account.moves:
        account.moves -= 1
        unmake(cascade, repair.moves[account.moves])
    rewind(cascade, 0)


@helper
def _wake_fallen(cascade: Cascade, ruin: Ruin) -> None:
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
        if (
            not cascade.agents[repair.sequence[k]].adopted
            and cascade.tally[0].adopters < repair.goal
        ):
            move = repair.moves[repair.account[0].moves]
            quote(cascade, repair.sequence[k], repair.models[k], move)
            if move.cost < np.inf:
                _pay(cascade, ruin, repair, move)


@helper
def _recreate(cascade: Cascade, ruin: Ruin, repair: Repair, slack: float, end: int) -> None:
    fallen, room = (
        ruin.fallen.members[: ruin.fallen.size[0]],
        repair.budget - repair.account[0].spent,
    )
    freed = -change_in_cost(cascade, ruin)
    for i in fallen:
        include(repair.pool, i)
    _wake_fallen(cascade, ruin)
    if repair.partial:
        _widen_pool(cascade, repair, fallen)
    # Retightening gives money back, so the repair may overdraw.
    funds = freed * (1 + random_share(cascade)) + slack
    _win_back(cascade, ruin, repair, funds + room if room < np.inf else funds, end)
    if cascade.tally[0].adopters >= repair.goal or room < np.inf:
        _retighten(cascade, ruin, repair)
    if room < np.inf:
        _win_back(cascade, ruin, repair, room - change_in_cost(cascade, ruin), end)


@kernel
def improve(cascade: Cascade, ruin: Ruin, repair: Repair, temperature: float, work: int) -> None:
    """Search for about this much work. A dearer plan is kept with the Metropolis probability."""
    tally, account = cascade.tally[0], repair.account[0]
    end = tally.work + work
    for i in range(len(cascade.agents)):
        if _is_paid(cascade, ruin, i):
            include(repair.paid, i)
    while tally.work < end:
        tally.size = tally.spread = account.moves = 0
        tally.work += 64
        before, slack = (
            min(tally.adopters, repair.goal),
            -temperature * np.log(random_share(cascade)),
        )
        # Large collapses are allowed as seldom as they are dear, so all sizes get a like share.
        allowance = int(min(_TYPICAL_COLLAPSE / random_share(cascade), _LARGEST_COLLAPSE))
        _ruin_somewhere(cascade, ruin, repair)
        if collapse(cascade, ruin, allowance):
            _recreate(
                cascade, ruin, repair, slack, tally.work + min(16 * allowance, _LARGEST_COLLAPSE)
            )
            extra, after = change_in_cost(cascade, ruin), min(tally.adopters, repair.goal)
            if account.spent + extra <= repair.budget and (
                after > before or (after == before and extra <= slack)
            ):
                account.spent += extra
                for i in ruin.repriced.members[: ruin.repriced.size[0]]:
                    include(repair.paid, i)
                forget(ruin)
            else:
                _undo_repair(cascade, repair)
        restore(cascade, ruin)
        clear(repair.pool)
