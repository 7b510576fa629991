"""Bounds on many cascades at once, for when many candidates cost the same.

Choosing among those means finding the largest cascade. Trying each would run a large cascade again
for every agent that sets it off. But without imitators, the joint cascade of several seeds contains
the own cascade of everyone in it, so one run bounds them all.

With imitators a reward also changes what its payee is seen to earn. A candidate is then bounded by
adding its payments to a large cascade that has just run, which costs only what they add to it.
"""

from __future__ import annotations

from .....kernels.graph import NOBODY, audience
from .....kernels.jit import Array, Record, helper, inline
from ...cascade.kernels.spreading import (
    Cascade,
    adopt,
    note_earning_change,
    reset_need,
    rewind,
    spread,
)

SCREENED = -2
"""The `tried` of a candidate whose bound comes from here. It holds until the next payment."""


@inline
def awaits_screening(candidate: Record, infimum: float) -> bool:
    """Whether a candidate costs this much and has no bound yet."""
    return candidate.infimum == infimum and candidate.tried != SCREENED


@inline
def _next_seed(cascade: Cascade, candidates: Array, infimum: float, start: int) -> tuple[int, int]:
    """The first place in `order`, from `start` on, with a seed in its audience, and that seed."""
    for at in range(start, cascade.tally[0].size):
        for j in audience(cascade.graph, cascade.order[at]):
            if awaits_screening(candidates[j], infimum):
                return at, j
    return start, NOBODY


@helper
def screen(cascade: Cascade, candidates: Array, worth: Array, first: int, record: float) -> float:
    """Grow a cascade from `first`, seeding its border, for as long as it stays below the record.

    Returns:
        The record gain of a single seed, which `first` may have broken.
    """
    tally = cascade.tally[0]
    infimum = candidates[first].infimum
    since = tally.size
    at = since  # where in `order` to look for the next seed
    gain = 0.0
    seed = first
    while seed != NOBODY:
        size = tally.size
        adopt(cascade, seed)
        spread(cascade)
        for j in cascade.order[size : tally.size]:
            gain += worth[j]
        if seed == first:
            record = max(record, gain)
        elif gain >= record:
            break  # a bound this high would spare no trial
        for j in cascade.order[size : tally.size]:
            candidate = candidates[j]
            candidate.gain = min(candidate.gain, gain)
            candidate.won = min(candidate.won, tally.size - since)
            candidate.tried = SCREENED
        at, seed = _next_seed(cascade, candidates, infimum, at)
    rewind(cascade, since)
    return record


@helper
def bound_on_top(cascade: Cascade, candidate: Record, standing: Record, worth: Array) -> None:
    """Bound a candidate by what it wins together with `standing`, whose move is not yet undone."""
    size = cascade.tally[0].size
    target = cascade.agents[candidate.target]
    # Without a sponsor `to_sponsor` is zero, so the target can stand in.
    sponsor = candidate.target if candidate.sponsor == NOBODY else candidate.sponsor
    target_before = target.reward
    sponsor_before = cascade.agents[sponsor].reward
    target.reward += candidate.to_target
    cascade.agents[sponsor].reward += candidate.to_sponsor
    note_earning_change(cascade, candidate.target)
    note_earning_change(cascade, sponsor)
    if not target.adopted:
        adopt(cascade, candidate.target)
    spread(cascade)
    candidate.gain = standing.gain
    candidate.won = standing.won + cascade.tally[0].size - size
    for j in cascade.order[size : cascade.tally[0].size]:
        candidate.gain += worth[j]
    candidate.tried = SCREENED
    rewind(cascade, size)
    cascade.agents[sponsor].reward = sponsor_before
    target.reward = target_before
    reset_need(cascade, candidate.target)
