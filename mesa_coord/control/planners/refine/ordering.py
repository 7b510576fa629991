"""Plans as orders of adoption: replaying one, and annealing one."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Ints
from ....kernels.graph import NOBODY, Graph
from ....kernels.jit import Array
from ...problem import CascadeProblem
from ..cascade.costs import WinningCosts
from ..cascade.kernels.moves import MOVE, replay
from ..cascade.kernels.spreading import Cascade
from ..cascade.monotone import fork
from .kernels.anneal import LINK, SLOT, Ordering, anneal, count_earlier

_PROHIBITIVE = 1e7
"""The cost of one who may not be paid, in mean payments. It is finite so that costs subtract."""


def replayed(
    problem: CascadeProblem, order: Ints, models: Ints | None = None
) -> tuple[Cascade, Array]:
    """Win agents in this order for as little as it takes. `models` says whom imitators imitate."""
    cascade = fork(problem.cascade)
    moves = np.empty(len(order) + 1, MOVE)
    if models is None:
        models = np.full(problem.population.size, NOBODY, np.int32)
    count = replay(cascade, order.astype(np.int32), models, problem.budget, problem.goal, moves)
    return cascade, moves[:count].copy()


def replayed_moves(problem: CascadeProblem, moves: Array) -> tuple[Cascade, Array]:
    """As `replayed`, in the order of these moves and through their sponsors."""
    models = np.full(problem.population.size, NOBODY, np.int32)
    models[moves["target"]] = moves["sponsor"]
    return replayed(problem, moves["target"], models)


def order_of(cascade: Cascade, start: Cascade) -> Ints:
    """Those who adopted since the start, in turn."""
    won = np.flatnonzero(cascade.agents["adopted"] & ~start.agents["adopted"])
    return won[np.argsort(cascade.agents["time"][won], kind="stable")]


class Annealer:
    """Anneals the order in which a plan's agents adopt, for populations without imitators.

    Costs and temperatures are counted in multiples of `unit`.
    """

    def __init__(self, costs: WinningCosts, links: Graph, unit: float) -> None:
        self._next_to_move = 0
        self._need = costs.need
        largest_degree = int(np.diff(links.in_start).max())
        base = costs.base + costs.step_cost[:, -1]
        slots = np.zeros(len(base), SLOT)
        slots["base"] = np.where(np.isfinite(base), base / unit, _PROHIBITIVE)
        slots["rate"] = costs.rate / unit
        self._ordering = Ordering(
            links,
            slots,
            np.empty(0, np.int32),
            np.empty(largest_degree, LINK),
            np.empty(largest_degree + 1),
        )

    def run(self, cascade: Cascade, order: Ints, temperature: float, work: int) -> Ints:
        """The order after this much work. `cascade` lends its random numbers and its work count."""
        slots = self._ordering.slots
        links = self._ordering.links
        # Agents outside the order come last and cost nothing. First adopters are counted in `need`.
        slots["time"] = np.inf
        slots["need"] = -np.inf
        slots["time"][order] = (np.arange(len(order)) + 0.5) / len(order)
        slots["need"][order] = self._need[order]
        ordering = self._ordering._replace(movable=np.sort(order).astype(np.int32))
        count_earlier(links, slots)
        self._next_to_move = anneal(
            cascade, ordering, self._next_to_move % len(order), temperature, work
        )
        return order[np.argsort(slots["time"][order], kind="stable")]
