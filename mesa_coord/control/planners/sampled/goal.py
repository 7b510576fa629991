"""What a plan should reach, and how near given rewards come.

Outcomes are *totals*: the value of the adopters, in units of the mean value of an agent. Where all
agents count alike, that is their number.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._util.arrays import Floats, Ints
from ....worlds.kernels import KIT
from ....worlds.worlds import CONFIRMING, JUDGING, Worlds
from ...offers import Offers
from ...problem import Problem
from ...terms import Terms
from ...worlds import one_way_worlds, worlds_of
from .fairness import Fairness
from .kernels.rating import Rating, merit_of

Family = Callable[[float], Floats]
"""Gives, for a budget, rewards that keep it and the other limits. More budget should win more."""

USUAL_COVERAGE = 0.9
"""Of those who can be won. The last few cost most, since any of them may have a large error."""

_ALL_BUT = 0.999
_CAUTION = 2.0  # standard errors


class Judged(NamedTuple):
    """Rewards, and how they did in the worlds that judge all plans of a search."""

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
class Goal:
    """Reach a total at least cost, or come as near to it as the funds allow.

    Attributes:
        worlds: Those of the search, in which the margin holds.
        one_way: The same, but nobody gives up in them. Only those can rate a distribution.
        total: What to reach: on average, or with the confidence if the terms have one.
        funds: The budget, or else the most that a plan can spend to any use.
        unit: A shortfall that is large for this goal.
        asked: Whether the total is the user's, and not merely the point at which to stop spending.
        fairness: Given if the worst group's share comes before the total.
        keep: Changes rewards so that they keep the limits per group, within a budget.
    """

    worlds: Worlds
    one_way: Worlds
    offers: Offers
    terms: Terms
    total: float
    funds: float
    unit: float
    asked: bool
    notes: tuple[str, ...]
    fairness: Fairness | None = None
    keep: Callable[[Floats, float], Floats] | None = None

    def shortfalls(self, worth: Floats) -> Floats:
        """From the worth won by world and group: a figure whose mean is at most 0 at the goal."""
        totals = _totals(self.worlds, worth)
        if self.terms.confidence is None:
            return (self.total - totals) / self.unit
        return (totals < self.total) / (1 - self.terms.confidence) - 1

    def rating(
        self, agents: Ints, levels: Floats, chances: Floats, attention: Floats, lean: Floats | float
    ) -> Rating:
        """A reward distribution, to be rated by what it wins towards this goal."""
        population = self.one_way.population
        values = population.value / population.value.mean()
        if self.fairness:
            values = values * self.fairness.weights(lean)
        first = float(values @ (population.start == population.desired_index))
        table = np.ascontiguousarray(chances, np.float32)
        if self.offers.outright:
            levels = np.where(levels > 0, KIT, 0.0)
        return Rating(agents, levels, table, attention, values, first, values.sum(), *self._merit)

    def judge(
        self,
        family: Family,
        guess: float,
        count: int,
        *,
        threads: int = 0,
        precision: float = 0.01,
        confirming: bool = False,
    ) -> Judged:
        """The cheapest of a family that reaches the goal, or else its best within the funds.

        Args:
            family: The rewards for each budget.
            guess: The budget to try first.
            count: How many worlds to judge in. They are the same for all plans of a search.
            threads: Default: all cores.
            precision: The share of its cost by which the result may be too dear.
            confirming: Whether to take fresh worlds, and to pass the goal by `_CAUTION`.
        """
        stream = self.terms.seed, CONFIRMING if confirming else JUDGING
        caution = _CAUTION if confirming else 0.0

        def tried(budget: float) -> Judged:
            rewards = self.keep(family(budget), budget) if self.keep else family(budget)
            allocation = self.offers.allocation(rewards)
            won = self.worlds.tally(allocation, stream, count, threads).worth
            shortfalls, cost = self.shortfalls(won), allocation.total_cost
            reached = shortfalls.mean() + caution * shortfalls.std() / math.sqrt(count) <= 1e-12
            worth = np.asarray(merit_of(_totals(self.worlds, won), *self._merit))
            if self.fairness:
                worth = self.fairness.merits(won)
            error = float(worth.std()) / math.sqrt(count)
            return Judged(rewards, cost, bool(reached), float(worth.mean()), error, family)

        low, high, stride = 0.0, min(guess or self.funds, self.funds), 1.04
        best = tried(high)
        while not best.reached and high < self.funds:
            low, high, stride = high, min(high * stride, self.funds), stride**2
            best = tried(high)
        while best.reached and (high := best.cost) - low > precision * high:
            budget, stride = max((low + high) / 2, high / stride), min(stride**2, 2.0)
            if (cheaper := tried(budget)).reached and cheaper.cost < high:
                best = cheaper
            else:
                low = budget
            if high < 1e-9 * self.funds:
                break
        return best

    def confirmed(self, plans: list[Judged], precision: float) -> tuple[Floats, tuple[str, ...]]:
        """The best plan's rewards, adjusted in further worlds since it has had luck, and notes."""
        count = max(self.worlds.forecast_draws, 10_000_000 // self.worlds.work)
        if self.terms.confidence is not None:
            count = max(count, math.ceil(20 / (1 - self.terms.confidence)))

        def again(plan: Judged) -> Judged:
            return self.judge(plan.family, plan.cost, count, precision=precision, confirming=True)

        plan, *others = plans
        if plan.reached and plan.cost:
            plan = again(plan)
            for other in others:  # only if it has turned out much dearer than they seemed
                if other.reached and (not plan.reached or 1.15 * other.cost < plan.cost):
                    plan = max(plan, again(other), key=lambda judged: judged.merit)
        return plan.rewards, self.notes_at(plan.reached)

    def notes_at(self, reached: bool) -> tuple[str, ...]:
        """What to say of a plan that has reached the goal, or has not."""
        missed = ("no plan that was found reaches the goal within these terms",)
        return self.notes + missed * (self.asked and not reached)

    @property
    def _merit(self) -> tuple[float, float]:
        """The goal and bonus of `merit_of`. With a confidence, passing the goal adds little."""
        confidence = self.terms.confidence
        return (math.inf, 0.0) if confidence is None else (self.total, (1 - confidence) / 2)


def goal_of(problem: Problem, most: Floats, one_way: bool = False) -> Goal:
    """The goal that a problem's terms state, where no rewards win more than the `most`."""
    assert problem.belief is not None
    terms, offers, population = problem.terms, problem.offers, problem.population
    worlds = for_good = one_way_worlds(problem.belief, terms.deadline, terms.margin)
    if terms.deadline and problem.belief.leavers and not one_way:
        worlds = worlds_of(problem.belief, terms.deadline, terms.margin, terms.seed)
    size, confidence, notes = population.size, terms.confidence, []
    stream, few = (terms.seed, JUDGING), worlds.forecast_draws // 8
    base = float(
        _totals(worlds, worlds.tally(offers.allocation(np.zeros(size)), stream, few).worth).mean()
    )
    best = _totals(worlds, worlds.tally(offers.allocation(most), stream, few).worth)
    if confidence is not None:
        possible = float(np.quantile(best, (1 - confidence) / 4, method="lower"))
    else:
        possible = float(best.mean() - 3 * best.std() / math.sqrt(len(best)))
        if not worlds.certain:
            possible = min(possible, base + _ALL_BUT * (possible - base))
    manner = "on average" if confidence is None else f"with a chance of {100 * confidence:g}%"
    scale, weighted = population.value.mean(), bool((population.value != 1).any())
    what = f"{'in value' if weighted else 'adopters'}{'' if worlds.certain else f' {manner}'}"
    limited = terms.budget is not None or (offers.capped and confidence is None)
    total = possible
    if terms.coverage is not None:
        total = min(terms.coverage * size, possible)
        if terms.coverage * size > possible + 1e-9:
            notes.append(
                f"the share to win needs {terms.coverage * size * scale:,.6g} {what}, which no "
                f"rewards can promise, so the plan aims at {possible * scale:,.6g}"
            )
    elif not (limited or worlds.certain):
        first = float(population.value @ problem.belief.adopted) / scale
        total = min(first + USUAL_COVERAGE * (float(best.mean()) - first), possible)
        notes.append(
            f"with no budget or share to win, the plan aims at {total * scale:,.0f} {what}: "
            f"{USUAL_COVERAGE:.0%} of those who can be won"
        )
    if confidence is not None:
        total = total * (1 - 1e-12) if weighted else math.ceil(total - 1e-9)
    return Goal(
        worlds=worlds,
        one_way=for_good,
        offers=offers,
        terms=terms,
        total=float(total),
        funds=min(terms.funds, math.fsum(np.sort(offers.costs(most))[::-1][: offers.max_paid])),
        unit=max(min(float(best.mean()) - total, total - base), 1e-3),
        asked=terms.coverage is not None or not limited,
        notes=tuple(notes),
        fairness=Fairness(population) if terms.fair else None,
    )


def _totals(worlds: Worlds, worth: Floats) -> Floats:
    return worth.sum(axis=1) / worlds.population.value.mean()
