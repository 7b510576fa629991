"""The one way from a question to a plan: pose the problem, run a method, and check its answer."""

from __future__ import annotations

import dataclasses
import functools
import threading
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats
from .._util.errors import unknown
from ..population import Population
from ..worlds import Forecast, Shown
from .clock import Clock
from .evaluation.baselines import Baselines, outcome_of
from .finding import find, planner_of
from .methods import METHODS, method_for
from .plan import Finding, Plan, assemble
from .point_estimate import rewards_at
from .problem import Problem, pose
from .quotas import Quotas, broken_quota
from .terms import Terms


class Solution(NamedTuple):
    """A plan, with the problem and the finding behind it."""

    plan: Plan
    problem: Problem
    found: Finding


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
) -> Solution:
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
        return Solution(assemble(problem, found, clock.interrupted), problem, found)
    unfair = None
    if terms.fair and name != "seeding":  # or the worst group might fare better without fairness
        limit = terms.time_limit and terms.time_limit / 3
        unfair = _ignoring_fairness(problem, interrupt, time_limit=limit)
        rewards = np.array([unfair.rewards.get(label, 0.0) for label in population.labels])
        problem = dataclasses.replace(problem, leads=(rewards,))
    if hasattr(planner := planner_of(method), "in_worlds"):
        found = planner.in_worlds(problem, clock)
    else:
        chosen = terms.method if callable(terms.method) else name
        rewards, notes = rewards_at(problem, 0.0, clock, method=chosen), []
        if problem.population.uncertain:
            notes.append("the plan takes the thresholds as stated; only its forecast does not")
        if clock.expired and not clock.interrupted:
            notes.append(f"the plan was cut short by {clock.cause}")
        found = Finding.paying(problem, rewards, tuple(notes))
    if clock.interrupted:
        found = found._replace(notes=(*found.notes, "interrupted; this is the best plan so far"))
    return Solution(_with_forecast(problem, found, clock.interrupted, unfair), problem, found)


def _with_forecast(
    problem: Problem, found: Finding, interrupted: bool, unfair: Plan | None
) -> Plan:
    """The plan of a finding in worlds, judged in further worlds that no search has seen."""
    rewards = found.amounts(problem)
    if broken := broken_quota(problem.population, problem.terms, rewards):
        raise RuntimeError(f"{broken}; please report it")
    forecast = problem.worlds.forecast(rewards, problem.terms.seed)
    plan = assemble(problem, found, interrupted, forecast)
    # They take further worlds, which a caller who only wants the rewards should not wait for.
    others = functools.partial(_comparisons, problem, rewards, forecast, unfair)
    return dataclasses.replace(plan, _baselines=others)


def _comparisons(
    problem: Problem, rewards: Floats, forecast: Forecast, unfair: Plan | None
) -> dict[str, Forecast]:
    """The baselines, and for a fair plan what the same terms win without fairness."""
    others = Baselines(problem, rewards, forecast).forecasts
    if problem.terms.fair:
        others["ignoring fairness"] = outcome_of(
            unfair or _ignoring_fairness(problem, progress=False)
        )
    return others


def _ignoring_fairness(
    problem: Problem, interrupt: threading.Event | None = None, **changes: Any
) -> Plan:
    assert problem.belief is not None
    terms = dataclasses.replace(problem.terms, fair=False, **changes)
    shown = problem.belief.errors.shown
    return solve(problem.population, terms, problem.offered, shown, interrupt).plan
