"""One thread of the local search."""

from __future__ import annotations

import math

from ...kernels.graph import Graph
from ...kernels.jit import Array
from ..cascade.kernels.spreading import Cascade
from ..cascade.monotone import fork
from ..problem import CascadeProblem
from .kernels.recreate import empty_repair, improve
from .kernels.ruin import empty_ruin
from .ordering import Annealer, order_of, replayed, replayed_moves

_HOT, _COLD = 0.3, 0.02  # the heat of annealing, in typical payments
_ANNEALING_ENDS = 0.8  # at this stage
_ANNEALING_SHARE = 0.6  # of the work until then


class Chain:
    """Cools a plan down by ruin and recreate and, if nobody imitates, by annealing its order.

    Annealing finds how the hubs should take turns; ruin and recreate mends pockets.

    Attributes:
        best: The best moves that it has seen.
    """

    def __init__(
        self, problem: CascadeProblem, moves: Array, links: Graph | None, seed: int
    ) -> None:
        self._problem, self._start = problem, problem.cascade
        self._unit = float(moves["cost"].mean()) if moves["cost"].any() else problem.epsilon
        # The more payments there are, the more of them a given heat leaves in a poor state.
        self._ruin_heat = 0.5 * self._unit / max(len(moves), 1) ** (1 / 3)
        self._dice = fork(self._start, seed)
        self._annealer = None if links is None else Annealer(problem, links, self._unit)
        self._ruin = empty_ruin(self._start.agents["reward"].copy())
        partial = bool(problem.goal < problem.reachable.sum() or problem.budget < math.inf)
        self._repair = empty_repair(len(self._start.agents), problem.budget, problem.goal, partial)
        self.restart_from(moves)

    def restart_from(self, moves: Array) -> None:
        """Go on from these moves, and take them as the best."""
        self.best, self._merit = moves, self._problem.merit(moves)
        self._go_to(*replayed_moves(self._problem, moves))

    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""
        if (
            self._annealer is not None
            and stage < _ANNEALING_ENDS
            and len(order := order_of(self._cascade, self._start))
        ):
            heat = _HOT * (_COLD / _HOT) ** (stage / _ANNEALING_ENDS)
            order = self._annealer.run(self._dice, order, heat, int(work * _ANNEALING_SHARE))
            self._go_to(*replayed(self._problem, order))
            work -= int(work * _ANNEALING_SHARE)
        cascade, repair = self._cascade, self._repair
        cascade.tally["random"] = self._dice.tally["random"]
        improve(cascade, self._ruin, repair, self._ruin_heat * (1 - stage), work)
        self._dice.tally["random"] = cascade.tally["random"]
        # A replay from the start tightens every payment, and proves that the plan works.
        order, models = order_of(cascade, self._start), cascade.agents["model"].copy()
        self._go_to(*replayed(self._problem, order, models))

    def _go_to(self, cascade: Cascade, moves: Array) -> None:
        self._cascade, merit = cascade, self._problem.merit(moves)
        self._repair.account["spent"] = -merit[1]
        if merit > self._merit:
            self.best, self._merit = moves, merit
