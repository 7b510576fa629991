"""The other methods' plans, which take the thresholds as known: to start from, and to beat."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ..cascade.monotone import build_cascade, winnable
from ..clock import Clock
from ..finding import find
from ..offers import Offers
from ..plan import rewards_of
from ..problem import CascadeProblem
from ..terms import SearchTerms, Terms
from .belief import Belief


def problem_at(belief: Belief, offers: Offers, terms: Terms, score: float) -> CascadeProblem:
    """The problem in which each error is known to be this many standard deviations."""
    population, epsilon = belief.population, float(terms.epsilon)
    agents = belief.agents(terms.margin + belief.typical_errors(score))
    cascade = build_cascade(population, agents, epsilon, offers)
    reachable = winnable(cascade, offers)
    share = 1.0 if terms.coverage is None else terms.coverage
    return CascadeProblem(
        population=population,
        offers=offers,
        offered=belief.offered,
        keeping_rewards=np.zeros(population.size),
        funds=terms.funds,
        budget=terms.funds,
        goal=min(math.ceil(share * population.size - 1e-9), int(reachable.sum())),
        reachable=reachable,
        epsilon=epsilon,
        seed=int(terms.seed),
        settled=False,
        notes=(),
        cascade=cascade,
        wavering=False,
    )


def rewards_at(
    belief: Belief, offers: Offers, terms: SearchTerms, score: float, clock: Clock
) -> Floats:
    """What the terms' method pays in `problem_at` this score."""
    problem, rewards = problem_at(belief, offers, terms, score), np.zeros(belief.population.size)
    paid = rewards_of(problem, find(problem, terms, clock).moves)
    rewards[list(paid)] = list(paid.values())
    return rewards


def by_degree(belief: Belief, offers: Offers, terms: Terms, **changes: Any) -> list[Floats]:
    """The rewards of the method "degree" with each of four margins."""
    degree, clock = _changed(terms, method="degree", **changes), Clock(None)
    plans = [rewards_at(belief, offers, degree, score, clock) for score in (0, 0.5, 1, 2)]
    if clock.interrupted:
        raise KeyboardInterrupt
    return plans


def by_refining(
    belief: Belief, offers: Offers, terms: SearchTerms, clock: Clock, **changes: Any
) -> Iterator[Floats]:
    """The rewards of a short search for exact thresholds, with each of two wide margins."""
    short = _changed(terms, effort=0.1 * terms.effort, **changes)
    for score in (1.5, 3.0):
        yield rewards_at(belief, offers, short, score, clock.part(0.1))


def _changed(terms: Terms, **changes: Any) -> SearchTerms:
    shared = {field.name: getattr(terms, field.name) for field in dataclasses.fields(Terms)}
    return SearchTerms.from_options(shared | {"progress": False, "confidence": None} | changes)
