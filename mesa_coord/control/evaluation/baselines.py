"""What the same money would win without a planner.

A baseline goes down a list of agents and makes offers until the money or another limit runs out.
Where thresholds are stated, it offers just enough plus a margin, and skips those who would adopt
anyway. Where they are not, or there is a deadline, it also tries offering each agent the same. Of
several margins and amounts it keeps the best.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..._util.arrays import Floats, Ints
from ...worlds.outcomes import Forecast
from ...worlds.worlds import FORECASTING, JUDGING
from ..clock import Clock
from ..offers import offers_for
from ..plan import Finding, Plan, assemble, of_payees, rewards_of
from ..planners.greedy.planner import GreedySearch, stepwise_moves
from ..problem import CascadeProblem, Problem, known_at
from ..quotas import broken_quota, places_in_group

NO_PAYMENT = "no payment"
BY_DEGREE, AT_RANDOM, FRIENDS = RULES = (
    "paying by degree",
    "paying at random",
    "paying friends of random people",
)

_MARGINS = (0, 0.5, 1, 2)  # in standard deviations
_MOST_LISTS, _LISTS_TO_JUDGE = 25, 3
_MOST_STEPPED = 200  # agents; outside the theory, each offer of just enough takes simulations
_LISTING = 2_000  # a stream of random numbers that no search uses

_Way = Callable[[Ints], Finding]
"""Makes offers to a list of agents, with one margin or amount."""


class Baselines:
    """Simple rules under the terms of a plan. Each result is computed when it is first read.

    Args:
        problem: What the plan is for.
        rewards: The plan's, one per agent.
        outcome: What the plan wins.
    """

    def __init__(self, problem: Problem, rewards: Floats, outcome: Forecast) -> None:
        self._problem, self._rewards, self._outcome = problem, rewards, outcome
        self._best_way: dict[str, int] = {}

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        """What no payment wins, and then each rule."""
        problem, unpaid = self._problem, self._outcome
        if problem.belief is None:
            unpaid = _sure(problem.initial_adopters)
        elif self._rewards.any():  # in the plan's own worlds, so that the difference is exact
            unpaid = problem.worlds.forecast(0 * self._rewards, problem.terms.seed)
        return {NO_PAYMENT: unpaid} | {rule: outcome_of(p) for rule, p in self.plans.items()}

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Each rule's plan for the same money, unless it cannot keep to the terms."""
        problem, plans = self._with(budget=self._problem.offers.total(self._rewards)), {}
        ways = self._ways(problem)
        for rule in RULES:
            lists = _lists(problem, rule)
            tried = (_allowed(problem, way, lists[:_LISTS_TO_JUDGE]) for way in ways)
            merits = [_worth(problem, found) for found in tried] if len(ways) > 1 else [0.0]
            best = self._best_way[rule] = int(np.argmax(merits))
            if found := _allowed(problem, ways[best], lists):
                plans[rule] = _typical(problem, found)
        return plans

    def to_match(self, rule: str) -> Plan | None:
        """How far down its list a rule must go to win as much as the plan, whatever the limits.

        None if it never does, and outside the theory, where more offers may win fewer.
        """
        if rule not in self.plans or self._problem.obstacle:
            return None
        problem, ways = self._unlimited
        lists, best = _lists(problem, rule), self._best_way[rule]
        if problem.belief is None:  # then each list stops at the plan's adopters
            plan = _typical(problem, list(map(ways[best], lists)))
            return plan if plan.adopters >= self._outcome.adopters[0] else None
        wanted = _worth(problem, [Finding.paying(problem, self._rewards)])
        for way in dict.fromkeys([ways[best], ways[-1]]):  # the last is the most generous
            if found := _first_offers(problem, list(map(way, lists)), wanted):
                return _typical(problem, found)
        return None

    @cached_property
    def _unlimited(self) -> tuple[Problem, list[_Way]]:
        coverage = None if self._problem.belief else self._outcome.adopters[0] / len(self._rewards)
        problem = self._with(budget=None, max_paid=None, paid_per_group=None, coverage=coverage)
        return problem, self._ways(problem)

    def _with(self, **limits: float | None) -> Problem:
        """The problem of winning the most within these limits."""
        goal = {"method": "degree", "coverage": None, "confidence": None, "fair": False}
        terms = replace(self._problem.terms, **goal | limits)  # type: ignore[arg-type]
        offers = offers_for(self._problem.population, terms)
        return replace(self._problem, terms=terms, offers=offers)

    def _ways(self, problem: Problem) -> list[_Way]:
        population, paid, ways = problem.population, self._rewards[self._rewards > 0], list[_Way]()
        stated = population.size <= _MOST_STEPPED if problem.obstacle else not population.spread
        if stated and not self._problem.terms.paid_per_group:
            margins = _MARGINS if population.uncertain and not problem.obstacle else _MARGINS[:1]
            ways += (partial(_just_enough, known_at(problem, m, problem.terms)) for m in margins)
            if not problem.terms.deadline:  # else those who would adopt anyway may come too late
                return ways
        amounts = {math.ulp(0.0)}  # which is rounded up to a kit
        if len(paid) and not problem.offers.outright:
            amounts = {*np.quantile(paid, [0.25, 0.5, 0.75, 1], method="higher").tolist()}
            amounts.add(paid.mean() * (1 - 1e-12))  # which the money gives to as many agents
            amounts |= {population.spread.largest_offer} if population.spread else set()
        return ways + [partial(_alike, problem, amount) for amount in sorted(amounts)]


def outcome_of(plan: Plan) -> Forecast:
    """What a plan wins, as a forecast even where that is sure."""
    return plan.outcomes or _sure(plan.adopters)


def _sure(adopters: int) -> Forecast:
    return Forecast((adopters,), 0.0, np.empty(0))


def _lists(problem: Problem, rule: str) -> list[Ints]:
    """The orders in which a rule comes to the agents. A random rule has several."""
    population, rng = problem.population, np.random.default_rng([problem.terms.seed, _LISTING])
    ties = population.network.influence()
    if rule == BY_DEGREE:
        turns = -ties.sum(axis=0)[None]
    else:
        count = np.clip(2_000_000 // (10 * population.size + ties.nnz), 1, _MOST_LISTS)
        turns = rng.exponential(size=(1 if problem.obstacle else count, population.size))
    if rule == FRIENDS:  # random people name one neighbour each: how soon is an agent named?
        turns /= ties.sign().T @ (1 / np.maximum(np.diff(ties.indptr), 1)) + 1e-100
    return list(np.argsort(turns, axis=1, kind="stable"))


def _just_enough(known: Problem, agents: Ints) -> Finding:
    rank, clock, index = np.empty(len(agents)), Clock(None), known.population.network.index
    rank[agents] = np.arange(len(agents), 0, -1)
    if isinstance(known, CascadeProblem):
        search = GreedySearch(known, "degree", known.terms.beta, rank)
        search.run(clock)
        moves = search.moves
    else:
        moves = stepwise_moves(known, lambda move: rank[index(move.agent)], 0.0, clock)
    return Finding(moves, rewards=rewards_of(known, moves))


def _alike(problem: Problem, amount: float, agents: Ints) -> Finding:
    population, offers = problem.population, problem.offers
    costs = offers.costs(offers.rounded_up(np.full(population.size, amount)))
    holdout = population.start != population.desired_index
    affordable = costs <= min(problem.terms.funds, 1e300)
    agents = agents[(holdout & problem.reachable & affordable)[agents]]
    if problem.terms.paid_per_group:
        least, most = problem.terms.paid_per_group
        place = places_in_group(population.group_index[agents])
        kept = place < (math.inf if most is None else most)
        agents = agents[kept][np.argsort(place[kept] >= least, kind="stable")]
    rewards = offers.in_turn(agents, amount, problem.terms.funds)
    return Finding(rewards=of_payees(rewards, agents[rewards[agents] > 0]))


def _first_offers(problem: Problem, found: Sequence[Finding], wanted: float) -> list[Finding]:
    """The fewest first offers of each finding that win so much on average, if any do."""
    offers = [list((each.rewards or {}).items()) for each in found]

    def first(count: int) -> list[Finding]:
        return [Finding(rewards=dict(each[:count])) for each in offers]

    ends = np.geomspace(1, max(map(len, offers)) + 1, 256).round().astype(int) - 1
    counts, wanted = np.unique(ends).tolist(), wanted * (1 - 1e-12)
    k = bisect.bisect_left(counts, wanted, key=lambda count: _worth(problem, first(count)))
    return first(counts[k]) if k < len(counts) else []


def _allowed(problem: Problem, way: _Way, lists: Sequence[Ints]) -> list[Finding]:
    def keeps_to_the_terms(found: Finding) -> bool:
        rewards = found.amounts(problem)
        broken = broken_quota(problem.population, problem.terms, rewards)
        return problem.offers.allow(rewards, problem.terms.funds) and not broken

    return list(filter(keeps_to_the_terms, map(way, lists)))


def _worth(problem: Problem, found: Sequence[Finding]) -> float:
    """The mean value that these findings win, roughly."""
    if not found:
        return -math.inf
    if problem.belief is None:
        return float(np.mean([problem.won(each.amounts(problem)).sum() for each in found]))
    return _pooled(problem, found, JUDGING, 1 / 4).expected_value


def _typical(problem: Problem, found: Sequence[Finding]) -> Plan:
    """The median of a rule's plans. In worlds, its forecast is that of them all."""
    if problem.belief is not None:
        middle = sorted(found, key=lambda each: len(each.rewards or {}))[len(found) // 2]
        return assemble(problem, middle, False, _pooled(problem, found, FORECASTING, 1))
    plans = []
    for each in found:
        if not len(each.moves):
            rewards = each.amounts(problem)
            end = problem.offers.total(rewards), problem.won(rewards).sum()
            each = each._replace(curve=np.array([(0, problem.initial_adopters), end], np.float64))
        plans.append(assemble(problem, each))
    matching = problem.terms.coverage is not None
    plans.sort(key=lambda plan: plan.total_cost if matching else plan.adopters)
    return plans[len(plans) // 2]


def _pooled(problem: Problem, found: Sequence[Finding], purpose: int, share: float) -> Forecast:
    """The outcomes of these findings together, in the worlds in which the plan is judged."""
    worlds, plans = problem.worlds, [each.amounts(problem) for each in found]
    count = math.ceil(share * worlds.draws_to_compare())
    return worlds.forecast(plans, problem.terms.seed, count, purpose)
