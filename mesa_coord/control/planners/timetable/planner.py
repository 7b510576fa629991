"""From a problem with known thresholds to rewards: the starts, the annealing and the exact step."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...._util.arrays import Floats
from ...._util.cores import usable_cores
from ...._util.progress import ticking_bar
from ...clock import Clock
from ...point_estimate import by_refining
from ...problem import Problem
from ...solution import Solution
from ..sampled import planner as sampled
from ..sampled.goal import goal_of
from ..sampled.grid import RewardGrid
from .annealing import TimetableChain
from .two_way import TwoWaySearch

_CHAINS = 2  # whatever the cores, so that one seed gives one plan
_SAMPLED_EFFORT = 0.3

# Shares of the time that is left.
_SAMPLED_TIME = 0.5
_ANNEALING_TIME = 0.95
_ANNEALING_TIME_BEFORE_EXACT_STEP = 0.6


def in_worlds(problem: Problem, clock: Clock) -> Solution:
    """The cheapest rewards that reach the goal in time, or those that come nearest to it."""
    assert problem.belief is not None
    ceiling = RewardGrid(problem).ceiling
    goal = goal_of(problem, ceiling, one_way=True)
    two_way = problem.terms.deadline and problem.belief.leavers
    starts = _starts(problem, clock)
    chains = [TimetableChain(problem, goal, starts, number) for number in range(_CHAINS)]
    with ticking_bar(problem.terms.progress, "searching", clock.remaining):
        share = _ANNEALING_TIME_BEFORE_EXACT_STEP if two_way else _ANNEALING_TIME
        with ThreadPoolExecutor(usable_cores()) as pool:
            jobs = [pool.submit(chain.run, clock.part(share)) for chain in chains]
            with clock.until_interrupted():
                for job in jobs:
                    job.result()
        best = max((chain.best for chain in chains), key=lambda plan: plan.merit)
        if two_way:
            goal = goal_of(problem, ceiling)
            search = TwoWaySearch(problem, goal, [best.rewards, *starts])
            with clock.until_interrupted():
                search.run(clock)
            best = search.best
    return Solution.paying(problem, best.rewards, goal.notes_at(goal.is_reached_by(best.total)))


def _starts(problem: Problem, clock: Clock) -> list[Floats]:
    """No payment first, and then what other methods find quickly."""
    starts = [np.zeros(problem.population.size), *problem.leads]
    with clock.until_interrupted():
        starts += by_refining(problem, clock)
        if problem.partial or problem.terms.paid_per_group:
            # A long cascade tips as a whole, which single moves rarely find.
            found = sampled.in_worlds(problem, clock.part(_SAMPLED_TIME), _SAMPLED_EFFORT)
            starts.append(found.allocation.rewards)
    return starts
