"""Running many worlds.

Worlds are drawn in batches, each with a generator of its own. So threads may share them in any
way, and two plans that are judged on one `Stream` meet the same worlds.
"""

from __future__ import annotations

import copy
import functools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.cores import usable_cores
from ..kernels.jit import Array
from ..network import Network
from ..population import Population
from ..rules import Stubborn
from .errors import Draws, Errors
from .kernels import COUNTERS, METER, NEED, Tally, World, run_worlds
from .outcomes import NEVER, Forecast, add_world, first_tally

Stream = tuple[int, ...]
"""Names a sequence of worlds: the seed, what they are for, and perhaps a run and a step."""

Rewards = Floats | Sequence[Floats]
"""One per agent. Given those of several plans, the worlds are dealt out evenly among the plans."""

SEARCHING, JUDGING, CONFIRMING, FORECASTING, VERIFYING = range(1, 6)

_BATCH_WORK = 1_000_000
_FORECAST_WORK = 250_000_000
_NO_DEADLINE = 2**62


class Worlds:
    """The worlds of a population in which each agent only weighs its adopting neighbours.

    Args:
        population: Who plays, from its start.
        deadline: The periods after which adopters are counted. Default: the horizon of the model
            of spread, or else none.
        errors: Default: those that the population states.
        needs: A `NEED` record per agent. Default: those of the population's model of spread.

    Attributes:
        network: Whose ties carry influence, with their weights.
        slowness: How many times longer an edge takes than in the fastest worlds.
        work: About how many edges one world visits, times that.
        forecast_draws: How many worlds a forecast takes unless told.
        threads: The most threads to use.
    """

    slowness = 1

    def __init__(
        self,
        population: Population,
        deadline: int | None = None,
        errors: Errors | None = None,
        needs: Array | None = None,
    ) -> None:
        horizon = population.spread.horizon if population.spread else None
        self.population, self.deadline = population, deadline or horizon
        self.errors, self.network = errors or Errors(population), population.influence_network
        self.needs = needs_of_spread(population) if needs is None else needs
        size, arcs = population.size, len(self.network.arrays.out_agent)
        drawings = (deadline or horizon) if horizon else 1  # of thresholds, in each world
        self.work = self.slowness * (6 * size * drawings + arcs + 1000)
        self.certain, self.threads = not population.uncertain, usable_cores()
        self.forecast_draws = min(max(_FORECAST_WORK // self.work, 100), 2000)
        self._batch = min(max(_BATCH_WORK // self.work, 1), 256)

    def on(self, network: Network) -> Self:
        """The same worlds with other ties among the same agents, but with unchanged needs."""
        other, population = copy.copy(self), self.population
        other.network, other.needs = network, self.needs.copy()
        other.needs["seen"] = network.influence() @ (population.start == population.desired_index)
        return other

    def forecast(
        self, rewards: Rewards, seed: int, count: int | None = None, purpose: int = FORECASTING
    ) -> Forecast:
        """What these rewards win, on top of those in force, in worlds that no search sees."""
        tally = self.tally(rewards, (seed, purpose), count or self.forecast_draws)
        return Forecast.of(self.population, tally, float(self.errors.scale.max()))

    def tally(self, rewards: Rewards, stream: Stream, count: int, threads: int = 0) -> Tally:
        """What happens in the first worlds of a stream. Known thresholds have one for each plan."""
        plans = np.atleast_2d(rewards)
        count = len(plans) if self.certain else count
        tally = first_tally(self.population, count, self.deadline)
        firsts = np.linspace(0, count, len(plans) + 1).astype(int)

        def run(times: Ints, batch: slice, draws: Draws, _: np.random.Generator) -> None:
            ends = firsts.clip(batch.start, batch.stop).tolist()
            for plan, first, last in zip(plans, ends, ends[1:], strict=False):
                if first < last:
                    own = Draws(*(part[first - batch.start : last - batch.start] for part in draws))
                    self._run(plan, own, rows_of(tally, slice(first, last), times))

        times = self.share(run, tally.times, stream, count, threads)
        return tally._replace(times=tally.times + times)

    def draws_to_compare(self, work: int = _FORECAST_WORK) -> int:
        """In how many of a forecast's worlds to judge what is compared with it, for this work.

        Where worlds differ for everyone at once, a part of them would not do.
        """
        population, count = self.population, min(self.forecast_draws, max(work // self.work, 4))
        common = population.spread or population.shared_uncertainty or population.group_uncertainty
        return count if common else min(count, max(self.forecast_draws // 4, 64))

    def draw(self, rng: np.random.Generator, count: int, independent: bool = True) -> Draws:
        """The next worlds of a generator."""
        return self.errors.draw(rng, count, self.deadline or 1, independent)

    def periods(self, rewards: Floats, errors: Floats, money: float) -> Ints:
        """In one world: the period in which each agent adopts, 0 for the start, or `NEVER`."""
        population, world = self.population, self.world()
        tally = first_tally(population, 1, None)
        won = run_worlds(world, rewards, errors[None], np.array([money]), tally)
        periods = np.where(population.start == population.desired_index, 0, NEVER)
        periods[world.order[:won]] = world.periods[:won]
        return periods

    def world(self) -> World:
        """Room for the kernels to run a world in."""
        size = self.population.size
        return World(
            graph=self.network.arrays,
            agents=self.needs,
            group=self.population.group_index,
            value=self.population.value,
            deadline=self.deadline or _NO_DEADLINE,
            meters=np.empty(size, METER),
            order=np.empty(size, np.int32),
            periods=np.empty(size, np.int32),
            needs=np.empty(size),
            counters=np.zeros(1, COUNTERS),
        )

    def share(
        self,
        task: Callable[[Array, slice, Draws, np.random.Generator], None],
        like: Array,
        stream: Stream,
        count: int,
        threads: int,
        independent: bool = True,
    ) -> Array:
        """For each batch of worlds, let a task add to an array `like` this. Returns the total."""
        firsts, stopped = range(0, count, self._batch), threading.Event()
        threads = min(threads or self.threads, self.threads, len(firsts))

        def work(thread: int) -> Array:
            total = np.zeros(like.shape, like.dtype)
            for first in firsts[thread::threads]:
                if stopped.is_set():
                    break
                rng, last = np.random.default_rng([*stream, first]), min(first + self._batch, count)
                task(total, slice(first, last), self.draw(rng, last - first, independent), rng)
            return total

        if threads == 1:
            return work(0)
        with ThreadPoolExecutor(threads) as pool:
            try:
                return functools.reduce(np.add, pool.map(work, range(threads)))
            finally:
                stopped.set()  # after Ctrl-C

    def _run(self, rewards: Floats, draws: Draws, tally: Tally) -> None:
        run_worlds(self.world(), rewards, draws.errors, draws.money, tally)


class WorldsInTurn(Worlds):
    """Base of worlds that the kernel cannot run. A subclass gives the `periods` of each."""

    def _run(self, rewards: Floats, draws: Draws, tally: Tally) -> None:
        for row, (errors, money) in enumerate(zip(draws.errors, draws.money, strict=True)):
            add_world(tally, row, self.population, self.periods(rewards, errors, money))


def rows_of(tally: Tally, batch: slice, times: Ints) -> Tally:
    """The part of a tally that one thread writes."""
    return Tally(tally.adopters[batch], tally.worth[batch], tally.new[batch], times)


def needs_of_spread(population: Population) -> Array:
    """The `NEED` of each agent in a model of spread, where all of a threshold is drawn."""
    assert population.spread is not None
    adopted = population.start == population.desired_index
    stubborn = np.array([type(s) is Stubborn for s in population.strategies])
    fixed, needs = adopted | stubborn[population.strategy_index], np.zeros(population.size, NEED)
    needs["seen"] = population.influence_network.influence() @ adopted
    needs["need"], needs["rate"] = np.where(fixed, np.inf, 0.0), ~fixed
    needs["price"] = np.where(fixed, np.inf, population.spread.kit)
    return needs
