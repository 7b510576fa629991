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
from ...finding import Finding
from ...problem import CascadeProblem, Problem
from ..refine import planner as refine
from ..refine.ordering import order_of, replayed
from ..relaxation.decomposition import components, core_of
from ..stepping.stepper import stepper_for
from .branch_and_bound import BranchAndBound
from .branch_and_cut import BranchAndCut

_HEAD_START = 1.0  # seconds, in which most small problems are proven


def when_known(problem: Problem, clock: Clock) -> Finding:
    """Make the plan of `refine`, and then seek a proof while the other cores search on."""
    if not isinstance(problem, CascadeProblem):
        return _outside_theory(problem, clock)
    terms = problem.terms
    incumbent = refine.Refinement(problem, clock, terms.effort, terms.progress).run()
    search_clock, done = clock.part(1.0), threading.Event()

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


def _outside_theory(problem: Problem, clock: Clock) -> Finding:
    """Search all sequences of moves, which here proves nothing."""
    search = BranchAndBound(problem, refine.when_known(problem, clock.part(0.25)).moves)
    with ticking_bar(problem.terms.progress, "optimal", clock.remaining), clock.until_interrupted():
        search.run(clock)
    return Finding.moving(
        problem, search.best, notes=("no proof of optimality, since there is no guarantee",)
    )


def optimal_moves(problem: CascadeProblem, incumbent: Array, clock: Clock) -> Finding:
    """Improve on the incumbent until it is proven optimal or time is up."""
    found = Finding.moving(problem, incumbent)
    everyone = problem.merit(incumbent)[0] == problem.reachable.sum()
    with ticking_bar(problem.terms.progress, "optimal", clock.remaining):
        if not problem.cascade.imitators and everyone:
            with clock.until_interrupted():
                found = _by_cutting(problem, incumbent, clock)
        if not found.proven_optimal:
            found = _by_branching(problem, found, clock)
    if problem.wavering:
        reason = "holding the first adopters is not optimised"
        return Finding.moving(
            problem, found.moves, notes=(f"no proof of optimality, since {reason}",)
        )
    if found.proven_optimal:
        return found
    why = f" before {clock.cause}" if clock.expired else ", since this is too large to search"
    return found._replace(notes=(f"no proof of optimality{why}; this is the best plan found",))


def _by_cutting(problem: CascadeProblem, incumbent: Array, clock: Clock) -> Finding:
    """Bound the cost of winning everyone. Leaving out the cap on payees can only lower it."""
    unlimited = dataclasses.replace(problem, budget=math.inf)
    order = order_of(replayed(unlimited, incumbent["target"])[0], problem.cascade)
    place, core = np.zeros(problem.population.size, np.int64), core_of(problem)
    place[order] = np.arange(len(order))
    parts, searches = [], []
    for part in components(core.part):
        parts.append(part)
        searches.append(BranchAndCut(part, np.argsort(place[part.agents]), problem.terms.seed))
        if clock.expired or searches[-1].cost == math.inf:
            return Finding.moving(problem, incumbent)
    # Small parts first, so that the time they leave over goes to the large ones.
    queue = sorted((s for s in searches if not s.proven), key=lambda search: len(search.order))
    claims = np.sqrt([len(search.order) for search in queue])
    with clock.until_interrupted():
        for search, share in zip(queue, claims / np.cumsum(claims[::-1])[::-1], strict=True):
            search.run(clock.part(share))
    orders = [part.agents[search.order] for part, search in zip(parts, searches, strict=True)]
    moves = replayed(problem, np.concatenate([*orders, core.last]))[1]
    bound = core.last_cost + sum(search.lower_bound for search in searches)
    proven = all(search.proven for search in searches) and problem.merit(moves)[0] == problem.goal
    return Finding.moving(
        problem, max(incumbent, moves, key=problem.merit), proven_optimal=proven, lower_bound=bound
    )


def _by_branching(problem: Problem, found: Finding, clock: Clock) -> Finding:
    search, complete = BranchAndBound(problem, found.moves), False
    with clock.until_interrupted():
        complete = search.run(clock)
    adopters, saving = problem.merit(search.best)
    if adopters < problem.goal:
        return Finding.moving(problem, search.best, proven_optimal=complete)
    if complete:
        bound = -saving - _epsilons(problem)
    else:  # some first move must be paid for
        bound = stepper_for(problem).moves()["infimum"].min() if len(search.best) else 0.0
    least = max(float(bound), found.lower_bound or 0.0)
    return Finding.moving(problem, search.best, proven_optimal=complete, lower_bound=least)


def _epsilons(problem: Problem) -> float:
    """The most that ε can add to the cost of an optimal plan."""
    population = problem.population
    if problem.offers.has_menu:
        return 0.0
    games = np.where(population.games_played > 0, population.games_played, np.inf)
    each = np.maximum(problem.terms.epsilon, 4 * population.tolerance.max() / games)
    return float(each @ (population.cost * population.payable))
