"""A local search that starts from the best of the cheap heuristics and can stop at any time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np

from ...cores import usable_cores
from ...kernels.jit import Array
from ...progress import progress_bar
from ..cascade.monotone import SLICE
from ..clock import Clock
from ..greedy.planner import greedy_moves, stepwise_moves
from ..plan import Finding
from ..problem import CascadeProblem, Problem
from ..terms import SearchTerms
from .chain import Chain
from .ordering import links_of, replayed_moves

_STARTS = (("inro", 1.0), ("inro", 2.0), ("degree", 0.0))

_CHAINS = 2
"""For a count of work, the same on every machine. A time limit takes one per core."""


def within_theory(problem: CascadeProblem, terms: SearchTerms, clock: Clock) -> Finding:
    """The best plan that the search finds with its effort, or in its time."""
    effort = terms.effort if terms.time_limit is None else None
    refinement = Refinement(problem, clock, effort, terms.progress)
    return Finding(refinement.run(terms.beta), notes=refinement.notes + _stopped(clock))


def outside_theory(problem: Problem, terms: SearchTerms, clock: Clock) -> Finding:
    """The best plan of the heuristics, since the search leans on the theory."""
    first = clock.part(0.75)
    best, notes = stepwise_moves(problem, "inro", terms.beta, first, terms.progress), []
    if first.expired and problem.merit(best)[0] < problem.goal:
        notes.append(f"INRO did not finish within {clock.cause}, and may do better")
    with clock.until_interrupted():
        for start in _STARTS:
            best = max(best, stepwise_moves(problem, *start, clock), key=problem.merit)
    return Finding(best, notes=(*notes, *_stopped(clock)))


def _stopped(clock: Clock) -> tuple[str, ...]:
    return ("interrupted; this is the best plan so far",) if clock.interrupted else ()


class Refinement:
    """The search for one problem. Ctrl-C ends it early, and interrupts the clock.

    Args:
        problem: What to plan.
        clock: When to stop at the latest.
        effort: The work to do, as a multiple of the default. None means all the clock allows.
        progress: Whether to show a progress bar.
    """

    def __init__(
        self, problem: CascadeProblem, clock: Clock, effort: float | None, progress: bool
    ) -> None:
        self._problem, self._clock, self._progress = problem, clock, progress
        network = problem.population.network
        self._size = len(network) + len(network.arrays.in_agent)
        self._work = math.inf if effort is None else effort * min(30_000 * self._size, 6e8)
        self._threads = _CHAINS if effort is not None else min(usable_cores(), 16)
        self.notes: tuple[str, ...] = ()

    def run(self, beta: float) -> Array:
        """The best moves found, which are never worse than INRO's, if that finishes in time."""
        problem = self._problem
        # Without imitators INRO is quick, and always gets to finish.
        quick = not problem.cascade.imitators
        clock = Clock(None) if quick else self._clock.part(0.75)
        self._best = greedy_moves(problem, "inro", beta, clock, self._progress)
        if clock.expired and problem.merit(self._best)[0] < problem.goal:
            self.notes = (f"INRO did not finish within {self._clock.cause}, and may do better",)
        with ThreadPoolExecutor(self._threads) as self._pool, self._clock.until_interrupted():
            self._improve()
        return self._best

    def _improve(self) -> None:
        problem, share = self._problem, 1.0
        if problem.merit(self._best) == (problem.goal, 0):
            return
        self._keep(self._best_heuristic(problem))
        if self._work == 0 or self._clock.expired:
            return
        reachable = int(problem.reachable.sum())
        if problem.merit(self._best)[0] < reachable:
            # A cascade that wins most of the network may be affordable only once it is refined.
            whole = dataclasses.replace(problem, budget=math.inf, goal=reachable)
            start = self._best_heuristic(whole)
            self._keep_beginning(start)
            if whole.merit(start)[0] == reachable and start["cost"].sum() < 2 * problem.budget:
                share = 0.5
                self._search(whole, start, share, self._clock.part(share), self._keep_beginning)
        self._search(problem, self._best, share, self._clock.part(1.0), self._keep)

    def _best_heuristic(self, problem: CascadeProblem) -> Array:
        clock, work = self._clock.part(0.25), max(2 * self._work, 10 * SLICE)

        def moves_of(start: tuple[str, float]) -> Array:
            if start[0] == "degree":  # it tries nothing out
                return greedy_moves(problem, *start, Clock(None))
            return greedy_moves(problem, *start, clock, work=work)

        return max(self._pool.map(moves_of, _STARTS), key=problem.merit)

    def _search(
        self,
        problem: CascadeProblem,
        best: Array,
        share: float,
        clock: Clock,
        keep: Callable[[Array], None],
    ) -> None:
        """Cool all chains down from the best plan so far, again and again while work is left."""
        links = None if problem.cascade.imitators else links_of(problem.population.network)
        seeds = np.random.SeedSequence(problem.seed).generate_state(self._threads).tolist()
        chains = [Chain(problem, best, links, seed) for seed in seeds]
        work = self._work * share
        cycle = min(work, self._size * max(4000, 500 * len(best)))
        block = int(max(min(cycle / 8, 2 * SLICE), 8 * self._size))
        with progress_bar(self._progress, "refine", 100, "%") as bar:
            for overall, stage in _cooling(work, cycle, block, clock):
                list(self._pool.map(Chain.run, chains, repeat(stage), repeat(block)))
                best = max((chain.best for chain in chains), key=problem.merit)
                keep(best)
                if stage == 1:
                    for chain in chains:
                        chain.restart_from(best)
                bar.set_postfix_str(f"cost {self._best['cost'].sum():.6g}", refresh=False)
                bar.update(int(100 * overall) - bar.n)

    def _keep(self, moves: Array) -> None:
        self._best = max(self._best, moves, key=self._problem.merit)

    def _keep_beginning(self, moves: Array) -> None:
        self._keep(replayed_moves(self._problem, moves)[1])


def _cooling(work: float, cycle: float, block: int, clock: Clock) -> Iterator[tuple[float, float]]:
    """For each block of work: the share of all that is done, and the stage of its cycle.

    A cycle cools faster if the work or the time would otherwise end before it does.
    """
    done = in_cycle = 0
    overall = began = 0.0
    while overall < 1 and not clock.expired:
        done, in_cycle = done + block, in_cycle + block
        overall = min(done / work if work < math.inf else clock.share_elapsed, 1.0)
        stage = min(max(in_cycle / cycle, (overall - began) / (1 - began)), 1.0)
        yield overall, stage
        if stage == 1:
            began, in_cycle = overall, 0
