"""A round's offers: those of the best single plan, held back while there are rounds to come.

A single plan offers enough to cover its doubts. With another round to fall back on, a low offer is
better: many accept it, the cascade wins others for nothing, and the rest can be offered more.
Against a deadline that costs time, so less is held back.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..._util.arrays import Floats
from ..belief import Belief
from ..offers import Offers
from ..plan import to_everyone
from ..solving import solve
from ..terms import Terms
from ..worlds import worlds_of

_DEEPEST_CUT = 3.0  # in standard deviations: a still lower offer would only waste a round
_IMPATIENCE = 2


def plan_round(
    belief: Belief, terms: Terms, rounds_left: int, periods: int | None, least: Floats
) -> tuple[Floats, Offers, tuple[str, ...]]:
    """The rewards to offer for these periods, what prices them, and the planner's notes.

    `least` is what refusals have shown of each error.
    """
    share = 2 / (rounds_left + 1)  # a third with five rounds left, and all in the last
    if periods is not None and share < 1:
        rewards, offers, notes = _plan(belief, terms)
        share = 1 - (1 - share) * _patience(belief, terms, rewards, periods)
    if terms.menu is not None and share < 1:
        # Items cannot be cut, so fewer are offered, if a part of the budget buys any.
        cap = terms.max_paid and math.ceil(share * terms.max_paid)
        part = _plan(belief, dataclasses.replace(terms, budget=share * terms.funds, max_paid=cap))
        if part[0].any():
            return part
    if periods is None or rounds_left == 1:
        rewards, offers, notes = _plan(belief, terms)
    if terms.menu is None:
        rewards = rewards - (1 - share) * _room_to_cut(belief, rewards, least)
    return rewards, offers, notes


def _plan(belief: Belief, terms: Terms) -> tuple[Floats, Offers, tuple[str, ...]]:
    plan, problem, found = solve(belief.given, terms, belief.offered, belief.errors.shown)
    if plan.interrupted:  # a round cannot be taken back, so none is made of half a search
        raise KeyboardInterrupt
    return to_everyone(found.rewards or {}, plan.agents), problem.offers, plan.notes


def _patience(belief: Belief, terms: Terms, rewards: Floats, periods: int) -> float:
    """From 0 to 1: how little of what a plan adds by the deadline is lost if it starts late."""
    assert terms.deadline is not None

    def added(deadline: int) -> float:
        worlds = worlds_of(belief, deadline, seed=terms.seed)
        draws = worlds.forecast_draws // 4
        paid, unpaid = (worlds.forecast(r, terms.seed, draws) for r in (rewards, 0 * rewards))
        return paid.expected_value - unpaid.expected_value

    now, late = added(terms.deadline), added(terms.deadline - periods)
    return float(np.clip(late / now, 0.0, 1.0)) ** _IMPATIENCE if now > 0 else 0.0


def _room_to_cut(belief: Belief, rewards: Floats, least: Floats) -> Floats:
    """How far each reward lies above one that is sure to be refused. Adopters refuse none."""
    spread, refused, deepest = belief.population.spread, np.zeros(len(rewards)), np.inf
    if spread and spread.horizon:  # in a fit no offer is sure to be refused, or to be accepted
        return refused
    if spread:
        refused = least - belief.seen
    else:
        deepest = _DEEPEST_CUT * belief.errors.scale
        if (known := belief.errors.least > -np.inf).any():
            refused[known] = belief.shortfalls(belief.agents())[known] + least[known]
    # A reward below what was refused counts on neighbours who have yet to adopt.
    room = rewards - np.where(refused < rewards, np.maximum(refused, 0.0), 0.0)
    return np.minimum(room, deepest) * ~belief.adopted
