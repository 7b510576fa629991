"""Plans to start the search from."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...._util.arrays import Floats, Ints
from ....kernels.jit import Array
from ...clock import Clock
from ...problem import CascadeProblem
from ..cascade.costs import winning_costs
from ..cascade.kernels.spreading import PRICED
from ..cascade.monotone import fork
from ..greedy.planner import GreedySearch, greedy_moves
from ..relaxation.decomposition import core_of
from ..relaxation.first_order import LARGEST, FirstOrder
from ..relaxation.formulation import Formulation
from .ordering import replayed, replayed_moves
from .swapping import pruned_moves

HEURISTICS = (("inro", 1.0), ("inro", 2.0), ("degree", 0.0))
"""The greedy methods that every search starts from, each with its β."""

_WORTH_A_PROGRAM = 5000  # edges; with fewer, fresh starts at random do as well

# A ranking goes by audience / cost^power. The best power varies, so several are tried.
_POWERS = (1, 2)
_RANDOM_POWERS = (0.5, 2.5)  # the range for a fresh start
_AUDIENCE_NOISE = 0.5  # the standard deviation of the logarithm, for a fresh start
_COST_RANGE = (1e-100, 1e100)  # so that every cost has a finite logarithm

_NOTIONAL_FEES = (0.3, 3.0)
"""A light and a heavy fee that steer INRO towards few payees, in typical costs of one."""

_LEAST_WORTH = 1e-9  # so that an agent whom nobody hears still counts as a gain

# The linear program is solved until its last few rounds close little of the gap that is left.
_PROGRAM_TIME = 0.9  # of what is left, so that some remains for pruning
_STALLED_ROUNDS = 5
_STALLED_GAIN = 0.01
# It is no guide if, after a few rounds, a real plan still costs several times its bound.
_TRIAL_ROUNDS = 4
_WIDEST_GAP = 3


class Starts:
    """The starts that suit a problem, each with this much work at most.

    Attributes:
        stepwise: Whether costs come in steps, so that the order of adoption is too rugged to
            anneal, and the choice of a start matters more.
    """

    def __init__(self, problem: CascadeProblem, work: float) -> None:
        self._problem = problem
        self._work = work
        self._influence = problem.population.network.influence()
        offers = problem.offers
        self.stepwise = False
        self._guide: Callable[[np.random.Generator], Ints] | None = None
        if not problem.cascade.imitators:
            costs = winning_costs(problem.cascade)
            self.stepwise = offers.capped or not costs.rate.any()
            self._cost_unaided = np.clip(costs.at(np.zeros(len(costs.need))), *_COST_RANGE)

    def all(self, clock: Clock, quick_inro: bool = True) -> list[Callable[[], Array]]:
        """Functions that each make one start within this time, and may run side by side."""
        problem = self._problem
        starts: list[Callable[[], Array]] = []
        if self.stepwise:
            if not problem.partial and _WORTH_A_PROGRAM < self._influence.nnz < LARGEST:
                starts.append(partial(self._by_program, clock))
            starts.append(partial(self._by_reach, clock))
            starts += [partial(self._by_rank, power, clock) for power in _POWERS]
        if problem.offers.capped:
            starts += [partial(self._with_few_payees, fee, clock) for fee in _NOTIONAL_FEES]
        for method, beta in HEURISTICS:
            if quick_inro or method != "inro":
                starts.append(partial(self._greedy, problem, method, beta, clock))
        return starts

    def at_random(self, rng: np.random.Generator, clock: Clock) -> Array:
        """A fresh start, for a problem that is `stepwise`."""
        if self._guide is not None:
            return self._pruned(self._guide(rng), clock)
        noise = rng.lognormal(0.0, _AUDIENCE_NOISE, len(self._cost_unaided))
        return self._by_rank(rng.uniform(*_RANDOM_POWERS), clock, noise)

    def _greedy(
        self,
        problem: CascadeProblem,
        method: str,
        beta: float,
        clock: Clock,
        worth: Floats | None = None,
    ) -> Array:
        if method == "degree" and not problem.cascade.imitators:  # it is quick, and always ends
            return greedy_moves(problem, method, beta, Clock(None))
        search = GreedySearch(problem, method, beta, worth)
        if not search.run(clock, self._work) and not clock.expired:
            search.finish_hastily()
        return search.moves

    def _with_few_payees(self, weight: float, clock: Clock) -> Array:
        """INRO with a further fee for each payee, in typical costs of winning one unaided."""
        problem = self._problem
        cascade = fork(self._problem.cascade)
        alone = problem.offers.costs(np.minimum(problem.offers.largest(), _typical_reward(problem)))
        fee = weight * (float(np.median(alone[problem.offers.payable])) or 1.0)
        cascade.tally["fee"] += fee
        budget = problem.budget + fee * problem.offers.max_paid
        dearer = dataclasses.replace(problem, cascade=cascade, budget=budget)
        # A replay under the real terms takes the notional fees out again.
        _, moves = replayed_moves(problem, self._greedy(dearer, "inro", 1.0, clock))
        return moves

    def _by_reach(self, clock: Clock) -> Array:
        """INRO for adopters who are heard by hubs, since it is hubs that make a network tip."""
        heard_by = self._influence.T
        worth = _LEAST_WORTH + heard_by @ np.sqrt(heard_by.sum(axis=1))
        targets = self._greedy(self._problem, "inro", 1.0, clock, worth)["target"]
        return self._pruned(targets, clock, targets)

    def _by_rank(self, power: float, clock: Clock, noise: Floats | float = 1.0) -> Array:
        """Win agents in the order of their audience over their cost to this power."""
        rank = np.log1p(self._influence.sum(axis=0) * noise) - power * np.log(self._cost_unaided)
        return self._pruned(np.argsort(-rank, kind="stable"), clock)

    def _by_program(self, clock: Clock) -> Array:
        """Follow the linear program, if that comes near enough to real plans to be a guide."""
        core = core_of(self._problem)
        fallback = self._by_rank(2, clock)
        upper_bound = float(fallback["cost"].sum()) - core.last_cost
        if core.part.influence.nnz == 0:
            return fallback
        seed = self._problem.terms.seed
        program = FirstOrder(Formulation(core.part), upper_bound, seed)
        solving = clock.part(_PROGRAM_TIME)
        while program.work < self._work and not solving.expired:
            if program.stalled(_STALLED_ROUNDS, _STALLED_GAIN):
                break
            program.tighten(solving)
            far_below = program.bounds[-1] < upper_bound / _WIDEST_GAP
            if far_below and len(program.bounds) > _TRIAL_ROUNDS:
                return fallback
        self._guide = lambda rng: core.then_the_last(program.solution.order(rng))
        return self._pruned(self._guide(np.random.default_rng(seed)), clock)

    def _pruned(self, order: Ints, clock: Clock, doubted: Ints | None = None) -> Array:
        """Win agents in this order, and then drop each needless payment, by default last first."""
        _, moves = replayed(self._problem, order)
        return pruned_moves(self._problem, moves["target"], clock, self._work, doubted)


def _typical_reward(problem: CascadeProblem) -> float:
    """The reward that wins the median agent with no help."""
    agents = problem.cascade.agents
    plays = (agents["games"] > 0) & (agents["gap"] < math.inf) & (agents["rule"] != PRICED)
    rewards = np.where(
        plays, agents["gap"] / np.where(plays, agents["games"], 1.0), agents["price"]
    )
    return max(float(np.median(rewards)), problem.terms.epsilon)
