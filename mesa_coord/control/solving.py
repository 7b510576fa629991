"""The one way from a question to a plan: pose the problem, run a method, and check its answer."""

from __future__ import annotations

import dataclasses
import functools
import threading
from typing import Any, NamedTuple

from .._util.arrays import Floats
from .._util.errors import unknown
from ..allocation import Allocation
from ..population import Population
from ..worlds import Forecast, Shown
from .assembling import assemble
from .clock import Clock
from .evaluation.baselines import Baselines, outcome_of, stronger_rival
from .methods import METHODS, method_for
from .offers import affordable
from .plan import Plan
from .point_estimate import rewards_at
from .problem import Problem, pose
from .quotas import Quotas, broken_quota
from .solution import Solution, find, planner_of
from .terms import Terms


class Solved(NamedTuple):
    """A plan, with the problem and the solution behind it."""

    plan: Plan
    problem: Problem
    found: Solution


def plan_by(
    population: Population, interrupt: threading.Event | None = None, **options: Any
) -> Plan:
    """The plan for these terms, by any method. Setting `interrupt` acts as Ctrl-C does."""
    return solve(population, Terms.from_options(options), interrupt=interrupt).plan


def solve(
    population: Population,
    terms: Terms,
    offered: Floats | None = None,
    shown: Shown | None = None,
    interrupt: threading.Event | None = None,
) -> Solved:
    """Plan on top of the rewards in force, and with what refusals have shown."""
    if terms.method == "score":  # a stored plan keeps only this word of a function
        raise unknown("method", terms.method, METHODS)
    problem = pose(population, terms, offered, shown)
    terms = problem.terms
    name = method_for(terms.method_name, problem.features(), problem.belief is not None)
    if terms.paid_per_group:
        Quotas(problem.population, problem.offers, terms)  # refuses limits that cannot be met
    method = METHODS[name]
    interrupt = interrupt or threading.Event()
    clock = Clock(method.time_limit if terms.time_limit is None else terms.time_limit, interrupt)
    if problem.belief is None:
        found = find(problem, clock)
        return _checked(assemble(problem, found, clock.interrupted), problem, found)
    unfair = None
    if terms.fair and name != "seeding":  # or the worst group might fare better without fairness
        limit = terms.time_limit and terms.time_limit / 3
        unfair = _ignoring_fairness(problem, interrupt, time_limit=limit)
        rewards = Allocation.of(population, unfair.rewards).rewards
        problem = dataclasses.replace(problem, leads=(rewards,))
    if hasattr(planner := planner_of(method), "in_worlds"):
        found = planner.in_worlds(problem, clock)
        if method.challenged:
            with clock.until_interrupted():
                found = found if clock.interrupted else _at_least_as_good_as_rivals(problem, found)
    else:
        chosen = terms.method if callable(terms.method) else name
        rewards = rewards_at(problem, 0.0, clock, method=chosen)
        notes = []
        if problem.population.uncertain:
            notes.append("the plan takes the thresholds as stated; only its forecast does not")
        elif not problem.question.certain:
            notes.append("the plan takes every kit as used; only its forecast does not")
        if clock.expired and not clock.interrupted:
            notes.append(f"the plan was cut short by {clock.cause}")
        found = Solution.paying(problem, rewards, tuple(notes))
    if clock.interrupted:
        found = found._replace(notes=(*found.notes, "interrupted; this is the best plan so far"))
    ran = terms.method_name if callable(terms.method) else name
    return _checked(with_forecast(problem, found, ran, clock.interrupted, unfair), problem, found)


def with_forecast(
    problem: Problem,
    found: Solution,
    method: str,
    interrupted: bool = False,
    unfair: Plan | None = None,
) -> Plan:
    """The plan of a solution in worlds, judged in further worlds that no search has seen."""
    forecast = problem.question.forecast(found.allocation)
    plan = assemble(problem, found, interrupted, forecast, method)
    # They take further worlds, which a caller who only wants the rewards should not wait for.
    others = functools.partial(_comparisons, problem, found.allocation, plan.adopters, unfair)
    return dataclasses.replace(plan, _baselines=others)


def _checked(plan: Plan, problem: Problem, found: Solution) -> Solved:
    """Every search ends here, and must have kept to its terms."""
    rewards = found.allocation.rewards
    broken = broken_quota(problem.population, problem.terms, rewards)
    limit = problem.terms.payout
    if limit is not None and not affordable(plan.payout or 0.0, limit):
        broken = "it pays out too much"
    if broken or not problem.offers.allow(rewards, problem.terms.funds):
        fault = broken or "it breaks its budget or its offers"
        raise RuntimeError(f"a plan by {plan.method} is wrong, since {fault}; please report it")
    return Solved(plan, problem, found)


def _at_least_as_good_as_rivals(problem: Problem, found: Solution) -> Solution:
    """A short search may do worse than a simple rule. Then that rule's offers are the plan."""
    terms = problem.terms
    if terms.fair or terms.confidence or terms.margin:  # these give up adopters on purpose
        return found
    while rival := stronger_rival(problem, found.allocation):
        found = found._replace(allocation=rival)
    return found


def _comparisons(
    problem: Problem, allocation: Allocation, adopters: int, unfair: Plan | None
) -> dict[str, Forecast]:
    """The baselines, and for a fair plan what the same terms win without fairness."""
    others = Baselines(problem, allocation, adopters).forecasts
    if problem.terms.fair:
        unfair = unfair or _ignoring_fairness(problem, progress=False)
        others["ignoring fairness"] = outcome_of(unfair)
    return others


def _ignoring_fairness(
    problem: Problem, interrupt: threading.Event | None = None, **changes: Any
) -> Plan:
    question = problem.question
    terms = dataclasses.replace(problem.terms, fair=False, **changes)
    return solve(question.stated, terms, question.offered, question.shown, interrupt).plan
