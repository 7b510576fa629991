"""A problem as a game of moves that can be made and unmade, for searches written in Python."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...._util.arrays import Floats, Ints
from ....engine.dynamics import dynamics_for
from ....kernels.graph import IMITATION, RATIONAL_IMITATION
from ....kernels.jit import Array
from ....state import Memories
from ...problem import CascadeProblem, Problem
from ...solution import payments
from ..cascade.kernels import moves as kernels
from ..cascade.kernels.moves import MOVE
from ..cascade.monotone import adopter_count, fork
from .quotes import quote_all

# Outside the theory a cascade may never end, so it is allowed only so many switches.
_SWITCHES = 100
_SWITCHES_PER_AGENT = 10

_PATIENCE = 200
"""After this many cascades that did not end, the rest get no switches per agent."""


class Stepper(ABC):
    """A state at equilibrium, and the moves that lead on from it."""

    @property
    @abstractmethod
    def adopters(self) -> int:
        """How many have adopted."""

    @abstractmethod
    def position(self) -> tuple[bytes, Floats]:
        """What tells states apart, and the cost of each reward that still matters."""

    @abstractmethod
    def moves(self, every_sponsor: bool = False) -> Array:
        """The least payments that win each candidate; see `kernels.moves.list_moves`."""

    @abstractmethod
    def make(self, moves: Array, k: int) -> None:
        """Pay for `moves[k]`, run to the next equilibrium, and fill in its `adopters`."""

    @abstractmethod
    def unmake(self, moves: Array, k: int) -> None:
        """Undo `moves[k]`, which was made last."""


class CascadeStepper(Stepper):
    """A population within the theory, run by the cascade kernels."""

    def __init__(self, problem: CascadeProblem) -> None:
        self._cascade = fork(problem.cascade)
        self._problem = problem
        agents = self._cascade.agents
        graph = problem.cascade.graph
        self._adopted = agents["adopted"]
        self._rewards = agents["reward"]
        self._imitator = np.isin(agents["rule"], (IMITATION, RATIONAL_IMITATION))
        self._audience = problem.population.network.influence().T.tocsr()
        self._levels = np.empty(len(agents))
        self._buffer = np.empty(len(agents) + len(graph.in_agent) + 1, MOVE)

    @property
    def adopters(self) -> int:
        """How many have adopted."""
        return adopter_count(self._cascade)

    def position(self) -> tuple[bytes, Floats]:
        """An adopter's reward matters only while an imitator around it holds out."""
        matters = self._audience @ (self._imitator & ~self._adopted) > 0
        offers = self._problem.offers
        key = np.packbits(self._adopted).tobytes()
        paid = (self._rewards - self._problem.offered) * matters
        # Under a cap it also matters who is a payee already, and how many places are taken.
        if offers.capped:
            key += np.packbits(paid > 0).tobytes() + self._cascade.tally["payees"].tobytes()
        if not paid.any():
            return key, paid
        return key, offers.costs(paid)

    def moves(self, every_sponsor: bool = False) -> Array:
        """The least payments that win each candidate."""
        count = kernels.list_moves(self._cascade, every_sponsor, self._levels, self._buffer)
        return self._buffer[:count].copy()

    def make(self, moves: Array, k: int) -> None:
        """Pay and run the cascade."""
        kernels.step(self._cascade, moves, k, True)

    def unmake(self, moves: Array, k: int) -> None:
        """Undo the last move."""
        kernels.step(self._cascade, moves, k, False)


class SimulatedStepper(Stepper):
    """Any population, run by its own dynamics, in which adopters may be lost again."""

    def __init__(self, problem: Problem) -> None:
        self._dynamics = dynamics_for(problem.population, reward=problem.offered.copy())
        self._problem = problem
        # For each move: its payees, their earlier rewards, the switches and the earlier memories.
        self._undo: list[tuple[list[int], Floats, Ints, Memories]] = []
        self._endless = 0

    @property
    def adopters(self) -> int:
        """How many have adopted."""
        return self._dynamics.adopters

    def position(self) -> tuple[bytes, Floats]:
        """More reward may do harm here, so only equal rewards make equal positions."""
        dynamics = self._dynamics
        return dynamics.choice.tobytes() + dynamics.reward.tobytes(), np.zeros(len(dynamics.choice))

    def moves(self, every_sponsor: bool = False) -> Array:
        """The least payments that win each candidate."""
        return quote_all(self._problem, self._dynamics, every_sponsor)

    def make(self, moves: Array, k: int) -> None:
        """Pay, let the target adopt, and activate unsatisfied agents for a bounded time."""
        dynamics = self._dynamics
        paid = dict(payments(moves[k : k + 1]))
        payees = list(paid)
        target = moves["target"][k]
        before = dynamics.reward[payees]
        desired = dynamics.population.desired_index
        # The target's own switch, as a row of the log: the time, the agent, from what, to what.
        first = [0, target, dynamics.choice[target], desired]
        memory = dynamics.memory.copy()
        dynamics.offer(payees, before + list(paid.values()))
        dynamics.assign([target], [desired])
        limit = _SWITCHES
        if self._endless < _PATIENCE:
            limit += _SWITCHES_PER_AGENT * len(dynamics.choice)
        burst = dynamics.settle(limit)
        if not burst.equilibrated:
            self._endless += 1
        self._undo.append((payees, before, np.vstack([first, burst.switches]), memory))
        moves["adopters"][k] = dynamics.adopters

    def unmake(self, moves: Array, k: int) -> None:
        """Undo the last move."""
        payees, rewards, switches, memory = self._undo.pop()
        present = self._dynamics.memory
        self._dynamics.remember(
            {i: memory.get(i, {}) for i in present if present[i] is not memory.get(i)}
        )
        # Each agent goes back to the choice that it had before its first switch.
        agents, first = np.unique(switches[:, 1], return_index=True)
        self._dynamics.assign(agents, switches[first, 2])
        self._dynamics.offer(payees, rewards)


def stepper_for(problem: Problem) -> Stepper:
    """A stepper at the problem's start."""
    if isinstance(problem, CascadeProblem):
        return CascadeStepper(problem)
    return SimulatedStepper(problem)
