"""Rating rewards with imitators, where a reward to an adopter counts too: others see it.

Nothing can be integrated out there, so each level above the drawn one is tried.
"""

from __future__ import annotations

from .....kernels.jit import Array, helper, kernel
from ...cascade.kernels.spreading import Cascade, reset_need, rewind, spread, wake
from .rating import MOST_WEIGHT, Rating, add_loss, gain


@helper
def _try_levels(
    cascade: Cascade, rating: Rating, row: int, drawn: int, first: int, total: float, worth: Array
) -> None:
    """Write what each level of a row gains, from the `first` on, and undo it all."""
    i = rating.agents[row]
    tally = cascade.tally[0]
    mark = tally.size
    reward = cascade.agents[i].reward
    for level in range(first, len(worth)):
        cascade.agents[i].reward = reward + rating.levels[row, level] - rating.levels[row, drawn]
        wake(cascade, i)
        spread(cascade)
        more = 0.0
        for j in cascade.order[mark : tally.size]:
            more += rating.values[j]
        worth[level] = gain(rating, total, more)
    rewind(cascade, mark)
    cascade.agents[i].reward = reward
    reset_need(cascade, i)


@kernel
def rate_raises(
    cascade: Cascade, rating: Rating, total: float, rows: Array, drawn: Array, worth: Array
) -> None:
    """Add up the losses of these rows, in a cascade that has run with the `drawn` levels."""
    top = len(worth) - 1
    for row in rows:
        _try_levels(cascade, rating, row, drawn[row], top, total, worth)
        if worth[top] == 0:  # then no level gains anything
            continue
        _try_levels(cascade, rating, row, drawn[row], drawn[row], total, worth)
        tried = 0.0  # the chance that a level is tried
        for level in range(top):
            tried += rating.chances[row, level]
            if level >= drawn[row]:
                weight = min(1 / tried, MOST_WEIGHT) / rating.attention[row]
                add_loss(rating, row, level, (worth[top] - worth[level]) * weight)
