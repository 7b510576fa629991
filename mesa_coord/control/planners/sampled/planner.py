"""From a problem in worlds to rewards: the search, and a last look at what it found."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from ...._util.arrays import Floats
from ...clock import Clock
from ...offers import affordable
from ...payouts import discounted
from ...point_estimate import by_degree, by_refining
from ...problem import Problem
from ...quotas import Quotas
from ...solution import Solution
from .goal import Goal, goal_of
from .grid import RewardGrid
from .rounding import largest_share
from .run import Learner
from .search import EvolutionarySearch

_SHARE_OF_TIME = 0.95  # the rest is for confirming the plan
_ITEMS_FOR_ALL = 6  # how many sizes from a menu are tried as one offer to all


def in_worlds(problem: Problem, clock: Clock, share_of_effort: float = 1.0) -> Solution:
    """The rewards that reach the goal at least cost, or come nearest to it within the limits."""
    terms = problem.terms
    grid = RewardGrid(problem)
    goal = goal_of(problem, grid.ceiling)
    if terms.payout is not None:
        grid.offers = discounted(problem.offers, goal.worlds, grid.ceiling, terms.seed)
    quotas = None
    if terms.paid_per_group:
        quotas = Quotas(problem.population, grid.offers, terms)
        keep = functools.partial(quotas.keep, appeal=grid.audience, ceiling=grid.ceiling)
        least_cost = grid.offers.total(keep(np.zeros(problem.population.size), 0.0))
        goal = replace(goal, keep_quotas=keep, funds=max(goal.funds, least_cost))
    learner = Learner(grid, goal, clock.part(_SHARE_OF_TIME), quotas)
    search = EvolutionarySearch(learner, share_of_effort * terms.effort)
    if len(grid.agents) and problem.offers.max_paid and not search.best[0].reached:
        to_all = None
        with clock.until_interrupted():
            if terms.payout is not None:
                to_all = search.consider(_one_offer_to_all(grid, goal.funds))
            _start(search, problem, goal, grid, clock)
        search.improve()
        if to_all:  # among agents who are all alike, the search would only have fitted noise
            search.prefer(to_all)
    rewards, notes = goal.confirmed(search.best, precision=0.01)
    return Solution.paying(problem, rewards, notes)


def _start(
    search: EvolutionarySearch, problem: Problem, goal: Goal, grid: RewardGrid, clock: Clock
) -> None:
    """Give the search the plans of simpler methods, so that it does no worse."""
    problem = replace(problem, terms=problem.terms.with_payout_as_budget())
    share = min(goal.total / problem.population.size, 1.0) if goal.asked else None
    search.consider(by_degree(problem, coverage=share, confidence=None))
    for lead in problem.leads:
        search.consider([lead])
    if grid.coarse:  # then the order of adoptions is nearly known, and worth using
        search.consider(by_refining(problem, clock, coverage=share, confidence=None))


def _one_offer_to_all(grid: RewardGrid, funds: float) -> list[Floats]:
    """The largest subsidy for all within the funds or, from a menu, each of several items."""
    offers = grid.offers

    def to_all(share: float) -> Floats:
        return offers.in_turn(grid.agents, share * grid.ceiling.max(), math.inf)

    if offers.has_menu:
        items = 1 if offers.outright else _ITEMS_FOR_ALL
        return [to_all(share) for share in np.linspace(1e-9, 1, items)]
    return [to_all(largest_share(lambda share: affordable(offers.total(to_all(share)), funds)))]
