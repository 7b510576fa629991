"""Targeted rewards: the paper's second and third problem."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats
from ..kernels.jit import Array
from ..population import Population
from .cascade.kernels.moves import MOVE
from .clock import Clock
from .finding import find
from .greedy.planner import Score
from .methods import METHODS
from .offers import Menu
from .plan import Plan, assemble, rewards_of
from .problem import Problem, pose
from .terms import SearchTerms
from .uncertain.belief import Belief
from .uncertain.planner import Planner


def targeted_reward(
    population: Population,
    *,
    method: str | Score = "refine",
    budget: float | None = None,
    coverage: float | None = None,
    confidence: float | None = None,
    menu: Menu | None = None,
    fee: float = 0.0,
    max_paid: int | None = None,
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

    If the population has an `uncertainty`, "refine" wins the most adopters on average, and the
    plan has a `forecast`. The heuristics then plan for the thresholds as stated.

    Args:
        population: Who plays. A start that is no equilibrium is first settled with the seed,
            except under uncertainty.
        method: "refine", a local search that is never worse than INRO; the paper's "inro",
            "ipro", "degree" or "random"; "optimal"; or a function that scores a `Candidate`.
        budget: The most to spend. Within it, the plan wins as many as it can.
        coverage: The share of all agents that is enough. Default: all who can be won, or
            under uncertainty and with no budget, 90% of them.
        confidence: Under uncertainty, the chance with which to reach the coverage. Default: reach
            it on average.
        menu: The offers to choose from, at most one per agent. "price" is all or nothing, at each
            agent's `price`. Else a mapping from rewards to costs, one such mapping per label, or
            a file or table of `reward`, `cost` and perhaps `agent`. Default: any amount.
        fee: What each agent who is paid anything costs besides.
        max_paid: The most agents to pay. Within that, the plan wins as many as it can.
        margin: Plan for every agent being harder to win by this much.
        beta: The exponent in INRO's and IPRO's score, gain / reward ** beta.
        epsilon: What each payment adds to its infimum, so that it breaks the tie.
        seed: Fixes all that is random.
        effort: The work of "refine", as a multiple of its default.
        time_limit: Seconds after which to stop. For "refine" it replaces `effort`, so the plan
            may differ between runs. Default: none, but 60 for "optimal".
        progress: Whether to show a progress bar on long work.

    Examples:
        >>> mc.targeted_reward(club, menu="price")
        Plan(refine: 34 of 34 adopt, 3 paid, cost 3)
        >>> plan = mc.targeted_reward(club.replace(uncertainty=0.1), budget=1, effort=0.1)
        >>> plan.expected_adopters > plan.baselines["paying by degree"].expected_adopters > 10
        True
    """
    planner = TargetedPlanner(
        method=method,
        budget=budget,
        coverage=coverage,
        confidence=confidence,
        menu=menu,
        fee=fee,
        max_paid=max_paid,
        margin=margin,
        beta=beta,
        epsilon=epsilon,
        seed=seed,
        effort=effort,
        time_limit=time_limit,
        progress=progress,
    )
    return planner.plan(population)[0]


class TargetedPlanner(SearchTerms):
    """The options of `targeted_reward`, ready to be applied to a population."""

    def plan(
        self, population: Population, offered: Floats | None = None
    ) -> tuple[Plan, Problem, Array]:
        """The plan, with the problem and the moves behind it. Under uncertainty it has none."""
        if self.is_uncertain(population):
            planner = Planner(Belief(population, offered), self)
            return planner.targeted(self), planner.problem, np.empty(0, MOVE)
        problem = pose(population, self, offered)
        usual = METHODS.get(self.method_name, METHODS["inro"]).time_limit
        clock = Clock(usual if self.time_limit is None else self.time_limit)
        found = find(problem, self, clock)
        moves = found.moves
        held = problem.offers.total(problem.keeping_rewards)
        spent = np.minimum(np.cumsum([held, *moves["cost"]]), self.funds)
        curve = np.column_stack([spent, [problem.adopters_before_moves, *moves["adopters"]]])
        plan = assemble(
            problem,
            self.method_name,
            rewards_of(problem, moves),
            curve,
            proven_optimal=found.proven_optimal,
            lower_bound=found.lower_bound,
            interrupted=clock.interrupted,
            notes=found.notes,
        )
        return plan, problem, moves
