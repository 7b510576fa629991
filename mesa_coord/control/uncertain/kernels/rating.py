"""What both ways to rate a lottery are given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernels.jit import Array, inline

MOST_WEIGHT = 64.0
"""A rare event stands in for the draws in which it did not happen, but for no more than these."""


class Rating(NamedTuple):
    """A lottery, with a row per agent in it and a column per level, and the losses so far."""

    agents: Array  # those with the largest audience first
    levels: Array  # rewards, ascending from 0
    chances: Array
    attention: Array  # the share of draws in which a row is rated
    worth: Array  # what it is worth to have 0, 1, 2, ... adopters
    losses: Array = np.empty((0, 0))  # of each level against a reward that is enough, summed


@inline
def level_at(rating: Rating, row: int, share: float) -> int:
    """The level that a row draws with a random share."""
    level, last = 0, rating.chances.shape[1] - 1
    while level < last and share >= rating.chances[row, level]:
        share -= rating.chances[row, level]
        level += 1
    return level


@inline
def add_loss(rating: Rating, row: int, level: int, loss: float) -> None:
    """Add it rounded to 2 ** -16, so that sums are exact however threads share the draws."""
    rating.losses[row, level] += np.floor(loss * 65536.0) / 65536.0
