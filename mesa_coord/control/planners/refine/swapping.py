"""The search that drops and swaps payments, as it is called from Python."""

from __future__ import annotations

import math

import numpy as np

from ...._util.arrays import Ints
from ....kernels.graph import NOBODY
from ....kernels.jit import Array
from ...clock import Clock
from ...problem import CascadeProblem
from ..cascade.costs import winning_costs
from ..cascade.monotone import SLICE
from .kernels.draft import ACCOUNT, SEAT, TOTALS, PlanDraft
from .kernels.swap import empty_swap, swap_payments
from .ordering import replayed

_NONE = np.empty(0, np.int32)

_LEAST_SWEEPS = 8
"""Each call to the kernel builds the plan anew, so it then gets this much work for each edge."""


class Swapper:
    """Improves orders of adoption, for populations without imitators."""

    def __init__(self, problem: CascadeProblem, seed: int) -> None:
        costs = winning_costs(problem.cascade, with_epsilon=True)
        size = problem.population.size
        accounts = np.zeros(size, ACCOUNT)
        totals = np.zeros(1, TOTALS)
        accounts["need"] = costs.need
        accounts["base"] = costs.base
        accounts["rate"] = costs.rate
        totals["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        self._draft = PlanDraft(
            graph=problem.cascade.graph,
            seats=np.zeros(size, SEAT),
            accounts=accounts,
            step_need=costs.step_need,
            step_cost=costs.step_cost,
            payees=np.empty(size, np.int32),
            order=np.empty(size, np.int32),
            totals=totals,
        )
        self._swap = empty_swap(
            size,
            budget=float(problem.budget),
            goal=problem.goal - problem.adopters_before_moves,
            max_paid=problem.offers.max_paid - int(problem.cascade.tally["payees"][0]),
            partial=problem.partial,
        )

    def improved(self, order: Ints, temperature: float, work: int) -> Ints:
        """The order after this much search. Each agent in an order is paid if it must be."""
        order, _ = self._run(order, _NONE, temperature, work)
        return order

    def pruned(self, order: Ints, doubted: Ints, clock: Clock, work: float = math.inf) -> Ints:
        """The order after each of the doubted has in turn been left to adopt as late as it can."""
        block = max(SLICE, _LEAST_SWEEPS * len(self._draft.graph.in_agent))
        while len(doubted) and work > 0 and not clock.expired:
            order, done = self._run(order, doubted, 0.0, block)
            doubted = doubted[done:]
            work -= block
        return order

    def _run(self, order: Ints, doubted: Ints, temperature: float, work: int) -> tuple[Ints, int]:
        """The order after one call to the kernel, and how many of the doubted it got through."""
        draft = self._draft
        seats = draft.seats
        accounts = draft.accounts
        totals = draft.totals
        # Begin with nobody paid and nobody won. The kernel builds the plan from the order.
        seats["seen"] = 0.0
        seats["need"] = accounts["need"]
        seats["time"] = np.inf
        accounts["cost"] = 0.0
        accounts["place"] = NOBODY
        totals["adopters"] = 0
        totals["payees"] = 0
        totals["spent"] = 0
        order = order.astype(np.int32)
        doubted = doubted.astype(np.int32)
        done = swap_payments(draft, self._swap, order, doubted, temperature, work)
        return np.argsort(seats["time"], kind="stable")[: totals["adopters"][0]], done


def pruned_moves(
    problem: CascadeProblem, targets: Ints, clock: Clock, work: float, doubted: Ints | None = None
) -> Array:
    """The moves of the plan with these targets, less the needless ones, by default last first."""
    if doubted is None:
        doubted = targets[::-1]
    order = Swapper(problem, problem.terms.seed).pruned(targets, doubted, clock, work)
    _, moves = replayed(problem, order)
    return moves
