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
from ..worlds.worlds import FORECASTING
from .baselines import baselines
from .clock import Clock
from .finding import find, planner_of
from .methods import METHODS, method_for
from .plan import Finding, Plan, assemble, to_everyone
from .point_estimate import rewards_at
from .problem import Problem, pose
from .terms import Terms

_CURVE_POINTS = 10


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
    least_error: Floats | None = None,
    interrupt: threading.Event | None = None,
) -> Solution:
    """Plan on top of the rewards in force, and with what refusals have shown."""
    if terms.method == "score":  # a stored plan keeps only this word of a function
        raise unknown("method", terms.method, METHODS)
    problem = pose(population, terms, offered, least_error)
    terms = problem.terms
    name = method_for(terms.method_name, problem.features(), problem.belief is not None)
    method = METHODS[name]
    clock = Clock(method.time_limit if terms.time_limit is None else terms.time_limit, interrupt)
    if problem.belief is None:
        found = find(problem, clock)
        return Solution(assemble(problem, found, clock.interrupted), problem, found)
    if hasattr(planner := planner_of(method), "in_worlds"):
        found = planner.in_worlds(problem, terms, clock)
    else:
        notes = ["the plan takes the thresholds as stated; only its forecast does not"]
        chosen = terms.method if callable(terms.method) else name
        found = Finding.paying(problem, rewards_at(problem, 0.0, clock, method=chosen))
        cut_short = [f"the plan was cut short by {clock.cause}"] * clock.expired
        notes = notes * problem.population.uncertain + cut_short * (not clock.interrupted)
        found = found._replace(notes=tuple(notes))
    if clock.interrupted:
        found = found._replace(notes=(*found.notes, "interrupted; this is the best plan so far"))
    return Solution(_with_forecast(problem, found, clock.interrupted), problem, found)


def _with_forecast(problem: Problem, found: Finding, interrupted: bool) -> Plan:
    """The plan of a finding in worlds, judged in further worlds that no search has seen."""
    assert found.rewards is not None
    rewards = to_everyone(found.rewards, problem.population.size)
    forecast = problem.worlds.forecast(rewards, problem.seed)
    plan = assemble(problem, found, interrupted, forecast)
    # Both take further worlds, which a caller who only wants the rewards should not wait for.
    curve = functools.partial(_curve, problem, found.rewards, forecast.expected_adopters)
    others = functools.partial(baselines, problem, rewards, forecast)
    return dataclasses.replace(plan, _curve=curve, _baselines=others)


def _curve(problem: Problem, paid: dict[int, float], last: float) -> Floats:
    """The spending and the expected adopters of about ten growing parts of a plan."""
    worlds, offers, size = problem.worlds, problem.offers, problem.population.size
    rewards, count = to_everyone(paid, size), max(worlds.forecast_draws // 4, 64)
    curve = [(0.0, worlds.forecast(0 * rewards, problem.seed, count).expected_adopters)] * bool(
        paid
    )
    for share in np.linspace(0, 1, _CURVE_POINTS + 1)[1:-1]:
        part = to_everyone(dict(list(paid.items())[: int(share * len(paid))]), size)
        if problem.terms.method == "uniform":
            part = offers.rounded_up(share * rewards)
        if curve and curve[-1][0] < (cost := offers.total(part)) < offers.total(rewards):
            adopters = worlds.tally(part, (problem.seed, FORECASTING), count // 4).adopters
            curve.append((cost, float(adopters.sum(axis=1).mean())))
    table = np.array([*curve, (offers.total(rewards), last)])
    # Each point has its own sampling error, but paying more never wins fewer.
    table[:, 1] = np.rint(np.minimum.accumulate(table[::-1, 1])[::-1])
    return table
