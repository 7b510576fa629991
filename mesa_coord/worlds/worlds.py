"""Running many worlds.

Worlds are drawn in batches, each with a generator of its own. So threads may share them in any
way, and two allocations that are judged on one `Stream` meet the same worlds.
"""

from __future__ import annotations

import copy
import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from .._util.cores import usable_cores
from ..allocation import Allocation
from ..kernels.jit import Array
from ..network import Network
from ..population import Population
from ..rules import Stubborn
from .errors import Draws, Errors
from .kernels import COUNTERS, KIT, METER, NEED, Tally, World, run_worlds
from .outcomes import NEVER, Forecast, add_states, first_tally

Stream = tuple[int, ...]
"""Names a sequence of worlds: the seed, what they are for, and perhaps a run and a step."""

Policy = Allocation | Sequence[Allocation]
"""An allocation, or several that a random rule may make. The worlds are dealt out among those."""

SEARCHING, JUDGING, CONFIRMING, FORECASTING, VERIFYING = range(1, 6)

MOST_DRAWS = 1_000_000
"""The sampling error is then a thousandth of the spread between worlds."""

# Work is counted in edges visited.
_WORK_PER_AGENT = 6
_WORK_PER_WORLD = 1000
_BATCH_WORK = 1_000_000
_FORECAST_WORK = 250_000_000

_LARGEST_BATCH = 256
_FEWEST_FORECAST_DRAWS = 100
_USUAL_FORECAST_DRAWS = 2000
_FEWEST_TO_COMPARE = 4
_ENOUGH_TO_COMPARE = 64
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
        certain: Whether there is only one world.
        forecast_draws: How many worlds a forecast takes unless told.
        threads: The most threads to use.
    """

    slowness = 1
    _least_hearsay = -np.inf

    def __init__(
        self,
        population: Population,
        deadline: int | None = None,
        errors: Errors | None = None,
        needs: Array | None = None,
    ) -> None:
        horizon = population.spread.horizon if population.spread else None
        self.population = population
        self.deadline = deadline or horizon
        self.errors = errors or Errors(population)
        self.network = population.influence_network
        self.needs = needs_of_spread(population) if needs is None else needs
        self.certain = not self.errors.any
        self.threads = usable_cores()

        thresholds = population.size * ((deadline or horizon) if horizon else 1)
        arcs = len(self.network.arrays.out_agent)
        self.work = self.slowness * (_WORK_PER_AGENT * thresholds + arcs + _WORK_PER_WORLD)
        affordable = _FORECAST_WORK // self.work
        self.forecast_draws = min(max(affordable, _FEWEST_FORECAST_DRAWS), _USUAL_FORECAST_DRAWS)
        self._batch = min(max(_BATCH_WORK // self.work, 1), _LARGEST_BATCH)

    def on(self, network: Network) -> Self:
        """The same worlds with other ties among the same agents, but with unchanged needs."""
        other = copy.copy(self)
        other.network = network
        other.needs = self.needs.copy()
        other.needs["seen"] = network.influence() @ self.population.adopted
        return other

    def harmless(self) -> Self:
        """The same worlds if no offer put anybody off. In these, more offers never win less."""
        other = copy.copy(self)
        other._least_hearsay = 0.0
        return other

    def forecast(
        self, policy: Policy, seed: int, count: int | None = None, purpose: int = FORECASTING
    ) -> Forecast:
        """What these offers win, on top of the rewards in force, in worlds that no search sees."""
        return self.forecasts([policy], seed, count, purpose)[0]

    def forecasts(
        self,
        policies: Sequence[Policy],
        seed: int,
        count: int | None = None,
        purpose: int = FORECASTING,
    ) -> list[Forecast]:
        """The `forecast` of each. That draws the worlds only once, which is most of the work."""
        tallies = self.tallies(policies, (seed, purpose), count or self.forecast_draws)
        return list(map(self.outcomes, tallies))

    def outcomes(self, tally: Tally) -> Forecast:
        """What a tally of these worlds holds."""
        return Forecast.of(self.population, tally, float(self.errors.scale.max()))

    def tally(self, policy: Policy, stream: Stream, count: int, threads: int = 0) -> Tally:
        """What happens in the first worlds of a stream."""
        return self.tallies([policy], stream, count, threads)[0]

    def tallies(
        self, policies: Sequence[Policy], stream: Stream, count: int, threads: int = 0
    ) -> list[Tally]:
        """The `tally` of each. If there is only one world, it has a row for each allocation."""
        dealt = [[each] if isinstance(each, Allocation) else each for each in policies]
        counts = [len(allocations) if self.certain else count for allocations in dealt]
        tallies = [first_tally(self.population, rows, self.deadline) for rows in counts]

        def run(times: Ints, batch: slice, draws: Draws, _: np.random.Generator) -> None:
            for k, allocations in enumerate(dealt):
                for allocation, rows in _shares(allocations, counts[k], batch):
                    own = draws[rows.start - batch.start : rows.stop - batch.start]
                    self.run(allocation, own, rows_of(tallies[k], rows, times[k]))

        first_times = np.array([tally.times for tally in tallies])
        times = first_times + self.share(run, first_times, stream, max(counts), threads)
        return [tally._replace(times=own) for tally, own in zip(tallies, times, strict=True)]

    def draws_to_compare(self, work: int = _FORECAST_WORK) -> int:
        """In how many of a forecast's worlds to judge what is compared with it, for this work.

        Where worlds differ for everyone at once, a part of them would not do.
        """
        population = self.population
        count = min(self.forecast_draws, max(work // self.work, _FEWEST_TO_COMPARE))
        if population.spread or population.shared_uncertainty or population.group_uncertainty:
            return count
        return min(count, max(self.forecast_draws // 4, _ENOUGH_TO_COMPARE))

    def draw(self, rng: np.random.Generator, count: int, independent: bool = True) -> Draws:
        """The next worlds of a generator."""
        return self.errors.draw(rng, count, self.deadline or 1, independent)

    def periods(self, allocation: Allocation, draw: Draws | None = None) -> Ints:
        """The period from which each agent adopts, 0 for the start, or `NEVER`.

        That is in one drawn world, or by default for the thresholds as stated.
        """
        population = self.population
        world = self.world(allocation.costs)
        tally = first_tally(population, 1, None)
        won = self._run_kernel(world, allocation, draw or Draws.exact(population.size), tally)
        periods = np.where(population.adopted, 0, NEVER)
        periods[world.order[:won]] = world.periods[:won]
        return periods

    def world(self, costs: Floats | None = None) -> World:
        """Room for the kernels to run a world in, with the cost of each agent's offer."""
        size = self.population.size
        return World(
            graph=self.network.arrays,
            agents=self.needs,
            group=self.population.group_index,
            value=self.population.value,
            cost=np.zeros(size) if costs is None else costs,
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
        firsts = range(0, count, self._batch)
        stopped = threading.Event()
        threads = min(threads or self.threads, self.threads, len(firsts))

        def work(thread: int) -> Array:
            total = np.zeros(like.shape, like.dtype)
            for first in firsts[thread::threads]:
                if stopped.is_set():
                    break
                rng = np.random.default_rng([*stream, first])
                last = min(first + self._batch, count)
                task(total, slice(first, last), self.draw(rng, last - first, independent), rng)
            return total

        if threads == 1:
            return work(0)
        with ThreadPoolExecutor(threads) as pool:
            try:
                return functools.reduce(np.add, pool.map(work, range(threads)))
            finally:
                stopped.set()  # after Ctrl-C

    def run(self, allocation: Allocation, draws: Draws, tally: Tally) -> None:
        """Add these worlds to a `first_tally` that has a row for each."""
        self._run_kernel(self.world(allocation.costs), allocation, draws, tally)
        payees = allocation.payees
        tally.payout[:] += allocation.costs[payees] @ self.population.adopted[payees]

    def _run_kernel(self, world: World, allocation: Allocation, draws: Draws, tally: Tally) -> int:
        errors = draws.errors
        if draws.hearsay is not None and len(allocation.payees):
            assert self.population.spread is not None
            sizes = self.population.spread.offer_sizes(allocation.amounts, allocation.kits)
            hearsay = np.maximum(draws.hearsay, self._least_hearsay)
            errors = errors - hearsay[:, None, None] * (self.network.influence() @ sizes)
        rewards = np.where(allocation.kits, KIT, allocation.rewards)
        return run_worlds(world, rewards, errors, draws.money, draws.kit, tally)


class WorldsByStates(Worlds):
    """Base of worlds that the kernel cannot run. A subclass gives their `states`."""

    def states(self, allocation: Allocation, draws: Draws) -> Iterable[Flags]:
        """Who adopts after each period, by world and agent. The last state holds from then on."""
        raise NotImplementedError

    def periods(self, allocation: Allocation, draw: Draws | None = None) -> Ints:
        """The period from which each agent adopts to the end, 0 for the start, or `NEVER`."""
        periods = np.where(self.population.adopted, 0, NEVER)
        states = self.states(allocation, draw or Draws.exact(self.population.size))
        for period, (adopting,) in enumerate(states, 1):
            since = np.where(periods == NEVER, period, periods)
            periods = np.where(adopting, since, NEVER)
        return periods

    def run(self, allocation: Allocation, draws: Draws, tally: Tally) -> None:
        """Add these worlds to a `first_tally` that has a row for each."""
        add_states(tally, self.population, self.states(allocation, draws), allocation.costs)


class WorldsInTurn(WorldsByStates):
    """Base of worlds whose `states` are found for one world at a time."""

    def run(self, allocation: Allocation, draws: Draws, tally: Tally) -> None:
        """Add these worlds to a `first_tally` that has a row for each."""
        for row in range(len(draws)):
            one = slice(row, row + 1)
            super().run(allocation, draws[one], rows_of(tally, one, tally.times))


def rows_of(tally: Tally, rows: slice, times: Ints) -> Tally:
    """The part of a tally that one thread writes."""
    return Tally(
        adopters=tally.adopters[rows],
        worth=tally.worth[rows],
        new=tally.new[rows],
        new_worth=tally.new_worth[rows],
        payout=tally.payout[rows],
        times=times,
    )


def needs_of_spread(population: Population) -> Array:
    """The `NEED` of each agent in a model of spread, where all of a threshold is drawn."""
    fixed = population.adopted | population.with_strategy(lambda rule: type(rule) is Stubborn)
    needs = np.zeros(population.size, NEED)
    needs["seen"] = population.influence_network.influence() @ population.adopted
    needs["need"] = np.where(fixed, np.inf, 0.0)
    needs["rate"] = ~fixed
    needs["price"] = np.inf
    return needs


def _shares(
    allocations: Sequence[Allocation], count: int, batch: slice
) -> Iterator[tuple[Allocation, slice]]:
    """Which worlds of a batch each allocation gets, if `count` are dealt out evenly."""
    firsts = np.linspace(0, count, len(allocations) + 1).astype(int)
    ends = firsts.clip(batch.start, batch.stop).tolist()
    for allocation, first, last in zip(allocations, ends, ends[1:], strict=False):
        if first < last:
            yield allocation, slice(first, last)
