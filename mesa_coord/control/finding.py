"""Running a method on a problem whose thresholds are taken as known."""

from __future__ import annotations

import importlib
from typing import Any

from .clock import Clock
from .methods import METHODS, Method
from .plan import Finding, cost_of, rewards_of
from .problem import Problem


def planner_of(method: Method) -> Any:
    """The module that implements a method."""
    return importlib.import_module(f".planners.{method.folder}.planner", __package__)


def find(problem: Problem, clock: Clock) -> Finding:
    """What the method in the terms finds, as far as the budget pays for it."""
    terms = problem.terms
    planner = planner_of(METHODS.get(terms.method_name, METHODS["inro"]))
    found: Finding = planner.when_known(problem, clock)
    while len(found.moves) and cost_of(problem, rewards_of(problem, found.moves)) > terms.funds:
        found = found._replace(moves=found.moves[:-1], proven_optimal=False)  # a sum rounded up
    return found
