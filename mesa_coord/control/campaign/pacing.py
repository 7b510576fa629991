"""A round's offers: those of the best single plan, held back while there are rounds to come.

A single plan offers enough to cover its doubts. With another round to fall back on, a low offer is
better: many accept it, the cascade wins others for nothing, and the rest can be offered more.
Against a deadline that costs time, so nothing is held back unless there is time to spare.
"""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from ..._util.arrays import Floats
from ..belief import Belief
from ..offers import Offers
from ..solving import solve
from ..terms import Terms
from ..worlds import worlds_of

_DEEPEST_CUT = 3.0  # in standard deviations: a still lower offer would only waste a round
_BEARABLE_LOSS = 0.02


def plan_round(
    belief: Belief, terms: Terms, rounds_left: int, periods: int | None, least: Floats
) -> tuple[Floats, Offers, tuple[str, ...]]:
    """The rewards to offer for these periods, what prices them, and the planner's notes.

    `least` is what refusals have shown of each error.
    """
    share = 2 / (rounds_left + 1)  # a third with five rounds left, and all in the last
    whole = functools.cache(lambda: _plan(belief, terms))
    if share == 1 or (periods and _is_urgent(belief, terms, whole()[0], periods)):
        return whole()
    if terms.menu is not None:
        # Items cannot be cut, so fewer are offered, if a part of the budget buys any.
        cap = terms.max_paid and math.ceil(share * terms.max_paid)
        part = _plan(belief, dataclasses.replace(terms, budget=share * terms.funds, max_paid=cap))
        return part if part[0].any() else whole()
    rewards, offers, notes = whole()
    return rewards - (1 - share) * _room_to_cut(belief, rewards, least), offers, notes


def _plan(belief: Belief, terms: Terms) -> tuple[Floats, Offers, tuple[str, ...]]:
    plan, problem, found = solve(belief.given, terms, belief.offered, belief.errors.shown)
    if plan.interrupted:  # a round cannot be taken back, so none is made of half a search
        raise KeyboardInterrupt
    return found.amounts(problem), problem.offers, plan.notes


def _is_urgent(belief: Belief, terms: Terms, rewards: Floats, periods: int) -> bool:
    """Whether the rewards would add clearly less by the deadline if they came this much later."""
    assert terms.deadline is not None

    def added(deadline: int) -> float:
        worlds = worlds_of(belief, deadline, seed=terms.seed)
        draws = worlds.forecast_draws // 4
        paid, unpaid = (worlds.forecast(r, terms.seed, draws) for r in (rewards, 0 * rewards))
        return paid.expected_value - unpaid.expected_value

    return added(terms.deadline - periods) < (1 - _BEARABLE_LOSS) * added(terms.deadline)


def _room_to_cut(belief: Belief, rewards: Floats, least: Floats) -> Floats:
    """How far each reward lies above one that is sure to be refused. Adopters refuse none."""
    spread, refused = belief.population.spread, np.zeros(len(rewards))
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
