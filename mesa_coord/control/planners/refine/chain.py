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

# The temperatures at which annealing the order starts and ends, in mean payments.
_FIRST_TEMPERATURE = 0.15
_LAST_TEMPERATURE = 0.005

_ANNEALING_ENDS = 0.8  # at this stage, which leaves the end of a cooling to the swaps alone
_ANNEALING_SHARE = 0.6  # of the work until then

_PAYMENT_TEMPERATURE = 0.5
"""The temperature at which the search over payments starts, in mean payments, for a plan of one."""

_RESTART_DOUBLINGS = (-1.0, 1.5)
"""No one temperature suits every problem, so each restart doubles it a number of times in here."""


class Chain(ABC):
    """One run of simulated annealing, which is advanced in blocks of work.

    Attributes:
        best: The best moves that it has seen.
    """

    def __init__(self, problem: CascadeProblem, moves: Array, seed: int) -> None:
        self._problem = problem
        self._rng = np.random.default_rng(seed)
        self._mean_payment = problem.terms.epsilon
        if moves["cost"].any():
            self._mean_payment = float(moves["cost"].mean())
        # The more payments there are, the more of them a given temperature leaves in a poor state.
        damping = max(len(moves), 1) ** (1 / 3)
        self._usual_temperature = _PAYMENT_TEMPERATURE * self._mean_payment / damping
        self._temperature = self._usual_temperature
        # Every replay makes a new cascade, so this one keeps the kernels' random state.
        self._random_state = fork(problem.cascade, seed)
        self.best = moves
        self._merit = problem.merit(moves)
        self._go_to(*replayed_moves(problem, moves))

    def restart_from(self, moves: Array) -> None:
        """Go on from these moves, at another temperature."""
        self._temperature = self._usual_temperature * 2 ** self._rng.uniform(*_RESTART_DOUBLINGS)
        self._go_to(*replayed_moves(self._problem, moves))

    @abstractmethod
    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""

    def _go_to(self, cascade: Cascade, moves: Array) -> None:
        """Go on from a plan that was just replayed, which tightened its payments and checked it."""
        self._cascade = cascade
        merit = self._problem.merit(moves)
        self._spent = -merit[1]
        if merit > self._merit:
            self.best = moves
            self._merit = merit


class OrderChain(Chain):
    """For populations without imitators. With `links` it also anneals the order of adoption.

    Annealing finds a good order among the hubs, and swapping mends small parts of the network.
    """

    def __init__(
        self, problem: CascadeProblem, moves: Array, seed: int, links: Graph | None
    ) -> None:
        super().__init__(problem, moves, seed)
        self._swapper = Swapper(problem, seed)
        self._annealer = None
        if links is not None:
            self._annealer = Annealer(winning_costs(problem.cascade), links, self._mean_payment)

    def run(self, stage: float, work: int) -> None:
        """Do this much work, at a stage of the cooling from 0 to 1."""
        order = order_of(self._cascade, self._problem.cascade)
        if self._annealer and stage < _ANNEALING_ENDS and len(order):
            # The temperature falls geometrically here, and linearly for the swaps.
            cooling = (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** (stage / _ANNEALING_ENDS)
            temperature = _FIRST_TEMPERATURE * cooling
            annealing_work = int(work * _ANNEALING_SHARE)
            order = self._annealer.run(self._random_state, order, temperature, annealing_work)
            self._go_to(*replayed(self._problem, order))
            order = order_of(self._cascade, self._problem.cascade)
            work -= annealing_work
        order = self._swapper.improved(order, self._temperature * (1 - stage), work)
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
        cascade.tally["random"] = self._random_state.tally["random"]
        self._repair.account["spent"] = self._spent
        improve(cascade, self._ruin, self._repair, self._temperature * (1 - stage), work)
        self._random_state.tally["random"] = cascade.tally["random"]
        order = order_of(cascade, self._problem.cascade)
        models = cascade.agents["model"].copy()
        self._go_to(*replayed(self._problem, order, models))


def rehearse() -> None:
    """Call each kernel of an `OrderChain` once, which compiles it."""
    pair = Population.from_matrix(sparse.csr_array([[0, 1], [1, 0]]), threshold=0.5)
    problem = pose(pair, Terms())
    assert isinstance(problem, CascadeProblem)
    _, moves = replayed(problem, np.arange(2))
    OrderChain(problem, moves, 0, pair.network.arrays).run(stage=0.0, work=100)
