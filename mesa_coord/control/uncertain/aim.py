"""What a plan should reach, and how near given rewards come."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._util.arrays import Floats, Ints
from ..offers import Offers
from ..terms import Terms
from .draws import JUDGING, Draws, Stream
from .rounding import Family

USUAL_COVERAGE = 0.9
"""Of those who can be won. The last few cost most, since any of them may have a large error."""

_ALL_BUT = 0.999


class Judged(NamedTuple):
    """Rewards, and how they did in the draws that judge all plans of a search."""

    rewards: Floats
    cost: float
    reached: bool
    worth: float
    error: float  # of the worth, from sampling
    family: Family

    @property
    def merit(self) -> tuple[bool, float, float]:
        """A key that is higher for better plans."""
        return self.reached, -self.cost if self.reached else 0.0, self.worth


@dataclass(frozen=True)
class Aim:
    """Reach a goal at least cost, or come as near to it as the funds allow.

    Attributes:
        goal: The adopters to reach: on average, or with the `confidence` if there is one.
        funds: The budget, or else the cost of all rewards that are of use.
        unit: A shortfall that is large for this goal.
        worth: What 0, 1, 2, ... adopters are worth to a search.
        asked: Whether the goal is the user's, and not merely the point at which to stop spending.
    """

    draws: Draws
    offers: Offers
    goal: float
    confidence: float | None
    funds: float
    unit: float
    worth: Floats
    asked: bool
    notes: tuple[str, ...]

    def shortfalls(self, adopters: Ints) -> Floats:
        """A figure for each draw, whose mean is at most 0 where the goal is reached."""
        if self.confidence is None:
            return (self.goal - adopters) / self.unit
        return (adopters < self.goal) / (1 - self.confidence) - 1

    def judge(
        self,
        family: Family,
        guess: float,
        stream: Stream,
        count: int,
        *,
        threads: int = 0,
        precision: float = 0.01,
        caution: float = 0.0,
    ) -> Judged:
        """The cheapest of a family that reaches the goal, or else its best within the funds.

        Args:
            family: The rewards for each budget.
            guess: The budget to try first.
            stream: The draws to judge on.
            count: How many of them.
            threads: Default: all cores.
            precision: The share of its cost by which the result may be too dear.
            caution: By how many standard errors the goal must be passed.
        """

        def tried(budget: float) -> Judged:
            rewards = family(budget)
            adopters = self.draws.adopters(rewards, stream, count, threads)
            shortfalls = self.shortfalls(adopters)
            reached = shortfalls.mean() + caution * shortfalls.std() / math.sqrt(count) <= 1e-12
            cost, worth = self.offers.total(rewards), self.worth[adopters]
            error = float(worth.std()) / math.sqrt(count)
            return Judged(rewards, cost, bool(reached), float(worth.mean()), error, family)

        low, high, stride = 0.0, min(guess or self.funds, self.funds), 1.04
        best = tried(high)
        while not best.reached and high < self.funds:
            low, high, stride = high, min(high * stride, self.funds), stride**2
            best = tried(high)
        while best.reached and (high := best.cost) - low > precision * high:
            budget, stride = max((low + high) / 2, high / stride), min(stride**2, 2.0)
            if (cheaper := tried(budget)).reached:
                best = cheaper
            else:
                low = budget
            if high < 1e-9 * self.funds:
                break
        return best


def aim_of(draws: Draws, offers: Offers, terms: Terms, most: Floats) -> Aim:
    """The aim that the terms state, where no rewards win more than the `most`."""
    size, confidence, notes = len(most), terms.confidence, []
    stream, few = (terms.seed, JUDGING), draws.forecast_draws // 8
    base = float(draws.adopters(np.zeros(size), stream, few).mean())
    best = draws.adopters(most, stream, few)
    if confidence is None:
        possible = float(best.mean() - 3 * best.std() / math.sqrt(len(best)))
        possible = min(possible, base + _ALL_BUT * (possible - base))
    else:
        possible = float(np.quantile(best, (1 - confidence) / 4, method="lower"))
    manner = "on average" if confidence is None else f"with a chance of {100 * confidence:g}%"
    limited = terms.budget is not None or (offers.capped and confidence is None)
    goal = possible
    if terms.coverage is not None:
        goal = min(terms.coverage * size, possible)
        if terms.coverage * size > possible + 1e-9:
            notes.append(
                f"the coverage needs {terms.coverage * size:,.6g} adopters {manner}, which no "
                f"rewards can promise, so the plan aims at {possible:,.6g}"
            )
    elif not limited:
        first = int(draws.belief.adopted.sum())
        goal = min(first + USUAL_COVERAGE * (float(best.mean()) - first), possible)
        notes.append(
            f"with no budget or coverage given, the plan aims at {goal:,.0f} adopters {manner}: "
            f"{USUAL_COVERAGE:.0%} of those who can be won"
        )
    worth = np.arange(size + 1.0)
    if confidence is not None:
        goal = math.ceil(goal - 1e-9)
        worth = np.minimum(worth, goal) + (1 - confidence) / 2 * worth
    return Aim(
        draws=draws,
        offers=offers,
        goal=goal,
        confidence=confidence,
        funds=min(terms.funds, offers.total(most)),
        unit=max(min(float(best.mean()) - goal, goal - base), 1e-3),
        worth=worth,
        asked=terms.coverage is not None or not limited,
        notes=tuple(notes),
    )
