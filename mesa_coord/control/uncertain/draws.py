"""Cascades under drawn errors: to judge rewards, and to rate the levels of a lottery.

Draws come in batches, each with a generator of its own. So threads may share them in any way, and
two plans that are judged on one `Stream` meet the same errors.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._util.arrays import Floats, Ints
from ..._util.cores import usable_cores
from ...engine.compiled import has_imitators
from ...games import CountGame
from ...kernels.jit import Array
from ..cascade.kernels.spreading import PRICED, Cascade, offer
from ..cascade.monotone import adopter_count, build_cascade, fork
from ..replay import replay
from .belief import Belief
from .forecast import Forecast
from .kernels import imitators, thresholds
from .kernels.rating import Rating

Stream = tuple[int, ...]
"""Names a sequence of draws: the seed, what they are for, and perhaps a run and a step."""

SEARCHING, JUDGING, CONFIRMING, FORECASTING, VERIFYING = range(1, 6)

_BATCH_WORK = 1_000_000
_FORECAST_WORK = 250_000_000
_Sum = TypeVar("_Sum")


class Rated(NamedTuple):
    """The outcome of rating a lottery. Work is counted in edges visited."""

    adopters: Ints
    losses: Floats
    rating_work: int


class Draws(ABC):
    """The draws of one belief.

    Attributes:
        slowness: How many times longer an edge takes than in the fastest draws.
        work: About how many edges one draw visits, times that.
        forecast_draws: How many draws a forecast takes unless told.
    """

    slowness = 1

    def __init__(self, belief: Belief) -> None:
        self.belief, network = belief, belief.population.network
        self.work = self.slowness * (6 * len(network) + len(network.arrays.out_agent) + 1000)
        self.forecast_draws = min(max(_FORECAST_WORK // self.work, 100), 2000)
        self._batch = min(max(_BATCH_WORK // self.work, 1), 256)

    def adopters(self, rewards: Floats, stream: Stream, count: int, threads: int = 0) -> Ints:
        """How many adopt in each of the first draws of a stream."""
        return self._judge(rewards, stream, count, threads)[0]

    def forecast(
        self, rewards: Floats, seed: int, count: int | None = None, purpose: int = FORECASTING
    ) -> Forecast:
        """What these rewards win, on top of those in force, in draws that no search sees."""
        count = count or self.forecast_draws
        adopters, times = self._judge(rewards, (seed, purpose), count, 0)
        uncertainty = float(self.belief.population.uncertainty.max())
        return Forecast(tuple(adopters.tolist()), uncertainty, times / count)

    @abstractmethod
    def _count(self, rewards: Floats, errors: Floats, adopters: Ints, times: Ints) -> None:
        """Write the adopters under each row of errors, and add to the times that each adopts."""

    def _judge(
        self, rewards: Floats, stream: Stream, count: int, threads: int
    ) -> tuple[Ints, Ints]:
        adopters = np.empty(count, np.int64)

        def judge(times: Ints, batch: slice, errors: Floats, _: np.random.Generator) -> None:
            self._count(rewards, errors, adopters[batch], times)

        def empty() -> Ints:
            return np.zeros(len(rewards), np.int64)

        return adopters, np.sum(self._share(judge, empty, stream, count, threads), axis=0)

    def _share(
        self,
        task: Callable[[_Sum, slice, Floats, np.random.Generator], None],
        empty: Callable[[], _Sum],
        stream: Stream,
        count: int,
        threads: int,
        independent: bool = True,
    ) -> list[_Sum]:
        """Do a task for each batch, and return the sum that each thread has kept."""
        firsts, stopped = range(0, count, self._batch), threading.Event()
        threads = min(threads or usable_cores(), len(firsts))

        def work(thread: int) -> _Sum:
            total = empty()
            for first in firsts[thread::threads]:
                if stopped.is_set():
                    break
                rng, last = np.random.default_rng([*stream, first]), min(first + self._batch, count)
                task(
                    total,
                    slice(first, last),
                    self.belief.errors(rng, last - first, independent),
                    rng,
                )
            return total

        if threads == 1:
            return [work(0)]
        with ThreadPoolExecutor(threads) as pool:
            try:
                return list(pool.map(work, range(threads)))
            finally:
                stopped.set()  # after Ctrl-C


class SimulatedDraws(Draws):
    """Any population, in the two-way simulator, which shares no cascade code with the others."""

    slowness = 20

    def __init__(self, belief: Belief, seed: int, bar: Any = None) -> None:
        super().__init__(belief)
        self._bar = bar
        self._seed, self._batch, self.forecast_draws = seed, 1, 200

    def _judge(
        self, rewards: Floats, stream: Stream, count: int, threads: int
    ) -> tuple[Ints, Ints]:
        # A user's rule need not be safe in threads.
        return super()._judge(rewards, stream, count, int(not self.belief.population.compiled))

    def _count(self, rewards: Floats, errors: Floats, adopters: Ints, times: Ints) -> None:
        for k, row in enumerate(errors):
            drawn = self.belief.drawn(row)
            choices, _ = replay(drawn, self.belief.offered + rewards, self._seed)
            adopting = choices == drawn.desired_index
            adopters[k] = adopting.sum()
            times += adopting
            if self._bar is not None:
                self._bar.update()


class MonotoneDraws(Draws):
    """Draws within the theory, which a search can learn from.

    Attributes:
        agents: The records of a `Cascade` at the start, with the margin but without errors.
    """

    def __init__(self, belief: Belief, agents: Array) -> None:
        super().__init__(belief)
        self.agents = agents

    def rate(self, rating: Rating, stream: Stream, count: int, threads: int) -> Rated:
        """Draw rewards from a lottery and errors from a stream, and find the mean losses."""
        adopters, work = np.empty(count, np.int64), []

        def rate(own: Rating, batch: slice, errors: Floats, rng: np.random.Generator) -> None:
            work.append(self._rate(own, errors, adopters[batch], rng))

        def empty() -> Rating:
            return rating._replace(losses=np.zeros(rating.levels.shape))

        first, *others = (
            own.losses for own in self._share(rate, empty, stream, count, threads, False)
        )
        return Rated(adopters, sum(others, first) / count, sum(work) // count)

    @abstractmethod
    def _rate(
        self, rating: Rating, errors: Floats, adopters: Ints, rng: np.random.Generator
    ) -> int:
        """As `thresholds.rate_levels`, and return the work of the trials."""


class CascadeDraws(MonotoneDraws):
    """Every mix of rules within the theory, on the cascade that all planners use."""

    slowness = 5

    def __init__(self, belief: Belief, agents: Array) -> None:
        super().__init__(belief, agents)
        waiting = agents.copy()  # so that nobody moves before the errors are in
        waiting["gap"] = waiting["price"] = np.inf
        waiting["adopter_base"], waiting["holdout_base"] = -1e300, 1e300
        self._start = build_cascade(belief.population, waiting, 0.0)
        self._everyone = np.arange(len(agents))

    def cascade(self, rewards: Floats, errors: Floats) -> Cascade:
        """The end of one draw."""
        cascade, stated = fork(self._start), self.agents
        agents, handicap = cascade.agents, errors * stated["games"]
        agents["price"], agents["gap"] = stated["price"] + errors, stated["gap"] + handicap
        agents["adopter_base"], agents["top_adopter"] = stated["adopter_base"], np.inf
        agents["holdout_base"] = stated["holdout_base"] + handicap
        if not isinstance(self.belief.population.game, CountGame):
            agents["adopter_slope"] -= errors
            agents["holdout_slope"] += errors
        offer(cascade, self._everyone, self.belief.offered + rewards)
        return cascade

    def _count(self, rewards: Floats, errors: Floats, adopters: Ints, times: Ints) -> None:
        for k, row in enumerate(errors):
            cascade = self.cascade(rewards, row)
            adopters[k] = adopter_count(cascade)
            times += cascade.agents["adopted"]

    def _rate(
        self, rating: Rating, errors: Floats, adopters: Ints, rng: np.random.Generator
    ) -> int:
        rewards, work = np.zeros(len(self.agents)), 0
        below, rows = np.cumsum(rating.chances[:, :-1], axis=1), np.arange(len(rating.agents))
        for k, row in enumerate(errors):
            drawn = (rng.random((len(rows), 1)) >= below).sum(axis=1)
            rewards[rating.agents] = rating.levels[rows, drawn]
            cascade = self.cascade(rewards, row)
            adopters[k], before = adopter_count(cascade), int(cascade.tally["work"][0])
            rated = rows[rng.random(len(rows)) < rating.attention]
            imitators.rate_raises(cascade, rating, rated, drawn, np.empty(rating.levels.shape[1]))
            work += int(cascade.tally["work"][0]) - before
        return work


class ThresholdDraws(MonotoneDraws):
    """Where nobody imitates: several times faster, and with less noise in the losses."""

    def __init__(self, belief: Belief, agents: Array) -> None:
        super().__init__(belief, agents)
        # One who does not care what its neighbours do cares next to nothing here.
        slope = np.where(agents["slope"] > 0, agents["slope"], 1e-100)
        moves = ~agents["adopted"] & np.isfinite(agents["gap"])
        own = self._agents = np.zeros(len(agents), thresholds.AGENT)
        own["seen"], own["offered"] = belief.seen, belief.offered
        own["need"] = np.where(moves, (agents["gap"] + agents["tolerance"]) / slope, np.inf)
        own["rate"] = np.where(moves, agents["games"] / slope, 0.0)
        bought = ~agents["adopted"] & (agents["rule"] == PRICED)
        own["price"] = np.where(bought, agents["price"], np.inf)
        own["uncertainty"], own["least_error"] = belief.population.uncertainty, belief.least_error
        self._first_adopters = agents["adopted"].copy()

    def _state(self, levels: int = 0) -> thresholds.Draw:
        size = len(self._agents)
        return thresholds.Draw(
            graph=self.belief.population.network.arrays,
            agents=self._agents,
            first_adopters=int(np.count_nonzero(self._first_adopters)),
            meters=np.empty(size, thresholds.METER),
            order=np.empty(size, np.int32),
            needs=np.empty(size),
            known=np.empty(size, np.int32),
            tails=np.empty(levels),
            tally=np.zeros(1, thresholds.TALLY),
        )

    def _count(self, rewards: Floats, errors: Floats, adopters: Ints, times: Ints) -> None:
        thresholds.count_adopters(self._state(), rewards, errors, adopters, times)
        times += len(errors) * self._first_adopters

    def _rate(
        self, rating: Rating, errors: Floats, adopters: Ints, rng: np.random.Generator
    ) -> int:
        state = self._state(rating.levels.shape[1])
        state.tally["random"] = rng.integers(1 << 63)
        thresholds.rate_levels(state, rating, np.zeros(len(self._agents)), errors, adopters)
        return int(state.tally["rating_work"][0])


def monotone_draws(belief: Belief, margin: float = 0.0) -> MonotoneDraws:
    """The fastest draws that are true to a belief within the theory."""
    agents = belief.agents(margin)
    return (CascadeDraws if has_imitators(agents) else ThresholdDraws)(belief, agents)


def draws_for(belief: Belief, seed: int = 0) -> Draws:
    """The fastest draws that are true to any belief. The seed orders a simulator's activations."""
    return SimulatedDraws(belief, seed) if belief.obstacle else monotone_draws(belief)
