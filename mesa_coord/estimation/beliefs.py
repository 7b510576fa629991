"""What is still believed of each threshold, given what the agent did."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .._util.arrays import Floats
from .likelihood import CHANCE, INFLUENCE, Estimate, History


def beliefs(history: History, fit: Estimate) -> tuple[Floats, Floats]:
    """Each agent's threshold in the last period, and its uncertainty, as a normal distribution."""
    chance, influence = fit.parameters[[CHANCE, INFLUENCE]]
    push = fit.push(history)
    # The pushes cut the standard normal into a stretch for each period of becoming willing, and
    # a last one for never. What the agent did weighs each stretch.
    cuts = np.pad(push, ((0, 0), (1, 1)), constant_values=(-1e6, 1e6))
    weights = _weights(history, chance)
    density = np.exp(-0.5 * cuts**2) / math.sqrt(2 * math.pi)
    mass = _mass_between(cuts)
    total = np.maximum((weights * mass).sum(axis=1), 1e-300)
    mean = (weights * -np.diff(density)).sum(axis=1) / total
    square = 1 - (weights * np.diff(cuts * density)).sum(axis=1) / total
    spread = np.sqrt(np.maximum(square - mean**2, 1e-6))
    unexposed = push[:, -1] - influence * history.exposure[:, -1]
    return (mean - unexposed) / influence, spread / influence


def _weights(history: History, chance: float) -> Floats:
    """The likelihood of what each agent did, up to a factor, had it become willing in a period."""
    waited = history.adopted[:, None] - np.arange(1, history.periods + 2)
    weights = np.where(waited >= 0, (1 - chance) ** np.maximum(waited, 0), 0.0)
    weights[history.adopted == 0] = 1.0  # adopting before the study says nothing
    return weights


def _mass_between(cuts: Floats) -> Floats:
    """From the nearer tail, where a difference keeps its digits."""
    return np.where(cuts[:, :-1] > 0, -np.diff(special.ndtr(-cuts)), np.diff(special.ndtr(cuts)))
