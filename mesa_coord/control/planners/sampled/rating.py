"""Rating a reward distribution: draw rewards from it, run worlds, and find each reward's loss."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._util.arrays import Floats
from ....worlds.errors import Draws
from ....worlds.kernels import Tally
from ....worlds.outcomes import add_states, first_tally
from ....worlds.worlds import Stream, Worlds, rows_of
from ...worlds import CascadeWorlds
from .kernels import imitators, thresholds, timeline
from .kernels.rating import Rating

_FAR_OFF = 64
"""Trials ignore a deadline beyond this many periods, unless thresholds change over time."""


class Rated(NamedTuple):
    """The outcome of a rating. Work is counted in edges visited."""

    worth: Floats  # won, by world and group
    losses: Floats
    rating_work: int


def rate(worlds: Worlds, rating: Rating, stream: Stream, count: int, threads: int) -> Rated:
    """The mean losses in the first worlds of a stream."""
    tally, work = first_tally(worlds.population, count, None), []
    rate_batch = _with_imitators if isinstance(worlds, CascadeWorlds) else _by_thresholds

    def run(losses: Floats, batch: slice, draws: Draws, rng: np.random.Generator) -> None:
        rows = rows_of(tally, batch, np.zeros_like(tally.times))
        work.append(rate_batch(worlds, rating._replace(losses=losses), draws, rows, rng))

    losses = worlds.share(run, rating.levels, stream, count, threads, independent=False)
    return Rated(tally.worth, losses / count, sum(work) // count)


def _by_thresholds(
    worlds: Worlds, rating: Rating, draws: Draws, tally: Tally, rng: np.random.Generator
) -> int:
    world, (_, rows, size) = worlds.world(), draws.errors.shape
    periods = worlds.deadline if worlds.deadline and (world.deadline <= _FAR_OFF or rows > 1) else 0
    agents = size if periods else 0
    line = timeline.Timeline(
        period=np.empty(agents, np.int32),
        heard=np.empty((agents, periods)),
        needs=np.empty((agents, rows)),
        log=np.empty(agents * periods, timeline.CHANGE),
    )
    trials = thresholds.Trials(
        uncertainty=worlds.population.uncertainty,
        least_error=worlds.errors.least,
        rewards=np.zeros(size),
        known=np.empty(size),
        tails=np.empty(rating.levels.shape[1]),
        lacks=np.empty(periods),
        line=line,
    )
    world.counters["random"] = rng.integers(1 << 63)
    thresholds.rate_levels(
        world, trials, rating, draws.errors, draws.own, draws.money, draws.kit, tally
    )
    return int(world.counters["rating_work"][0])


def _with_imitators(
    worlds: Worlds, rating: Rating, draws: Draws, tally: Tally, rng: np.random.Generator
) -> int:
    assert isinstance(worlds, CascadeWorlds)
    rewards, work = np.zeros(worlds.population.size), 0
    below, rows = np.cumsum(rating.chances[:, :-1], axis=1), np.arange(len(rating.agents))
    for k, errors in enumerate(draws.errors):
        drawn = (rng.random((len(rows), 1)) >= below).sum(axis=1)
        rewards[rating.agents] = rating.levels[rows, drawn]
        cascade = worlds.cascade(rewards, errors[0])
        adopted, before = cascade.agents["adopted"], int(cascade.tally["work"][0])
        add_states(rows_of(tally, slice(k, k + 1), tally.times), worlds.population, [adopted[None]])
        rated, gains = rows[rng.random(len(rows)) < rating.attention], np.empty(below.shape[1] + 1)
        imitators.rate_raises(cascade, rating, rating.values @ adopted, rated, drawn, gains)
        work += int(cascade.tally["work"][0]) - before
    return work
