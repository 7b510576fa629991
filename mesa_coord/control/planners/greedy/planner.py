"""The paper's Algorithm 1: make the best-scoring move until the goal or the budget is reached."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable
from functools import cached_property
from numbers import Real

import numpy as np

from ...._util.arrays import Floats
from ...._util.errors import InputError
from ...._util.progress import progress_bar
from ....engine.compiled import agent_records
from ....games import PublicGoods
from ....kernels.graph import IMITATION, NOBODY, RATIONAL_IMITATION, STUBBORN
from ....kernels.heap import empty_heap
from ....kernels.jit import Array
from ...clock import Clock
from ...problem import CascadeProblem, Problem
from ...solution import Solution, payments
from ..cascade.kernels.moves import MOVE
from ..cascade.kernels.reach import empty_set
from ..cascade.kernels.spreading import Cascade
from ..cascade.monotone import SLICE, adopter_count
from ..cascade.renumbering import renumbered_fork
from ..stepping.stepper import Stepper, stepper_for
from .kernels.candidates import (
    BY_CHANCE,
    BY_RATIO,
    BY_WORTH,
    CANDIDATE,
    PROGRESS,
    SCORE_GRID,
    Greedy,
)
from .kernels.cheapest_first import pay_cheapest
from .kernels.lazy_greedy import advance
from .kernels.triggers import TRIGGER

_PATIENCE = 200
"""Outside the theory a move can lose adopters, so a search ends after this many without a gain."""

_ROUNDING_MARGIN = 1 + 1e-9
"""Keeps a sum an upper bound in whatever order it is added up."""

# With imitators every trigger fires at the first change, so a wide border is not worth tracking.
_TRACKED_BORDER = 256  # agents
_TRACKED_PART = 64  # or one in this many of all agents, if that is more

# The room for triggers. When it is full the void ones are cleared, so more only saves time.
_TRIGGERS_PER_AGENT = 5
_TRIGGERS_PER_EDGE = 2
_SPARE_TRIGGERS = 2**20
_MOST_TRIGGERS = 2**30  # for the edges, since triggers are numbered in 32 bits


class Candidate:
    """A move that a score function is asked to rate.

    Attributes:
        agent: The label of the agent that the move wins.
        cost: What it costs, ε aside.
    """

    def __init__(self, problem: Problem, stepper: Stepper, moves: Array, k: int) -> None:
        self._population = problem.population
        self._stepper = stepper
        self._moves = moves
        self._k = k
        self.agent: Hashable = problem.population.labels[moves["target"][k]]
        self.cost = float(moves["infimum"][k])

    def __repr__(self) -> str:
        return f"Candidate({self.agent!r}, cost={self.cost:g})"

    @property
    def payments(self) -> dict[Hashable, float]:
        """Who is paid how much: the agent, a neighbour that it imitates, or both."""
        paid = payments(self._moves[self._k : self._k + 1])
        return {self._population.labels[i]: amount for i, amount in paid}

    @cached_property
    def gain(self) -> int:
        """How many adopters the move adds. Asking runs its cascade."""
        before = self._stepper.adopters
        self._stepper.make(self._moves, self._k)
        self._stepper.unmake(self._moves, self._k)
        return int(self._moves["adopters"][self._k]) - before


Score = Callable[[Candidate], float]
_Picker = Callable[[Stepper, Array], int]


def when_known(problem: Problem, clock: Clock) -> Solution:
    """The plan of a heuristic. Within the theory, all but a user's own score run compiled."""
    terms = problem.terms
    if isinstance(problem, CascadeProblem) and isinstance(terms.method, str):
        moves = greedy_moves(problem, terms.method, terms.beta, clock, terms.progress)
    else:
        moves = stepwise_moves(problem, terms.method, terms.beta, clock, terms.progress)
    adopters, _ = problem.merit(moves)
    if clock.expired and adopters < problem.goal:
        return Solution.moving(problem, moves, notes=(f"the plan was cut short by {clock.cause}",))
    return Solution.moving(problem, moves)


def greedy_moves(
    problem: CascadeProblem, method: str, beta: float, clock: Clock, progress: bool = False
) -> Array:
    """The moves of a heuristic, as far as it gets in time."""
    search = GreedySearch(problem, method, beta)
    search.run(clock, progress=progress)
    return search.moves


class GreedySearch:
    """A compiled heuristic under way. `worth` is what winning each agent adds to a move's gain."""

    def __init__(
        self, problem: CascadeProblem, method: str, beta: float, worth: Floats | None = None
    ) -> None:
        self._problem = problem
        self._method = method
        self._cascade, self._numbers = renumbered_fork(problem.cascade, problem.terms.seed)
        if worth is None:
            worth = _worth(problem, method)
        self._search = _search(problem, self._cascade, method, beta, worth[self._numbers])
        self._search.candidates["number"] = self._numbers

    @property
    def moves(self) -> Array:
        """The moves made so far, with the agents numbered as in the population."""
        moves = self._search.moves[: self._search.progress["round"][0]].copy()
        for payee in (moves["target"], moves["sponsor"]):
            payee[:] = np.where(payee == NOBODY, NOBODY, self._numbers[payee])
        return moves

    def run(self, clock: Clock, work: float = math.inf, progress: bool = False) -> bool:
        """Go on for this time and work at most, and say whether the heuristic came to its end."""
        cascade = self._cascade
        with progress_bar(progress, self._method, self._problem.goal, "adopters") as bar:
            while not advance(cascade, self._search, SLICE):
                if clock.expired or cascade.tally["work"][0] > work:
                    return False
                bar.update(adopter_count(cascade) - bar.n)
        return True

    def finish_hastily(self) -> None:
        """Make the cheapest move in turn, and try nothing out. The search cannot go on after it."""
        moves = self._search.moves
        rounds = self._search.progress["round"]
        problem = self._problem
        heap = empty_heap(len(moves))
        # Each pass quotes everyone anew. The plan is finished when a pass makes no move.
        before = -1
        while rounds[0] > before:
            before = int(rounds[0])
            left = problem.budget - math.fsum(moves["cost"][:before].tolist())
            rounds[0] = pay_cheapest(self._cascade, heap, moves, before, left, problem.goal)


def _worth(problem: Problem, method: str | Score) -> Floats:
    """What each agent adds to the gain of a move, or for "degree" its rank."""
    population = problem.population
    if method == "degree":
        return population.network.influence().sum(axis=0)
    if method != "ipro":
        if problem.partial:
            return population.value / population.value.mean()
        # If a plan wins everyone, their values say nothing about the order.
        return np.ones(population.size)
    coordinating = isinstance(problem, CascadeProblem) or problem.actual
    if coordinating and not isinstance(population.game, PublicGoods):
        rules = set(np.unique(agent_records(population)["rule"]).tolist()) - {STUBBORN}
        if rules.isdisjoint({IMITATION, RATIONAL_IMITATION}) or rules == {IMITATION}:
            # A switch raises each listener's term of the potential, and a best-responder's own.
            own_term = 0 if IMITATION in rules else 1
            return population.network.influence().sum(axis=0) + own_term
    raise InputError(
        "IPRO needs a potential, which is known only for coordinating populations with no "
        "imitators or with imitators alone; use inro or refine"
    )


def _search(problem: Problem, cascade: Cascade, method: str, beta: float, worth: Floats) -> Greedy:
    """The settings and buffers of a search that has not begun."""
    size = len(cascade.agents)
    mode = {"degree": BY_WORTH, "random": BY_CHANCE}.get(method, BY_RATIO)
    triggers = 0
    if mode == BY_RATIO:  # the other modes make no trials
        for_edges = _TRIGGERS_PER_EDGE * len(cascade.graph.out_agent) + _SPARE_TRIGGERS
        triggers = _TRIGGERS_PER_AGENT * size + min(for_edges, _MOST_TRIGGERS)
    widest_border = size
    if cascade.imitators:
        widest_border = min(size, max(_TRACKED_BORDER, size // _TRACKED_PART))
    return Greedy(
        mode=mode,
        beta=float(beta),
        budget=problem.budget,
        goal=problem.goal,
        worth=np.array(worth, dtype=np.float64),
        total_worth=float(worth.sum()) * _ROUNDING_MARGIN,
        widest_border=widest_border,
        candidates=np.zeros(size, CANDIDATE),
        levels=np.empty(size),
        heap=empty_heap(size),
        triggers=np.empty(triggers, TRIGGER),  # pages that are never written cost no memory
        untracked=np.empty(size, np.int32),
        bounded=empty_set(size),
        affected=empty_set(size),
        seen_in_trial=np.empty(size),
        moves=np.zeros(size + 1, MOVE),
        progress=np.zeros(1, PROGRESS),
    )


def stepwise_moves(
    problem: Problem, method: str | Score, beta: float, clock: Clock, progress: bool = False
) -> Array:
    """The moves of a heuristic, each picked in Python among all that there are."""
    pick = _picker(problem, method, beta, _worth(problem, method))
    stepper = stepper_for(problem)
    made = [np.empty(0, MOVE)]
    spent = 0.0
    most = stepper.adopters
    kept = 1  # how much of `made` it took to win the most
    patience = min(problem.population.size, _PATIENCE)
    with progress_bar(progress, "planning", problem.goal, "adopters") as bar:
        while most < problem.goal and len(made) - kept < patience and not clock.expired:
            moves = stepper.moves()
            moves = moves[spent + moves["cost"] <= problem.budget]
            if len(moves) == 0:
                break
            k = pick(stepper, moves)
            stepper.make(moves, k)
            made.append(moves[k : k + 1].copy())
            spent += moves["cost"][k]
            if stepper.adopters > most:
                most = stepper.adopters
                kept = len(made)
                bar.update(most - bar.n)
    return np.concatenate(made[:kept])


def _picker(problem: Problem, method: str | Score, beta: float, worth: Floats) -> _Picker:
    """The function that picks the next move for this method, by its place among the moves."""
    rng = np.random.default_rng(problem.terms.seed)

    def at_random(stepper: Stepper, moves: Array) -> int:
        return int(rng.integers(len(moves)))

    def by_degree(stepper: Stepper, moves: Array) -> int:
        sponsored = (moves["to_target"] == 0) & (moves["to_sponsor"] > 0)
        return int(np.argmax(worth[np.where(sponsored, moves["sponsor"], moves["target"])]))

    def by_ratio(stepper: Stepper, moves: Array) -> int:
        holdouts = problem.population.size - stepper.adopters
        # Ties in the score go to the larger gain, and then to the earlier move.
        best = (-math.inf, -math.inf, 0)
        for k in np.argsort(moves["infimum"], kind="stable").tolist():
            candidate = Candidate(problem, stepper, moves, k)
            if _log_ratio(holdouts, candidate.cost, beta) < best[0]:
                break  # no dearer move could win, even if it won everyone
            score = _log_ratio(candidate.gain, candidate.cost, beta)
            best = max(best, (score, candidate.gain, -k))
        return -best[2]

    def by_score(stepper: Stepper, moves: Array) -> int:
        assert callable(method)
        scores = [method(Candidate(problem, stepper, moves, k)) for k in range(len(moves))]
        for score in scores:
            if not isinstance(score, Real) or math.isnan(score):
                raise InputError(f"a score function must return a number, not {score!r}")
        return int(np.argmax(scores))

    if callable(method):
        return by_score
    return {"random": at_random, "degree": by_degree}.get(method, by_ratio)


def _log_ratio(gain: int, cost: float, beta: float) -> float:
    """The logarithm of gain / cost^β, rounded as the kernels round it."""
    if gain <= 0:
        return -sys.float_info.max
    if cost == 0:
        return math.inf
    return round((math.log(gain) - beta * math.log(cost)) * SCORE_GRID)
