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
from ...problem import CascadeProblem, Problem
from ...solution import Solution
from ..cascade.monotone import SLICE
from ..greedy.planner import GreedySearch, stepwise_moves
from .chain import Chain, OrderChain, RuinChain, rehearse
from .kernels.swap import swap_payments
from .ordering import replayed_moves
from .starts import HEURISTICS, Starts
from .swapping import pruned_moves

# Work is counted in edges visited. A *sweep* is the work of one visit to every agent and edge.
_USUAL_WORK = 1.2e9  # of each chain, at the default effort
_USUAL_SWEEPS = 50_000  # or this many sweeps if that is less, so that small networks are quick
_SPARE_INRO_SWEEPS = 100  # so that INRO's allowance grows with a very large network
_LEAST_START_WORK = 10 * SLICE  # so that the starts are complete even at no effort

_CHAINS = 2
"""How many chains run for a given effort. It is fixed, so that every machine finds one plan."""

_MOST_THREADS = 16  # with a time limit, which takes a chain for each core

# Shares of the time that is left. Each leaves some for the steps that follow it.
_INRO_TIME = 0.5
_INRO_TIME_OUTSIDE_THEORY = 0.75
_STARTS_TIME = 0.35
_TIME_BEFORE_PRUNING = 0.95

_NEARLY_AFFORDABLE = 2
"""A plan that wins everyone is refined too, if it costs less than this many budgets."""

_UNLIMITED_SHARE = 0.5  # of the work and of the time then go to that plan

# A cooling lasts longer the more payments there are to rearrange.
_SWEEPS_PER_MOVE = 500
_LEAST_SWEEPS = 4000
# Where costs come in steps, local optima are deep, so many short coolings beat a long one.
_STEPWISE_SWEEPS_PER_MOVE = 20
_LEAST_STEPWISE_SWEEPS = 400
_STEPWISE_LENGTHS = (1, 1, 1, 1, 1, 1, 1, 8)  # now and then a long one, in case that is better

_PATIENCE = 12
"""After this many coolings without a gain, even the first chain restarts from a fresh plan."""

# The temperature is fixed within a block of work, and a replay of the whole plan follows each.
_BLOCKS_PER_COOLING = 8
_LONGEST_BLOCK = 2 * SLICE  # so that the clock is looked at often
_LEAST_BLOCK_SWEEPS = 8  # so that the replay stays a small part of the work
_SHORT_BLOCK = 250_000  # below this, Python's own time would dominate
_FEWEST_BLOCKS = 3  # in a cooling, even if that makes them short


def when_known(problem: Problem, clock: Clock) -> Solution:
    """The best plan that the search finds with its effort, or in its time."""
    if not isinstance(problem, CascadeProblem):
        return _outside_theory(problem, clock)
    effort = problem.terms.effort if problem.terms.time_limit is None else None
    refinement = Refinement(problem, clock, effort, problem.terms.progress)
    return Solution.moving(problem, refinement.run(), notes=refinement.notes + _stopped(clock))


def _outside_theory(problem: Problem, clock: Clock) -> Solution:
    """The best plan of the heuristics, since the search leans on the theory."""
    terms = problem.terms
    inro_clock = clock.part(_INRO_TIME_OUTSIDE_THEORY)
    best = stepwise_moves(problem, "inro", terms.beta, inro_clock, terms.progress)
    adopters, _ = problem.merit(best)
    notes = []
    if inro_clock.expired and adopters < problem.goal:
        notes.append(f"INRO did not finish within {clock.cause}, and may do better")
    with clock.until_interrupted():
        for method, beta in HEURISTICS:
            best = max(best, stepwise_moves(problem, method, beta, clock), key=problem.merit)
    return Solution.moving(problem, best, notes=(*notes, *_stopped(clock)))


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
        self._problem = problem
        self._clock = clock
        self._progress = progress
        network = problem.population.network
        self._size = len(network) + len(network.arrays.in_agent)
        if effort is None:
            self._work = math.inf
            self._threads = min(usable_cores(), _MOST_THREADS)
        else:
            self._work = effort * min(_USUAL_SWEEPS * self._size, _USUAL_WORK)
            self._threads = _CHAINS
        self.notes: tuple[str, ...] = ()

    def run(self) -> Array:
        """The best moves found, which are never worse than INRO's, if that gets to finish."""
        # While INRO is compiled and run, a second process can compile the search.
        ahead = usable_cores() > 1 and self._work > 0 and not self._problem.cascade.imitators
        with compiling_ahead(swap_payments, rehearse) if ahead else contextlib.nullcontext():
            self._run_inro()
        with ThreadPoolExecutor(self._threads) as self._pool, self._clock.until_interrupted():
            free_and_complete = self._problem.merit(self.best) == (self._problem.goal, 0)
            if not free_and_complete:
                self._improve()
        return self.best

    def resume(self, moves: Array) -> Array:
        """Search on from these moves for as long as the clock allows, leaving one core free."""
        self.best = moves
        self._threads = max(self._threads - 1, 1)
        with ThreadPoolExecutor(self._threads) as self._pool:
            self._improve()
        return self.best

    def _run_inro(self) -> None:
        """Make the first plan. If INRO takes too long, the cheapest moves in turn complete it."""
        problem = self._problem
        clock = Clock(None)
        work = math.inf
        if problem.cascade.imitators:  # only then can it take long
            clock = self._clock.part(_INRO_TIME)
            work = max(self._work, _USUAL_WORK) + _SPARE_INRO_SWEEPS * self._size
        search = GreedySearch(problem, "inro", problem.terms.beta)
        if not search.run(clock, work, self._progress):
            limit = self._clock.cause if clock.expired else "its share of the work"
            self.notes = (f"INRO did not finish within {limit}, and may do better",)
            search.finish_hastily()
        self.best = search.moves

    def _improve(self) -> None:
        """Take the best of the starts, and search on from there."""
        problem = self._problem
        starts, start = self._best_start(problem)
        self._keep(start)
        if self._work == 0 or self._clock.expired:
            return

        work_share = 1.0
        if self._search_without_limits():
            work_share -= _UNLIMITED_SHARE
        annealed = not (problem.cascade.imitators or starts.stepwise)
        time_share = _TIME_BEFORE_PRUNING if annealed else 1.0
        self._search(problem, starts, self.best, work_share, time_share, self._keep)
        if annealed:  # on a large network, the search does not get to try dropping every payment
            self._keep(pruned_moves(problem, self.best["target"], self._clock, self._work / 2))

    def _search_without_limits(self) -> bool:
        """Plan to win everyone, and keep as much of that plan as the real limits allow.

        A cascade that wins most of the network may be affordable only once it has been refined.

        Returns:
            Whether that took a search, and with it a share of the work and of the time.
        """
        problem = self._problem
        reachable = int(problem.reachable.sum())
        adopters, _ = problem.merit(self.best)
        if adopters >= reachable or problem.offers.capped:
            return False
        whole = dataclasses.replace(problem, budget=math.inf, goal=reachable)
        starts, start = self._best_start(whole)
        self._keep_beginning(start)
        adopters, _ = whole.merit(start)
        if adopters != reachable or start["cost"].sum() >= _NEARLY_AFFORDABLE * problem.budget:
            return False
        self._search(whole, starts, start, _UNLIMITED_SHARE, _UNLIMITED_SHARE, self._keep_beginning)
        return True

    def _best_start(self, problem: CascadeProblem) -> tuple[Starts, Array]:
        work = min(self._work, _USUAL_WORK) if problem.cascade.imitators else 2 * self._work
        starts = Starts(problem, max(work, _LEAST_START_WORK))
        clock = self._clock.part(_STARTS_TIME)
        quick_inro = not self.notes  # the only note says that INRO did not finish
        found = [self._pool.submit(start) for start in starts.all(clock, quick_inro)]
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
        chains = self._chains(problem, starts, best)
        rng = np.random.default_rng(problem.terms.seed)
        work = self._work * work_share
        clock = self._clock.part(time_share)
        sweeps = _sweeps_of_coolings(len(best), starts.stepwise)
        coolings = [min(work, self._size * count) for count in sweeps]
        block = _block_of_work(coolings[0], self._size)
        fruitless = 0  # the coolings that have ended since the last gain
        with progress_bar(self._progress, "refine", 100, "%") as bar:
            for overall, stage in _schedule(work, coolings, block, clock):
                list(self._pool.map(type(chains[0]).run, chains, repeat(stage), repeat(block)))
                found = max(best, *(chain.best for chain in chains), key=problem.merit)
                if found is not best:
                    best = found
                    fruitless = 0
                elif stage == 1:
                    fruitless += 1
                keep(best)
                if stage == 1 and overall < 1:
                    # With costs in steps, only the first chain goes on from the best plan.
                    for k, chain in enumerate(chains):
                        afresh = starts.stepwise and (k > 0 or fruitless > _PATIENCE)
                        chain.restart_from(starts.at_random(rng, clock) if afresh else best)
                bar.set_postfix_str(f"cost {self.best['cost'].sum():.6g}", refresh=False)
                bar.update(int(100 * overall) - bar.n)

    def _chains(self, problem: CascadeProblem, starts: Starts, moves: Array) -> list[Chain]:
        seeds = np.random.SeedSequence(problem.terms.seed).generate_state(self._threads).tolist()
        if problem.cascade.imitators:
            return [RuinChain(problem, moves, seed) for seed in seeds]
        network = problem.population.network
        links = None
        if not starts.stepwise:
            links = links_of(network.influence()) if network.directed else network.arrays
        return [OrderChain(problem, moves, seed, links) for seed in seeds]

    def _keep(self, moves: Array) -> None:
        self.best = max(self.best, moves, key=self._problem.merit)

    def _keep_beginning(self, moves: Array) -> None:
        """Keep those of the moves that fit the budget, until the goal is reached."""
        _, affordable = replayed_moves(self._problem, moves)
        self._keep(affordable)


def _sweeps_of_coolings(moves: int, stepwise: bool) -> list[int]:
    """The lengths of the coolings for a plan with this many moves, which are used in rotation."""
    if stepwise:
        shortest = max(_LEAST_STEPWISE_SWEEPS, _STEPWISE_SWEEPS_PER_MOVE * moves)
        return [shortest * times for times in _STEPWISE_LENGTHS]
    return [max(_LEAST_SWEEPS, _SWEEPS_PER_MOVE * moves)]


def _block_of_work(cooling: float, sweep: int) -> int:
    """How much work the chains do at one temperature, given that of a cooling and of a sweep."""
    usual = min(cooling / _BLOCKS_PER_COOLING, _LONGEST_BLOCK)
    worth_a_call = min(cooling / _FEWEST_BLOCKS, _SHORT_BLOCK)
    return int(max(usual, _LEAST_BLOCK_SWEEPS * sweep, worth_a_call))


def _schedule(
    work: float, coolings: list[float], block: int, clock: Clock
) -> Iterator[tuple[float, float]]:
    """For each block of work: the share of all that is done, and the stage of its cooling.

    The lengths in `coolings` repeat. One goes faster if the work or the time would end first.
    """
    done = 0
    done_in_cooling = 0
    finished = 0  # coolings
    overall = 0.0
    began = 0.0  # what `overall` was when this cooling began
    while overall < 1 and not clock.expired:
        done += block
        done_in_cooling += block
        overall = min(max(done / work, clock.share_elapsed), 1.0)
        on_schedule = done_in_cooling / coolings[finished % len(coolings)]
        hurried = (overall - began) / (1 - began)
        stage = min(max(on_schedule, hurried), 1.0)
        yield overall, stage
        if stage == 1:
            began = overall
            done_in_cooling = 0
            finished += 1
