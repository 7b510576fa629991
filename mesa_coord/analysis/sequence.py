"""The sequence S of the paper's Lemma 1, under which every coordinating population settles.

Counted from 0, stage s activates agent s in sweep 0, and agents s - 1, ..., 0 in sweeps 1 to s.
"""

from __future__ import annotations

import heapq

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError, checked_count, checked_kind
from ..engine.dynamics import dynamics_for
from ..engine.log import Logging
from ..engine.noise import is_noisy, refuse_memory
from ..engine.simulation import Run, Runner, activation_limit, generator
from ..population import Population
from ..scheduler import BLOCK, Scheduler


class SequenceS(Scheduler):
    """Activates each agent in turn, and after the i-th sweeps i - 1 times over those before it.

    For three agents that is 1, 2, 1, 3, 2, 1, 2, 1. It is generated piece by piece, since its
    length is about a third of the cube of the population's size.

    Examples:
        >>> mc.SequenceS.length(10)
        295
        >>> mc.simulate(club, scheduler=mc.SequenceS(), rewards={0: 1, 33: 1}).equilibrated
        True
    """

    @staticmethod
    def length(size: int) -> int:
        """The number of activations for this many agents."""
        return size + (size - 1) * size * (2 * size - 1) // 6

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        super().start(population, rng)
        self._stage = -1
        self._sweeps_left = 0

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


_Turn = tuple[int, int, int]
"""A place in S: stage, sweep and minus the agent, so that earlier turns compare as smaller."""


def _next_turn(agent: int, now: _Turn) -> _Turn:
    stage, sweep, _ = now
    if agent > stage:
        return agent, 0, -agent
    if agent < stage and sweep and (stage, sweep, -agent) > now:
        return stage, sweep, -agent
    if agent < stage and sweep < stage:
        return stage, sweep + 1, -agent
    return stage + 1, 1, -agent


def equilibrate(
    population: Population, *, max_switches: int | None = None, log: Logging = False
) -> Run:
    """Follow the sequence S, skipping the activations that change nothing.

    The result is that of `simulate` with `SequenceS()`, so `activations` counts the skipped ones
    too. A coordinating population always ends at an equilibrium.

    Args:
        population: Who plays, and from which start.
        max_switches: When to give up. Default: 5,000 per agent, and at least 100,000.
        log: Whether to record each switch. With "causes", also after whom it was made.

    Examples:
        >>> run = mc.equilibrate(club.replace(start={0: "A"}))
        >>> run.outcome, run.switches
        ('equilibrium', 1)
    """
    checked_kind(population, Population, "for a graph use Population.from_graph")
    if is_noisy(population):
        raise InputError("a noisy population has no equilibrium; simulate() gives time averages")
    refuse_memory(population, "the sequence S settles only rules without one")
    limit = activation_limit(population, None)
    if max_switches is not None:
        limit = checked_count("max_switches", max_switches)
    dynamics = dynamics_for(population)
    runner = Runner(dynamics, None, generator(0), log)
    # The next turn of everyone who has been found unsatisfied. Some may be content again by then.
    queued: set[int] = set()
    queue: list[_Turn] = []
    now = (-1, 0, 0)
    last_switch = 0
    switched = True
    while True:
        for agent in dynamics.take_unsatisfied().tolist() if switched else ():
            if agent not in queued:
                queued.add(agent)
                heapq.heappush(queue, _next_turn(agent, now))
        if not queue or queue[0][0] >= population.size or runner.switches >= limit:
            break
        now = heapq.heappop(queue)
        stage = now[0]
        sweep = now[1]
        agent = -now[2]
        queued.remove(agent)
        runner.activations = SequenceS.length(stage) + (sweep and sweep * stage - agent)
        if switched := runner.activate(agent):
            last_switch = runner.activations
    waiting = np.array(list(queued), dtype=np.int64)
    runner.activations = last_switch
    if np.array_equal(dynamics.tendencies(waiting), dynamics.choice[waiting]):
        return runner.result("equilibrium")
    if runner.switches >= limit:
        return runner.result("limit")
    runner.activations = SequenceS.length(population.size)
    return runner.result("end of sequence")
