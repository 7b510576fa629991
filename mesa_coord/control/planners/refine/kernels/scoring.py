"""What the two local searches share: how they walk, and how they score a repair's candidates.

Both repair a plan by INRO with noise, so that the same ruin can be repaired in many ways. Taking
the best score after adding Gumbel noise picks each candidate with a chance that grows with its
score. `owner` is any record that holds the state of the random numbers.
"""

from __future__ import annotations

import numpy as np

from .....kernels.chance import draw
from .....kernels.jit import Record, inline

# A random walk looks for payments near the last one that was taken back.
STEPS_PER_PAYMENT = 24  # it gives up after this many steps for each payment that is wanted
RETURN_HOME = 0.3  # the chance that a step starts from that payee again, which keeps it near

SHORTLIST = 4
"""How many candidates each round of a repair tries out, since a trial runs a whole cascade."""

# What these take, in the time that a cascade takes for an edge.
STEP_WORK = 4
QUOTE_WORK = 24

# No one β suits every repair, so each draws its own from 0.5 to 4.
_LEAST_BETA = 0.5
_BETA_RANGE = 8

_TRIAL_NOISE = 0.8  # less than for the shortlist, since a trial's gain is known and not guessed


@inline
def _gumbel(owner: Record) -> float:
    return -np.log(-np.log(draw(owner)))


@inline
def draw_beta(owner: Record) -> float:
    """An exponent for the cost, whose logarithm is uniform."""
    return _LEAST_BETA * _BETA_RANGE ** draw(owner)


@inline
def shortlist_key(owner: Record, reach: float, cost: float, beta: float) -> float:
    """A noisy score without a trial, in which the root of the reach stands in for the gain."""
    return np.log(reach) / 2 - beta * np.log(cost) + _gumbel(owner)


@inline
def trial_score(owner: Record, gain: int, cost: float, beta: float) -> float:
    """The logarithm of gain / cost^β, with noise."""
    return np.log(gain) - beta * np.log(cost) + _TRIAL_NOISE * _gumbel(owner)
