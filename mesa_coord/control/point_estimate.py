"""Plans that take uncertain thresholds as known: for methods that cannot draw, and as starts."""

from __future__ import annotations

import bisect
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._util.arrays import Floats
from ..kernels.graph import TOLERANCE
from ..spread import KIT_REWARD
from .clock import Clock
from .problem import Problem, known_at
from .solution import allocation_of, find

# Margins, in standard deviations.
_NARROW_MARGINS = (0, 0.5, 1, 2)
_WIDE_MARGINS = (1.5, 3.0)
_SHARE_OF_SEARCH = 0.1  # of the effort and the time, for each short search


def rewards_at(problem: Problem, score: float, clock: Clock, **changes: Any) -> Floats:
    """What a method pays if each error is known to be this many standard deviations."""
    terms = dataclasses.replace(problem.terms, **changes)
    value = problem.population.value
    # The methods for known thresholds stop at a number of adopters, so worth is counted here.
    share_of_worth = terms.coverage if (value != 1).any() else None
    if share_of_worth is not None:
        terms = dataclasses.replace(terms, coverage=None)
    known = known_at(problem, score, terms)
    moves = find(known, clock).moves

    def first(count: int) -> Floats:
        return allocation_of(known, moves[:count]).rewards

    def worth(count: int) -> float:
        return float(value @ known.won(first(count)))

    if share_of_worth is None:
        return first(len(moves))
    wanted = share_of_worth * float(value.sum()) * (1 - TOLERANCE)
    return first(bisect.bisect_left(range(len(moves)), wanted, key=worth))


def by_degree(problem: Problem, **changes: Any) -> list[Floats]:
    """The rewards of the method "degree" with each of four margins.

    A model of spread has no thresholds to meet, so there the rewards are of up to four sizes.
    """
    if spread := problem.population.spread:
        sizes = spread.largest_offer * np.array([1, 0.5, 0.25, 0.125])
        sizes = np.array([KIT_REWARD]) if problem.offers.outright else sizes
        audience = np.diff(problem.population.network.arrays.out_start)
        order = np.argsort(-audience, kind="stable")
        order = order[~problem.population.adopted[order]]
        return [problem.offers.in_turn(order, size, problem.terms.funds) for size in sizes]
    changes |= {"method": "degree", "progress": False}
    scores = _NARROW_MARGINS if problem.population.uncertain else (0,)
    return [rewards_at(problem, score, Clock(None), **changes) for score in scores]


def by_refining(problem: Problem, clock: Clock, **changes: Any) -> Iterator[Floats]:
    """The rewards of a short search for known thresholds, with each of two wide margins."""
    effort = _SHARE_OF_SEARCH * problem.terms.effort
    changes |= {"method": "refine", "effort": effort, "progress": False}
    for score in _WIDE_MARGINS if problem.population.uncertain else (0,):
        yield rewards_at(problem, score, clock.part(_SHARE_OF_SEARCH), **changes)
