"""The likelihood of a history, and the parabola that stands in for it near a point.

A *point* has a row of parameters for each group: the log-odds of the chance, the weight of
exposure, those of the terms, and an effect for each period. Only the last differ between rows. All
but the first are in standard deviations of the threshold, so they mean the same in every `Shape`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import Floats
from .kernels import CHANCE, FIRST_TERM, PEER, Cells, Scratch, add_likelihood

LOGISTIC_SD = math.pi / math.sqrt(3)


class Shape(NamedTuple):
    """How much of a threshold lasts from one period to the next.

    Attributes:
        lasting: The standard deviation of the part that lasts, which is normal. The part that is
            drawn afresh is standard logistic.
        delayed: Whether an agent whose threshold is passed may still wait.
    """

    lasting: float
    delayed: bool

    @property
    def sd(self) -> float:
        """The standard deviation of both parts together."""
        return math.hypot(self.lasting, LOGISTIC_SD)

    def chance(self, point: Floats) -> float:
        """The chance per period that an agent whose threshold is passed adopts."""
        return float(special.expit(point[0, CHANCE])) if self.delayed else 1.0

    def nodes(self) -> tuple[Floats, Floats]:
        """Values of the lasting part and their probabilities, close enough to sum over."""
        reach = math.ceil(4.5 * max(self.lasting / 2.5, 1.0)) if self.lasting else 0
        standard = np.arange(-reach, reach + 1) * 4.5 / max(reach, 1)
        return self.lasting * standard, special.softmax(-(standard**2) / 2)


class Parabola(NamedTuple):
    """The log-likelihood at a point, with its gradient and its curvature for each group."""

    point: Floats
    value: float
    gradient: Floats
    information: Floats

    def bend(self, step: Floats) -> float:
        """The square of a step's length, in standard errors."""
        return float(np.einsum("gk,gkm,gm->", step, self.information, step))


def unexposed(cells: Cells, point: Floats) -> Floats:
    """By agent and period: the push that an agent would feel if no neighbour had adopted."""
    first_slot = FIRST_TERM + cells.terms.shape[1]
    own = cells.terms @ point[0, FIRST_TERM:first_slot]
    return own[:, None] + point[:, first_slot + cells.slot][cells.group]


def push(cells: Cells, point: Floats) -> Floats:
    """By agent and period: how far its exposure lies above its mean threshold."""
    return unexposed(cells, point) + point[0, PEER] * cells.exposure


def parabola(cells: Cells, shape: Shape, point: Floats) -> Parabola:
    """The likelihood of these cells near a point."""
    each, gradient, lower = _sums(
        cells, shape, shape.chance(point), push(cells, point), point.shape
    )
    units = np.full(point.shape[1], shape.sd)
    units[CHANCE] = 1.0
    information = (lower + np.tril(lower, -1).mT) * np.outer(units, units)
    return Parabola(point, float(each.sum()), gradient * units, information)


def log_likelihoods(cells: Cells, shape: Shape, chance: float, pushes: Floats) -> Floats:
    """That of each agent, given its push in each period."""
    size = len(pushes)
    bare = Cells(
        cells.adopted,
        cells.exposure,
        np.empty((size, 0)),
        np.zeros(size, np.int64),
        np.zeros(pushes.shape[1], np.int64),
    )
    return _sums(bare, shape, chance, pushes, (1, FIRST_TERM + 1))[0]


def holding_out(shape: Shape, chance: float, pushes: Floats) -> tuple[Floats, Floats, Floats]:
    """What is to be expected of agents who keep holding out.

    Returns each one's hazard by period, and the mean and variance of its lasting luck at the end.
    """
    nodes, prior = shape.nodes()
    likely, hazards = np.tile(prior, (len(pushes), 1)), np.empty_like(pushes)
    for t in range(pushes.shape[1]):
        hazard = chance * special.expit(shape.sd * pushes[:, [t]] + nodes)
        hazards[:, t] = np.sum(likely * hazard, axis=1)
        likely = likely * (1 - hazard) + 1e-300
        likely /= likely.sum(axis=1, keepdims=True)
    mean = likely @ nodes
    return hazards, mean, likely @ nodes**2 - mean**2


def _sums(
    cells: Cells, shape: Shape, chance: float, pushes: Floats, size: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    nodes, prior = shape.nodes()
    rows = np.empty((3 + len(cells.slot), len(nodes)))
    scratch = Scratch(rows[0], rows[1], rows[2], rows[3:], np.empty(size[1]))
    odds = np.exp(np.clip(shape.sd * pushes, -300, 300), order="C")
    sums = np.zeros(len(pushes)), np.zeros(size), np.zeros((*size, size[1]))
    add_likelihood(cells, odds, float(chance), np.exp(nodes), prior, scratch, *sums)
    return sums
