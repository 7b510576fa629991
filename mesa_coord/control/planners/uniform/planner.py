"""One reward to everyone: the paper's first problem."""

from __future__ import annotations

import bisect
from dataclasses import replace
from functools import partial

import numpy as np

from ...._util.arrays import Floats
from ...._util.errors import InputError
from ...._util.progress import progress_bar
from ....kernels.graph import TOLERANCE
from ....kernels.heap import empty_heap
from ....kernels.jit import Array
from ...clock import Clock
from ...offers import Offers, affordable, spendable
from ...problem import CascadeProblem, Problem
from ...solution import Solution
from ..cascade.kernels.pricing import with_epsilon
from ..cascade.kernels.reach import empty_set
from ..cascade.monotone import SLICE, adopter_count, fork
from ..sampled.goal import goal_of
from ..sampled.grid import RewardGrid
from ..sampled.rounding import largest_share
from .kernels import STEP, raise_reward

_LARGEST_REWARD = 2.0**40

# A few worlds bring the reward near, and many settle it. Precisions are shares of the cost.
_ROUGH_DRAWS = 64
_ROUGH_PRECISION = 0.05
_PRECISION = 0.002


def in_worlds(problem: Problem, clock: Clock) -> Solution:
    """The least reward that reaches the goal in drawn worlds, by bisection."""
    offers = problem.offers
    _check(offers)
    if problem.obstacle:
        raise InputError(f"no uniform reward is planned in drawn worlds if {problem.obstacle}")
    most = float(RewardGrid(problem).ceiling.max())

    def everyone(share: float) -> Floats:
        return offers.rounded_up(np.where(offers.payable, share * most, 0.0))

    def within(budget: float) -> Floats:
        return everyone(
            largest_share(lambda share: affordable(offers.total(everyone(share)), budget))
        )

    goal = goal_of(problem, everyone(1.0))
    rough = goal.judge(within, goal.funds, _ROUGH_DRAWS, precision=_ROUGH_PRECISION)
    if goal.worlds.certain and problem.terms.payout is not None:  # one more adopter may just fit
        rough = goal.judge(within, goal.funds, 1, precision=_PRECISION)
    rewards, notes = goal.confirmed([rough], precision=_PRECISION)
    if goal.worlds.certain and not rough.reached:  # then a smaller reward may win just as much
        enough = replace(goal, total=rough.worth * (1 - TOLERANCE))
        rewards = goal.final_rewards(enough.judge(within, rough.cost, 1, precision=_PRECISION))
        if enough.judge(lambda _: 0 * rewards, 0.0, 1).reached:
            rewards = 0 * rewards
    return Solution(offers.allocation(rewards), notes=notes, uniform_reward=float(rewards.max()))


def when_known(problem: Problem, clock: Clock) -> Solution:
    """The least reward, and the rising ones that lead up to it, each winning more agents."""
    offers = problem.offers
    _check(offers)
    if isinstance(problem, CascadeProblem):
        steps = _exactly(problem)
        proven = not problem.wavering
    else:
        steps = _by_bisection(problem)
        proven = False
    steps = steps[: np.searchsorted(steps["adopters"], problem.goal) + 1]
    # The first step is always affordable, and the costs rise.
    funds = spendable(problem.terms.funds)
    too_dear = bisect.bisect(steps["reward"], funds, 1, key=partial(_cost, offers))
    steps = steps[:too_dear]
    reward = float(steps["reward"][-1])
    spent = np.minimum(_costs(offers, steps["reward"]), problem.terms.funds)
    return Solution(
        allocation=offers.allocation(np.where(offers.payable, reward, 0.0)),
        curve=np.column_stack([spent, steps["adopters"]]),
        levels=steps["reward"].copy(),
        proven_optimal=proven,
        uniform_reward=float(steps["infimum"][-1]),
    )


def _check(offers: Offers) -> None:
    if offers.outright or offers.first_item.max() > 0:
        raise InputError("one reward to everyone needs one menu for everyone, and no prices")
    if offers.capped:
        raise InputError(
            "one reward to everyone pays everyone, so a most agents paid has no meaning"
        )


def _cost(offers: Offers, reward: float) -> float:
    """What it costs to give everyone this reward."""
    return offers.total(np.where(offers.payable, reward, 0.0))


def _costs(offers: Offers, rewards: Floats) -> Floats:
    """The `_cost` of each, up to rounding, without a sum over all agents for each."""
    if offers.has_menu:
        return np.array([_cost(offers, reward) for reward in rewards])
    payable = offers.payable
    return rewards * offers.unit_cost[payable].sum() + (rewards > 0) * offers.fee * payable.sum()


def _exactly(problem: CascadeProblem) -> Array:
    """Each reward that wins more agents than a smaller one, after what must be paid anyway."""
    size = problem.population.size
    cascade = fork(problem.cascade)
    cascade.agents["reward"] = problem.offered  # the uniform reward keeps the first adopters too
    heap = empty_heap(size)
    affected = empty_set(size)
    infima = np.empty(size)
    keeping = problem.keeping_rewards.max()
    steps = np.empty(size + 1, STEP)
    steps[0] = keeping, keeping, adopter_count(cascade)
    count = 0
    done = False
    with progress_bar(problem.terms.progress, "uniform", problem.goal, "adopters") as bar:
        while not done:
            count, done = raise_reward(cascade, heap, affected, infima, steps, count, SLICE)
            bar.update(adopter_count(cascade) - bar.n)
    steps = steps[:count]
    if problem.offers.has_menu:  # a rise over what was on offer can miss its item by rounding
        any_payee = np.full(count, problem.offers.payable.argmax())
        steps["reward"] = problem.offers.rounded_up(steps["reward"], any_payee)
    return steps


def _by_bisection(problem: Problem) -> Array:
    """As `_exactly`, but with one step, and on the assumption that more reward wins more."""
    offers = problem.offers
    nothing = (0.0, 0.0, problem.initial_adopters)

    def adopters(reward: float) -> int:
        return min(int(problem.won(np.where(offers.payable, reward, 0.0)).sum()), problem.goal)

    if offers.has_menu:
        items = [
            r
            for r in offers.items["reward"][:-1]
            if affordable(_cost(offers, r), problem.terms.funds)
        ]
        steps = [nothing, *((reward, reward, adopters(reward)) for reward in items)]
        best = max(steps, key=lambda step: step[2])
        return np.array([nothing] if best is nothing else [nothing, best], STEP)
    unit_cost = float(offers.unit_cost[offers.payable].sum())
    epsilon = problem.terms.epsilon
    funds = problem.terms.funds - offers.fee * offers.payable.sum()
    ceiling = min(funds / unit_cost - 2 * epsilon if unit_cost else np.inf, _LARGEST_REWARD)
    if ceiling <= 0 or (most := adopters(ceiling)) <= problem.initial_adopters:
        return np.array([nothing], STEP)
    low = 0.0
    high = min(1.0, ceiling)
    while adopters(high) < most:
        low = high
        high = min(2 * high, ceiling)
    while high - low > max(epsilon / 16, TOLERANCE * high):
        middle = (low + high) / 2
        if adopters(middle) >= most:
            high = middle
        else:
            low = middle
    # No tie is left at `high`, whatever the tolerance.
    return np.array([nothing, (with_epsilon(high, epsilon, 0.0, 1.0), high, most)], STEP)
