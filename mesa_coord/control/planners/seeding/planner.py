"""From a problem under a classic model of spread to its seeds."""

from __future__ import annotations

import math

import numpy as np

from ...._util.arrays import Floats, Ints
from ....spread import IndependentCascade, LinearThreshold
from ....worlds.worlds import SEARCHING
from ...clock import Clock
from ...offers import affordable, spendable
from ...problem import Problem
from ...quotas import least_by_group
from ...solution import Solution
from .sample import Sampler
from .search import choose
from .selection import Limits

# A coverage is confirmed in drawn worlds, after a first judgement in a part as many of them.
_JUDGING_PART = 4
_BUDGET_PRECISION = 0.005  # the relative precision to which the least budget for it is found

_JUST_BELOW = 1 - 1e-9  # a share of the budget that no rounding error carries beyond it


def in_worlds(problem: Problem, clock: Clock) -> Solution:
    """The seeds that win the most within the limits, or that reach a coverage at least cost."""
    population = problem.population
    offers = problem.offers
    terms = problem.terms
    adopted = population.adopted
    fixed = np.isinf(problem.worlds.needs["need"])  # those who have adopted, and the stubborn
    kits = np.where(fixed, 0.0, offers.largest())
    limits = _limits(problem, np.where(kits > 0, offers.costs(kits), np.inf))
    if not (kits.any() and population.value.any()):
        return Solution.paying(problem, 0 * kits)

    def rewards(seeds: Ints) -> Floats:
        return kits * np.isin(np.arange(len(kits)), seeds)

    goal = None
    if not terms.fair and (terms.coverage is not None or not _is_limited(problem)):
        from ..sampled.goal import goal_of  # only then, since it loads that search's kernels

        goal = goal_of(problem, kits)
        limits = limits._replace(goal=goal.total / population.size)
    sampler = Sampler(
        population.influence_network,
        isinstance(population.spread, IndependentCascade),
        adopted,
        fixed & ~adopted,
        population.value,
        population.group_index if terms.fair else None,
        terms.deadline,
        population.take_up,
    )
    rng = np.random.default_rng([terms.seed, SEARCHING])
    selection, guarantee = choose(sampler, limits, rng, terms.effort, clock, terms.progress)
    found = rewards(selection.seeds)
    notes: tuple[str, ...] = ()
    if goal is not None:  # the sample flatters its seeds, and knows nothing of a confidence
        cost = offers.total(found)
        count = goal.worlds.forecast_draws // _JUDGING_PART
        judged = goal.judge(
            lambda budget: rewards(selection.resized(spendable(budget))), cost, count
        )
        found, notes = goal.confirmed([judged], precision=_BUDGET_PRECISION)
    elif not affordable(offers.total(found), terms.funds):  # the kernels' sum was rounded down
        found = rewards(selection.resized(terms.funds * _JUST_BELOW))
        guarantee = None
    # The sets know nothing of rewards that are in force, or of a subclass's own thresholds.
    own_model = type(population.spread) not in (LinearThreshold, IndependentCascade)
    if own_model or problem.offered[~fixed].any():
        guarantee = None
    if clock.expired and not clock.interrupted:
        notes += (f"the search was cut short by {clock.cause}",)
    return Solution.paying(problem, found, notes)._replace(guarantee=guarantee)


def _is_limited(problem: Problem) -> bool:
    """Whether the aim is to win the most within a limit, and not to reach a goal at least cost."""
    terms = problem.terms
    _, most_per_group = terms.paid_per_group or (0, None)
    capped = terms.max_paid is not None or most_per_group is not None
    return terms.budget is not None or (capped and terms.confidence is None)


def _limits(problem: Problem, cost: Floats) -> Limits:
    terms = problem.terms
    offers = problem.offers
    limits = Limits(cost, spendable(terms.funds), offers.max_paid, fair=terms.fair)
    if terms.paid_per_group:
        most = terms.paid_per_group[1]
        if most is None:
            most = len(cost)
        per_group = least_by_group(problem.population, terms), most
        limits = limits._replace(groups=problem.population.group_index, per_group=per_group)
    each = cost.min()
    if limits.equal_costs and terms.funds < math.inf and 0 < each < math.inf:
        # Counting is exact, where adding up costs is not.
        kits = np.count_nonzero(affordable(each * np.arange(1, offers.max_paid + 1), terms.funds))
        limits = limits._replace(budget=math.inf, most=int(kits))
    return limits
