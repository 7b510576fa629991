"""What a greedy search knows of each candidate, and the heap that ranks them by it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY
from .....kernels.heap import Heap, put
from .....kernels.jit import Array, Record, inline
from ...cascade.kernels.reach import AgentSet

BY_RATIO, BY_WORTH, BY_CHANCE = range(3)
"""How moves are scored: by gain over cost as in INRO and IPRO, by a fixed rank, or at random."""

CANDIDATE = np.dtype(
    [
        ("infimum", "f8"),  # these six are as in its move
        ("cost", "f8"),
        ("target", "i4"),
        ("sponsor", "i4"),
        ("to_target", "f8"),
        ("to_sponsor", "f8"),
        ("number", "i8"),  # in the population, which settles ties
        ("gain", "f8"),  # at most this much worth is won by its move
        ("won", "i4"),  # and at most this many agents
        ("tried", "i4"),  # the round in which those two were exact
        ("first_trigger", "i4"),  # its triggers before this one are void
        ("last_trigger", "i4"),  # the last trigger that others left on it
        ("strongest", "f8"),  # the largest push among those that others left on it
    ]
)
PROGRESS = np.dtype(
    [
        ("round", "i8"),  # how many moves have been made
        ("entered", "i8"),  # whether all have had their first quote
        ("screened", "i8"),  # how many agents the screening before the first move has passed
        ("record", "f8"),  # the largest gain that the screening has met
        ("triggers", "i8"),  # how much of each of these two arrays is in use
        ("untracked", "i8"),
        ("spent", "f8"),
        ("now", "f8"),  # with BY_CHANCE, the score of the last move
    ]
)

NO_TRIGGERS = np.iinfo(np.int32).max
"""As a candidate's `first_trigger`, this makes all its triggers void."""

SCORE_GRID = 2.0**32
"""Scores are rounded to this many steps per unit, so that rounding errors break no ties."""


class Greedy(NamedTuple):
    """A greedy search in progress."""

    mode: int
    beta: float
    budget: float
    goal: int
    worth: Array  # what winning each agent adds to the numerator, or with BY_WORTH its rank
    total_worth: float
    widest_border: int  # a cascade with more agents in and around it leaves no triggers
    candidates: Array
    levels: Array  # as `compare_all_earnings` leaves them
    heap: Heap
    triggers: Array
    untracked: Array  # candidates tried this round whose borders were too wide for triggers
    bounded: AgentSet  # candidates that screening has bounded this round
    affected: AgentSet  # scratch: the agents in and around a cascade
    seen_in_trial: Array  # scratch: the weight that each of those had seen
    moves: Array  # those made so far, and a spare row
    progress: Array


@inline
def log_ratio(greedy: Greedy, candidate: Record) -> float:
    """The logarithm of gain / cost^β."""
    return np.log(candidate.gain) - greedy.beta * np.log(candidate.infimum)


@inline
def rank(greedy: Greedy, i: int) -> None:
    """Put a candidate into the heap, by the present bound on its score."""
    candidate = greedy.candidates[i]
    score = np.inf
    if candidate.infimum > 0:
        score = log_ratio(greedy, candidate)
    # Ties go to the move that wins more agents, and then to the lower number.
    tie = candidate.won * 2**32 - candidate.number
    put(greedy.heap, i, np.rint(score * SCORE_GRID), tie)


@inline
def forget_trial(greedy: Greedy, i: int) -> None:
    """Go back to the loosest bound, which is that the candidate wins everyone."""
    candidate = greedy.candidates[i]
    candidate.gain = greedy.total_worth
    candidate.won = len(greedy.candidates)
    candidate.first_trigger = NO_TRIGGERS
    candidate.tried = NOBODY
    if greedy.heap.place[i] != NOBODY:
        rank(greedy, i)


@inline
def leave_untracked(greedy: Greedy, i: int) -> None:
    """Do without a candidate's triggers. Its trial is then forgotten at the next move."""
    greedy.candidates[i].first_trigger = NO_TRIGGERS
    greedy.untracked[greedy.progress[0].untracked] = i
    greedy.progress[0].untracked += 1
