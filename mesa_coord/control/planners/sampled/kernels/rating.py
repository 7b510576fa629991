"""What all ways to rate a reward distribution are given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.jit import Array, formula, inline

MOST_WEIGHT = 64.0
"""Importance weights are clipped at this, so that a rare event cannot swamp the others."""

_LOSS_STEPS = 2.0**16  # in each unit of loss


class Rating(NamedTuple):
    """A reward distribution, with a row per agent and a column per reward, and its losses."""

    agents: Array  # those with the largest audience first
    levels: Array  # rewards, ascending from 0
    chances: Array
    attention: Array  # the share of worlds in which a row is rated
    values: Array  # what winning each agent adds to the total
    first: float  # the total of the first adopters
    most: float  # the total if everyone adopts
    goal: float  # see `merit_of`
    bonus: float
    losses: Array = np.empty((0, 0))  # of each level against a reward that is enough, summed


@formula
def merit_of(total: Array | float, goal: float, bonus: float) -> Array | float:
    """What a total is worth to the search: all of it up to the goal, and a bonus throughout."""
    return np.minimum(total, goal) + bonus * total


@inline
def gain(rating: Rating, total: float, more: float) -> float:
    """The merit that winning more adds to a total."""
    after = merit_of(min(total + more, rating.most), rating.goal, rating.bonus)
    return float(after - merit_of(total, rating.goal, rating.bonus))


@inline
def level_at(rating: Rating, row: int, share: float) -> int:
    """The level that a row draws with a random share."""
    level = 0
    last = rating.chances.shape[1] - 1
    while level < last and share >= rating.chances[row, level]:
        share -= rating.chances[row, level]
        level += 1
    return level


@inline
def add_loss(rating: Rating, row: int, level: int, loss: float) -> None:
    """Add it rounded, so that sums are exact however threads share the worlds."""
    rating.losses[row, level] += np.floor(loss * _LOSS_STEPS) / _LOSS_STEPS


@inline
def charge(rating: Rating, row: int, missed: float, refusals: Array, count: int) -> None:
    """Charge the first levels of a row with what was missed, by importance sampling.

    `refusals` has the chance that it is missed under each of them. Only worlds in which it was
    missed get here, so each chance is divided by that under the whole distribution.
    """
    overall = 0.0
    for level in range(count):
        overall += rating.chances[row, level] * refusals[level]
    scale = 1 / max(overall, 1e-12)
    for level in range(count):
        weight = min(refusals[level] * scale, MOST_WEIGHT)
        add_loss(rating, row, level, missed / rating.attention[row] * weight)
