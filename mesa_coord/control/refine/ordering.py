"""Plans as orders of adoption: replaying one, and annealing one."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, frozen
from ...kernels.graph import NOBODY, Graph
from ...kernels.jit import Array
from ...network import Network
from ..cascade.kernels.moves import MOVE, replay
from ..cascade.kernels.spreading import PRICED, Cascade
from ..cascade.monotone import fork
from ..problem import CascadeProblem
from .kernels.anneal import LINK, SLOT, Ordering, anneal, count_earlier

_PROHIBITIVE = 1e7  # the cost of one who may not be paid, in typical payments


def replayed(
    problem: CascadeProblem, order: Ints, models: Ints | None = None
) -> tuple[Cascade, Array]:
    """Win agents in this order for as little as it takes. `models` says whom imitators imitate."""
    cascade, moves = fork(problem.cascade), np.empty(len(order) + 1, MOVE)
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


def cost_lines(start: Cascade) -> tuple[Floats, Floats, Floats]:
    """For holdouts that do not imitate: `need`, `base` and `rate`, as in `kernels.anneal.SLOT`.

    They count the weight of adopting neighbours beyond those at the start. `base` is infinite
    for an agent that no payment wins.
    """
    agents, seen = start.agents, start.meters["seen"]
    priced, plays = agents["rule"] == PRICED, agents["games"] > 0
    payable = np.isfinite(agents["cost"]) & (priced | (plays & np.isfinite(agents["gap"])))
    unit = np.where(payable, agents["cost"], 0.0)
    games = np.where(plays, agents["games"], 1.0)
    lacking = np.where(priced, agents["price"], (agents["gap"] - agents["slope"] * seen) / games)
    lacking = np.maximum(np.where(payable, lacking, 0.0) - agents["reward"], 0.0)
    base = np.where(payable, lacking * unit, np.inf)
    return start.meters["need"] - seen, base, np.where(priced, 0.0, agents["slope"] / games * unit)


class Annealer:
    """Anneals the order in which a plan's agents adopt, for populations without imitators."""

    def __init__(self, problem: CascadeProblem, links: Graph, unit: float) -> None:
        self._next = 0
        size, widest = problem.population.size, int(np.diff(links.in_start).max())
        need, base, rate = cost_lines(problem.cascade)
        slots = np.zeros(size, SLOT)
        slots["need"], slots["rate"] = need, rate / unit
        slots["base"] = np.where(np.isfinite(base), base / unit, _PROHIBITIVE)
        self._need = need
        self._ordering = Ordering(
            links, slots, np.empty(0, np.int32), np.empty(widest, LINK), np.empty(widest + 1)
        )

    def run(self, cascade: Cascade, order: Ints, heat: float, work: int) -> Ints:
        """The order after this much work. `cascade` lends its random numbers and its work count."""
        slots, links = self._ordering.slots, self._ordering.links
        # Everyone else stands aside: last, and free of cost. `need` counts the first adopters.
        slots["time"], slots["need"] = np.inf, -np.inf
        slots["time"][order] = (np.arange(len(order)) + 0.5) / len(order)
        slots["need"][order] = self._need[order]
        ordering = self._ordering._replace(movable=np.sort(order).astype(np.int32))
        count_earlier(links, slots)
        self._next = anneal(cascade, ordering, self._next % len(order), heat, work)
        return order[np.argsort(slots["time"][order], kind="stable")]


def links_of(network: Network) -> Graph:
    """Each agent's neighbours and audience in one row, with the weight in and the weight out."""
    if not network.directed:
        return network.arrays
    inward = network.influence()
    # One matrix holds both ways, so that the two sets of weights line up.
    both = sparse.csr_array(inward + 1j * inward.T)
    both.sort_indices()
    start, other = frozen(both.indptr.astype(np.int64)), frozen(both.indices.astype(np.int32))
    weights = [frozen(np.ascontiguousarray(part)) for part in (both.data.real, both.data.imag)]
    return Graph(start, other, weights[0], start, other, weights[1])
