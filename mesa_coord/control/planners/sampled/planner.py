"""From a problem in worlds to rewards: the search, and a last look at what it found."""

from __future__ import annotations

import dataclasses
import functools

from ...clock import Clock
from ...finding import Finding
from ...point_estimate import by_degree, by_refining
from ...problem import Problem
from ...quotas import Quotas
from .goal import goal_of
from .grid import RewardGrid
from .run import Run
from .search import Search


def in_worlds(problem: Problem, clock: Clock, share_of_effort: float = 1.0) -> Finding:
    """The rewards that reach the goal at least cost, or come nearest to it within the limits."""
    terms, grid = problem.terms, RewardGrid(problem)
    goal = goal_of(problem, grid.ceiling)
    quotas = Quotas(problem.population, problem.offers, terms) if terms.paid_per_group else None
    if quotas:
        keep = functools.partial(quotas.keep, appeal=grid.audience, ceiling=grid.ceiling)
        funds = max(goal.funds, problem.offers.total(keep(0 * grid.ceiling, 0.0)))
        goal = dataclasses.replace(goal, keep=keep, funds=funds)
    run = Run(grid, goal, clock.part(0.95), quotas)
    search = Search(run, share_of_effort * terms.effort)
    if len(grid.agents) and problem.offers.max_paid and not search.best[0].reached:
        with clock.until_interrupted():
            share = min(goal.total / problem.population.size, 1.0) if goal.asked else None
            search.consider(by_degree(problem, coverage=share, confidence=None))
            for lead in problem.leads:
                search.consider([lead])
            if grid.coarse:  # then the order of adoptions is nearly known, and worth using
                search.consider(by_refining(problem, clock, coverage=share, confidence=None))
        search.improve()
    rewards, notes = goal.confirmed(search.best, precision=0.01)
    return Finding.paying(problem, rewards, notes)
