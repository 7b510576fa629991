"""One thread of the local search."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..kernels.cascade import Cascade
from ..kernels.graph import Graph
from ..kernels.jit import Array
from ..kernels.recreate import empty_workshop, improve
from ..kernels.ruin import empty_ruin
from ..kernels.rules import NOBODY
from .monotone import fork
from .ordering import Annealer, order_of, replayed
from .problem import Problem

P = dict(hot=0.3, cold=0.02, anneal=0.6, rr_hot=0.05, mix=0.0, rr_im=0.1, cycle=100_000)


class Chain:
    """Cools a plan down: by annealing its order if nobody imitates, then by ruin and recreate.

    Attributes:
        best: The best moves that it has seen.
    """

    def __init__(self, problem: Problem, moves: Array, links: Graph | None, seed: int) -> None:
        assert problem.cascade is not None
        self._problem, self._start = problem, problem.cascade
        self._unit = float(moves["cost"].mean()) if moves["cost"].any() else problem.epsilon
        self._dice = fork(self._start, seed)
        self._annealer = None if links is None else Annealer(problem, links, self._unit)
        self._ruin = empty_ruin(self._start.agents["reward"].copy())
        partial = problem.goal < problem.reachable.sum() or problem.budget < np.inf
        self._shop = empty_workshop(len(self._start.agents), problem.budget, problem.goal, partial)
        self.restart_from(moves)

    def restart_from(self, moves: Array) -> None:
        """Go on from these moves, and take them as the best."""
        self.best, self._merit = moves, self._problem.merit(moves)
        models = np.full(len(self._start.agents), NOBODY, np.int32)
        models[moves["target"]] = moves["sponsor"]
        self._order = order_of(self._visit(moves["target"], models), self._start)

    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""
        if self._annealer is None:
            self._recreate(P["rr_im"] * (1 - stage), work)
        elif stage < P["anneal"] and len(self._order):
            heat = P["hot"] * (P["cold"] / P["hot"]) ** (stage / P["anneal"])
            self._order = self._annealer.run(self._dice, self._order, heat, int(work*(1-P["mix"])))
            self._visit(self._order)
            if P["mix"]:
                self._recreate(P["rr_hot"], int(work*P["mix"]))
        else:
            self._recreate(P["rr_hot"] * (1 - stage) / (1 - P["anneal"]), work)

    def _recreate(self, heat: float, work: int) -> None:
        cascade, shop = self._cascade, self._shop
        cascade.tally["random"] = self._dice.tally["random"]
        shop.account["spent"] = self._spent
        shop.paid.has[:], shop.paid.size[0] = False, 0
        improve(cascade, self._ruin, shop, heat * self._unit, work)
        self._dice.tally["random"] = cascade.tally["random"]
        after = self._visit(order_of(cascade, self._start), cascade.agents["model"].copy())
        self._order = order_of(after, self._start)

    def _visit(self, order: Ints, models: Ints | None = None) -> Cascade:
        """Replay an order from the start, which tightens every payment and proves the plan."""
        self._cascade, moves = replayed(self._problem, order, models)
        merit = self._problem.merit(moves)
        self._spent = -merit[1]
        if merit > self._merit:
            self.best, self._merit = moves, merit
        return self._cascade
