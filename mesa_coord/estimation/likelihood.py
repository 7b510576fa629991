"""The likelihood of a panel, and its quadratic approximation near a point.

A *point* has a row of parameters for each group: the log-odds of the chance, the weight of
exposure, those of the terms, and an effect for each period. Only the last differ between rows. All
but the first are in standard deviations of the agent's error, so they mean the same under every
`Frailty`. So is the *linear predictor*, which says how far an exposure lies above a mean threshold.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import Floats
from .kernels import CHANCE, FIRST_TERM, PEER, Panel, Quadrature, Sums, add_likelihood

LOGISTIC_SD = math.pi / math.sqrt(3)

_NODES_REACH = 4.5  # in standard deviations of the frailty, to either side
_NODES_APART = 2.5  # at most, in log-odds: a logistic curve is smooth on that scale
_MOST_LOG_ODDS = 300  # whose exponential still leaves room for a frailty's
_TINY = 1e-300


class Frailty(NamedTuple):
    """How much of an agent's error lasts from one period to the next.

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
        """Evenly spaced values of the lasting part, and their probabilities."""
        if not self.lasting:
            return np.zeros(1), np.ones(1)
        each_side = math.ceil(_NODES_REACH * max(self.lasting / _NODES_APART, 1.0))
        standard = np.arange(-each_side, each_side + 1) * _NODES_REACH / each_side
        return self.lasting * standard, special.softmax(-(standard**2) / 2)


FRAILTIES = (
    Frailty(0.0, delayed=False),
    Frailty(2.0, delayed=False),
    Frailty(5.0, delayed=True),
    Frailty(14.0, delayed=True),
    Frailty(40.0, delayed=True),
)
"""Those that are tried. Of the error's variance, 0%, 55%, 88%, 98% and 99.8% lasts."""


class Quadratic(NamedTuple):
    """The log-likelihood at a point, with its gradient and Fisher's information for each group."""

    point: Floats
    value: float
    gradient: Floats
    information: Floats

    def squared_length(self, step: Floats) -> float:
        """That of a step, in standard errors."""
        return float(np.einsum("gk,gkm,gm->", step, self.information, step))


def unexposed_predictor(panel: Panel, point: Floats) -> Floats:
    """By agent and period: the linear predictor if no neighbour had adopted."""
    first_slot = FIRST_TERM + panel.terms.shape[1]
    by_agent = panel.terms @ point[0, FIRST_TERM:first_slot]
    by_group_and_period = point[:, first_slot + panel.slot]
    return by_agent[:, None] + by_group_and_period[panel.group]


def linear_predictor(panel: Panel, point: Floats) -> Floats:
    """By agent and period."""
    return unexposed_predictor(panel, point) + point[0, PEER] * panel.exposure


def expand(panel: Panel, frailty: Frailty, point: Floats) -> Quadratic:
    """The log-likelihood near a point, to the second order."""
    predictor = linear_predictor(panel, point)
    sums = _sums(panel, frailty, frailty.chance(point), predictor, point.shape)

    # The kernel works in log-odds, and fills only half of the information.
    units = np.full(point.shape[1], frailty.sd)
    units[CHANCE] = 1.0
    information = sums.information + np.tril(sums.information, -1).mT
    value = float(sums.log_likelihood.sum())
    return Quadratic(point, value, sums.gradient * units, information * np.outer(units, units))


def log_likelihoods(panel: Panel, frailty: Frailty, chance: float, predictor: Floats) -> Floats:
    """That of each agent, given its linear predictor in each period."""
    size, periods = predictor.shape
    # With no terms, one group and one effect, the kernel has hardly any derivatives to work out.
    bare = panel._replace(
        terms=np.empty((size, 0)), group=np.zeros(size, np.int64), slot=np.zeros(periods, np.int64)
    )
    return _sums(bare, frailty, chance, predictor, (1, FIRST_TERM + 1)).log_likelihood


def marginal_hazards(panel: Panel, frailty: Frailty, chance: float, predictor: Floats) -> Floats:
    """By agent and period: the probability of adopting then, for one who has held out so far."""
    nodes, prior = frailty.nodes()
    posterior = np.tile(prior, (len(predictor), 1))
    hazards = np.empty_like(predictor)
    for t in range(predictor.shape[1]):
        by_node = chance * special.expit(frailty.sd * predictor[:, [t]] + nodes)
        by_node *= panel.window[:, [t]]
        hazards[:, t] = np.sum(posterior * by_node, axis=1)
        posterior = posterior * (1 - by_node) + _TINY
        posterior /= posterior.sum(axis=1, keepdims=True)
    return hazards


def at_risk(panel: Panel) -> np.ndarray:
    """By agent and period: whether it could adopt then, and had not done so before."""
    return panel.window & (np.arange(len(panel.slot)) < panel.adopted[:, None])


def _sums(
    panel: Panel, frailty: Frailty, chance: float, predictor: Floats, shape: tuple[int, ...]
) -> Sums:
    values, prior = frailty.nodes()
    nodes = Quadrature(
        odds=np.exp(values),
        prior=prior,
        posterior=np.empty_like(prior),
        hazard=np.empty_like(prior),
        survival=np.empty_like(prior),
        excess=np.empty_like(prior),
        by_chance=np.empty_like(prior),
        by_predictor=np.empty((len(panel.slot), len(prior))),
    )
    odds = np.exp(np.clip(frailty.sd * predictor, -_MOST_LOG_ODDS, _MOST_LOG_ODDS), order="C")
    groups, parameters = shape
    sums = Sums(
        log_likelihood=np.zeros(len(predictor)),
        gradient=np.zeros((groups, parameters)),
        information=np.zeros((groups, parameters, parameters)),
    )
    add_likelihood(panel, odds, float(chance), nodes, np.empty(parameters), sums)
    return sums
