"""What the same money would win without a planner.

A baseline goes down a list of agents and makes offers until the money or another limit runs out.
Where thresholds are stated, it offers just enough plus a margin, and skips those who would adopt
anyway. Where they are not, or there is a deadline, it also tries offering each agent the same. Of
several margins and amounts it keeps the best. Under a limit on the payout, the same money is the
same mean payout.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import compress
from operator import attrgetter
from typing import TypeVar

import numpy as np

from ..._util.arrays import Floats, Ints
from ...allocation import Allocation
from ...worlds.outcomes import Forecast, outcome_in_the_end
from ...worlds.worlds import CONFIRMING, JUDGING
from ..assembling import assemble
from ..clock import Clock
from ..offers import affordable, offers_for
from ..payouts import fit_to_payout, forecast_payout
from ..plan import Plan
from ..planners.greedy.planner import GreedySearch, stepwise_moves
from ..problem import CascadeProblem, Problem, known_at
from ..quotas import broken_quota, places_in_group
from ..solution import Solution

NO_PAYMENT = "no payment"
BY_DEGREE, AT_RANDOM, FRIENDS = RULES = (
    "paying by degree",
    "paying at random",
    "paying friends of random people",
)

_MARGINS = (0, 0.5, 1, 2)  # in standard deviations
_MOST_LISTS = 25
_LISTS_TO_JUDGE = 3
_LISTING_WORK = 2_000_000  # edges visited, for all the lists of one rule
_DRAWS_TO_SCREEN = 50
_FAR_BEHIND = 3  # standard errors
_MATCHING_STEPS = 256
_RELATIVE_TIE = 1e-12
_PAYOUT_PRECISION = 0.005  # the share of the payout that a rule may leave unspent
_MOST_STEPPED = 200  # agents; outside the theory, each offer of just enough takes simulations
_LISTING = 2_000  # a stream of random numbers that no search uses

_Item = TypeVar("_Item")
_Way = Callable[[Ints], Solution]
"""Makes offers to a list of agents, with one margin or amount."""


class Baselines:
    """Simple rules under the terms of a plan. Each result is computed when it is first read.

    Args:
        problem: What the plan is for.
        allocation: The plan's offers.
        adopters: How many those win. Only `to_match` needs that, and only without worlds.
        lists: The most lists that a random rule draws.
    """

    def __init__(
        self, problem: Problem, allocation: Allocation, adopters: int = 0, lists: int = _MOST_LISTS
    ) -> None:
        self._most_lists = lists
        self._problem = problem
        self._allocation = allocation
        self._adopters = adopters

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        """What no payment wins, and then each rule."""
        problem = self._problem
        if problem.belief is None:
            start = problem.question.start
            unpaid = outcome_in_the_end(start, start.adopted) or _sure(int(start.adopted.sum()))
        else:  # in the plan's own worlds, so that the difference is exact
            unpaid = problem.worlds.forecast(self._allocation.first(0), problem.terms.seed)
        return {NO_PAYMENT: unpaid} | {rule: outcome_of(p) for rule, p in self.plans.items()}

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Each rule's plan for the same money, unless it cannot keep to the terms."""
        problem, _ = self._same_money
        offers = {rule: self.offers_by(rule) for rule in RULES}
        offers = {rule: found for rule, found in offers.items() if found}
        return dict(zip(offers, _typical(problem, list(offers.values())), strict=True))

    def offers_by(self, rule: str) -> list[Solution]:
        """What a rule offers for the same money, for each of its lists."""
        problem, ways = self._same_money
        found = _allowed(problem, ways[self._best_ways[rule]], self._lists[rule])
        return _within_payout(problem, found, rough=False)

    def to_match(self, rule: str) -> Plan | None:
        """How far down its list a rule must go to win as much as the plan, whatever the limits.

        None if it never does, and outside the theory, where more offers may win fewer.
        """
        if rule not in self.plans or self._problem.obstacle:
            return None
        problem, ways = self._unlimited
        lists = self._lists[rule]
        best = ways[self._best_ways[rule]]
        if problem.belief is None:  # then each list stops at the plan's adopters
            (plan,) = _typical(problem, [list(map(best, lists))])
            return plan if plan.adopters >= self._adopters else None
        (wanted,) = _worths(problem, [[Solution(self._allocation)]])
        for way in dict.fromkeys([best, ways[-1]]):  # the last is the most generous
            if found := _first_offers(problem, list(map(way, lists)), wanted):
                return _typical(problem, [found])[0]
        return None

    @cached_property
    def _lists(self) -> dict[str, list[Ints]]:
        return {rule: _lists(self._problem, rule, self._most_lists) for rule in RULES}

    @cached_property
    def _best_ways(self) -> dict[str, int]:
        """For each rule, the number of the margin or amount with which it does best."""
        problem, ways = self._same_money
        if len(ways) == 1:
            return dict.fromkeys(RULES, 0)
        lists = [self._lists[rule][:_LISTS_TO_JUDGE] for rule in RULES]
        tried = [_allowed(problem, way, own) for own in lists for way in ways]
        tried = [_within_payout(problem, found, rough=True) for found in tried]
        worths = np.reshape(_worths(problem, tried), (len(RULES), len(ways)))
        return dict(zip(RULES, worths.argmax(axis=1).tolist(), strict=True))

    @cached_property
    def _same_money(self) -> tuple[Problem, list[_Way]]:
        if self._problem.terms.payout is None:
            problem = self._with(budget=self._allocation.total_cost)
        else:
            problem = self._with(payout=forecast_payout(self._problem.question, self._allocation))
        return problem, self._ways(problem)

    @cached_property
    def _unlimited(self) -> tuple[Problem, list[_Way]]:
        coverage = None if self._problem.belief else self._adopters / self._problem.population.size
        limits = dict.fromkeys(["budget", "payout", "max_paid", "paid_per_group"])
        problem = self._with(coverage=coverage, **limits)
        return problem, self._ways(problem)

    def _with(self, **limits: float | None) -> Problem:
        """The problem of winning the most within these limits."""
        goal = {"method": "degree", "coverage": None, "confidence": None, "fair": False}
        terms = replace(self._problem.terms, **goal | limits)  # type: ignore[arg-type]
        offers = offers_for(self._problem.population, terms)
        return replace(self._problem, terms=terms, offers=offers)

    def _ways(self, problem: Problem) -> list[_Way]:
        population = problem.population
        ways: list[_Way] = []
        stated = population.size <= _MOST_STEPPED if problem.obstacle else not population.spread
        if stated and not self._problem.terms.paid_per_group:
            margins = _MARGINS if population.uncertain and not problem.obstacle else _MARGINS[:1]
            ways += (partial(_just_enough, known_at(problem, m, problem.terms)) for m in margins)
            # With a deadline, those who would adopt anyway may come too late. Under a limit on the
            # payout, offers that may well be too small cost little.
            plain = not problem.terms.deadline and self._problem.terms.payout is None
            if plain and (population.uncertain or problem.question.certain):
                return ways
        return ways + [partial(_alike, problem, amount) for amount in self._amounts()]

    def _amounts(self) -> list[float]:
        """The amounts that it is worth offering to all on a list alike, in rising order."""
        problem = self._problem
        population = problem.population
        paid = self._allocation.rewards[self._allocation.payees]
        if problem.offers.outright or not len(paid):
            return [math.ulp(0.0)]  # which is rounded up to a kit
        amounts = np.quantile(paid, [0.25, 0.5, 0.75, 1], method="higher").tolist()
        amounts.append(paid.mean())  # which the money gives to as many agents
        # Under limits per group, the money may also be split among the fewest or the most allowed.
        for limit in filter(None, problem.terms.paid_per_group or ()):
            amounts.append(paid.sum() / (limit * len(population.groups)))
        if spread := population.spread:
            known = max(spread.largest_offer, paid.max())
            amounts = [spread.largest_offer, *(min(amount, known) for amount in amounts)]
        return sorted({float(amount) for amount in amounts})


def stronger_rival(problem: Problem, allocation: Allocation) -> Allocation | None:
    """The offers of a simple rule that clearly win more than these, for no more money."""
    if not len(allocation.payees):
        return None
    worlds = problem.worlds
    # Every plan waits for this. Under uncertainty, one list shows whether a rule comes close.
    baselines = Baselines(problem, allocation, lists=_MOST_LISTS if worlds.certain else 1)
    rivals = [found.allocation for rule in RULES for found in baselines.offers_by(rule)]
    rival = _clearly_best(problem, allocation, rivals)
    if rival is None or problem.terms.payout is None:
        return rival
    # Its rule keeps the payout only roughly, and on average over its lists.
    cut = _cut_to_payout(problem, [Solution(rival)], worlds.forecast_draws, _PAYOUT_PRECISION)
    return _clearly_best(problem, allocation, [found.allocation for found in cut])


def _clearly_best(problem: Problem, own: Allocation, rivals: list[Allocation]) -> Allocation | None:
    """The rival with the clearest lead in the same worlds, if any has one."""
    worlds = problem.worlds
    stream = problem.terms.seed, CONFIRMING
    count = worlds.draws_to_compare()

    def leads(rivals: list[Allocation], count: int, errors: float) -> Floats:
        """Each rival's mean lead, plus so many standard errors."""
        first, *others = worlds.tallies([own, *rivals], stream, count)
        gaps = [(other.worth - first.worth).sum(axis=1) for other in others]
        return np.array([gap.mean() + errors * gap.std() / math.sqrt(len(gap)) for gap in gaps])

    if rivals and not worlds.certain and count > 2 * _DRAWS_TO_SCREEN:  # most are far behind
        rivals = list(compress(rivals, leads(rivals, _DRAWS_TO_SCREEN, _FAR_BEHIND) >= 0))
    if not rivals:
        return None
    # A lead counts from one standard error on, so that chance alone seldom changes a plan.
    sure_leads = leads(rivals, count, -1)
    tie = _RELATIVE_TIE * problem.population.value.sum()
    return rivals[sure_leads.argmax()] if sure_leads.max() > tie else None


def outcome_of(plan: Plan) -> Forecast:
    """What a plan wins, as a forecast even where that is sure."""
    return plan.outcomes or _sure(plan.adopters)


def _sure(adopters: int) -> Forecast:
    return Forecast((adopters,), 0.0, np.empty(0))


def _lists(problem: Problem, rule: str, most: int) -> list[Ints]:
    """The orders in which a rule comes to the agents. A random rule has several."""
    population = problem.population
    rng = np.random.default_rng([problem.terms.seed, _LISTING])
    ties = population.network.influence()
    if rule == BY_DEGREE:
        turns = -ties.sum(axis=0)[None]
    else:
        count = np.clip(_LISTING_WORK // (10 * population.size + ties.nnz), 1, most)
        turns = rng.exponential(size=(1 if problem.obstacle else count, population.size))
    if rule == FRIENDS:  # random people name one neighbour each: how soon is an agent named?
        turns /= ties.sign().T @ (1 / np.maximum(np.diff(ties.indptr), 1)) + 1e-100
    return list(np.argsort(turns, axis=1, kind="stable"))


def _just_enough(known: Problem, agents: Ints) -> Solution:
    clock = Clock(None)
    index = known.population.network.index
    rank = np.empty(len(agents))
    rank[agents] = np.arange(len(agents), 0, -1)
    if isinstance(known, CascadeProblem):
        search = GreedySearch(known, "degree", known.terms.beta, rank)
        search.run(clock)
        moves = search.moves
    else:
        moves = stepwise_moves(known, lambda move: rank[index(move.agent)], 0.0, clock)
    return Solution.moving(known, moves)


def _alike(problem: Problem, amount: float, agents: Ints) -> Solution:
    population = problem.population
    offers = problem.offers
    costs = offers.costs(offers.rounded_up(np.full(population.size, amount)))
    within_reach = np.isfinite(costs) & affordable(costs, problem.terms.funds)
    agents = agents[(~population.adopted & problem.reachable & within_reach)[agents]]
    if problem.terms.paid_per_group:  # each group's least number comes first
        least, most = problem.terms.paid_per_group
        place = places_in_group(population.group_index[agents])
        kept = place < (math.inf if most is None else most)
        agents = agents[kept][np.argsort(place[kept] >= least, kind="stable")]
    rewards = offers.in_turn(agents, amount, problem.terms.funds)
    return Solution(offers.allocation(rewards, agents[rewards[agents] > 0]))


def _within_payout(problem: Problem, found: list[Solution], rough: bool) -> list[Solution]:
    """The solutions of a rule, cut short if the terms limit the payout."""
    if problem.terms.payout is None or not found:
        return found
    count = problem.worlds.draws_to_compare()
    if rough:
        return _cut_to_payout(problem, found, math.ceil(count / 4), 10 * _PAYOUT_PRECISION)
    return _cut_to_payout(problem, found, count, _PAYOUT_PRECISION)


def _cut_to_payout(
    problem: Problem, found: list[Solution], count: int, precision: float
) -> list[Solution]:
    """The first offers of each solution, as far as they keep the payout on average over all."""
    limit = problem.terms.spending_limit
    allocations = [each.allocation for each in found]
    spent = [np.cumsum(each.costs[each.payees]) for each in allocations]

    def first(counts: tuple[int, ...]) -> list[Allocation]:
        return list(map(Allocation.first, allocations, counts))

    @cache
    def payout(counts: tuple[int, ...]) -> float:
        return forecast_payout(problem.question, first(counts), count)

    def attempt(budget: float) -> tuple[tuple[int, ...], float]:
        counts = tuple(int(affordable(costs, budget).sum()) for costs in spent)
        return counts, payout(counts)

    cut = first(fit_to_payout(attempt, limit, limit, precision).result)
    return [Solution(each) for each in cut if _keeps_to_the_terms(problem, each)]


def _first_offers(problem: Problem, found: Sequence[Solution], wanted: float) -> list[Solution]:
    """The fewest first offers of each solution that win so much on average, if any do."""

    def first(count: int) -> list[Solution]:
        return [Solution(each.allocation.first(count)) for each in found]

    def worth(count: int) -> float:
        return _worths(problem, [first(count)])[0]

    longest = max(len(each.allocation.payees) for each in found)
    steps = np.geomspace(1, longest + 1, _MATCHING_STEPS).round().astype(int) - 1
    counts = np.unique(steps).tolist()
    k = bisect.bisect_left(counts, wanted * (1 - _RELATIVE_TIE), key=worth)
    return first(counts[k]) if k < len(counts) else []


def _allowed(problem: Problem, way: _Way, lists: Sequence[Ints]) -> list[Solution]:
    return [found for found in map(way, lists) if _keeps_to_the_terms(problem, found.allocation)]


def _keeps_to_the_terms(problem: Problem, allocation: Allocation) -> bool:
    broken = broken_quota(problem.population, problem.terms, allocation.rewards)
    return problem.offers.allow(allocation.rewards, problem.terms.funds) and not broken


def _worths(problem: Problem, rules: Sequence[Sequence[Solution]]) -> Floats:
    """For each rule, roughly the mean value that its solutions win."""
    worths = np.full(len(rules), -np.inf)
    some = [k for k, found in enumerate(rules) if found]
    if problem.belief is None:
        for k in some:
            worths[k] = np.mean([problem.won(each.allocation.rewards).sum() for each in rules[k]])
    elif some:
        worlds = problem.worlds
        policies = [[each.allocation for each in rules[k]] for k in some]
        count = math.ceil(worlds.draws_to_compare() / 4)
        forecasts = worlds.forecasts(policies, problem.terms.seed, count, JUDGING)
        worths[some] = [forecast.expected_value for forecast in forecasts]
    return worths


def _typical(problem: Problem, rules: Sequence[Sequence[Solution]]) -> list[Plan]:
    """For each rule, the median of its plans. In worlds, its forecast is that of them all."""
    if problem.belief is None:
        figure = attrgetter("adopters" if problem.terms.coverage is None else "total_cost")
        return [_median([assemble(problem, each) for each in found], figure) for found in rules]
    if not rules:
        return []
    worlds = problem.worlds
    policies = [[each.allocation for each in found] for found in rules]
    forecasts = worlds.forecasts(policies, problem.terms.seed, worlds.draws_to_compare())
    middles = [_median(found, lambda each: len(each.allocation.payees)) for found in rules]
    return [
        assemble(problem, middle, outcomes=forecast)
        for middle, forecast in zip(middles, forecasts, strict=True)
    ]


def _median(items: Sequence[_Item], key: Callable[[_Item], float]) -> _Item:
    return sorted(items, key=key)[len(items) // 2]
