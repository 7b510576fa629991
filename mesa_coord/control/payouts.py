"""A limit on the mean payout. Only adopters are paid, so that is known only by running worlds.

The planners can keep a budget. So they plan for a budget, and `fit_to_payout` adjusts that until
the plan pays out as much as it may.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._util.arrays import Floats, Ints
from ..worlds.effects import mean_payout
from ..worlds.worlds import FORECASTING, SEARCHING, Policy, Worlds
from .offers import Offers, affordable
from .question import Question

_MOST_ATTEMPTS = 16
_SECANT_ATTEMPTS = 3  # if these do not hit the limit, the payout jumps, and bolder steps follow
_MOST_GROWTH = 4.0  # of the budget, from one attempt to the next
_PILOT_OFFERS = 7  # sizes from nothing to the largest; chances are interpolated between them
_PILOT_DRAWS = 250  # gives each chance to within about 3 points

_Result = TypeVar("_Result")


class PayoutFit(NamedTuple, Generic[_Result]):
    """What was made for a budget, and its mean payout."""

    result: _Result
    budget: float
    payout: float


def fit_to_payout(
    attempt: Callable[[float], tuple[_Result, float]], limit: float, guess: float, precision: float
) -> PayoutFit[_Result]:
    """The largest budget found whose payout keeps a limit, by the method of false position.

    Args:
        attempt: For a budget, gives any result and its payout. That for 0 must keep the limit.
        limit: The most that may be paid out.
        guess: The budget to try first.
        precision: The share of the limit that may be left over.
    """
    aim = (1 - precision / 2) * limit
    kept: PayoutFit[_Result] | None = None
    broken: PayoutFit[_Result] | None = None
    budget = guess
    for number in range(1, _MOST_ATTEMPTS + 1):
        result, payout = attempt(budget)
        if not affordable(payout, limit):
            broken = PayoutFit(result, budget, payout)
        else:
            kept = PayoutFit(result, budget, payout)
            if payout >= (1 - precision) * limit:
                break
        bold = number > _SECANT_ATTEMPTS
        if broken is None:
            growth = aim / payout if payout else math.inf
            budget *= min(max(growth, 2.0 if bold else 1.0), _MOST_GROWTH)
            continue
        low, low_payout = (kept.budget, kept.payout) if kept else (0.0, 0.0)
        if broken.budget - low <= precision / 2 * broken.budget:
            break
        share = (aim - low_payout) / (broken.payout - low_payout)
        if bold:
            share = min(max(share, 0.3), 0.7)
        budget = low + share * (broken.budget - low)
    if kept is None:
        result, payout = attempt(0.0)
        kept = PayoutFit(result, 0.0, payout)
    return kept


def forecast_payout(question: Question, policy: Policy, count: int | None = None) -> float:
    """The mean payout that a forecast reports, or that of its first so many worlds."""
    worlds = question.worlds
    stream = question.terms.seed, FORECASTING
    return mean_payout(worlds.tally(policy, stream, count or worlds.forecast_draws).payout)


@dataclass(frozen=True, kw_only=True)
class DiscountedOffers(Offers):
    """Offers as a search prices them: each at its cost times the chance that it is taken.

    Attributes:
        ceiling: The largest reward to each agent whose chance is known.
        acceptance: By agent: the chances of evenly spaced rewards from 0 to that.
    """

    ceiling: Floats
    acceptance: Floats

    def costs(self, rewards: Floats, agents: Ints | slice = slice(None)) -> Floats:
        """About what each of these rewards pays out on average."""
        rows = np.arange(len(self.ceiling))[agents]
        ceiling = self.ceiling[rows]
        steps = self.acceptance.shape[1] - 1
        place = steps * np.minimum(rewards, ceiling) / np.where(ceiling > 0, ceiling, 1.0)
        below = np.minimum(place.astype(np.int64), steps - 1)
        lower = self.acceptance[rows, below]
        upper = self.acceptance[rows, below + 1]
        return super().costs(rewards, agents) * (lower + (place - below) * (upper - lower))


def discounted(offers: Offers, worlds: Worlds, ceiling: Floats, seed: int) -> DiscountedOffers:
    """The offers with their chances, from pilots in which everyone gets an offer of one size.

    More neighbours adopt in a pilot than under a plan, so the chances err on the high side. That
    is the safe one, since a search would flock to any offer that seemed cheaper than it is.
    """
    sizes = np.linspace(0, 1, 2 if offers.outright else _PILOT_OFFERS)
    pilots = [offers.allocation(size * ceiling) for size in sizes]
    tallies = worlds.tallies(pilots, (seed, SEARCHING), min(worlds.forecast_draws, _PILOT_DRAWS))
    # By Laplace's rule, so that no offer seems free only because nobody took it in these worlds.
    chances = [(tally.times + 1) / (len(tally.payout) + 1) for tally in tallies]
    return DiscountedOffers(**vars(offers), ceiling=ceiling, acceptance=np.column_stack(chances))
