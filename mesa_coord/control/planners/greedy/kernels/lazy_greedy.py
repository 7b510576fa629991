"""The paper's Algorithm 1, without rescoring every candidate in every round.

The heap holds an upper bound on each candidate's score. Only the top one is ever tried, and it is
paid once its bound is exact. A tried cascade can shrink later, which keeps its score a bound. It
can grow only if an agent on its border adopts, which `triggers` watches for.

Without imitators, an agent inside a cascade needs no trial unless it is cheaper than the start of
that cascade. With them, a large cascade bounds the others instead; see `screening`.
"""

from __future__ import annotations

import numpy as np

from .....kernels.graph import IMITATION, NOBODY, imitates, neighbours
from .....kernels.heap import drop, put
from .....kernels.jit import Record, helper, inline, kernel
from ...cascade.kernels.moves import make, quote_candidate, unmake
from ...cascade.kernels.reach import clear, collect_affected, include
from ...cascade.kernels.spreading import (
    Cascade,
    compare_all_earnings,
    compare_earnings,
    random_share,
)
from .candidates import (
    BY_CHANCE,
    BY_RATIO,
    BY_WORTH,
    NO_TRIGGERS,
    Greedy,
    forget_trial,
    leave_untracked,
    log_ratio,
    rank,
)
from .screening import SCREENED, awaits_screening, bound_on_top, screen
from .triggers import add_trigger, clear_void_triggers, fire_triggers

_LARGE_TRIAL = 5000
"""A trial that takes more work than this is worth using to bound the other candidates."""

_BOUNDING_WORK = 8  # how many times the work of the trial that may take
_ROUND_WORK = 64  # a turn of the main loop takes about as long as this many edges

_CLEARLY_DEARER = 1e-6
"""A relative difference in cost that still shows after scores have been rounded."""

_ROUND_UP = 1.000001
"""Keeps a push an upper bound, though a trigger holds it in single precision."""

_INSIDE = -1.0  # in `seen_in_trial`: the agent adopted, so it is not on the border


@helper
def _requote(cascade: Cascade, greedy: Greedy, i: int) -> None:
    """Bring a candidate's move up to date, and its place in the heap if its cost has changed."""
    candidate = greedy.candidates[i]
    progress = greedy.progress[0]
    move = greedy.moves[progress.round]
    quote_candidate(cascade, i, greedy.levels, move)
    candidate.target = move.target
    candidate.sponsor = move.sponsor
    candidate.to_target = move.to_target
    candidate.to_sponsor = move.to_sponsor
    if move.cost == np.inf:
        drop(greedy.heap, i)
        candidate.infimum = np.inf
        forget_trial(greedy, i)
    elif move.infimum != candidate.infimum or greedy.heap.place[i] == NOBODY:
        candidate.infimum = move.infimum
        candidate.cost = move.cost
        if greedy.mode == BY_WORTH:
            put(greedy.heap, i, greedy.worth[i], -candidate.number)
        elif greedy.mode == BY_CHANCE:
            # Each waits an exponential time from now, so all are equally likely to come first.
            put(greedy.heap, i, progress.now + np.log(random_share(cascade)), 0)
        else:
            if cascade.imitators:  # another payment means another earning, so another cascade
                forget_trial(greedy, i)
            rank(greedy, i)


@inline
def _outclasses(greedy: Greedy, i: int, j: int) -> bool:
    """Whether i is picked before j, given that j's cascade is a part of i's."""
    ours = greedy.candidates[i]
    theirs = greedy.candidates[j]
    if theirs.infimum < ours.infimum or theirs.cost < ours.cost:
        return False
    dearer = greedy.beta * (theirs.infimum - ours.infimum) > _CLEARLY_DEARER * theirs.infimum
    return dearer or theirs.number > ours.number


@helper
def _bound_others(cascade: Cascade, greedy: Greedy, i: int, work: int) -> None:
    """Before i's trial is undone, bound the candidates in and around it who might beat it."""
    ours = greedy.candidates[i]
    end = cascade.tally[0].work + _BOUNDING_WORK * work
    to_beat = log_ratio(greedy, ours)
    for j in greedy.affected.members[: greedy.affected.size[0]]:
        theirs = greedy.candidates[j]
        unbounded = theirs.tried == NOBODY and greedy.heap.place[j] != NOBODY and j != i
        if unbounded and not log_ratio(greedy, theirs) < to_beat:
            bound_on_top(cascade, theirs, ours, greedy.worth)
            include(greedy.bounded, j)
            rank(greedy, j)
            if cascade.tally[0].work > end:
                return


@helper
def _try(cascade: Cascade, greedy: Greedy, i: int, move: Record) -> None:
    """Run a candidate's cascade and undo it, which makes its score exact until a trigger fires."""
    candidate = greedy.candidates[i]
    progress = greedy.progress[0]
    affected = greedy.affected
    candidate.first_trigger = NO_TRIGGERS
    if progress.triggers + greedy.widest_border > len(greedy.triggers):
        clear_void_triggers(cascade, greedy)

    began = cascade.tally[0].work
    make(cascade, move)
    since = move.size_before
    work = cascade.tally[0].work - began
    candidate.gain = 0.0
    candidate.won = cascade.tally[0].size - since
    for j in cascade.order[since : cascade.tally[0].size]:
        candidate.gain += greedy.worth[j]
        if not cascade.imitators and _outclasses(greedy, i, j):
            drop(greedy.heap, j)  # until its quote changes

    # Note what the agents on the cascade's border have seen, unless there are too many of them.
    large = cascade.imitators and work > _LARGE_TRIAL
    most = len(greedy.candidates) if large else greedy.widest_border
    narrow = collect_affected(cascade, since, move.sponsor, affected, most)
    narrow &= affected.size[0] <= greedy.widest_border
    border_size = affected.size[0] if narrow else 0
    border = affected.members[:border_size]
    for k, j in enumerate(border):
        greedy.seen_in_trial[k] = _INSIDE if cascade.agents[j].adopted else cascade.meters[j].seen
    if large:
        _bound_others(cascade, greedy, i, work)
    unmake(cascade, move)

    # Leave a trigger on each of them, with the weight that the cascade added to what it had seen.
    candidate.first_trigger = progress.triggers
    candidate.tried = progress.round
    for k, j in enumerate(border):
        if greedy.seen_in_trial[k] >= 0:
            push = greedy.seen_in_trial[k] - cascade.meters[j].seen
            add_trigger(greedy, i, j, push * _ROUND_UP)
    if not narrow:
        leave_untracked(greedy, i)
    rank(greedy, i)


@helper
def _commit(cascade: Cascade, greedy: Greedy, move: Record) -> None:
    """Make a move for good, and bring all the bounds and quotes that it touches up to date."""
    progress = greedy.progress[0]
    affected = greedy.affected
    make(cascade, move)
    progress.round += 1
    progress.spent += move.cost

    # Bounds that have no triggers hold for one round only.
    for i in greedy.untracked[: progress.untracked]:
        forget_trial(greedy, i)
    progress.untracked = 0
    for i in greedy.bounded.members[: greedy.bounded.size[0]]:
        if greedy.candidates[i].tried == SCREENED:
            forget_trial(greedy, i)
    clear(greedy.bounded)

    collect_affected(cascade, move.size_before, move.sponsor, affected, len(cascade.agents))
    for j in affected.members[: affected.size[0]]:
        agent = cascade.agents[j]
        if not agent.adopted:
            fire_triggers(cascade, greedy, j)
            if imitates(agent.rule):
                greedy.levels[j] = compare_earnings(cascade, j)
        # The move that wins a plain imitator is filed under its sponsor.
        if agent.rule == IMITATION:
            for sponsor in neighbours(cascade.graph, j):
                if cascade.agents[sponsor].adopted:
                    include(affected, sponsor)
    for j in affected.members[: affected.size[0]]:
        _requote(cascade, greedy, j)


@helper
def _enter(cascade: Cascade, greedy: Greedy) -> None:
    """Give every candidate its first quote, with the loosest bound on its gain."""
    compare_all_earnings(cascade, greedy.levels)
    for i in range(len(cascade.agents)):
        greedy.candidates[i].last_trigger = NOBODY
        forget_trial(greedy, i)
        _requote(cascade, greedy, i)
    greedy.progress[0].entered = 1
    # Screening bounds gains, and holds only without imitators. Otherwise mark it as done.
    if greedy.mode != BY_RATIO or cascade.imitators or greedy.heap.size[0] == 0:
        greedy.progress[0].screened = len(cascade.agents)


@helper
def _screen_cheapest(cascade: Cascade, greedy: Greedy, end: int) -> None:
    """Screen all who cost the least, or as many as there is time for until the work is `end`."""
    candidates = greedy.candidates
    progress = greedy.progress[0]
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
                rank(greedy, i)


@kernel
def advance(cascade: Cascade, greedy: Greedy, work: int) -> bool:
    """Search on for about this much work. Returns whether the search is over."""
    tally = cascade.tally[0]
    progress = greedy.progress[0]
    heap = greedy.heap
    end = tally.work + work
    if progress.entered == 0:
        _enter(cascade, greedy)
    if progress.screened < len(cascade.agents):
        _screen_cheapest(cascade, greedy, end)
    while heap.size[0] and tally.adopters < greedy.goal:
        if tally.work > end:
            return False
        tally.work += _ROUND_WORK
        i = heap.entries[0].agent
        move = greedy.moves[progress.round]
        quote_candidate(cascade, i, greedy.levels, move)
        if progress.spent + move.cost > greedy.budget or move.cost == np.inf:
            drop(heap, i)
        elif greedy.mode == BY_RATIO and greedy.candidates[i].tried != progress.round:
            _try(cascade, greedy, i, move)
        else:
            # Its score is exact and no other's bound is higher, so it is the best.
            progress.now = heap.entries[0].score
            drop(heap, i)
            _commit(cascade, greedy, move)
    return True
