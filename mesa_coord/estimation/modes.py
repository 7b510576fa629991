"""Finding the mode of the posterior under each frailty."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Flags, Floats
from .history import History
from .imputation import Imputation
from .kernels import FIRST_TERM, PEER, Panel
from .laplace import Laplace
from .likelihood import FRAILTIES, Frailty, Quadratic, at_risk, expand, unexposed_predictor
from .priors import Prior

Tick = Callable[[], object]
"""Is called after each step, to move a progress bar."""

_HOPELESS = 4.0  # a frailty whose log-evidence is this far below the best gets under 2% of draws

# Fisher's scoring.
_MOST_STEPS = 40
_MOST_HALVINGS = 12
_TOLERANCE = 0.2  # in standard errors
_ARMIJO_SHARE = 0.4  # of the step's squared length; below a half, the posterior rises
_ROUNDING = 1e-3  # of a log-likelihood

# The search for the scales.
_MOST_ROUNDS = 5
_LEAST_GAIN = 0.3  # in log-evidence
_LOG_SCALE_BOUNDS = (-6.0, 2.5)
_SEARCH_OPTIONS = {"ftol": 0.01, "eps": 1e-4}

# Monte Carlo EM: the sweeps of Gibbs's sampler in each step.
_EM_SWEEPS = (3,) * 12
_EM_SWEEPS_WITHOUT_NETWORK = (3,) * 4  # the times are then independent, and each sweep is fresh
_NEWTON_SWEEPS = (40, 120)
_MOST_MISSING = 0.95  # of the information in any direction
_LEAST_INFORMATION = 1e-9

_NUDGE = 1e-3  # the step of a finite difference


class Mode(NamedTuple):
    """The most likely point and scales under one frailty, and the frailty's log-evidence."""

    frailty: Frailty
    prior: Prior
    quadratic: Quadratic
    scales: Floats
    evidence: float

    @property
    def point(self) -> Floats:
        """The parameters, with a row per group."""
        return self.quadratic.point

    @property
    def chance(self) -> float:
        """That an agent whose threshold is passed adopts in a period."""
        return self.frailty.chance(self.point)


def find_modes(
    history: History, rng: np.random.Generator, counted: Flags | None, tick: Tick
) -> list[Mode]:
    """Those that are not hopeless, best first. With open times, only one is kept.

    Agents that are not `counted` only add to the exposure of others.
    """
    imputation = Imputation(history, rng)
    panel = only(imputation.panel, counted)
    prior = Prior(history.terms.shape[1], int(history.slot[-1]) + 1, history.groups)
    fresh = empirical_bayes(panel, FRAILTIES[0], prior, _mean_rate(panel, prior), tick)
    if not len(history.censored):
        return [_skew_corrected(panel, mode) for mode in _all_frailties(panel, fresh, tick)]

    mode = monte_carlo_em(imputation, fresh, counted, tick)
    if history.dated:  # only dates can show whether those who hold out grow harder to win
        panel = only(imputation.panel, counted)
        fresh = empirical_bayes(panel, FRAILTIES[0], prior, mode.point, tick)
        rivals = _all_frailties(panel, fresh, tick)
        if all(rival.frailty != fresh.frailty for rival in rivals):
            mode = monte_carlo_em(imputation, rivals[0], counted, tick)
    return [mode]


def without_network(imputation: Imputation, mode: Mode, counted: Flags | None, tick: Tick) -> Mode:
    """The mode under the same frailty, with the weight of exposure held at 0."""
    point = mode.point.copy()
    point[:, PEER] = 0.0
    panel = only(imputation.panel, counted)
    found = empirical_bayes(panel, mode.frailty, replace(mode.prior, network=False), point, tick)
    if len(imputation.history.censored):
        return monte_carlo_em(imputation, found, counted, tick)
    return _skew_corrected(panel, found)


def only(panel: Panel, counted: Flags | None) -> Panel:
    """The panel of some agents. The rest are treated as given, like the first adopters."""
    return panel if counted is None else panel._replace(adopted=panel.adopted * counted)


def empirical_bayes(
    panel: Panel,
    frailty: Frailty,
    prior: Prior,
    point: Floats,
    tick: Tick,
    scales: Floats | None = None,
) -> Mode:
    """Find the point and the scales in turn, until the scales stay where they are."""
    if scales is None:
        scales = prior.widths / 2
    quadratic = expand(panel, frailty, point)
    for _ in range(_MOST_ROUNDS):
        quadratic = fisher_scoring(panel, frailty, prior, scales, quadratic)
        before = log_marginal(quadratic, prior, scales)
        scales, evidence = _best_scales(quadratic, prior, scales)
        tick()
        if evidence - before < _LEAST_GAIN:
            break
    return Mode(frailty, prior, quadratic, scales, evidence)


def fisher_scoring(
    panel: Panel,
    frailty: Frailty,
    prior: Prior,
    scales: Floats,
    quadratic: Quadratic,
    tolerance: float = _TOLERANCE,
) -> Quadratic:
    """Step towards the mode for given scales, until it is within so many standard errors."""
    for _ in range(_MOST_STEPS):
        step = Laplace(quadratic, prior, scales).mode() - quadratic.point
        # Where the data say little, a step may be long though it is short in standard errors.
        if quadratic.squared_length(step) < tolerance**2 and np.abs(step).max() < 2 * tolerance:
            break
        quadratic = _line_search(panel, frailty, quadratic, step)
    return quadratic


def monte_carlo_em(imputation: Imputation, mode: Mode, counted: Flags | None, tick: Tick) -> Mode:
    """The mode with the open times summed out.

    The last steps are Newton's, with Louis's identity: the information in the record is that in
    the completed records, less the variance of their gradients.
    """
    prior = mode.prior
    scales = mode.scales
    point = mode.point
    for sweeps in _EM_SWEEPS if prior.network else _EM_SWEEPS_WITHOUT_NETWORK:
        quadratic, _ = _expectation(imputation, mode.frailty, point, counted, sweeps)
        point = Laplace(quadratic, prior, scales).mode()
        tick()
    for sweeps in _NEWTON_SWEEPS if prior.network else ():
        quadratic, gradients = _expectation(imputation, mode.frailty, point, counted, sweeps)
        information = _louis_information(quadratic.information, gradients)
        quadratic = quadratic._replace(information=information)
        scales, _ = _best_scales(quadratic, prior, scales)
        point = Laplace(quadratic, prior, scales).mode()
        tick()
    return mode._replace(quadratic=quadratic, scales=scales)


def log_marginal(quadratic: Quadratic, prior: Prior, scales: Floats) -> float:
    """The log of the posterior density of the scales' logarithms, up to a constant."""
    return Laplace(quadratic, prior, scales).evidence + prior.log_density(scales)


def _mean_rate(panel: Panel, prior: Prior) -> Floats:
    """The point at which everybody adopts at the mean rate."""
    adopters = np.count_nonzero((panel.adopted > 0) & (panel.adopted <= len(panel.slot)))
    rate = (adopters + 0.5) / (at_risk(panel).sum() + 1)
    point = np.zeros((prior.groups, FIRST_TERM + prior.terms + prior.slots))
    point[:, -prior.slots :] = special.logit(rate) / FRAILTIES[0].sd
    return point


def _all_frailties(panel: Panel, fresh: Mode, tick: Tick) -> list[Mode]:
    """Try ever more lasting ones, each from the mode of the last, until one is hopeless."""
    modes = [fresh]
    least = fresh.evidence - _HOPELESS
    for frailty in FRAILTIES[1:]:
        last = modes[-1]
        mode = empirical_bayes(panel, frailty, last.prior, last.point, tick, last.scales)
        if mode.evidence < least:
            break
        modes.append(mode)
        least = max(least, mode.evidence - _HOPELESS)
    hopeful = [mode for mode in modes if mode.evidence >= least]
    return sorted(hopeful, key=lambda mode: -mode.evidence)


def _line_search(panel: Panel, frailty: Frailty, start: Quadratic, step: Floats) -> Quadratic:
    """Halve the step until the likelihood falls little short of what the quadratic promised."""
    slope = float(np.sum(start.gradient * step))
    curvature = start.squared_length(step)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        reached = expand(panel, frailty, start.point + length * step)
        promised = start.value + length * slope - length**2 * curvature / 2
        armijo_term = _ARMIJO_SHARE * length * curvature
        if reached.value >= promised - armijo_term - _ROUNDING:
            break
    return reached


def _best_scales(quadratic: Quadratic, prior: Prior, scales: Floats) -> tuple[Floats, float]:
    start = prior.logs(scales)
    found = scipy.optimize.minimize(
        lambda logs: -log_marginal(quadratic, prior, prior.scales(logs)),
        start,
        method="SLSQP",
        bounds=[_LOG_SCALE_BOUNDS] * len(start),
        options=_SEARCH_OPTIONS,
    )
    return prior.scales(found.x), -float(found.fun)


def _expectation(
    imputation: Imputation, frailty: Frailty, point: Floats, counted: Flags | None, sweeps: int
) -> tuple[Quadratic, Floats]:
    """The E-step: the mean quadratic of so many completed records, and the gradient of each."""
    unexposed = unexposed_predictor(imputation.panel, point)
    gradients = []
    information = np.zeros((*point.shape, point.shape[1]))
    for _ in range(sweeps):
        imputation.sweep(unexposed, point[0, PEER], frailty, frailty.chance(point))
        completed = expand(only(imputation.panel, counted), frailty, point)
        gradients.append(completed.gradient)
        information += completed.information / sweeps
    return Quadratic(point, 0.0, np.mean(gradients, axis=0), information), np.array(gradients)


def _louis_information(complete: Floats, gradients: Floats) -> Floats:
    """By group: the information that is not missing. Noise must not make it negative."""
    deviations = (gradients - gradients.mean(axis=0)).transpose(1, 0, 2)

    # In coordinates in which the complete information is 1, the variance is the missing share.
    values, vectors = np.linalg.eigh(complete)
    roots = np.sqrt(np.maximum(values, _LEAST_INFORMATION))[:, None, :]
    whitened = deviations @ (vectors / roots)
    missing, axes = np.linalg.eigh(whitened.mT @ whitened / (len(gradients) - 1))

    back = (vectors * roots) @ axes
    observed = 1 - np.minimum(missing, _MOST_MISSING)
    return (back * observed[:, None, :]) @ back.mT


def _skew_corrected(panel: Panel, mode: Mode) -> Mode:
    """With the quadratic tilted so that its mode is the posterior's mean, to the first order.

    Where a group has few adopters in a period, the posterior of that effect is skewed, and draws
    around its mode would forecast too many.
    """
    quadratic = mode.quadratic
    slots = mode.prior.slots
    raised = quadratic.point.copy()
    raised[:, -slots:] += _NUDGE
    change = expand(panel, mode.frailty, raised).information - quadratic.information
    third_derivative = change[:, :, -slots:] / _NUDGE
    variances = Laplace(quadratic, mode.prior, mode.scales).variances()
    tilt = (third_derivative @ variances[:, :, None])[:, :, 0] / 2
    return mode._replace(quadratic=quadratic._replace(gradient=quadratic.gradient - tilt))
