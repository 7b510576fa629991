"""Rating a reward distribution: draw rewards from it, run worlds, and find each level's loss."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._util.arrays import Floats
from ....worlds.errors import Draws
from ....worlds.kernels import KIT, Tally
from ....worlds.outcomes import add_states, first_tally
from ....worlds.worlds import Stream, Worlds, rows_of
from ...worlds import CascadeWorlds
from .kernels import imitators, thresholds
from .kernels.rating import Rating
from .kernels.timeline import CHANGE, AdoptionTimes
from .kernels.trials import Trials

_FAR_OFF = 64
"""Trials ignore a deadline beyond this many periods, unless thresholds change over time."""


class Rated(NamedTuple):
    """The outcome of a rating.

    Attributes:
        worth: What was won, by world and group.
        losses: The mean loss of each level, with a row per agent.
        rating_work: The edges that the trials visited, per world.
    """

    worth: Floats
    losses: Floats
    rating_work: int


def rate(worlds: Worlds, rating: Rating, stream: Stream, count: int, threads: int) -> Rated:
    """The mean losses in the first worlds of a stream."""
    tally = first_tally(worlds.population, count, None)
    work = []
    rate_batch = _with_imitators if isinstance(worlds, CascadeWorlds) else _by_thresholds

    def run(losses: Floats, batch: slice, draws: Draws, rng: np.random.Generator) -> None:
        rows = rows_of(tally, batch, np.zeros_like(tally.times))
        work.append(rate_batch(worlds, rating._replace(losses=losses), draws, rows, rng))

    losses = worlds.share(run, rating.levels, stream, count, threads, independent=False)
    return Rated(tally.worth, losses / count, sum(work) // count)


def _by_thresholds(
    worlds: Worlds, rating: Rating, draws: Draws, tally: Tally, rng: np.random.Generator
) -> int:
    """Rate a batch of worlds without imitators, and return the work of its trials."""
    world = worlds.world()
    _, drawn_periods, size = draws.errors.shape
    timed = worlds.deadline and (worlds.deadline <= _FAR_OFF or drawn_periods > 1)
    periods = world.deadline if timed else 0
    agents = size if timed else 0
    times = AdoptionTimes(
        period=np.empty(agents, np.int32),
        heard=np.empty((agents, periods)),
        needs=np.empty((agents, drawn_periods)),
        log=np.empty(agents * periods, CHANGE),
    )
    hearsay = np.zeros(len(draws))
    sizes = np.empty((0, 0))
    if draws.hearsay is not None:
        assert worlds.population.spread is not None
        hearsay = np.ascontiguousarray(draws.hearsay, np.float64)
        kits = rating.levels == KIT
        sizes = worlds.population.spread.offer_sizes(np.where(kits, 0.0, rating.levels), kits)
    trials = Trials(
        uncertainty=worlds.population.uncertainty,
        least_error=worlds.errors.least,
        sizes=np.ascontiguousarray(sizes),
        drawn=np.empty(len(rating.agents), np.int64),
        rewards=np.zeros(size),
        known=np.empty(size),
        refusals=np.empty(rating.levels.shape[1]),
        lacks=np.empty(periods),
        times=times,
    )
    world.counters["random"] = rng.integers(1 << 63)
    thresholds.rate_levels(
        world, trials, rating, draws.errors, draws.own, draws.money, draws.kit, hearsay, tally
    )
    return int(world.counters["rating_work"][0])


def _with_imitators(
    worlds: Worlds, rating: Rating, draws: Draws, tally: Tally, rng: np.random.Generator
) -> int:
    """Rate a batch of worlds on the cascade, and return the work of its trials."""
    assert isinstance(worlds, CascadeWorlds)
    rewards = np.zeros(worlds.population.size)
    rows = np.arange(len(rating.agents))
    cumulative = np.cumsum(rating.chances[:, :-1], axis=1)
    gains = np.empty(rating.levels.shape[1])
    work = 0
    for k, errors in enumerate(draws.errors):
        drawn = (rng.random((len(rows), 1)) >= cumulative).sum(axis=1)
        rewards[rating.agents] = rating.levels[rows, drawn]
        cascade = worlds.cascade(rewards, errors[0])
        adopted = cascade.agents["adopted"]
        add_states(rows_of(tally, slice(k, k + 1), tally.times), worlds.population, [adopted[None]])

        before = int(cascade.tally["work"][0])
        rated = rows[rng.random(len(rows)) < rating.attention]
        imitators.rate_raises(cascade, rating, rating.values @ adopted, rated, drawn, gains)
        work += int(cascade.tally["work"][0]) - before
    return work
