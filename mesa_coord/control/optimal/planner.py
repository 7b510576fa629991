"""The optimal plan, or the best one found and how far it can be from optimal."""

from __future__ import annotations

import numpy as np

from ...kernels.jit import Array
from ...progress import ticking_bar
from ..clock import Clock
from ..plan import Finding
from ..problem import CascadeProblem, Problem
from ..refine import planner as refine
from ..refine.ordering import order_of, replayed
from ..stepping.stepper import stepper_for
from ..terms import SearchTerms
from .branch_and_bound import BranchAndBound
from .branch_and_cut import BranchAndCut
from .decomposition import split


def within_theory(problem: CascadeProblem, terms: SearchTerms, clock: Clock) -> Finding:
    """Refine a plan, and then prove it optimal or improve on it."""
    refinement = refine.Refinement(problem, clock.part(0.25), terms.effort, terms.progress)
    return optimal_moves(problem, refinement.run(terms.beta), clock, terms.progress)


def outside_theory(problem: Problem, terms: SearchTerms, clock: Clock) -> Finding:
    """Search all sequences of moves, which here proves nothing."""
    search = BranchAndBound(problem, refine.outside_theory(problem, terms, clock.part(0.25)).moves)
    with ticking_bar(terms.progress, "optimal", clock.remaining), clock.until_interrupted():
        search.run(clock)
    return Finding(search.best, notes=("no proof of optimality, since there is no guarantee",))


def optimal_moves(
    problem: CascadeProblem, incumbent: Array, clock: Clock, progress: bool
) -> Finding:
    """Improve on the incumbent until it is proven optimal or time is up."""
    found, offers = Finding(incumbent), problem.offers
    everyone = problem.merit(incumbent)[0] == problem.reachable.sum()
    plain = not (offers.has_menu or offers.fee or offers.capped)
    with ticking_bar(progress, "optimal", clock.remaining):
        if not problem.cascade.imitators and everyone and plain:
            with clock.until_interrupted():
                found = _by_cutting(problem, incumbent, clock)
        if not found.proven_optimal:
            found = _by_branching(problem, found, clock)
    if problem.wavering:
        reason = "holding the first adopters is not optimised"
        return Finding(found.moves, notes=(f"no proof of optimality, since {reason}",))
    if found.proven_optimal:
        return found
    why = f" before {clock.cause}" if clock.expired else ", since this is too large to search"
    return found._replace(notes=(f"no proof of optimality{why}; this is the best plan found",))


def _by_cutting(problem: CascadeProblem, incumbent: Array, clock: Clock) -> Finding:
    order = order_of(replayed(problem, incumbent["target"])[0], problem.cascade)
    place = np.zeros(problem.population.size, np.int64)
    place[order] = np.arange(len(order))
    pieces, last, last_cost = split(problem)
    parts, searches = [], []
    for part in pieces:
        if clock.expired:
            return Finding(incumbent)
        parts.append(part)
        searches.append(BranchAndCut(part, np.argsort(place[part.agents]), problem.seed))
    # Small parts first, so that the time they leave over goes to the large ones.
    queue = sorted((s for s in searches if not s.proven), key=lambda search: len(search.order))
    claims = np.sqrt([len(search.order) for search in queue])
    with clock.until_interrupted():
        for search, share in zip(queue, claims / np.cumsum(claims[::-1])[::-1], strict=True):
            search.run(clock.part(share))
    orders = [part.agents[search.order] for part, search in zip(parts, searches, strict=True)]
    moves = max(incumbent, replayed(problem, np.concatenate([*orders, last]))[1], key=problem.merit)
    bound = last_cost + sum(search.lower_bound for search in searches)
    return Finding(moves, all(search.proven for search in searches), bound)


def _by_branching(problem: Problem, found: Finding, clock: Clock) -> Finding:
    search, complete = BranchAndBound(problem, found.moves), False
    with clock.until_interrupted():
        complete = search.run(clock)
    adopters, saving = problem.merit(search.best)
    if adopters < problem.goal:
        return Finding(search.best, complete)
    if complete:
        bound = -saving - _epsilons(problem)
    else:  # some first move must be paid for
        bound = stepper_for(problem).moves()["infimum"].min() if len(search.best) else 0.0
    return Finding(search.best, complete, max(float(bound), found.lower_bound or 0.0))


def _epsilons(problem: Problem) -> float:
    """The most that ε can add to the cost of an optimal plan."""
    population = problem.population
    games = np.where(population.games_played > 0, population.games_played, np.inf)
    each = np.maximum(problem.epsilon, 4 * population.tolerance.max() / games)
    return float(each @ (population.cost * population.payable))
