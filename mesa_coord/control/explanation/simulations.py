"""Replays outside the theory: a seeded run for each question."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ...engine.simulation import Run, simulate
from .replay import NEVER, UNPAID, Allowance, Replay, latest_before

_SLOWDOWN = 2_000
"""A rule in Python takes as long over an edge as a kernel does over this many."""


class SimulatedReplay(Replay):
    """What happens with the plan's seed. Another order of activations may end otherwise."""

    @cached_property
    def _whole(self) -> Run:
        return simulate(self.population, seed=self.seed, rewards=self.rewards(), log=True)

    def waves(self) -> Ints:
        """One more than the wave of the neighbour that adopted last before it, or `NEVER`."""
        network, log = self.population.network, self._whole.log
        assert log is not None
        last = dict(zip(log["agent"], log["activation"], strict=True))
        times = np.zeros(len(network), np.int64)
        times[[network.index(label) for label in last]] = list(last.values())
        times[~self._adopters(self._whole)] = NEVER
        follows, waves = latest_before(network, times), np.minimum(times, 1)
        for i in np.argsort(times):
            if follows[i] >= 0:
                waves[i] = waves[follows[i]] + 1
        return waves

    def in_order(self, allowance: Allowance) -> Ints:
        """The payment from which on it adopts. If work runs out, the last one gets the rest."""
        last = len(self.payees) - 1
        after = np.where(self.at_the_start() == 0, UNPAID, NEVER)
        for k in range(last + 1):
            if k == last:
                adopters = self._adopters(self._whole)
            elif allowance.work > 0:
                adopters = self._adopters(self._without(slice(k + 1, None), allowance))
            else:
                continue
            after = np.where(adopters, np.where(after == NEVER, k, after), NEVER)
        return after

    def losses(self, allowance: Allowance) -> Floats:
        """For each payee, how many fewer adopt without its payment. NaN once work runs out."""
        lost = np.full(len(self.payees), np.nan)
        for k in range(len(lost)):
            if allowance.work > 0:
                lost[k] = self._whole.adopters - self._without(slice(k, k + 1), allowance).adopters
        return lost

    def _without(self, withheld: slice, allowance: Allowance) -> Run:
        population, rewards = self.population, self.rewards()
        rewards[self.payees[withheld]] = 0.0
        run = simulate(population, seed=self.seed, rewards=rewards)
        edges = (run.activations + population.size) * (
            10 + population.network.edge_count / population.size
        )
        allowance.work -= edges * (1 if population.compiled else _SLOWDOWN)
        return run

    def _adopters(self, run: Run) -> Flags:
        return self.population.encode(run.state) == self.population.desired_index
