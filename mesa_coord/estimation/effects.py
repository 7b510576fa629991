"""The priors, and the normal posterior that they give with a parabola.

The effect of a period on a group is a sum of normal parts. Common to all groups are a level, a
trend, a random walk and a shock. Each group adds a level, a random walk and a shock of its own.
The standard deviations of the walks, the shocks and the groups' levels are the *scales*.

Groups are independent given what is common, so each is integrated out by itself, and the work
grows only in proportion to their number.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.arrays import Floats
from .kernels import CHANCE, FIRST_TERM, PEER
from .likelihood import Parabola

SCALES = ("walk", "shock", "group", "group_walk", "group_shock")
WALK, SHOCK, GROUP, GROUP_WALK, GROUP_SHOCK = range(5)

# All in standard deviations of the threshold. Each scale has a half-normal prior.
SCALE_PRIOR = np.array([0.15, 0.3, 0.4, 0.1, 0.3])
_CHANCE_PRIOR, _PEER_PRIOR, _TERM_PRIOR, _LEVEL_PRIOR = 2.5, 5.0, 1.0, 5.0
_RISE_PRIOR = 0.5  # of the trend, over the whole record
_JITTER = 1e-12

STEADINESS = (0.4, 0.1, 0.3, 0.2)
"""The prior probability of each `Prior.steady`. It lets a steady record give a narrow range."""


@dataclass(frozen=True)
class Prior:
    """What is believed before the data, but for the scales.

    Attributes:
        slots: The number of periods that have an effect of their own.
        network: False holds the weight of exposure at 0.
        steady: 1 leaves out the common trend, walk and shocks; 2 also the groups' walks; 3 also
            their shocks, so that all periods are alike.
    """

    terms: int
    slots: int
    groups: int
    network: bool = True
    steady: int = 0

    @cached_property
    def typical(self) -> Floats:
        """The width of each scale's prior. 0 for a part that the record cannot have."""
        dated, grouped = self.slots > 1, self.groups > 1
        possible = [True, dated, grouped, grouped, grouped and dated]
        return SCALE_PRIOR * possible * (self.steady < np.array([1, 1, 4, 2, 3]))

    @cached_property
    def walk(self) -> Floats:
        """The covariance of a random walk with steps of 1 that starts from 0."""
        return np.minimum.outer(*[np.arange(float(self.slots))] * 2)

    @property
    def trend(self) -> float:
        """The standard deviation of the trend per period."""
        return 0.0 if self.steady else _RISE_PRIOR / max(self.slots, 10)

    def common(self, scales: Floats) -> Floats:
        """The covariance of the parameters that all groups share."""
        first, time = FIRST_TERM + self.terms, np.arange(self.slots)
        sds = np.r_[np.full(first, _TERM_PRIOR), np.full(self.slots, scales[SHOCK])]
        sds[[CHANCE, PEER]] = _CHANCE_PRIOR, _PEER_PRIOR * self.network
        covariance = np.diag(sds**2)
        covariance[first:, first:] += (
            _LEVEL_PRIOR**2 + self.trend**2 * np.outer(time, time) + scales[WALK] ** 2 * self.walk
        )
        return covariance

    def own(self, scales: Floats) -> Floats:
        """The covariance of what one group adds to the periods' effects."""
        level, walk, shock = scales[GROUP:] ** 2
        return level + walk * self.walk + shock * np.eye(self.slots)


class Normal:
    """The posterior for given scales, by Laplace's approximation.

    Attributes:
        evidence: The log-likelihood with all parameters integrated out.
    """

    def __init__(self, near: Parabola, prior: Prior, scales: Floats) -> None:
        self._prior, self._scales = prior, scales
        self._first = first = FIRST_TERM + prior.terms
        information = near.information
        pulled = _times(information, near.point)
        pull = near.gradient + pulled
        self._across, self._own_pull = information[:, first:], pull[:, first:]
        self._own, own_volume = _narrowed(prior.own(scales), information[:, first:, first:])
        own_mean = _times(self._own, self._own_pull)
        stacked = self._across.reshape(-1, pull.shape[1])
        left = information.sum(axis=0) - stacked.T @ (self._own @ self._across).reshape(
            stacked.shape
        )
        common_pull = pull.sum(axis=0) - own_mean.ravel() @ stacked
        self._common, common_volume = _narrowed(prior.common(scales), left)
        self._mean = self._common @ common_pull
        at_zero = near.value - np.sum(near.point * (near.gradient + pulled / 2))
        gain = np.sum(own_mean * self._own_pull) + self._mean @ common_pull
        self.evidence = float(at_zero + (gain - own_volume - common_volume) / 2)

    def peak(self) -> Floats:
        """The most likely point."""
        point = np.tile(self._mean, (len(self._own), 1))
        point[:, self._first :] += self._own_given(self._mean[None])[0]
        return point

    def variances(self) -> Floats:
        """By group and period: the variance of its effect, were the weights known."""
        first, common = self._first, self._common
        explained = np.linalg.pinv(common[:first, :first], hermitian=True) @ common[:first, first:]
        shared = common[first:, first:] - common[first:, :first] @ explained
        passed = np.eye(self._prior.slots) - self._own @ self._across[:, :, first:]
        return np.diagonal(self._own + passed @ shared @ passed.mT, axis1=1, axis2=2)

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, Floats]:
        """Draws of the weights, and of the parts of the effects that last or pass."""
        prior, first, scales = self._prior, self._first, self._scales
        common = self._mean + _noise(rng, self._common, count)
        own = self._own_given(common) + _noise(rng, self._own, count)
        effects, time = common[:, first:], np.arange(prior.slots)

        # A part given the sum: draw all parts from the prior, and let each take its share of what
        # their sum then lacks (Matheron's rule).
        covariance = prior.common(scales)[first:, first:]
        trend = prior.trend * rng.standard_normal(count)
        shock = scales[SHOCK] * rng.standard_normal(effects.shape)
        rest = _LEVEL_PRIOR * rng.standard_normal((count, 1)) + trend[:, None] * time
        rest += scales[WALK] * _noise(rng, prior.walk, count)
        lacking = (effects - rest - shock) @ _inverse(covariance)
        shock += scales[SHOCK] ** 2 * lacking
        passing = scales[GROUP_SHOCK] * rng.standard_normal(own.shape)
        lasting = _noise(
            rng, prior.own(scales * (np.arange(5) != GROUP_SHOCK)), own.size // len(time)
        )
        own_lacking = (own - lasting.reshape(own.shape) - passing) @ _inverse(prior.own(scales))
        now = (own - passing - scales[GROUP_SHOCK] ** 2 * own_lacking)[:, :, -1]
        return {
            "weights": common[:, :first],
            "level": effects - shock,
            "shock": shock,
            "trend": trend + prior.trend**2 * lacking @ time,
            "group": now,
            "group_past": own - now[:, :, None],
            "scales": np.tile(scales, (count, 1)),
        }

    def _own_given(self, common: Floats) -> Floats:
        """By draw, group and period: the mean of what the group adds."""
        return _times(self._own, self._own_pull - _times(self._across, common[:, None]))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _narrowed(covariance: Floats, information: Floats) -> tuple[Floats, float]:
    """A covariance once information is added, and the log of the factor by which it shrank."""
    factor = np.eye(len(covariance)) + covariance @ information
    narrowed = np.linalg.solve(factor, np.broadcast_to(covariance, factor.shape))
    return (narrowed + narrowed.mT) / 2, float(np.linalg.slogdet(factor)[1].sum())


def _inverse(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(covariance + _JITTER * np.eye(len(covariance))), float)


def _noise(rng: np.random.Generator, covariance: Floats, count: int) -> Floats:
    """Normal draws in opposite pairs, so that their mean is exact."""
    try:
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(covariance.shape[-1]))
    except np.linalg.LinAlgError:  # rounding has left a variance just below 0
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    half = _times(
        np.asarray(root, float), rng.standard_normal(((count + 1) // 2, *covariance.shape[:-1]))
    )
    return np.concatenate([half, -half])[:count]
