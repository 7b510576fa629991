"""A round's offers: those of the best single plan, held back while there are rounds to come.

A single plan offers enough to cover its doubts. With another round to fall back on, a low offer is
better: many accept it, the cascade wins others for nothing, and the rest can be offered more.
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

_DEEPEST_CUT = 3.0  # in standard deviations: a still lower offer would only waste a round


def plan_round(
    belief: Belief, terms: Terms, rounds_left: int
) -> tuple[Floats, Offers, tuple[str, ...]]:
    """The rewards to offer now, what prices them, and the planner's notes."""
    share = 2 / (rounds_left + 1)  # a third with five rounds left, and all in the last
    if terms.menu is not None and share < 1:
        # Items cannot be cut, so fewer are offered, if a part of the budget buys any.
        cap = terms.max_paid and math.ceil(share * terms.max_paid)
        part = _plan(belief, dataclasses.replace(terms, budget=share * terms.funds, max_paid=cap))
        if part[0].any():
            return part
    rewards, offers, notes = _plan(belief, terms)
    if terms.menu is None:
        rewards = rewards - (1 - share) * _room_to_cut(belief, rewards)
    return rewards, offers, notes


def _plan(belief: Belief, terms: Terms) -> tuple[Floats, Offers, tuple[str, ...]]:
    plan, problem, found = solve(belief.population, terms, belief.offered, belief.errors.least)
    if plan.interrupted:  # a round cannot be taken back, so none is made of half a search
        raise KeyboardInterrupt
    return to_everyone(found.rewards or {}, plan.agents), problem.offers, plan.notes


def _room_to_cut(belief: Belief, rewards: Floats) -> Floats:
    """How far each reward lies above one that is sure to be refused. Adopters refuse none."""
    refused = np.zeros(len(rewards))
    if (known := belief.errors.least > -np.inf).any():
        refused[known] = belief.shortfalls(belief.agents())[known] + belief.errors.least[known]
    # A reward below what was refused counts on neighbours who have yet to adopt.
    room = rewards - np.where(refused < rewards, np.maximum(refused, 0.0), 0.0)
    return np.minimum(room, _DEEPEST_CUT * belief.population.uncertainty) * ~belief.adopted
