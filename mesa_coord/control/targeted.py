"""Targeted rewards: the paper's second and third problem."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError, checked_number, unknown
from ..kernels.jit import Array
from ..population import Population
from .clock import Clock
from .greedy.planner import HEURISTICS, Score, greedy_moves
from .optimal.planner import optimal_moves
from .plan import Finding, Plan, assemble, cost_of, rewards_of
from .problem import Problem, Terms, pose
from .refine.planner import Refinement

METHODS = ("refine", *HEURISTICS, "optimal")

_EXACT_TIME_LIMIT = 60.0


def targeted_reward(
    population: Population,
    *,
    method: str | Score = "refine",
    budget: float | None = None,
    coverage: float | None = None,
    margin: float = 0.0,
    beta: float = 4.0,
    epsilon: float = 1e-6,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Plan:
    """Plan whom to pay, and how much, so that everyone adopts at least cost.

    The problem is NP-hard, and only "optimal" proves anything about the cost. Ctrl-C makes
    "refine" and "optimal" return the best plan so far.

    Args:
        population: Who plays. A start that is no equilibrium is first settled with the seed.
        method: "refine", a local search that is never worse than INRO; the paper's "inro",
            "ipro", "degree" or "random"; "optimal"; or a function that scores a `Candidate`.
        budget: The most to spend. Within it, the plan wins as many as it can.
        coverage: The share of all agents that is enough. Default: all who can be won.
        margin: Plan for every agent being harder to win by this much.
        beta: The exponent in INRO's and IPRO's score, gain / reward ** beta.
        epsilon: What each payment adds to its infimum, so that it breaks the tie.
        seed: Fixes all that is random.
        effort: The work of "refine", as a multiple of its default.
        time_limit: Seconds after which to stop. For "refine" it replaces `effort`, so the plan
            may differ between runs. Default: none, but 60 for "optimal".
        progress: Whether to show a progress bar on long work.
    """
    planner = TargetedPlanner(
        method=method,
        budget=budget,
        coverage=coverage,
        margin=margin,
        beta=beta,
        epsilon=epsilon,
        seed=seed,
        effort=effort,
        time_limit=time_limit,
        progress=progress,
    )
    return planner.plan(population)[0]


@dataclass(frozen=True, kw_only=True)
class TargetedPlanner(Terms):
    """The options of `targeted_reward`, checked."""

    method: str | Score = "refine"
    beta: float = 4.0
    effort: float = 1.0
    time_limit: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "uniform":
            raise InputError("for one reward to everyone, use uniform_reward or UniformAgency")
        if not callable(self.method) and self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        checked_number("beta", self.beta, high=1000.0)
        checked_number("effort", self.effort, high=1e6)
        if self.time_limit is not None:
            checked_number("the time limit", self.time_limit)

    def plan(
        self, population: Population, offered: Floats | None = None
    ) -> tuple[Plan, Problem, Array]:
        """The plan, with the problem and the moves behind it."""
        problem = pose(population, self, offered)
        exact = self.method == "optimal" and self.time_limit is None
        clock = Clock(_EXACT_TIME_LIMIT if exact else self.time_limit)
        found = self._find(problem, clock)
        moves, budget = found.moves, math.inf if self.budget is None else self.budget
        while len(moves) and cost_of(problem, rewards_of(problem, moves)) > budget:
            moves, found = moves[:-1], found._replace(proven_optimal=False)  # a sum rounded up
        held = cost_of(problem, rewards_of(problem, moves[:0]))
        spent = np.minimum(np.cumsum([held, *moves["cost"]]), budget)
        curve = np.column_stack([spent, [problem.adopters_before_moves, *moves["adopters"]]])
        plan = assemble(
            problem,
            self.method if isinstance(self.method, str) else "score",
            rewards_of(problem, moves),
            curve,
            proven_optimal=found.proven_optimal,
            lower_bound=found.lower_bound,
            interrupted=clock.interrupted,
            notes=found.notes,
        )
        return plan, problem, moves

    def _find(self, problem: Problem, clock: Clock) -> Finding:
        if self.method == "optimal":
            refinement = Refinement(problem, clock.part(0.25), self.effort, self.progress)
            return optimal_moves(problem, refinement.run(self.beta), clock, self.progress)
        if self.method == "refine":
            effort = self.effort if self.time_limit is None else None
            refinement = Refinement(problem, clock, effort, self.progress)
            moves = refinement.run(self.beta)
            stopped = ("interrupted; this is the best plan so far",) if clock.interrupted else ()
            return Finding(moves, notes=refinement.notes + stopped)
        moves = greedy_moves(problem, self.method, self.beta, clock, self.progress)
        if clock.expired and problem.merit(moves)[0] < problem.goal:
            return Finding(moves, notes=(f"the plan was cut short by {clock.cause}",))
        return Finding(moves)
