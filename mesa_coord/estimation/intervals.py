"""The estimates in units of the threshold, each with its 95% interval."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .covariates import Term
from .likelihood import CHANCE, INFLUENCE, LEVEL, Estimate, History, Likelihood

_Z = 1.959964  # the normal's 97.5% point
_STEP = 1e-6


def estimates_with_intervals(
    history: History, fit: Estimate, terms: Sequence[Term]
) -> pd.DataFrame | None:
    """A row per quantity, or None if the data leave the thresholds open."""
    covariance = _covariance(Likelihood(history, fit.pieces), fit.parameters)
    if covariance is None or not fit.converged:
        return None
    reach = _Z * np.sqrt(np.diag(covariance))
    chance, influence = fit.parameters[[CHANCE, INFLUENCE]]
    if not 0 < reach[INFLUENCE] < influence:  # the standard deviation could be anything
        return None

    def ratio(weights: Floats) -> Floats:
        return _over_influence(weights, fit.parameters, covariance)

    unit, sides = np.eye(len(covariance)), np.array([0.0, -1.0, 1.0])
    rise = unit[3 : 3 + fit.pieces].sum(axis=0) / (history.periods - 1)
    rows = [
        ("threshold mean", ratio(-unit[LEVEL])),
        ("threshold sd", 1 / (influence - sides * reach[INFLUENCE])),
        ("trend per period", np.maximum(ratio(rise), 0.0).round(12)),
        ("chance per period", np.clip(chance + sides * reach[CHANCE], 0.0, 1.0)),
    ]
    rows += [(t.name, ratio(-unit[k] / t.scale)) for k, t in enumerate(terms, 3 + fit.pieces)]
    names, values = zip(*rows, strict=True)
    return pd.DataFrame(values, index=names, columns=["estimate", "low", "high"])


def _covariance(likelihood: Likelihood, parameters: Floats) -> Floats | None:
    """The inverse of the curvature, or None if the likelihood is flat in some direction."""
    below, above = parameters - likelihood.bounds.lb, likelihood.bounds.ub - parameters
    free = np.minimum(below, above) > 1e-7
    slope = likelihood.with_priors(parameters)[1]
    steps = np.diag(np.where(above < below, -_STEP, _STEP))  # away from the nearer bound
    changes = np.array([slope - likelihood.with_priors(parameters + step)[1] for step in steps])
    curvature = changes / steps.diagonal()[:, None]
    curvature = (curvature + curvature.T) / 2
    inner = np.ix_(free, free)
    if not free[INFLUENCE] or np.linalg.eigvalsh(curvature[inner])[0] < 1e-4:
        return None
    covariance = np.zeros_like(curvature)
    covariance[inner] = np.linalg.inv(curvature[inner])
    # A parameter on its bound, such as a trend of 0, is not at a peak, and not certain either.
    # It may move inwards until the likelihood has fallen as far as at the end of any interval.
    bends = np.maximum((curvature - curvature @ covariance @ curvature).diagonal(), 0.0)
    for k in np.flatnonzero(~free):
        fall = abs(slope[k]) + math.sqrt(slope[k] ** 2 + bends[k] * _Z**2)
        covariance[k, k] = (_Z / max(fall, 1e-6)) ** 2
    return covariance


def _over_influence(weights: Floats, parameters: Floats, covariance: Floats) -> Floats:
    """A weighted sum of the parameters over the influence, and Fieller's interval for it.

    That holds each r for which sum − r × influence could be 0. Unlike an interval from the slope
    alone, it is lopsided where the influence is poorly known, as it should be.
    """
    top, bottom = weights @ parameters, parameters[INFLUENCE]
    a = bottom**2 - _Z**2 * covariance[INFLUENCE, INFLUENCE]
    b = top * bottom - _Z**2 * (weights @ covariance[INFLUENCE])
    c = top**2 - _Z**2 * (weights @ covariance @ weights)
    root = math.sqrt(max(b * b - a * c, 0.0))
    return np.array([top / bottom, (b - root) / a, (b + root) / a])
