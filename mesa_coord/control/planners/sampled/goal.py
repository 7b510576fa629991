"""What a plan should reach, and how near given rewards come.

Outcomes are *totals*: the value of the adopters, in units of the mean value of an agent. Where all
agents count alike, that is their number. Under a limit on the payout, a plan's *cost* is its mean
payout.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._util.arrays import Floats, Ints
from ....allocation import Allocation
from ....worlds.effects import mean_payout
from ....worlds.kernels import KIT, Tally
from ....worlds.worlds import CONFIRMING, FORECASTING, JUDGING, Stream, Worlds
from ...offers import Offers, affordable
from ...payouts import PayoutFit, fit_to_payout, forecast_payout
from ...plan import GOAL_MISSED
from ...problem import Problem
from ...question import Question
from ...terms import Terms
from ...worlds import one_way_worlds, worlds_of
from .fairness import Fairness
from .kernels.rating import Rating, merit_of

Family = Callable[[float], Floats]
"""Gives, for a budget, rewards that keep it and the other limits. More budget should win more."""

USUAL_COVERAGE = 0.9
"""Of those who can be won. The last few cost most, since any of them may have a large error."""

_NEARLY_ALL = 0.999  # of what rewards can add; the rest would take any amount of money
_CAUTION = 2.0  # standard errors, by which a confirmed plan passes its goal
_ROUNDING = 1e-12
_SURE_ROUNDING = 1e-9
_CLEAR_LEAD = 3.0  # standard errors
_CUT = 0.85  # the factor between budgets, where less may win more
_FIRST_STRIDE = 1.04  # the factor between budgets, which is squared after each try

_CONFIRMING_WORK = 10_000_000  # edges visited; tiny networks get more worlds than a forecast has
_FAILURES_TO_SEE = 20  # with a confidence: the worlds in which the goal may be missed
_MUCH_DEARER = 1.15
_PAYOUT_PRECISION = 0.001  # the share of a limit on the payout that a plan may leave unspent


class Judged(NamedTuple):
    """Rewards, and how they did in the worlds that judge all plans of a search.

    Attributes:
        rewards: One per agent.
        cost: What they cost.
        reached: Whether they reach the goal.
        worths: By world: what the outcome is worth to the search.
        family: What they were taken from.
        budget: What that was given for them.
    """

    rewards: Floats
    cost: float
    reached: bool
    worths: Floats
    family: Family
    budget: float

    @property
    def worth(self) -> float:
        """The mean over the worlds."""
        return float(self.worths.mean())

    @property
    def error(self) -> float:
        """The standard error of that mean."""
        return float(self.worths.std()) / math.sqrt(len(self.worths))

    def clearly_beats(self, other: Judged) -> bool:
        """Whether it wins more in the same worlds, by more than the luck of many tries gives."""
        leads = self.worths - other.worths
        error = leads.std() / math.sqrt(len(leads))
        return bool(leads.mean() > _CLEAR_LEAD * error + _SURE_ROUNDING)

    @property
    def merit(self) -> tuple[bool, float, float]:
        """A key that is higher for better plans."""
        return self.reached, -self.cost if self.reached else 0.0, self.worth


@dataclass(frozen=True)
class Goal:
    """Reach a total at least cost, or come as near to it as the funds allow.

    Attributes:
        question: What was asked.
        worlds: Those of the search, in which the margin holds.
        one_way: The same, but nobody gives up in them. Only those can rate a distribution.
        offers: What may be paid.
        terms: Those of the problem.
        total: What to reach: on average, or with the confidence if the terms have one.
        funds: The most that a plan may cost, or else the most that it can spend to any use.
        unit: A shortfall that is large for this goal.
        asked: Whether the total is the user's, and not merely the point at which to stop spending.
        notes: What a reader should know of the total.
        fairness: Given if the worst group's share comes before the total.
        keep_quotas: Changes rewards so that they keep the limits per group, within a budget.
    """

    question: Question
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
    keep_quotas: Callable[[Floats, float], Floats] | None = None

    @property
    def may_harm(self) -> bool:
        """Whether a reward can lose adopters, by putting its taker's neighbours off."""
        spread = self.worlds.population.spread
        return spread is not None and spread.puts_off

    def is_reached_by(self, total: float) -> bool:
        """Whether a sure total is enough, rounding aside."""
        return total >= self.total - _SURE_ROUNDING

    def shortfalls(self, worth: Floats) -> Floats:
        """From the worth won by world and group: a figure whose mean is at most 0 at the goal."""
        totals = _totals(self.worlds, worth)
        if self.terms.confidence is None:
            return (self.total - totals) / self.unit
        return (totals < self.total) / (1 - self.terms.confidence) - 1

    def rating(
        self, agents: Ints, levels: Floats, chances: Floats, attention: Floats, log_weights: Floats
    ) -> Rating:
        """A reward distribution, to be rated by what it wins towards this goal."""
        population = self.one_way.population
        values = population.value / population.value.mean()
        if self.fairness:
            values = values * self.fairness.weights(log_weights)
        if self.offers.outright:
            levels = np.where(levels > 0, KIT, 0.0)
        goal, bonus = self._goal_and_bonus
        return Rating(
            agents=agents,
            levels=levels,
            chances=np.ascontiguousarray(chances, np.float32),
            attention=attention,
            values=values,
            first=float(values @ population.adopted),
            most=values.sum(),
            goal=goal,
            bonus=bonus,
        )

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
            guess: The cost to try first.
            count: How many worlds to judge in. They are the same for all plans of a search.
            threads: Default: all cores.
            precision: The share of its cost by which the result may be too dear.
            confirming: Whether to take fresh worlds, and to pass the goal by `_CAUTION`.
        """
        stream = self.terms.seed, CONFIRMING if confirming else JUDGING
        caution = _CAUTION if confirming else 0.0
        attempt = self._attempts(family, self.worlds, stream, count, threads)

        def tried(cost: float, near: Judged | None = None) -> Judged:
            if self.terms.payout is None:
                (allocation, tally), _ = attempt(cost)
                fit = PayoutFit((allocation, tally), cost, allocation.total_cost)
            else:
                budget = cost * near.budget / near.cost if near and near.cost else cost
                fit = fit_to_payout(attempt, cost, budget, precision / 2)
            allocation, tally = fit.result
            shortfalls = self.shortfalls(tally.worth)
            bound = shortfalls.mean() + caution * shortfalls.std() / math.sqrt(count)
            reached = bool(bound <= _ROUNDING)
            worths = self._worths(tally.worth)
            return Judged(allocation.rewards, fit.payout, reached, worths, family, fit.budget)

        # Spend more, in growing strides, until the goal is reached.
        low = 0.0
        high = min(guess or self.funds, self.funds)
        stride = _FIRST_STRIDE
        best = tried(high)
        while not best.reached and high < self.funds:
            low = high
            high = min(high * stride, self.funds)
            stride = stride**2
            best = tried(high, best)

        # If offers put people off, the last of them may lose more than they win.
        while self.may_harm and not best.reached and best.cost:
            fewer = tried(_CUT * best.cost, best)
            if fewer.worth <= best.worth:
                break
            best = fewer
            low = 0.0

        # Then spend less, first in growing strides and then by bisection.
        while best.reached and (high := best.cost) - low > precision * high:
            cost = max((low + high) / 2, high / stride)
            stride = min(stride**2, 2.0)
            cheaper = tried(cost, best)
            if cheaper.reached and cheaper.cost < high:
                best = cheaper
            else:
                low = cost
            if high < 1e-9 * self.funds:
                break
        return best

    def confirmed(self, plans: list[Judged], precision: float) -> tuple[Floats, tuple[str, ...]]:
        """The best plan's rewards, adjusted in further worlds since it has had luck, and notes."""
        count = max(self.worlds.forecast_draws, _CONFIRMING_WORK // self.worlds.work)
        if self.terms.confidence is not None:
            count = max(count, math.ceil(_FAILURES_TO_SEE / (1 - self.terms.confidence)))

        def again(plan: Judged) -> Judged:
            return self.judge(plan.family, plan.cost, count, precision=precision, confirming=True)

        plan, *others = plans
        if plan.reached and plan.cost:
            plan = again(plan)
            for other in others:  # only if it has turned out much dearer than they seemed
                if other.reached and (not plan.reached or _MUCH_DEARER * other.cost < plan.cost):
                    plan = max(plan, again(other), key=lambda judged: judged.merit)
        return self.final_rewards(plan), self.notes_at(plan.reached)

    def final_rewards(self, plan: Judged) -> Floats:
        """Its rewards. A payout is fitted last in the forecast's worlds, which will report it."""
        limit = self.terms.payout
        if limit is None:
            return plan.rewards
        question = self.question
        allocation = self.offers.allocation(plan.rewards)
        if plan.reached and affordable(forecast_payout(question, allocation), limit):
            return plan.rewards
        stream = question.terms.seed, FORECASTING
        worlds = question.worlds
        attempt = self._attempts(plan.family, worlds, stream, worlds.forecast_draws)
        allocation, _ = fit_to_payout(attempt, limit, plan.budget, _PAYOUT_PRECISION).result
        return allocation.rewards

    def notes_at(self, reached: bool) -> tuple[str, ...]:
        """What to say of a plan that has reached the goal, or has not."""
        if self.asked and not reached:
            return (*self.notes, GOAL_MISSED)
        return self.notes

    def _attempts(
        self, family: Family, worlds: Worlds, stream: Stream, count: int, threads: int = 0
    ) -> Callable[[float], tuple[tuple[Allocation, Tally], float]]:
        """For a budget: the family's offers with their tally, and their mean payout."""
        tallies: dict[bytes, Tally] = {}  # whole offers stay the same for many budgets

        def attempt(budget: float) -> tuple[tuple[Allocation, Tally], float]:
            rewards = family(budget)
            if self.keep_quotas:
                rewards = self.keep_quotas(rewards, budget)
            allocation = self.offers.allocation(rewards)
            key = allocation.payees.tobytes() + rewards[allocation.payees].tobytes()
            if key not in tallies:
                tallies[key] = worlds.tally(allocation, stream, count, threads)
            return (allocation, tallies[key]), mean_payout(tallies[key].payout)

        return attempt

    def _worths(self, worth: Floats) -> Floats:
        """From the worth won by world and group: what each world is worth to the search."""
        if self.fairness:
            return self.fairness.merits(worth)
        return np.asarray(merit_of(_totals(self.worlds, worth), *self._goal_and_bonus))

    @property
    def _goal_and_bonus(self) -> tuple[float, float]:
        """Those of `merit_of`. With a confidence, passing the goal adds little."""
        confidence = self.terms.confidence
        return (math.inf, 0.0) if confidence is None else (self.total, (1 - confidence) / 2)


def goal_of(problem: Problem, most: Floats, one_way: bool = False) -> Goal:
    """The goal that a problem's terms state.

    Args:
        problem: One that has worlds.
        most: Rewards that win as much as any can.
        one_way: Whether to take first adopters who give up as having done so at once.
    """
    belief = problem.belief
    assert belief is not None
    terms = problem.terms
    offers = problem.offers
    for_good = one_way_worlds(belief, terms.deadline, terms.margin)
    worlds = for_good
    if terms.deadline and belief.leavers and not one_way:
        worlds = worlds_of(belief, terms.deadline, terms.margin, terms.seed)

    extremes = [offers.allocation(np.zeros(len(most))), offers.allocation(most)]
    # The most to all is a bound on what any offers win only if none of them does harm.
    tallies = worlds.harmless().tallies(extremes, (terms.seed, JUDGING), worlds.forecast_draws // 8)
    unpaid, best = (_totals(worlds, tally.worth) for tally in tallies)
    base = float(unpaid.mean())
    limited = terms.spending_limit < math.inf or (offers.capped and terms.confidence is None)
    total, notes = _aim(problem, worlds.certain, limited, base, best)
    dearest = math.fsum(np.sort(offers.costs(most))[::-1][: offers.max_paid])
    return Goal(
        question=problem.question,
        worlds=worlds,
        one_way=for_good,
        offers=offers,
        terms=terms,
        total=total,
        funds=min(terms.spending_limit, dearest),
        unit=max(min(float(best.mean()) - total, total - base), 1e-3),
        asked=terms.coverage is not None or not limited,
        notes=notes,
        fairness=Fairness(problem.population) if terms.fair else None,
    )


def _aim(
    problem: Problem, certain: bool, limited: bool, base: float, best: Floats
) -> tuple[float, tuple[str, ...]]:
    """The total to aim at, and notes, given the mean without rewards and each world's best."""
    assert problem.belief is not None
    population = problem.population
    coverage = problem.terms.coverage
    confidence = problem.terms.confidence
    # What the largest rewards can promise, with room for the luck of these few worlds.
    if confidence is not None:
        possible = float(np.quantile(best, (1 - confidence) / 4, method="lower"))
    else:
        possible = float(best.mean() - 3 * best.std() / math.sqrt(len(best)))
        if not certain:
            possible = min(possible, base + _NEARLY_ALL * (possible - base))

    scale = population.value.mean()
    weighted = bool((population.value != 1).any())
    what = "in value" if weighted else "adopters"
    if not certain:
        what += " on average" if confidence is None else f" with a chance of {100 * confidence:g}%"
    total = possible
    notes = []
    if coverage is not None:
        wanted = coverage * population.size
        total = min(wanted, possible)
        if wanted > possible + 1e-9:
            notes.append(
                f"the share to win needs {wanted * scale:,.6g} {what}, which no "
                f"rewards can promise, so the plan aims at {possible * scale:,.6g}"
            )
    elif not (limited or certain):
        first = float(population.value @ problem.belief.adopted) / scale
        total = min(first + USUAL_COVERAGE * (float(best.mean()) - first), possible)
        notes.append(
            f"with no budget or share to win, the plan aims at {total * scale:,.0f} {what}: "
            f"{USUAL_COVERAGE:.0%} of those who can be won"
        )
    if confidence is not None:  # each world is compared with it, so rounding must not decide
        total = total * (1 - _ROUNDING) if weighted else math.ceil(total - 1e-9)
    return float(total), tuple(notes)


def _totals(worlds: Worlds, worth: Floats) -> Floats:
    return worth.sum(axis=1) / worlds.population.value.mean()
