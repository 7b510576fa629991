"""The paper's Algorithm 1, without rescoring every candidate in every round.

The heap holds an upper bound on each candidate's score. Only the top one is ever tried, and it is
paid once its bound is exact. A tried cascade can shrink later, which keeps its score a bound. It
can grow only if an agent on its border tips over, so the candidate leaves a trigger on each.
Without imitators, whoever a cascade sweeps up and is no cheaper than its start needs no trial.
With them, a large cascade bounds the others instead; see `screening`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import IMITATION, NOBODY, imitates, neighbours
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, Record, helper, inline, kernel
from ...cascade.kernels.moves import make, quote_candidate, unmake
from ...cascade.kernels.reach import AgentSet, clear, collect_affected, include
from ...cascade.kernels.spreading import (
    Cascade,
    compare_all_earnings,
    compare_earnings,
    random_share,
)
from .screening import SCREENED, awaits_screening, bound_on_top, screen

BY_RATIO, BY_WORTH, BY_CHANCE = range(3)

CANDIDATE = np.dtype(
    [
        ("infimum", "f8"),
        ("cost", "f8"),
        ("target", "i4"),  # these four as in its move
        ("sponsor", "i4"),
        ("to_target", "f8"),
        ("to_sponsor", "f8"),
        ("number", "i8"),  # in the population, which settles ties
        ("gain", "f8"),  # at most this much worth is won by its move
        ("won", "i4"),  # and at most this many agents
        ("tried", "i4"),  # the round in which those two were exact
        ("first_trigger", "i4"),  # its triggers before this one are void
        ("last_trigger", "i4"),  # the last trigger that others left on it
        ("strongest", "f8"),  # none of those pushes harder
    ]
)
TRIGGER = np.dtype([("candidate", "i4"), ("agent", "i4"), ("previous", "i4"), ("push", "f4")])
PROGRESS = np.dtype(
    [
        ("round", "i8"),
        ("entered", "i8"),  # whether all have had their first quote
        ("screened", "i8"),  # how many agents the screening before the first move has passed
        ("record", "f8"),  # the largest gain that it has met
        ("triggers", "i8"),
        ("untracked", "i8"),
        ("spent", "f8"),
        ("now", "f8"),  # for BY_CHANCE
    ]
)

_LARGE_TRIAL, _BOUNDING = 5000, 8  # in work, and the multiple of it that bounding others may take
_VOID = np.iinfo(np.int32).max
SCORE_GRID = 2.0**32  # scores are rounded, so that rounding errors do not break their ties


class Greedy(NamedTuple):
    """A greedy search in progress."""

    mode: int
    beta: float
    budget: float
    goal: int
    worth: Array  # what winning each agent adds to the numerator, or with BY_WORTH its rank
    total_worth: float
    widest_border: int
    candidates: Array
    levels: Array
    heap: Heap
    triggers: Array
    untracked: Array  # candidates tried this round whose borders were too wide for triggers
    bounded: AgentSet  # by screening, this round
    affected: AgentSet
    seen_in_trial: Array
    moves: Array  # those made so far, and a spare row
    progress: Array


@inline
def _rank(greedy: Greedy, i: int) -> None:
    candidate, score = greedy.candidates[i], np.inf
    if candidate.infimum > 0:
        score = np.log(candidate.gain) - greedy.beta * np.log(candidate.infimum)
    put(greedy.heap, i, np.rint(score * SCORE_GRID), candidate.won * 2**32 - candidate.number)


@inline
def _forget_trial(greedy: Greedy, i: int) -> None:
    candidate = greedy.candidates[i]
    candidate.gain, candidate.won = greedy.total_worth, len(greedy.candidates)
    candidate.first_trigger, candidate.tried = _VOID, NOBODY
    if greedy.heap.place[i] != NOBODY:
        _rank(greedy, i)


@helper
def _requote(cascade: Cascade, greedy: Greedy, i: int) -> None:
    candidate, progress = greedy.candidates[i], greedy.progress[0]
    move = greedy.moves[progress.round]
    quote_candidate(cascade, i, greedy.levels, move)
    candidate.target, candidate.sponsor = move.target, move.sponsor
    candidate.to_target, candidate.to_sponsor = move.to_target, move.to_sponsor
    if move.cost == np.inf:
        drop(greedy.heap, i)
        candidate.infimum = np.inf
        _forget_trial(greedy, i)
    elif move.infimum != candidate.infimum or greedy.heap.place[i] == NOBODY:
        candidate.infimum, candidate.cost = move.infimum, move.cost
        if greedy.mode == BY_WORTH:
            put(greedy.heap, i, greedy.worth[i], -candidate.number)
        elif greedy.mode == BY_CHANCE:  # of equal exponential clocks, each is as likely to be first
            put(greedy.heap, i, progress.now + np.log(random_share(cascade)), 0)
        else:
            if cascade.imitators:  # another payment means another earning, so another cascade
                _forget_trial(greedy, i)
            _rank(greedy, i)


@inline
def _add_trigger(greedy: Greedy, candidate: int, agent: int, push: float) -> None:
    at, bordering = greedy.progress[0].triggers, greedy.candidates[agent]
    trigger = greedy.triggers[at]
    trigger.candidate, trigger.agent, trigger.push = candidate, agent, push
    trigger.previous, bordering.last_trigger = bordering.last_trigger, at
    bordering.strongest = max(bordering.strongest, trigger.push)
    greedy.progress[0].triggers += 1


@helper
def _clear_void_triggers(cascade: Cascade, greedy: Greedy) -> None:
    count, greedy.progress[0].triggers = greedy.progress[0].triggers, 0
    for candidate in greedy.candidates:
        candidate.last_trigger, candidate.strongest = NOBODY, 0.0
    for at in range(count):
        trigger = greedy.triggers[at]
        owner = greedy.candidates[trigger.candidate]
        if at >= owner.first_trigger and not cascade.agents[trigger.agent].adopted:
            owner.first_trigger = min(owner.first_trigger, greedy.progress[0].triggers)
            _add_trigger(greedy, trigger.candidate, trigger.agent, trigger.push)
    if greedy.progress[0].triggers > 0.8 * len(greedy.triggers):
        greedy.progress[0].triggers = 0
        for i in range(len(greedy.candidates)):
            greedy.candidates[i].last_trigger = NOBODY
            if greedy.candidates[i].tried < greedy.progress[0].round:
                _forget_trial(greedy, i)
            elif greedy.candidates[i].first_trigger != _VOID:
                _leave_untracked(greedy, i)


@inline
def _leave_untracked(greedy: Greedy, i: int) -> None:
    greedy.candidates[i].first_trigger = _VOID
    greedy.untracked[greedy.progress[0].untracked] = i
    greedy.progress[0].untracked += 1


@inline
def _outclasses(greedy: Greedy, i: int, j: int) -> bool:
    """Whether i is picked before j, given that j's cascade is a part of i's."""
    ours, theirs = greedy.candidates[i], greedy.candidates[j]
    if theirs.infimum < ours.infimum or theirs.cost < ours.cost:
        return False
    dearer = greedy.beta * (theirs.infimum - ours.infimum) > 1e-6 * theirs.infimum
    return dearer or theirs.number > ours.number


@helper
def _bound_others(cascade: Cascade, greedy: Greedy, i: int, work: int) -> None:
    """While i's trial stands, bound those in and around it who might beat it, within a limit."""
    ours, end = greedy.candidates[i], cascade.tally[0].work + _BOUNDING * work
    to_beat = np.log(ours.gain) - greedy.beta * np.log(ours.infimum)
    for j in greedy.affected.members[: greedy.affected.size[0]]:
        theirs = greedy.candidates[j]
        unbounded = theirs.tried == NOBODY and greedy.heap.place[j] != NOBODY and j != i
        if unbounded and not np.log(theirs.gain) - greedy.beta * np.log(theirs.infimum) < to_beat:
            bound_on_top(cascade, theirs, ours, greedy.worth)
            include(greedy.bounded, j)
            _rank(greedy, j)
            if cascade.tally[0].work > end:
                return


@helper
def _try(cascade: Cascade, greedy: Greedy, i: int, move: Record) -> None:
    candidate, progress, affected = greedy.candidates[i], greedy.progress[0], greedy.affected
    candidate.first_trigger = _VOID
    if progress.triggers + greedy.widest_border > len(greedy.triggers):
        _clear_void_triggers(cascade, greedy)
    began = cascade.tally[0].work
    make(cascade, move)
    since, work = move.size_before, cascade.tally[0].work - began
    candidate.gain, candidate.won = 0.0, cascade.tally[0].size - since
    for j in cascade.order[since : cascade.tally[0].size]:
        candidate.gain += greedy.worth[j]
        if not cascade.imitators and _outclasses(greedy, i, j):
            drop(greedy.heap, j)  # until its quote changes
    large = cascade.imitators and work > _LARGE_TRIAL
    most = len(greedy.candidates) if large else greedy.widest_border
    narrow = collect_affected(cascade, since, move.sponsor, affected, most)
    narrow &= affected.size[0] <= greedy.widest_border
    border = affected.members[: affected.size[0] if narrow else 0]
    for k, j in enumerate(border):
        greedy.seen_in_trial[k] = -1.0 if cascade.agents[j].adopted else cascade.meters[j].seen
    if large:
        _bound_others(cascade, greedy, i, work)
    unmake(cascade, move)
    candidate.first_trigger, candidate.tried = progress.triggers, progress.round
    for k, j in enumerate(border):
        if greedy.seen_in_trial[k] >= 0:
            # Rounded up, since a trigger keeps it in single precision.
            _add_trigger(
                greedy, i, j, (greedy.seen_in_trial[k] - cascade.meters[j].seen) * 1.000001
            )
    if not narrow:
        _leave_untracked(greedy, i)
    _rank(greedy, i)


@helper
def _fire_triggers(cascade: Cascade, greedy: Greedy, j: int) -> None:
    bordering = greedy.candidates[j]
    room = cascade.meters[j].need - cascade.meters[j].seen
    if imitates(cascade.agents[j].rule):
        room = -1.0
    if bordering.strongest < room:
        return
    at, bordering.last_trigger, bordering.strongest = bordering.last_trigger, NOBODY, 0.0
    while at != NOBODY:
        trigger = greedy.triggers[at]
        previous = trigger.previous
        if at >= greedy.candidates[trigger.candidate].first_trigger:
            if trigger.push >= room:
                _forget_trial(greedy, trigger.candidate)
            else:
                trigger.previous, bordering.last_trigger = bordering.last_trigger, at
                bordering.strongest = max(bordering.strongest, trigger.push)
        at = previous


@helper
def _commit(cascade: Cascade, greedy: Greedy, move: Record) -> None:
    progress, affected = greedy.progress[0], greedy.affected
    make(cascade, move)
    progress.round += 1
    progress.spent += move.cost
    for i in greedy.untracked[: progress.untracked]:
        _forget_trial(greedy, i)
    progress.untracked = 0
    for i in greedy.bounded.members[: greedy.bounded.size[0]]:
        if greedy.candidates[i].tried == SCREENED:
            _forget_trial(greedy, i)
    clear(greedy.bounded)
    collect_affected(cascade, move.size_before, move.sponsor, affected, len(cascade.agents))
    for j in affected.members[: affected.size[0]]:
        agent = cascade.agents[j]
        if not agent.adopted:
            _fire_triggers(cascade, greedy, j)
            if imitates(agent.rule):
                greedy.levels[j] = compare_earnings(cascade, j)
        if agent.rule == IMITATION:
            for sponsor in neighbours(cascade.graph, j):
                if cascade.agents[sponsor].adopted:
                    include(affected, sponsor)
    for j in affected.members[: affected.size[0]]:
        _requote(cascade, greedy, j)


@helper
def _enter(cascade: Cascade, greedy: Greedy) -> None:
    compare_all_earnings(cascade, greedy.levels)
    for i in range(len(cascade.agents)):
        greedy.candidates[i].last_trigger = NOBODY
        _forget_trial(greedy, i)
        _requote(cascade, greedy, i)
    greedy.progress[0].entered = 1
    if greedy.mode != BY_RATIO or cascade.imitators or greedy.heap.size[0] == 0:
        greedy.progress[0].screened = len(cascade.agents)


@helper
def _screen_cheapest(cascade: Cascade, greedy: Greedy, end: int) -> None:
    candidates, progress = greedy.candidates, greedy.progress[0]
    cheapest = candidates[greedy.heap.entries[0].agent].infimum
    for i in range(progress.screened, len(candidates)):
        if cascade.tally[0].work > end:
            return
        if awaits_screening(candidates[i], cheapest):
            progress.record = screen(cascade, candidates, greedy.worth, i, progress.record)
        progress.screened += 1
    for i in range(len(candidates)):
        if candidates[i].tried == SCREENED:
            include(greedy.bounded, i)
            if greedy.heap.place[i] != NOBODY:
                _rank(greedy, i)


@kernel
def advance(cascade: Cascade, greedy: Greedy, work: int) -> bool:
    """Search on for about this much work. Returns whether the search is over."""
    tally, progress, heap = cascade.tally[0], greedy.progress[0], greedy.heap
    end = tally.work + work
    if progress.entered == 0:
        _enter(cascade, greedy)
    if progress.screened < len(cascade.agents):
        _screen_cheapest(cascade, greedy, end)
    while heap.size[0] and tally.adopters < greedy.goal:
        if tally.work > end:
            return False
        tally.work += 64
        i, move = heap.entries[0].agent, greedy.moves[progress.round]
        quote_candidate(cascade, i, greedy.levels, move)
        if progress.spent + move.cost > greedy.budget or move.cost == np.inf:
            drop(heap, i)
        elif greedy.mode == BY_RATIO and greedy.candidates[i].tried != progress.round:
            _try(cascade, greedy, i, move)
        else:
            progress.now = heap.entries[0].score
            drop(heap, i)
            _commit(cascade, greedy, move)
    return True
