"""Bounds on many cascades at once, for when many candidates cost the same.

Choosing among those means finding the largest cascade. Trying each would run a large cascade again
for every agent that sets it off. But without imitators, the joint cascade of several seeds contains
the own cascade of everyone in it, so one run bounds them all.
"""

from __future__ import annotations

from ....kernels.graph import NOBODY, audience
from ....kernels.jit import Array, Record, helper, inline
from ...cascade.kernels.spreading import Cascade, adopt, rewind, spread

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
    tally, infimum = cascade.tally[0], candidates[first].infimum
    since = at = tally.size
    gain, seed = 0.0, first
    while seed != NOBODY:
        size = tally.size
        adopt(cascade, seed)
        spread(cascade)
        for j in cascade.order[size : tally.size]:
            gain += worth[j]
        if seed == first:
            record = max(record, gain)
        elif gain >= record:
            break
        for j in cascade.order[size : tally.size]:
            candidate = candidates[j]
            candidate.gain = min(candidate.gain, gain)
            candidate.won, candidate.tried = min(candidate.won, tally.size - since), SCREENED
        at, seed = _next_seed(cascade, candidates, infimum, at)
    rewind(cascade, since)
    return record
