"""What a method finds, and running one on a problem whose thresholds are taken as known."""

from __future__ import annotations

import importlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats
from ..allocation import Allocation
from ..kernels.jit import Array
from .clock import Clock
from .methods import METHODS, Method
from .offers import affordable
from .planners.cascade.kernels.moves import MOVE
from .problem import Problem


class Solution(NamedTuple):
    """What a method returns: an allocation, and what it knows about it.

    Attributes:
        allocation: The offers.
        moves: The steps that lead to them, if the method makes moves.
        curve: Rows of spending and adopters, if the method has no moves and no worlds.
        levels: For one reward to everyone, the reward of each row of the curve.
    """

    allocation: Allocation
    moves: Array = np.empty(0, MOVE)
    proven_optimal: bool = False
    lower_bound: float | None = None
    notes: tuple[str, ...] = ()
    curve: Floats | None = None
    levels: Floats = np.empty(0)
    uniform_reward: float | None = None
    guarantee: float | None = None

    @classmethod
    def moving(cls, problem: Problem, moves: Array, **known: Any) -> Solution:
        """The offers that these moves make."""
        return cls(allocation_of(problem, moves), moves, **known)

    @classmethod
    def paying(cls, problem: Problem, rewards: Floats, notes: tuple[str, ...] = ()) -> Solution:
        """These rewards, one per agent. Those with the largest audience are paid first."""
        paid = np.flatnonzero(rewards)
        audience = np.diff(problem.population.network.arrays.out_start)
        paid = paid[np.argsort(-audience[paid], kind="stable")]
        return cls(problem.offers.allocation(rewards, paid), notes=notes)


def payments(moves: Array) -> Iterable[tuple[int, float]]:
    """Each payee and amount of these moves, in turn."""
    fields = moves[["target", "sponsor", "to_target", "to_sponsor"]]
    for target, sponsor, own, sponsored in fields.tolist():
        if own:
            yield target, own
        if sponsored:
            yield sponsor, sponsored


def allocation_of(problem: Problem, moves: Array) -> Allocation:
    """The offers after these moves, in order of first payment."""
    held = problem.keeping_rewards
    kept = np.flatnonzero(held)
    totals = dict(zip(kept.tolist(), held[kept].tolist(), strict=True))
    for agent, amount in payments(moves):
        totals[agent] = totals.get(agent, 0.0) + amount
    payees = np.fromiter(totals, np.int64)
    rewards = np.zeros(len(held))
    # A sum of rises can miss its item by a rounding error.
    rewards[payees] = problem.offers.rounded_up(np.fromiter(totals.values(), np.float64), payees)
    return problem.offers.allocation(rewards, payees)


def planner_of(method: Method) -> Any:
    """The module that implements a method."""
    return importlib.import_module(f".planners.{method.folder}.planner", __package__)


def find(problem: Problem, clock: Clock) -> Solution:
    """What the method in the terms finds, as far as the budget pays for it."""
    terms = problem.terms
    planner = planner_of(METHODS.get(terms.method_name, METHODS["inro"]))
    found: Solution = planner.when_known(problem, clock)
    # The kernels add costs up one by one, which may come to a hair less than they are.
    while len(found.moves) and not affordable(found.allocation.total_cost, terms.funds):
        moves = found.moves[:-1]
        allocation = allocation_of(problem, moves)
        found = found._replace(allocation=allocation, moves=moves, proven_optimal=False)
    return found
