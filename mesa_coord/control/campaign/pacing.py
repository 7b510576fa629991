"""A round's offers: those of the best single plan, held back while there are rounds to come.

A single plan offers enough to cover its doubts. With another round to fall back on, a low offer is
better: many accept it, the cascade wins others for nothing, and the rest can be offered more.
Against a deadline that costs time, so nothing is held back unless there is time to spare.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ...allocation import Allocation
from ..belief import Belief
from ..offers import offers_for
from ..question import Question
from ..solving import solve
from ..worlds import worlds_of

_DEEPEST_CUT = 3.0  # in standard deviations: a still lower offer would only waste a round
_BEARABLE_LOSS = 0.02


def plan_round(
    question: Question, rounds_left: int, periods: int | None, least: Floats
) -> tuple[Allocation, tuple[str, ...]]:
    """The offers to make for these periods, and the planner's notes.

    `least` is what refusals have shown of each error.
    """
    terms = question.terms
    share = 2 / (rounds_left + 1)  # a third with five rounds left, and all in the last
    whole = functools.cache(lambda: _plan(question))
    if share == 1 or (periods and _is_urgent(question, whole()[0], periods)):
        return whole()
    if terms.menu is not None:
        # Items cannot be cut, so fewer are offered, if a part of the budget buys any.
        cap = terms.max_paid and math.ceil(share * terms.max_paid)
        part, notes = _plan(question, budget=share * terms.funds, max_paid=cap)
        return (part, notes) if len(part.payees) else whole()
    planned, notes = whole()
    cut = (1 - share) * _room_to_cut(question.belief, planned.rewards, least)
    return offers_for(question.population, terms).allocation(planned.rewards - cut), notes


def _plan(question: Question, **limits: Any) -> tuple[Allocation, tuple[str, ...]]:
    terms = dataclasses.replace(question.terms, **limits)
    plan, _, found = solve(question.stated, terms, question.offered, question.shown)
    if plan.interrupted:  # a round cannot be taken back, so none is made of half a search
        raise KeyboardInterrupt
    return found.allocation, plan.notes


def _is_urgent(question: Question, allocation: Allocation, periods: int) -> bool:
    """Whether the offers would add clearly less by the deadline if they came this much later."""
    deadline = question.terms.deadline
    seed = question.terms.seed
    assert deadline is not None

    def added(within: int) -> float:
        worlds = worlds_of(question.belief, within, seed=seed)
        both = [allocation, allocation.first(0)]
        paid, unpaid = worlds.forecasts(both, seed, worlds.forecast_draws // 4)
        return paid.expected_value - unpaid.expected_value

    return added(deadline - periods) < (1 - _BEARABLE_LOSS) * added(deadline)


def _room_to_cut(belief: Belief, rewards: Floats, least: Floats) -> Floats:
    """How far each reward lies above one that is sure to be refused. Adopters refuse none."""
    spread = belief.population.spread
    refused = np.zeros(len(rewards))
    if spread and spread.horizon:  # in a fit no offer is sure to be refused, or to be accepted
        return refused
    if spread:
        refused = least - belief.seen
    elif (known := belief.errors.least > -np.inf).any():
        refused[known] = belief.shortfalls(belief.agents())[known] + least[known]
    # A reward below what was refused counts on neighbours who have yet to adopt.
    room = rewards - np.where(refused < rewards, np.maximum(refused, 0.0), 0.0)
    return (
        np.minimum(room, np.inf if spread else _DEEPEST_CUT * belief.errors.scale) * ~belief.adopted
    )
