"""One reward to everyone: the paper's first problem."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Floats
from ...kernels.graph import TOLERANCE
from ...kernels.heap import empty_heap
from ...population import Population
from ...progress import progress_bar
from ..cascade.kernels.reach import empty_set
from ..cascade.kernels.spreading import Cascade
from ..cascade.monotone import SLICE, adopter_count, fork
from ..plan import Plan, assemble
from ..problem import Problem, Terms, pose
from ..replay import outcome_of
from .kernels import raise_reward

_LARGEST_REWARD = 2.0**40


def uniform_reward(
    population: Population,
    *,
    budget: float | None = None,
    coverage: float | None = None,
    margin: float = 0.0,
    epsilon: float = 1e-6,
    seed: int = 0,
    progress: bool = False,
) -> Plan:
    """Find the least reward that, offered to everyone who may be paid, wins all who can be won.

    It is exact within the theory, and found by bisection outside it. The options are those of
    `targeted_reward`; a budget limits the cost of all the rewards together.
    """
    terms = Terms(
        budget=budget,
        coverage=coverage,
        margin=margin,
        epsilon=epsilon,
        seed=seed,
        progress=progress,
    )
    return plan_uniformly(population, terms)[0]


def plan_uniformly(
    population: Population, terms: Terms, offered: Floats | None = None
) -> tuple[Plan, Floats]:
    """The plan, and the rising rewards that lead up to it, each winning more agents."""
    problem = pose(population, terms, offered, uniform=True)
    payable = np.flatnonzero(population.payable)
    budget = math.inf if terms.budget is None else terms.budget
    if problem.cascade is None:
        steps = _by_bisection(problem, budget)
    else:
        steps = _exactly(problem, problem.cascade, terms.progress)
    infima, adopters = steps[: np.searchsorted(steps[:, 1], problem.goal) + 1].T
    paid = np.where(infima < 0, 0.0, infima + _epsilon(problem, infima))
    costs = population.cost[payable]
    count = max(int(np.searchsorted(paid * costs.sum(), budget, side="right")), 1)
    if count > 1 and math.fsum((paid[count - 1] * costs).tolist()) > budget:
        count -= 1  # the sum was rounded down
    reward = float(paid[count - 1])
    plan = assemble(
        problem,
        "uniform",
        dict.fromkeys(payable.tolist() if reward else (), reward),
        np.column_stack([paid * costs.sum(), adopters])[:count],
        proven_optimal=problem.cascade is not None and not problem.wavering,
        uniform_reward=max(float(infima[count - 1]), 0.0),
    )
    return plan, paid[:count]


def _epsilon(problem: Problem, infima: Floats) -> Floats:
    population = problem.population
    games = population.games_played[population.games_played > 0]
    untying = 4 * population.tolerance.max() / games.min() if len(games) else 0.0
    return np.maximum(max(problem.epsilon, untying), TOLERANCE * infima)


def _exactly(problem: Problem, start: Cascade, progress: bool) -> Floats:
    """Rows of an infimum and its adopters. The first infimum is -1 if nothing needs paying."""
    cascade, size = fork(start), problem.population.size
    cascade.agents["reward"] = (
        problem.offered
    )  # the uniform reward stands in for the keeping_rewards
    heap, affected, steps = empty_heap(size), empty_set(size), np.empty((size + 1, 2))
    steps[0] = problem.keeping_rewards.max() or -1.0, adopter_count(cascade)
    count, done = 0, False
    with progress_bar(progress, "uniform", problem.goal, "adopters") as bar:
        while not done:
            count, done = raise_reward(cascade, heap, affected, steps, count, SLICE)
            bar.update(adopter_count(cascade) - bar.n)
    return steps[:count]


def _by_bisection(problem: Problem, budget: float) -> Floats:
    """As `_exactly`, but with one step, and on the assumption that more reward wins more."""
    population = problem.population

    def adopters(reward: float) -> int:
        offered = problem.offered + reward * population.payable
        return min(outcome_of(population, offered, problem.seed)[0], problem.goal)

    unit_cost = float(population.cost @ population.payable)
    ceiling = min(
        budget / unit_cost - 2 * problem.epsilon if unit_cost else math.inf, _LARGEST_REWARD
    )
    nothing = [-1.0, problem.initial_adopters]
    if ceiling <= 0 or (most := adopters(ceiling)) <= problem.initial_adopters:
        return np.array([nothing])
    low, high = 0.0, min(1.0, ceiling)
    while adopters(high) < most:
        low, high = high, min(2 * high, ceiling)
    while high - low > max(problem.epsilon / 16, TOLERANCE * high):
        middle = (low + high) / 2
        low, high = (low, middle) if adopters(middle) >= most else (middle, high)
    return np.array([nothing, [high, most]])
