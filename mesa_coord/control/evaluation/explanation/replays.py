"""The questions that a plan is asked, and how to answer each with runs of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....allocation import Allocation
from ....engine.simulation import Run, simulate
from ....network import Network
from ....population import Population
from ....worlds import NEVER, Draws, Worlds

UNPAID = -1
"""In place of a payment's number: the agent adopts before any payment. If not at all: `NEVER`."""

CALL = 50_000
"""The edges that a kernel visits in the time that it takes to set up a world."""

_SLOWDOWN = 2_000
"""A rule in Python takes as long over an edge as a kernel does over this many."""


_ACTIVATION_WORK = 10
"""What an activation in the simulator takes besides its edges, in the time of one edge."""


@dataclass
class Allowance:
    """The work that is left, in edges visited. It keeps an explanation's time bounded."""

    work: float


@dataclass(frozen=True)
class Replay(ABC):
    """Some payments, to a population that is known exactly.

    Unless a subclass knows a quicker way, it runs everything again with some payments withheld.

    Attributes:
        allocation: The payments. Only a `WorldReplay` takes kits.
        draws: How many such replays are made in all.
    """

    population: Population
    allocation: Allocation
    seed: int
    draws: int

    @abstractmethod
    def waves(self) -> Ints:
        """Each agent's wave, or `NEVER`."""

    @abstractmethod
    def _adopters(self, allocation: Allocation, allowance: Allowance) -> Flags:
        """Who adopts under these offers."""

    def in_order(self, allowance: Allowance) -> Ints:
        """For each agent, the number of the payment after which it adopts, `UNPAID` or `NEVER`.

        If work runs out, the last payment gets the rest.
        """
        last = len(self.allocation.payees) - 1
        after = np.where(self._without(slice(None), allowance), UNPAID, NEVER)
        for k in range(last + 1):
            if k == last or allowance.work > 0:
                adopters = self._without(slice(k + 1, None), allowance)
                # Outside the theory a payment can also lose adopters, who then count anew.
                after = np.where(adopters, np.where(after == NEVER, k, after), NEVER)
        return after

    def losses(self, allowance: Allowance) -> Floats:
        """For each payee, how many fewer adopt without its payment. NaN once work runs out."""
        lost = np.full(len(self.allocation.payees), np.nan)
        whole = self._adopters(self.allocation, allowance).sum()
        for k in range(len(lost)):
            if allowance.work > 0:
                lost[k] = whole - self._without(slice(k, k + 1), allowance).sum()
        return lost

    def _without(self, withheld: slice, allowance: Allowance) -> Flags:
        """Who adopts if these of the payments are withheld."""
        others = np.delete(self.allocation.payees, withheld)
        return self._adopters(self.allocation.only(others), allowance)


@dataclass(frozen=True)
class WorldReplay(Replay):
    """One world that has a deadline, or a model of spread. A wave is then a period."""

    worlds: Worlds
    world: Draws

    def waves(self) -> Ints:
        """The period in which each agent adopts, or `NEVER`."""
        return self.worlds.periods(self.allocation, self.world)

    def _adopters(self, allocation: Allocation, allowance: Allowance) -> Flags:
        allowance.work -= self.worlds.work + CALL
        return self.worlds.periods(allocation, self.world) != NEVER


class SimulatedReplay(Replay):
    """Outside the theory, with the plan's seed. Another order of activations may end otherwise."""

    @cached_property
    def _whole(self) -> Run:
        return simulate(self.population, seed=self.seed, rewards=self.allocation.rewards, log=True)

    def waves(self) -> Ints:
        """One more than the wave of the neighbour that adopted last before it, or `NEVER`."""
        network = self.population.network
        log = self._whole.log
        assert log is not None
        # An agent may switch several times, and its last switch is the one that counts.
        last = dict(zip(log["agent"], log["activation"], strict=True))
        times = np.zeros(len(network), np.int64)
        times[[network.index(label) for label in last]] = list(last.values())
        times[~self._adopted_in(self._whole)] = NEVER
        follows = latest_before(network, times)
        # That leaves first adopters in wave 0, and puts those who follow nobody in wave 1.
        waves = np.minimum(times, 1)
        for i in np.argsort(times):
            if follows[i] >= 0:
                waves[i] = waves[follows[i]] + 1
        return waves

    def _adopters(self, allocation: Allocation, allowance: Allowance) -> Flags:
        population = self.population
        run = simulate(population, seed=self.seed, rewards=allocation.rewards)
        per_activation = _ACTIVATION_WORK + population.network.edge_count / population.size
        work = (run.activations + population.size) * per_activation
        if not population.compiled:
            work *= _SLOWDOWN
        allowance.work -= work
        return self._adopted_in(run)

    def _adopted_in(self, run: Run) -> Flags:
        return self.population.encode(run.state) == self.population.desired_index


def latest_before(network: Network, times: Ints) -> Ints:
    """For each agent, its neighbour with the latest time above 0 and below its own, or -1."""
    size = len(network)
    agents, neighbours = network.influence().nonzero()
    earlier = (times[neighbours] > 0) & (times[neighbours] < times[agents])
    agents = agents[earlier]
    neighbours = neighbours[earlier]
    # One number holds the time and the neighbour, so that among equals the first neighbour wins.
    ranks = np.full(size, -1)
    np.maximum.at(ranks, agents, times[neighbours] * size + (size - 1 - neighbours))
    return np.where(ranks < 0, -1, size - 1 - ranks % size)
