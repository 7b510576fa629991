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
from .kernels.draft import ACCOUNT, SEAT, TOTALS, Draft
from .kernels.swap import empty_swap, swap_payments
from .ordering import replayed

_NONE = np.empty(0, np.int32)


class Swapper:
    """Improves orders of adoption, for populations without imitators."""

    def __init__(self, problem: CascadeProblem, seed: int) -> None:
        costs, size = winning_costs(problem.cascade, with_epsilon=True), problem.population.size
        accounts, totals = np.zeros(size, ACCOUNT), np.zeros(1, TOTALS)
        accounts["need"], accounts["base"], accounts["rate"] = costs.need, costs.base, costs.rate
        totals["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        self._draft = Draft(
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
            float(problem.budget),
            problem.goal - problem.adopters_before_moves,
            problem.offers.max_paid - int(problem.cascade.tally["payees"][0]),
            problem.partial,
        )

    def improved(self, order: Ints, temperature: float, work: int) -> Ints:
        """The order after this much search. Each agent in an order is paid if it must be."""
        return self._run(order, _NONE, temperature, work)[0]

    def pruned(self, order: Ints, doubted: Ints, clock: Clock, work: float = math.inf) -> Ints:
        """The order after each of the doubted has in turn been left to adopt as late as it can."""
        block = max(SLICE, 8 * len(self._draft.graph.in_agent))
        while len(doubted) and work > 0 and not clock.expired:
            order, done = self._run(order, doubted, 0.0, block)
            doubted, work = doubted[done:], work - block
        return order

    def _run(self, order: Ints, doubted: Ints, temperature: float, work: int) -> tuple[Ints, int]:
        draft = self._draft
        seats, accounts, totals = draft.seats, draft.accounts, draft.totals
        seats["seen"], seats["need"], seats["time"] = 0.0, accounts["need"], np.inf
        accounts["cost"], accounts["place"] = 0.0, NOBODY
        totals["adopters"] = totals["payees"] = totals["spent"] = 0
        order, doubted = order.astype(np.int32), doubted.astype(np.int32)
        done = swap_payments(draft, self._swap, order, doubted, temperature, work)
        return np.argsort(seats["time"], kind="stable")[: totals["adopters"][0]], done


def pruned_moves(
    problem: CascadeProblem, targets: Ints, clock: Clock, work: float, doubted: Ints | None = None
) -> Array:
    """The moves of the plan with these targets, less the needless ones, by default last first."""
    doubted = targets[::-1] if doubted is None else doubted
    order = Swapper(problem, problem.terms.seed).pruned(targets, doubted, clock, work)
    return replayed(problem, order)[1]
