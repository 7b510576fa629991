"""The normal posterior that a quadratic log-likelihood gives with the prior.

Groups are independent given what is common, so each is integrated out by itself, through a Schur
complement. The work then grows only in proportion to their number.
"""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats
from .kernels import FIRST_TERM
from .likelihood import Quadratic
from .priors import GROUP_SHOCK, LEVEL_SD, SHOCK, WALK, Prior

_JITTER = 1e-12  # added to the diagonal of a covariance, which may be singular


class Laplace:
    """The posterior for given scales, by Laplace's approximation.

    Attributes:
        evidence: The log-likelihood with all parameters integrated out.
    """

    def __init__(self, quadratic: Quadratic, prior: Prior, scales: Floats) -> None:
        self._prior = prior
        self._scales = scales
        self._first_slot = first_slot = FIRST_TERM + prior.terms

        # In canonical form, the log-likelihood is constant + linear · x - x · information · x / 2.
        information = quadratic.information
        centre = _products(information, quadratic.point)
        linear = quadratic.gradient + centre
        constant = quadratic.value - np.sum(quadratic.point * (quadratic.gradient + centre / 2))

        # What each group adds, given that the common parameters are 0.
        self._coupling = information[:, first_slot:]
        self._own_linear = linear[:, first_slot:]
        own_information = information[:, first_slot:, first_slot:]
        self._own_covariance, own_shrinkage = _updated(prior.own(scales), own_information)
        own_mean = _products(self._own_covariance, self._own_linear)

        # The common parameters, with the groups integrated out.
        coupling = self._coupling.reshape(-1, linear.shape[1])
        absorbed = (self._own_covariance @ self._coupling).reshape(coupling.shape)
        schur_complement = information.sum(axis=0) - coupling.T @ absorbed
        common_linear = linear.sum(axis=0) - own_mean.ravel() @ coupling
        self._covariance, common_shrinkage = _updated(prior.common(scales), schur_complement)
        self._mean = self._covariance @ common_linear

        gain = np.sum(own_mean * self._own_linear) + self._mean @ common_linear
        self.evidence = float(constant + (gain - own_shrinkage - common_shrinkage) / 2)

    def mode(self) -> Floats:
        """The most likely point."""
        point = np.tile(self._mean, (self._prior.groups, 1))
        point[:, self._first_slot :] += self._own_mean(self._mean[None])[0]
        return point

    def variances(self) -> Floats:
        """By group and period: the variance of its effect, were the weights known."""
        weights = slice(self._first_slot)
        effects = slice(self._first_slot, None)
        covariance = self._covariance
        precision = np.linalg.pinv(covariance[weights, weights], hermitian=True)
        explained = covariance[effects, weights] @ precision @ covariance[weights, effects]
        common = covariance[effects, effects] - explained
        # A group's own part makes up for some of a change in the common one.
        passed_on = np.eye(self._prior.slots) - self._own_covariance @ self._coupling[:, :, effects]
        total = self._own_covariance + passed_on @ common @ passed_on.mT
        return np.diagonal(total, axis1=1, axis2=2)

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, Floats]:
        """Draws of the weights, and of the parts of the effects that last or pass.

        The likelihood knows only the sums of these parts. To split a sum, all parts are drawn from
        the prior, and each takes its share of what their sum then lacks (Matheron's rule).
        """
        common = self._mean + _antithetic(rng, self._covariance, count)
        own = self._own_mean(common) + _antithetic(rng, self._own_covariance, count)
        effects = common[:, self._first_slot :]
        trend, shock = self._trend_and_shock(effects, rng)
        group_now = (own - self._group_shocks(own, rng))[:, :, -1]
        return {
            "weights": common[:, : self._first_slot],
            "level": effects - shock,
            "shock": shock,
            "trend": trend,
            "group": group_now,
            "group_past": own - group_now[:, :, None],
            "scales": np.tile(self._scales, (count, 1)),
        }

    def _own_mean(self, common: Floats) -> Floats:
        """By draw, group and period: what the group adds, given the common parameters."""
        linear = self._own_linear - _products(self._coupling, common[:, None])
        return _products(self._own_covariance, linear)

    def _trend_and_shock(self, effects: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        prior = self._prior
        scales = self._scales
        count = len(effects)
        time = np.arange(prior.slots)
        trend = prior.trend_sd * rng.standard_normal(count)
        shock = scales[SHOCK] * rng.standard_normal(effects.shape)
        level = LEVEL_SD * rng.standard_normal((count, 1)) + trend[:, None] * time
        level += scales[WALK] * _antithetic(rng, prior.walk, count)
        covariance = prior.common(scales)[self._first_slot :, self._first_slot :]
        lacking = (effects - level - shock) @ _inverse(covariance)
        return trend + prior.trend_sd**2 * lacking @ time, shock + scales[SHOCK] ** 2 * lacking

    def _group_shocks(self, own: Floats, rng: np.random.Generator) -> Floats:
        prior = self._prior
        shock_sd = self._scales[GROUP_SHOCK]
        shock = shock_sd * rng.standard_normal(own.shape)
        without_shock = self._scales.copy()
        without_shock[GROUP_SHOCK] = 0.0
        level = _antithetic(rng, prior.own(without_shock), own.size // prior.slots)
        lacking = (own - level.reshape(own.shape) - shock) @ _inverse(prior.own(self._scales))
        return shock + shock_sd**2 * lacking


def _products(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _updated(covariance: Floats, information: Floats) -> tuple[Floats, float]:
    """A covariance once information is added, and the log of the factor by which it shrank."""
    factor = np.eye(len(covariance)) + covariance @ information
    updated = np.linalg.solve(factor, np.broadcast_to(covariance, factor.shape))
    return (updated + updated.mT) / 2, float(np.linalg.slogdet(factor)[1].sum())


def _inverse(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(covariance + _JITTER * np.eye(len(covariance))), float)


def _antithetic(rng: np.random.Generator, covariance: Floats, count: int) -> Floats:
    """Normal draws in opposite pairs, so that their mean is exactly 0."""
    try:
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(covariance.shape[-1]))
    except np.linalg.LinAlgError:  # rounding has left a variance just below 0
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    standard = rng.standard_normal(((count + 1) // 2, *covariance.shape[:-1]))
    half = _products(np.asarray(root, float), standard)
    return np.concatenate([half, -half])[:count]
