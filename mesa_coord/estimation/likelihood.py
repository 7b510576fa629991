"""The likelihood of a history of adoption, its gradient and its maximum.

All is measured in standard deviations of the threshold. An agent is then willing in period t with
the chance Φ(push), where push = level + influence × exposure + trend. So `influence` is one over
the standard deviation, and the model without the network is the same model with influence 0.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from .._util.arrays import Flags, Floats, Ints

# The places in a vector of parameters. The rises of the trend and the covariates' weights follow.
CHANCE, INFLUENCE, LEVEL = range(3)

_WEIGHT_PRIOR = 0.5  # the scale of a Cauchy prior: it damps noise, and leaves a large effect alone
_RISE_PRIOR = 30.0  # so wide that it matters only once nobody is left to become willing
_LEAST_LIKELIHOOD = 1e-12  # a sum of terms near 1 resolves little more
_LEAST_CHANCE, _STEEPEST = 1e-3, 1e3


@dataclass(frozen=True)
class History:
    """What was observed of some agents.

    Attributes:
        adopted: Each agent's period: 0 for before the study, and one past the last for never.
        exposure: By agent and period: the share of its neighbours that had adopted before then.
        covariates: By agent and term, centred.
    """

    adopted: Ints
    exposure: Floats
    covariates: Floats

    @property
    def periods(self) -> int:
        """The length of the study."""
        return self.exposure.shape[1]

    def of(self, agents: Flags) -> History:
        """That of some agents. Their exposure still counts all others."""
        return History(self.adopted[agents], self.exposure[agents], self.covariates[agents])


class Estimate(NamedTuple):
    """A maximum of the likelihood.

    Attributes:
        pieces: The number of straight pieces of the trend.
        value: The log-likelihood there, priors included.
    """

    parameters: Floats
    pieces: int
    value: float
    converged: bool

    def trend(self, periods: int) -> Floats:
        """The trend in each period."""
        return ramps(periods, self.pieces) @ self.parameters[3 : 3 + self.pieces]

    def push(self, history: History) -> Floats:
        """By agent and period."""
        levels = self.parameters[LEVEL] + history.covariates @ self.parameters[3 + self.pieces :]
        felt = self.parameters[INFLUENCE] * history.exposure
        return levels[:, None] + felt + self.trend(history.periods)


def ramps(periods: int, pieces: int) -> Floats:
    """By period and piece of the trend: how much of that piece's rise has happened."""
    return np.clip(np.linspace(0, pieces, periods)[:, None] - np.arange(pieces), 0.0, 1.0)


class Likelihood:
    """Of one history, under a trend of so many pieces.

    An agent's likelihood sums, over the periods, the chance of becoming willing then, times that
    of waiting as long as it did. Summed by parts, that is a weighted sum of the chances of being
    willing, with a *cell* for each agent and period up to its adoption.
    """

    def __init__(self, history: History, pieces: int, network: bool = True) -> None:
        periods, adopted = history.periods, history.adopted
        self.pieces, self.size = pieces, len(adopted)
        self._covariates, self._ramps = history.covariates, ramps(periods, pieces)
        self._never = adopted > periods
        self._agent, self._period = np.nonzero(np.arange(periods) < adopted[:, None])
        self._exposure = history.exposure[self._agent, self._period]
        wait = np.minimum(adopted, periods)[self._agent] - 1 - self._period
        self._wait = wait + periods * self._never[self._agent]
        weights = history.covariates.shape[1]
        self.bounds = optimize.Bounds(
            [_LEAST_CHANCE, 0.0, -np.inf] + [0.0] * pieces + [-np.inf] * weights,
            [1.0, _STEEPEST * network] + [np.inf] * (1 + pieces + weights),
        )

    def log_likelihood(self, parameters: Floats) -> tuple[float, Floats]:
        """Its value and its gradient."""
        chance, influence, level = parameters[:3]
        rises, weights = np.split(parameters[3:], [self.pieces])
        push = (level + self._covariates @ weights)[self._agent]
        push += influence * self._exposure + (self._ramps @ rises)[self._period]
        willing = special.ndtr(push)
        factors, slopes = _wait_factors(chance, len(self._ramps))
        factor = factors[self._wait]
        sums = np.bincount(self._agent, willing * factor, self.size)
        each = np.maximum(self._never + sums, 0.0) + _LEAST_LIKELIHOOD
        inverse = (1 / each)[self._agent]
        by_push = np.exp(-0.5 * push * push) * factor * inverse / math.sqrt(2 * math.pi)
        by_level = np.bincount(self._agent, by_push, self.size)
        gradient: list[ArrayLike] = [
            [(willing * inverse) @ slopes[self._wait], by_push @ self._exposure, by_level.sum()],
            np.bincount(self._period, by_push, len(self._ramps)) @ self._ramps,
            by_level @ self._covariates,
        ]
        return float(np.log(each).sum()), np.concatenate(gradient)

    def with_priors(self, parameters: Floats) -> tuple[float, Floats]:
        """What is maximised, and its gradient."""
        value, gradient = self.log_likelihood(parameters)
        rises, weights = np.split(parameters[3:], [self.pieces])
        value -= float(rises @ rises) / (2 * _RISE_PRIOR**2)
        value -= np.log1p((weights / _WEIGHT_PRIOR) ** 2).sum()
        gradient[3:] -= np.r_[rises / _RISE_PRIOR**2, 2 * weights / (_WEIGHT_PRIOR**2 + weights**2)]
        return float(value), gradient

    def maximum(self, *near: Estimate) -> Estimate:
        """The best of the climbs from these estimates, or else from a long and a short delay."""
        starts = [self._like(estimate) for estimate in near] or [
            self._filled([chance, 1.0, -1.5, *np.full(self.pieces, 1 / self.pieces)])
            for chance in (0.2, 0.8)
        ]
        return max(map(self._climb, starts), key=lambda estimate: estimate.value)

    def _like(self, other: Estimate) -> Floats:
        """The parameters of this model that come nearest to those of another."""
        periods = len(self._ramps)
        corners = np.linspace(0, periods - 1, self.pieces + 1)
        rises = np.diff(np.interp(corners, np.arange(periods), other.trend(periods)))
        start = np.r_[other.parameters[:3], rises, other.parameters[3 + other.pieces :]]
        # With no delay and a flat trend some adoptions are impossible, and show no way up.
        start[CHANCE] = min(start[CHANCE], 0.99)
        return self._filled(start.tolist())

    def _filled(self, first: list[float]) -> Floats:
        start = np.pad(first, (0, len(self.bounds.lb) - len(first)))
        return np.clip(start, self.bounds.lb, self.bounds.ub)

    def _climb(self, start: Floats) -> Estimate:
        def loss(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = self.with_priors(parameters)
            return -value / self.size, -gradient / self.size

        options = {"ftol": 1e-6 / self.size, "maxiter": 1000}
        with warnings.catch_warnings():  # older SciPy warns when it rounds a step past a bound
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = optimize.minimize(
                loss, start, jac=True, method="SLSQP", bounds=self.bounds, options=options
            )
        parameters = np.clip(found.x, self.bounds.lb, self.bounds.ub)
        return Estimate(parameters, self.pieces, -found.fun * self.size, bool(found.success))


def _wait_factors(chance: float, periods: int) -> tuple[Floats, Floats]:
    """The weight of a cell by its wait, for adopters and then for the rest, and its derivative."""
    wait = np.arange(periods)
    exactly = chance * (1 - chance) ** wait
    slope = (1 - chance) ** wait - chance * wait * (1 - chance) ** np.maximum(wait - 1, 0)
    return np.r_[np.diff(exactly, prepend=0), -exactly], np.r_[np.diff(slope, prepend=0), -slope]
