"""One reward to everyone: the paper's first problem."""

from __future__ import annotations

import bisect

import numpy as np

from ..._util.arrays import Floats, Ints
from ..._util.errors import InputError
from ..._util.progress import progress_bar
from ...kernels.graph import TOLERANCE
from ...kernels.heap import empty_heap
from ...kernels.jit import Array
from ...population import Population
from ..cascade.kernels.pricing import with_epsilon
from ..cascade.kernels.reach import empty_set
from ..cascade.monotone import SLICE, adopter_count, fork
from ..offers import Menu, Offers
from ..plan import Plan, assemble
from ..problem import CascadeProblem, Problem, pose
from ..terms import Terms
from ..uncertain.belief import Belief
from ..uncertain.planner import Planner
from .kernels import STEP, raise_reward

_LARGEST_REWARD = 2.0**40


def uniform_reward(
    population: Population,
    *,
    budget: float | None = None,
    coverage: float | None = None,
    confidence: float | None = None,
    menu: Menu | None = None,
    fee: float = 0.0,
    max_paid: int | None = None,
    margin: float = 0.0,
    epsilon: float = 1e-6,
    seed: int = 0,
    progress: bool = False,
) -> Plan:
    """Find the least reward that, offered to everyone who may be paid, wins all who can be won.

    It is exact within the theory, and found by bisection outside it and under uncertainty.
    The options are those of
    `targeted_reward`; a budget limits the cost of all the rewards together, and a menu must be
    the same for everyone.

    Examples:
        >>> round(mc.uniform_reward(club).uniform_reward, 6)
        0.45
    """
    terms = Terms(
        budget=budget,
        coverage=coverage,
        confidence=confidence,
        menu=menu,
        fee=fee,
        max_paid=max_paid,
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
    if terms.is_uncertain(population):
        planner = Planner(Belief(population, offered), terms)
        _check(planner.problem.offers)
        return planner.uniform(), np.empty(0)
    problem = pose(population, terms, offered, uniform=True)
    offers, payable = problem.offers, np.flatnonzero(problem.offers.payable)
    _check(offers)
    if isinstance(problem, CascadeProblem):
        steps, proven = _exactly(problem, terms.progress), not problem.wavering
    else:
        steps, proven = _by_bisection(problem), False
    steps = steps[: np.searchsorted(steps["adopters"], problem.goal) + 1]
    # The first step is always affordable, and the costs rise.
    too_dear = bisect.bisect(steps["reward"], problem.funds, 1, key=lambda r: _cost(offers, r))
    steps = steps[:too_dear]
    reward = float(steps["reward"][-1])
    plan = assemble(
        problem,
        "uniform",
        dict.fromkeys(payable.tolist() if reward else (), reward),
        np.column_stack([_costs(offers, steps["reward"]), steps["adopters"]]),
        proven_optimal=proven,
        uniform_reward=float(steps["infimum"][-1]),
    )
    return plan, steps["reward"].copy()


def _check(offers: Offers) -> None:
    if offers.outright or offers.first_item.max() > 0:
        raise InputError("one reward to everyone needs one menu for everyone, and no prices")
    if offers.capped:
        raise InputError("one reward to everyone pays everyone, so max_paid has no meaning")


def _cost(offers: Offers, reward: float) -> float:
    """What it costs to give everyone this reward."""
    return offers.total(np.where(offers.payable, reward, 0.0))


def _costs(offers: Offers, rewards: Floats) -> Floats:
    """The `_cost` of each, up to rounding, without a sum over all agents for each."""
    if offers.has_menu:
        return np.array([_cost(offers, reward) for reward in rewards])
    payable = offers.payable
    return rewards * offers.unit_cost[payable].sum() + (rewards > 0) * offers.fee * payable.sum()


def _exactly(problem: CascadeProblem, progress: bool) -> Array:
    """Each reward that wins more agents than a smaller one, after what must be paid anyway."""
    cascade, size = fork(problem.cascade), problem.population.size
    cascade.agents["reward"] = problem.offered  # the uniform reward keeps the first adopters too
    heap, affected, infima = empty_heap(size), empty_set(size), np.empty(size)
    steps, keeping = np.empty(size + 1, STEP), problem.keeping_rewards.max()
    steps[0] = keeping, keeping, adopter_count(cascade)
    count, done = 0, False
    with progress_bar(progress, "uniform", problem.goal, "adopters") as bar:
        while not done:
            count, done = raise_reward(cascade, heap, affected, infima, steps, count, SLICE)
            bar.update(adopter_count(cascade) - bar.n)
    steps = steps[:count]
    if problem.offers.has_menu:  # a rise over what was on offer can miss its item by rounding
        steps["reward"] = problem.offers.rounded_up(steps["reward"], _any_payee(problem, count))
    return steps


def _any_payee(problem: Problem, times: int) -> Ints:
    return np.full(times, problem.offers.payable.argmax())


def _by_bisection(problem: Problem) -> Array:
    """As `_exactly`, but with one step, and on the assumption that more reward wins more."""
    offers, nothing = problem.offers, (0.0, 0.0, problem.initial_adopters)

    def adopters(reward: float) -> int:
        return min(problem.adopters_won(np.where(offers.payable, reward, 0.0)), problem.goal)

    if offers.has_menu:
        items = [r for r in offers.items["reward"][:-1] if _cost(offers, r) <= problem.funds]
        steps = [nothing, *((reward, reward, adopters(reward)) for reward in items)]
        best = max(steps, key=lambda step: step[2])
        return np.array([nothing] if best is nothing else [nothing, best], STEP)
    unit_cost = float(offers.unit_cost[offers.payable].sum())
    funds = problem.funds - offers.fee * offers.payable.sum()
    ceiling = min(funds / unit_cost - 2 * problem.epsilon if unit_cost else np.inf, _LARGEST_REWARD)
    if ceiling <= 0 or (most := adopters(ceiling)) <= problem.initial_adopters:
        return np.array([nothing], STEP)
    low, high = 0.0, min(1.0, ceiling)
    while adopters(high) < most:
        low, high = high, min(2 * high, ceiling)
    while high - low > max(problem.epsilon / 16, TOLERANCE * high):
        middle = (low + high) / 2
        low, high = (low, middle) if adopters(middle) >= most else (middle, high)
    # No tie is left at `high`, whatever the tolerance.
    return np.array([nothing, (with_epsilon(high, problem.epsilon, 0.0, 1.0), high, most)], STEP)
