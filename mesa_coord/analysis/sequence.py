"""The sequence S of the paper's Lemma 1, under which every coordinating population settles.

Counted from 0, stage s activates agent s in sweep 0, and agents s - 1, ..., 0 in sweeps 1 to s.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..engine.dynamics import BLOCK, dynamics_for
from ..engine.simulation import Run, Runner, activation_limit, generator
from ..errors import checked_count
from ..population import Population
from ..scheduler import Scheduler


class SequenceS(Scheduler):
    """Activates each agent in turn, and after the i-th sweeps i - 1 times over those before it.

    For three agents that is 1, 2, 1, 3, 2, 1, 2, 1. It is generated piece by piece, since its
    length is about a third of the cube of the population's size.
    """

    @staticmethod
    def length(size: int) -> int:
        """The number of activations for this many agents."""
        return size + (size - 1) * size * (2 * size - 1) // 6

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        super().start(population, rng)
        self._stage, self._sweeps_left = -1, 0

    def next_block(self, choice: Ints) -> Ints:
        """The next stage's own agent, or some of its sweeps."""
        if self._sweeps_left:
            sweeps = min(self._sweeps_left, max(1, BLOCK // self._stage))
            self._sweeps_left -= sweeps
            return np.tile(np.arange(self._stage)[::-1], sweeps)
        if self._stage + 1 == len(choice):
            return np.empty(0, np.int64)
        self._stage = self._sweeps_left = self._stage + 1
        return np.array([self._stage])


class _Shortcut(Scheduler):
    """A place in S that jumps over the turns of satisfied agents."""

    stage, sweep, agent = -1, 0, -1

    def jump(self, unsatisfied: Ints) -> int:
        """Go to the next turn that may matter, and return how many activations precede it."""
        swept = unsatisfied[unsatisfied < self.stage]
        if self.sweep and (swept < self.agent).any():
            self.agent = int(swept[swept < self.agent].max())
        elif len(swept) and self.sweep < self.stage:
            self.sweep, self.agent = self.sweep + 1, int(swept.max())
        else:
            self.stage = self.agent = max(self.stage + 1, int(unsatisfied.min()))
            self.sweep = 0
        return SequenceS.length(self.stage) + (self.sweep and self.sweep * self.stage - self.agent)

    def next_block(self, choice: Ints) -> Ints:
        """The agent whose turn it is, unless S is over."""
        return np.array([self.agent] if self.stage < len(choice) else [], np.int64)


def equilibrate(
    population: Population, *, max_switches: int | None = None, log: bool = False
) -> Run:
    """Follow the sequence S, skipping the activations that change nothing.

    The result is that of `simulate` with `SequenceS()`, so `activations` counts the skipped ones
    too. A coordinating population always ends at an equilibrium.

    Args:
        population: Who plays, and from which start.
        max_switches: When to give up. Default: 5,000 per agent, and at least 100,000.
        log: Whether to record each switch.
    """
    limit = activation_limit(population, None)
    if max_switches is not None:
        limit = checked_count("max_switches", max_switches)
    runner = Runner(dynamics_for(population), None, generator(0), log)
    runner.scheduler = shortcut = _Shortcut()
    outcome = runner.advance(0)
    while outcome == "limit" and runner.switches < limit:
        runner.activations = shortcut.jump(runner.dynamics.unsatisfied())
        outcome = runner.advance(1)
    return runner.result(outcome)
