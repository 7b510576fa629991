"""The optimal plan, or the best one found and how far it can be from optimal."""

from __future__ import annotations

import dataclasses
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...._util.progress import ticking_bar
from ....kernels.jit import Array
from ...clock import Clock
from ...problem import CascadeProblem, Problem
from ...solution import Solution
from ..cascade.kernels.pricing import CLEAR_OF_TIE
from ..refine import planner as refine
from ..refine.ordering import order_of, replayed
from ..relaxation.decomposition import components, core_of
from ..stepping.stepper import stepper_for
from .branch_and_bound import BranchAndBound
from .branch_and_cut import BranchAndCut

_HEAD_START = 1.0
"""The seconds before the local search goes on. Most small problems are proven by then."""

_REFINING_TIME = 0.25  # the share for the heuristics outside the theory, before the exact search


def when_known(problem: Problem, clock: Clock) -> Solution:
    """Make the plan of `refine`, and then seek a proof while the other cores search on."""
    if not isinstance(problem, CascadeProblem):
        return _outside_theory(problem, clock)
    terms = problem.terms
    incumbent = refine.Refinement(problem, clock, terms.effort, terms.progress).run()
    search_clock = clock.part(1.0)
    done = threading.Event()

    def search_on() -> Array:
        if done.wait(_HEAD_START) or terms.effort == 0:
            return incumbent
        return refine.Refinement(problem, search_clock, None, False).resume(incumbent)

    with ThreadPoolExecutor(1) as pool:
        searched = pool.submit(search_on)
        try:
            found = optimal_moves(problem, incumbent, clock)
            if not found.proven_optimal and not problem.wavering:
                with (
                    ticking_bar(terms.progress, "optimal", clock.remaining),
                    clock.until_interrupted(),
                ):
                    searched.result()
        finally:
            done.set()
            search_clock.stop()
    if found.proven_optimal:  # then the plan does not depend on how far the search has come
        return found
    return found._replace(moves=max(found.moves, searched.result(), key=problem.merit))


def _outside_theory(problem: Problem, clock: Clock) -> Solution:
    """Search all sequences of moves, which here proves nothing."""
    incumbent = refine.when_known(problem, clock.part(_REFINING_TIME)).moves
    search = BranchAndBound(problem, incumbent)
    with ticking_bar(problem.terms.progress, "optimal", clock.remaining), clock.until_interrupted():
        search.run(clock)
    return Solution.moving(
        problem, search.best, notes=("no proof of optimality, since there is no guarantee",)
    )


def optimal_moves(problem: CascadeProblem, incumbent: Array, clock: Clock) -> Solution:
    """Improve on the incumbent until it is proven optimal or time is up."""
    found = Solution.moving(problem, incumbent)
    adopters, _ = problem.merit(incumbent)
    everyone = adopters == problem.reachable.sum()
    with ticking_bar(problem.terms.progress, "optimal", clock.remaining):
        if not problem.cascade.imitators and everyone:
            with clock.until_interrupted():
                found = _by_cutting(problem, incumbent, clock)
        if not found.proven_optimal:
            found = _by_branching(problem, found, clock)
    if problem.wavering:
        reason = "holding the first adopters is not optimised"
        return Solution.moving(
            problem, found.moves, notes=(f"no proof of optimality, since {reason}",)
        )
    if found.proven_optimal:
        return found
    why = f" before {clock.cause}" if clock.expired else ", since this is too large to search"
    return found._replace(notes=(f"no proof of optimality{why}; this is the best plan found",))


def _by_cutting(problem: CascadeProblem, incumbent: Array, clock: Clock) -> Solution:
    """Bound the cost of winning everyone. Leaving out the cap on payees can only lower it."""
    unlimited = dataclasses.replace(problem, budget=math.inf)
    cascade, _ = replayed(unlimited, incumbent["target"])
    order = order_of(cascade, problem.cascade)
    # Each part's search starts from the order in which the incumbent wins its members.
    place = np.zeros(problem.population.size, np.int64)
    core = core_of(problem)
    place[order] = np.arange(len(order))
    parts = []
    searches = []
    for part in components(core.part):
        parts.append(part)
        searches.append(BranchAndCut(part, np.argsort(place[part.agents]), problem.terms.seed))
        if clock.expired or searches[-1].cost == math.inf:
            return Solution.moving(problem, incumbent)
    # Small parts first, so that the time they leave over goes to the large ones.
    queue = sorted((s for s in searches if not s.proven), key=lambda search: len(search.order))
    claims = np.sqrt([len(search.order) for search in queue])
    shares = claims / np.cumsum(claims[::-1])[::-1]  # each of the time that is left at its turn
    with clock.until_interrupted():
        for search, share in zip(queue, shares, strict=True):
            search.run(clock.part(share))
    orders = [part.agents[search.order] for part, search in zip(parts, searches, strict=True)]
    _, moves = replayed(problem, np.concatenate([*orders, core.last]))
    bound = core.last_cost + sum(search.lower_bound for search in searches)
    adopters, _ = problem.merit(moves)  # a cap on payees may have cut the replay short
    proven = all(search.proven for search in searches) and adopters == problem.goal
    return Solution.moving(
        problem, max(incumbent, moves, key=problem.merit), proven_optimal=proven, lower_bound=bound
    )


def _by_branching(problem: Problem, found: Solution, clock: Clock) -> Solution:
    """Search all sequences of moves, from what has been found so far."""
    search = BranchAndBound(problem, found.moves)
    complete = False
    with clock.until_interrupted():
        complete = search.run(clock)
    adopters, minus_cost = problem.merit(search.best)
    if adopters < problem.goal:
        return Solution.moving(problem, search.best, proven_optimal=complete)
    if complete:
        bound = -minus_cost - _epsilons(problem)
    elif len(search.best):  # some first move must be paid for
        bound = stepper_for(problem).moves()["infimum"].min()
    else:
        bound = 0.0
    least = max(float(bound), found.lower_bound or 0.0)
    return Solution.moving(problem, search.best, proven_optimal=complete, lower_bound=least)


def _epsilons(problem: Problem) -> float:
    """The most that ε can add to the cost of an optimal plan."""
    population = problem.population
    if problem.offers.has_menu:
        return 0.0
    games = np.where(population.games_played > 0, population.games_played, np.inf)
    # This is what `with_epsilon` adds to a payment, and every agent might get one.
    each = np.maximum(problem.terms.epsilon, CLEAR_OF_TIE * population.tolerance.max() / games)
    return float(each @ (population.cost * population.payable))
