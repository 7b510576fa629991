"""Running the method that the terms name."""

from __future__ import annotations

import importlib

from .clock import Clock
from .methods import METHODS
from .plan import Finding, cost_of, rewards_of
from .problem import CascadeProblem, Problem
from .terms import SearchTerms


def find(problem: Problem, terms: SearchTerms, clock: Clock) -> Finding:
    """The method's moves, as far as the budget pays for them."""
    folder = METHODS.get(terms.method_name, METHODS["inro"]).folder
    planner = importlib.import_module(f".{folder}.planner", __package__)
    within = isinstance(problem, CascadeProblem)
    found: Finding = (planner.within_theory if within else planner.outside_theory)(
        problem, terms, clock
    )
    while len(found.moves) and cost_of(problem, rewards_of(problem, found.moves)) > terms.funds:
        found = found._replace(moves=found.moves[:-1], proven_optimal=False)  # a sum rounded up
    return found
