"""One thread of the local search."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from ....kernels.graph import Graph
from ....kernels.jit import Array
from ....population import Population
from ...problem import CascadeProblem, pose
from ...terms import Terms
from ..cascade.costs import winning_costs
from ..cascade.kernels.spreading import Cascade
from ..cascade.monotone import fork
from .kernels.recreate import empty_repair, improve
from .kernels.ruin import empty_ruin
from .ordering import Annealer, order_of, replayed, replayed_moves
from .swapping import Swapper

_HOT, _COLD = 0.15, 0.005  # the heat of annealing, in typical payments
_ANNEALING_ENDS = 0.8  # at this stage
_ANNEALING_SHARE = 0.6  # of the work until then


class Chain(ABC):
    """Cools a plan down, in blocks of work.

    Attributes:
        best: The best moves that it has seen.
    """

    def __init__(self, problem: CascadeProblem, moves: Array, seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng(seed)
        self._unit = float(moves["cost"].mean()) if moves["cost"].any() else problem.terms.epsilon
        # The more payments there are, the more of them a given heat leaves in a poor state.
        self._usual_heat = self._heat = 0.5 * self._unit / max(len(moves), 1) ** (1 / 3)
        self._dice = fork(problem.cascade, seed)
        self.best, self._merit = moves, problem.merit(moves)
        self._go_to(*replayed_moves(problem, moves))

    def restart_from(self, moves: Array) -> None:
        """Go on from these moves, with another heat."""
        self._heat = self._usual_heat * 2 ** self._rng.uniform(-1.0, 1.5)
        self._go_to(*replayed_moves(self._problem, moves))

    @abstractmethod
    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""

    def _go_to(self, cascade: Cascade, moves: Array) -> None:
        """Take up a replay from the start, which tightens every payment and proves the plan."""
        self._cascade, merit = cascade, self._problem.merit(moves)
        self._spent = -merit[1]
        if merit > self._merit:
            self.best, self._merit = moves, merit


class OrderChain(Chain):
    """For populations without imitators. With `links` it also anneals the order of adoption.

    Annealing finds how the hubs should take turns, and swapping mends pockets.
    """

    def __init__(
        self, problem: CascadeProblem, moves: Array, seed: int, links: Graph | None
    ) -> None:
        super().__init__(problem, moves, seed)
        self._swapper = Swapper(problem, seed)
        self._annealer = links and Annealer(winning_costs(problem.cascade), links, self._unit)

    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""
        order = order_of(self._cascade, self._problem.cascade)
        if self._annealer and stage < _ANNEALING_ENDS and len(order):
            heat = _HOT * (_COLD / _HOT) ** (stage / _ANNEALING_ENDS)
            order = self._annealer.run(self._dice, order, heat, int(work * _ANNEALING_SHARE))
            self._go_to(*replayed(self._problem, order))
            order = order_of(self._cascade, self._problem.cascade)
            work -= int(work * _ANNEALING_SHARE)
        order = self._swapper.improved(order, self._heat * (1 - stage), work)
        self._go_to(*replayed(self._problem, order))


class RuinChain(Chain):
    """For populations with imitators, by ruin and recreate."""

    def __init__(self, problem: CascadeProblem, moves: Array, seed: int) -> None:
        super().__init__(problem, moves, seed)
        self._ruin = empty_ruin(problem.cascade.agents["reward"].copy())
        size = problem.population.size
        self._repair = empty_repair(size, problem.budget, problem.goal, problem.partial)

    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""
        cascade = self._cascade
        cascade.tally["random"] = self._dice.tally["random"]
        self._repair.account["spent"] = self._spent
        improve(cascade, self._ruin, self._repair, self._heat * (1 - stage), work)
        self._dice.tally["random"] = cascade.tally["random"]
        order, models = order_of(cascade, self._problem.cascade), cascade.agents["model"].copy()
        self._go_to(*replayed(self._problem, order, models))


def rehearse() -> None:
    """Call each kernel of an `OrderChain` once, which compiles it."""
    pair = Population.from_matrix(sparse.csr_array([[0, 1], [1, 0]]), threshold=0.5)
    problem = pose(pair, Terms())
    assert isinstance(problem, CascadeProblem)
    moves = replayed(problem, np.arange(2))[1]
    OrderChain(problem, moves, 0, pair.network.arrays).run(0.0, 100)
