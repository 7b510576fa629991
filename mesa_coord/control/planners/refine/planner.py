"""A local search that starts from the best of the cheap heuristics and can stop at any time."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np

from ...._util.cores import usable_cores
from ...._util.progress import progress_bar
from ....kernels.ahead import compiling_ahead
from ....kernels.jit import Array
from ....kernels.rows import links_of
from ...clock import Clock
from ...finding import Finding
from ...problem import CascadeProblem, Problem
from ..cascade.monotone import SLICE
from ..greedy.planner import GreedySearch, stepwise_moves
from .chain import Chain, OrderChain, RuinChain, rehearse
from .kernels.swap import swap_payments
from .ordering import replayed_moves
from .starts import HEURISTICS, Starts
from .swapping import pruned_moves

_USUAL_WORK = 1.2e9
"""Edges that each chain visits at the default effort, unless the network is small."""

_PATIENCE = 12
"""The coolings without a gain after which no chain stays with the best plan."""

_CHAINS = 2
"""For a count of work, the same on every machine. A time limit takes one per core."""


def when_known(problem: Problem, clock: Clock) -> Finding:
    """The best plan that the search finds with its effort, or in its time."""
    if not isinstance(problem, CascadeProblem):
        return _outside_theory(problem, clock)
    effort = problem.terms.effort if problem.terms.time_limit is None else None
    refinement = Refinement(problem, clock, effort, problem.terms.progress)
    return Finding.moving(problem, refinement.run(), notes=refinement.notes + _stopped(clock))


def _outside_theory(problem: Problem, clock: Clock) -> Finding:
    """The best plan of the heuristics, since the search leans on the theory."""
    terms, first = problem.terms, clock.part(0.75)
    best, notes = stepwise_moves(problem, "inro", terms.beta, first, terms.progress), []
    if first.expired and problem.merit(best)[0] < problem.goal:
        notes.append(f"INRO did not finish within {clock.cause}, and may do better")
    with clock.until_interrupted():
        for start in HEURISTICS:
            best = max(best, stepwise_moves(problem, *start, clock), key=problem.merit)
    return Finding.moving(problem, best, notes=(*notes, *_stopped(clock)))


def _stopped(clock: Clock) -> tuple[str, ...]:
    return ("interrupted; this is the best plan so far",) if clock.interrupted else ()


class Refinement:
    """The search for one problem. Ctrl-C ends it early, and interrupts the clock.

    Args:
        problem: What to plan.
        clock: When to stop at the latest.
        effort: The work to do, as a multiple of the default. None means all the clock allows.
        progress: Whether to show a progress bar.

    Attributes:
        best: The best moves so far.
    """

    best: Array

    def __init__(
        self, problem: CascadeProblem, clock: Clock, effort: float | None, progress: bool
    ) -> None:
        self._problem, self._clock, self._progress = problem, clock, progress
        network = problem.population.network
        self._size = len(network) + len(network.arrays.in_agent)
        self._work = math.inf if effort is None else effort * min(50_000 * self._size, _USUAL_WORK)
        self._threads = _CHAINS if effort is not None else min(usable_cores(), 16)
        self.notes: tuple[str, ...] = ()

    def run(self) -> Array:
        """The best moves found, which are never worse than INRO's, if that gets to finish."""
        ahead = usable_cores() > 1 and self._work > 0 and not self._problem.cascade.imitators
        with compiling_ahead(swap_payments, rehearse) if ahead else contextlib.nullcontext():
            self._run_inro()
        with ThreadPoolExecutor(self._threads) as self._pool, self._clock.until_interrupted():
            if self._problem.merit(self.best) != (self._problem.goal, 0):
                self._improve()
        return self.best

    def resume(self, moves: Array) -> Array:
        """Search on from these moves for as long as the clock allows, leaving one core free."""
        self.best, self._threads = moves, max(self._threads - 1, 1)
        with ThreadPoolExecutor(self._threads) as self._pool:
            self._improve()
        return self.best

    def _run_inro(self) -> None:
        problem, clock, work = self._problem, Clock(None), math.inf
        if problem.cascade.imitators:  # only then can it take long
            clock, work = self._clock.part(0.5), max(self._work, _USUAL_WORK) + 100 * self._size
        search = GreedySearch(problem, "inro", problem.terms.beta)
        if not search.run(clock, work, self._progress):
            limit = self._clock.cause if clock.expired else "its share of the work"
            self.notes = (f"INRO did not finish within {limit}, and may do better",)
            search.finish_hastily()
        self.best = search.moves

    def _improve(self) -> None:
        problem, share = self._problem, 1.0
        starts, start = self._best_start(problem)
        self._keep(start)
        if self._work == 0 or self._clock.expired:
            return
        reachable = int(problem.reachable.sum())
        if problem.merit(self.best)[0] < reachable and not problem.offers.capped:
            # A cascade that wins most of the network may be affordable only once it is refined.
            whole = dataclasses.replace(problem, budget=math.inf, goal=reachable)
            others, start = self._best_start(whole)
            self._keep_beginning(start)
            if whole.merit(start)[0] == reachable and start["cost"].sum() < 2 * problem.budget:
                share = 0.5
                self._search(whole, others, start, share, share, self._keep_beginning)
        annealed = not (problem.cascade.imitators or starts.stepwise)
        self._search(problem, starts, self.best, share, 0.95 if annealed else 1.0, self._keep)
        if annealed:  # on a large network, the search does not get to doubt every payment
            self._keep(pruned_moves(problem, self.best["target"], self._clock, self._work / 2))

    def _best_start(self, problem: CascadeProblem) -> tuple[Starts, Array]:
        work = min(self._work, _USUAL_WORK) if problem.cascade.imitators else 2 * self._work
        starts, clock = Starts(problem, max(work, 10 * SLICE)), self._clock.part(0.35)
        found = [self._pool.submit(start) for start in starts.all(clock, not self.notes)]
        return starts, max((future.result() for future in found), key=problem.merit)

    def _search(
        self,
        problem: CascadeProblem,
        starts: Starts,
        best: Array,
        work_share: float,
        time_share: float,
        keep: Callable[[Array], None],
    ) -> None:
        """Cool all chains down from the best plan so far, again and again while work is left."""
        chains, rng = self._chains(problem, starts, best), np.random.default_rng(problem.terms.seed)
        work, clock = self._work * work_share, self._clock.part(time_share)
        sweeps = [max(4000, 500 * len(best))]
        if starts.stepwise:  # steps make deep valleys, so many short coolings beat a long one
            sweeps = [max(400, 20 * len(best)) * times for times in (1, 1, 1, 1, 1, 1, 1, 8)]
        cycles, fruitless = [min(work, self._size * count) for count in sweeps], 0
        block = int(max(min(cycles[0] / 8, 2 * SLICE), 8 * self._size, min(cycles[0] / 3, 250_000)))
        with progress_bar(self._progress, "refine", 100, "%") as bar:
            for overall, stage in _cooling(work, cycles, block, clock):
                list(self._pool.map(type(chains[0]).run, chains, repeat(stage), repeat(block)))
                found = max(best, *(chain.best for chain in chains), key=problem.merit)
                best, fruitless = found, (fruitless + (stage == 1)) * (found is best)
                keep(best)
                for k, chain in enumerate(chains if stage == 1 and overall < 1 else ()):
                    afresh = starts.stepwise and (k > 0 or fruitless > _PATIENCE)
                    chain.restart_from(starts.at_random(rng, clock) if afresh else best)
                bar.set_postfix_str(f"cost {self.best['cost'].sum():.6g}", refresh=False)
                bar.update(int(100 * overall) - bar.n)

    def _chains(self, problem: CascadeProblem, starts: Starts, moves: Array) -> list[Chain]:
        seeds = np.random.SeedSequence(problem.terms.seed).generate_state(self._threads).tolist()
        if problem.cascade.imitators:
            return [RuinChain(problem, moves, seed) for seed in seeds]
        network, links = problem.population.network, None
        if not starts.stepwise:
            links = links_of(network.influence()) if network.directed else network.arrays
        return [OrderChain(problem, moves, seed, links) for seed in seeds]

    def _keep(self, moves: Array) -> None:
        self.best = max(self.best, moves, key=self._problem.merit)

    def _keep_beginning(self, moves: Array) -> None:
        self._keep(replayed_moves(self._problem, moves)[1])


def _cooling(
    work: float, cycles: list[float], block: int, clock: Clock
) -> Iterator[tuple[float, float]]:
    """For each block of work: the share of all that is done, and the stage of its cycle.

    The cycles' lengths repeat. One cools faster if the work or the time would end before it does.
    """
    done = in_cycle = count = 0
    overall = began = 0.0
    while overall < 1 and not clock.expired:
        done, in_cycle = done + block, in_cycle + block
        overall = min(max(done / work, clock.share_elapsed), 1.0)
        cycle = cycles[count % len(cycles)]
        stage = min(max(in_cycle / cycle, (overall - began) / (1 - began)), 1.0)
        yield overall, stage
        if stage == 1:
            began, in_cycle, count = overall, 0, count + 1
