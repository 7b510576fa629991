"""The questions that a plan is asked, whichever way they are answered."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, Ints
from ...network import Network
from ...population import Population

UNPAID = -1
"""In place of a payment's number: the agent adopts before any payment. If not at all: `NEVER`."""


@dataclass
class Allowance:
    """The work that is left, in edges visited. It keeps an explanation's time bounded."""

    work: float


@dataclass(frozen=True)
class Replay(ABC):
    """Some payments, to a population that is known exactly.

    Attributes:
        payees: Their numbers, in the order of payment.
        amounts: The reward of each.
        draws: How many such replays are made in all.
    """

    population: Population
    payees: Ints
    amounts: Floats
    seed: int
    draws: int

    @abstractmethod
    def waves(self) -> Ints:
        """Each agent's wave, or `NEVER`."""

    @abstractmethod
    def in_order(self, allowance: Allowance) -> Ints:
        """For each agent, the number of the payment after which it adopts, `UNPAID` or `NEVER`."""

    @abstractmethod
    def losses(self, allowance: Allowance) -> Floats:
        """For each payee, how many fewer adopt without its payment. NaN once work runs out."""

    def rewards(self) -> Floats:
        """Each agent's reward."""
        rewards = np.zeros(self.population.size)
        rewards[self.payees] = self.amounts
        return rewards


def latest_before(network: Network, times: Ints) -> Ints:
    """For each agent, its neighbour with the latest time above 0 and below its own, or -1."""
    size, (agents, neighbours) = len(network), network.influence().nonzero()
    earlier = (times[neighbours] > 0) & (times[neighbours] < times[agents])
    agents, neighbours = agents[earlier], neighbours[earlier]
    ranks = np.full(size, -1)  # the time, and among equals the first neighbour
    np.maximum.at(ranks, agents, times[neighbours] * size + (size - 1 - neighbours))
    return np.where(ranks < 0, -1, size - 1 - ranks % size)
