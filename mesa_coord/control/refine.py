"""A local search that starts from the best of the cheap heuristics and can stop at any time."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ..kernels.jit import Array
from ..kernels.rules import NOBODY
from ..progress import progress_bar
from .chain import P, Chain
from .clock import Clock
from .greedy import greedy_moves
from .monotone import SLICE
from .ordering import links_of, replayed
from .problem import Problem

_Item, _Result = TypeVar("_Item"), TypeVar("_Result")

_CHAINS = 2
"""For a count of work, the same on every machine. A time limit takes one per core."""


class Refinement:
    """The search for one problem. Ctrl-C ends it early, and sets `clock.interrupted`.

    Args:
        problem: What to plan.
        clock: When to stop at the latest.
        effort: The work to do, as a multiple of the default. None means all the clock allows.
        progress: Whether to show a progress bar.
    """

    def __init__(self, problem: Problem, clock: Clock, effort: float | None, progress: bool) -> None:
        self._problem, self._clock, self._progress = problem, clock, progress
        network = problem.population.network
        self._size = len(network) + len(network.arrays.in_agent)
        self._work = math.inf if effort is None else effort * min(10_000 * self._size, 5e8)
        self._threads = _CHAINS if effort is not None else _cores()

    def run(self, beta: float) -> Array:
        """The best moves found, which are never worse than INRO's at this exponent."""
        problem = self._problem
        patient = self._clock if problem.cascade is None else Clock(None)
        self._best = greedy_moves(problem, "inro", beta, patient, self._progress)
        with ThreadPoolExecutor(self._threads) as self._pool:
            try:
                self._improve()
            except KeyboardInterrupt:
                self._clock.interrupt()
        return self._best

    def _improve(self) -> None:
        problem = self._problem
        for moves in self._heuristics(problem):
            self._keep(moves)
        if problem.cascade is None or self._work == 0 or problem.merit(self._best) == (problem.goal, 0):
            return
        share, reachable = 1.0, int(problem.reachable.sum())
        if problem.goal < reachable or problem.merit(self._best)[0] < problem.goal:
            # A cascade that wins most of the network may be affordable only once it is refined.
            whole = dataclasses.replace(problem, budget=math.inf, goal=reachable)
            start = max(self._heuristics(whole), key=whole.merit)
            self._keep_beginning(start)
            if start["cost"].sum() < 2 * problem.budget:
                share = 0.5
                self._search(whole, start, share, self._keep_beginning)
        self._search(problem, self._best, share, self._keep)

    def _heuristics(self, problem: Problem) -> list[Array]:
        def moves_of(start: tuple[str, float]) -> Array:
            return greedy_moves(problem, *start, clock, work=max(self._work, 10 * SLICE))

        clock, starts = self._clock.part(0.25), [("inro", 1.0), ("inro", 2.0), ("degree", 0.0)]
        if problem.cascade is None:  # a user's rule need not be safe in threads
            return list(map(moves_of, starts))
        return self._in_threads(moves_of, starts)

    def _search(
        self, problem: Problem, start: Array, share: float, keep: Callable[[Array], None]
    ) -> None:
        """Cool all chains down from the best plan so far, again and again while work is left."""
        assert problem.cascade is not None
        links = None if problem.cascade.imitators else links_of(problem.population.network)
        seeds = np.random.SeedSequence(problem.seed).generate_state(self._threads).tolist()
        chains = [Chain(problem, start, links, seed) for seed in seeds]
        clock, work = self._clock.part(share if problem is not self._problem else 1), self._work * share
        cycle = min(work, P["cycle"] * self._size)
        block = int(max(min(cycle / 32, SLICE), 16 * self._size))
        done = began = cycle_began = 0.0
        with progress_bar(self._progress, "refine", 100, "%") as bar:
            while (spent := max(done / work, clock.share_elapsed if work == math.inf else 0)) < 1 and not clock.expired:
                stage = max((done - cycle_began) / cycle, (spent - began) / (1 - began))
                self._in_threads(lambda chain, stage=stage: chain.run(stage, block), chains)
                done += block
                best = max((chain.best for chain in chains), key=problem.merit)
                keep(best)
                if done - cycle_began >= cycle:
                    began, cycle_began = spent, done
                    for chain in chains:
                        chain.restart_from(best)
                bar.set_postfix_str(f"cost {self._best['cost'].sum():.6g}", refresh=False)
                bar.update(int(100 * spent) - bar.n)

    def _keep(self, moves: Array) -> None:
        self._best = max(self._best, moves, key=self._problem.merit)

    def _keep_beginning(self, moves: Array) -> None:
        models = np.full(self._problem.population.size, NOBODY, np.int32)
        models[moves["target"]] = moves["sponsor"]
        self._keep(replayed(self._problem, moves["target"], models)[1])

    def _in_threads(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        return list(self._pool.map(work, items))


def _cores() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min(len(usable) or os.cpu_count() or 1, 16)
