"""Whether adoption goes with that of neighbours: two tests, and scores on held-out agents.

Exposure rises with time, and is high in groups that adopt early for reasons of their own. So it
predicts adoption even where nobody influences anybody, unless time and group come first.

Times that the record leaves open are drawn here from the model without the network. They can then
hide an association, but never make one. Without any dates they would hide most of it, so the
outcomes themselves are tested.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from .._util.arrays import Floats, Ints
from .history import History, stratum_means
from .imputation import Imputation
from .kernels import Panel
from .laplace import Laplace
from .likelihood import at_risk, expand, linear_predictor, log_likelihoods, unexposed_predictor
from .modes import Mode, Tick, fisher_scoring, only, without_network

FOLDS = 5

_SIGNIFICANT = 0.01
_IMPUTATIONS = 8
_FOLD_TOLERANCE = 1.5  # in standard errors; one more Newton step follows
_ROUNDING = 1e-9


class PeerTest(NamedTuple):
    """Whether the more exposed adopt sooner.

    Attributes:
        score: Standard normal if they do not.
        slope: How much the chance of adopting rises with exposure. None if all who are compared
            are equally exposed.
    """

    score: float
    slope: float | None

    @property
    def p_value(self) -> float:
        """One-sided."""
        return 1.0 if self.slope is None else float(special.ndtr(-self.score))


class PeerEvidence(NamedTuple):
    """What speaks for the network.

    Attributes:
        within: The test within groups, if there are any.
        held_out: The log-likelihood per held-out agent.
        held_out_without: The same without the network.
        held_out_decides: Whether the two are a fair comparison, which takes dates.
        without: The fit without the network.
    """

    overall: PeerTest
    within: PeerTest | None
    held_out: float
    held_out_without: float
    held_out_decides: bool
    without: Mode

    @property
    def doubt(self) -> str:
        """Why no peer effect is claimed, or nothing."""
        if (self.within or self.overall).slope is None:
            holdouts = "all holdouts of a group" if self.within else "all holdouts"
            return (
                f"the data cannot identify the model: {holdouts} always see the same share of "
                "adopters, so a peer effect cannot be told from a trend"
            )
        if self.overall.p_value >= _SIGNIFICANT:
            reason = "adopting neighbours add too little to what a common trend explains"
        elif self.within and self.within.p_value >= _SIGNIFICANT:
            reason = "some groups adopt earlier, but within a group neighbours add too little"
        elif self.held_out_decides and self.held_out <= self.held_out_without:
            reason = "held-out agents are predicted as well without the network"
        else:
            return ""
        return f"the data show no peer effect: {reason}"


def weigh_evidence(
    history: History, best: Mode, rng: np.random.Generator, tick: Tick
) -> PeerEvidence:
    """Fit the same model without the network, and compare the two."""
    imputation = Imputation(history, rng)
    without = without_network(imputation, best, None, tick)
    panels = _completed_panels(imputation, without)
    timed = history.dated or history.periods == 1

    def test(within_groups: bool) -> PeerTest:
        if not timed:
            return outcome_test(history, within_groups)
        return _pooled([log_rank_test(panel, within_groups) for panel in panels])

    grouped = history.groups > 1
    folds = deal_folds(history.group if grouped else np.arange(len(history.group)), rng)
    return PeerEvidence(
        overall=test(within_groups=False),
        within=test(within_groups=True) if grouped else None,
        held_out=_cross_validated(panels[-1], best, folds, tick),
        held_out_without=_cross_validated(panels[-1], without, folds, tick),
        held_out_decides=timed,
        without=without,
    )


def log_rank_test(panel: Panel, within_groups: bool = False) -> PeerTest:
    """Compare the holdouts of one period, and of one group, with each other.

    This is the stratified log-rank test for a trend, with the covariates regressed out of
    exposure. It does not lean on the model, since each group may have a curve of any shape. A
    likelihood-ratio test would mistake such curves for a peer effect.
    """
    agent, period = np.nonzero(at_risk(panel))
    risk_set = period + len(panel.slot) * panel.group[agent] if within_groups else period
    adopts = (panel.adopted[agent] == period + 1).astype(np.float64)
    sd = np.sqrt(stratum_variances(adopts, risk_set))
    exposure = residuals(panel.exposure[agent, period], panel.terms[agent], risk_set, sd)
    score = float(exposure @ adopts)
    error = float(np.linalg.norm(exposure * sd))
    if error < _ROUNDING:
        return PeerTest(0.0, None)
    return PeerTest(score / error, score / float(exposure @ exposure))


def outcome_test(history: History, within_groups: bool = False) -> PeerTest:
    """Whether those adopt more often whose neighbours had adopted at the start, or do so too.

    This is the score test of the weight of exposure in a record without dates. A first adopter
    is seen for the whole record, and any other adopter for about half of it.
    """
    agents = np.flatnonzero(history.observed)
    stratum = history.group[agents] if within_groups else np.zeros(len(agents), np.int64)
    shares = history.shares.influence()
    terms = history.terms[agents]
    unweighted = np.ones(len(agents))
    outcome = residuals(history.adopted[agents].astype(float), terms, stratum, unweighted)
    early = residuals((shares @ history.first_adopters)[agents], terms, stratum, unweighted)

    ties = shares[agents][:, agents] / 2
    autocorrelation, variance = moran_statistic(ties, outcome, stratum)
    score = float(early @ outcome) + autocorrelation
    variance += float(early**2 @ stratum_variances(outcome, stratum))
    if variance < _ROUNDING**2:
        return PeerTest(0.0, None)
    exposure = early + ties @ outcome
    return PeerTest(score / variance**0.5, score / float(exposure @ exposure))


def moran_statistic(ties: sparse.sparray, centred: Floats, stratum: Ints) -> tuple[float, float]:
    """How far neighbours are alike: the numerator of Moran's I, less its mean, and its variance.

    The mean and the variance are those under shuffling within strata.
    """
    variances = stratum_variances(centred, stratum)
    arcs = sparse.coo_array(ties)
    # Values that are centred in one stratum are a little opposed to each other.
    covariances = -variances / np.bincount(stratum)[stratum]
    same_stratum = stratum[arcs.row] == stratum[arcs.col]
    mean = float((arcs.data * same_stratum) @ covariances[arcs.row])
    variance = float(variances @ (ties.multiply(ties + ties.T) @ variances))
    return float(centred @ (ties @ centred)) - mean, variance


def stratum_variances(values: Floats, stratum: Ints) -> Floats:
    """For each value: the unbiased variance of those in its stratum."""
    squares = (values - stratum_means(values, stratum)) ** 2
    sizes = np.bincount(stratum)[stratum]
    return stratum_means(squares, stratum) * sizes / np.maximum(sizes - 1, 1)


def deal_folds(groups: Ints, rng: np.random.Generator) -> Ints:
    """Each agent's fold. Whole groups are dealt out, in random order."""
    return (rng.permutation(groups.max() + 1) % FOLDS)[groups]


def residuals(values: Floats, terms: Floats, stratum: Ints, weights: Floats) -> Floats:
    """Of a weighted regression on the terms, with an intercept for each stratum."""
    centred = np.column_stack([x - stratum_means(x, stratum) for x in (values, *terms.T)])
    weighted = centred * weights[:, None]
    # Rounding must not pass for variation in a covariate that is constant within each stratum.
    weighted[:, np.abs(weighted).max(axis=0) < _ROUNDING] = 0.0
    slopes = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])[0]
    return centred[:, 0] - centred[:, 1:] @ slopes


def _completed_panels(imputation: Imputation, without: Mode) -> list[Panel]:
    """With the open times drawn in several ways, but without those of whom nothing is known."""
    history = imputation.history
    panel = imputation.panel
    if not len(history.censored):
        return [panel]
    informative = ~history.unknown | (history.earliest > history.entered)
    unexposed = unexposed_predictor(panel, without.point)
    panels = []
    for _ in range(_IMPUTATIONS if history.dated else 1):
        imputation.sweep(unexposed, 0.0, without.frailty, without.chance)
        panels.append(only(panel, informative)._replace(exposure=panel.exposure.copy()))
    return panels


def _pooled(tests: list[PeerTest]) -> PeerTest:
    slopes = [test.slope for test in tests if test.slope is not None]
    score = float(np.mean([test.score for test in tests]))
    return PeerTest(score, float(np.mean(slopes)) if slopes else None)


def _cross_validated(panel: Panel, mode: Mode, folds: Ints, tick: Tick) -> float:
    """The mean log-likelihood of each fold's agents, at the point that the others choose."""
    frailty = mode.frailty
    total = 0.0
    for fold in np.unique(folds):
        rest = only(panel, folds != fold)
        start = expand(rest, frailty, mode.point)
        near = fisher_scoring(rest, frailty, mode.prior, mode.scales, start, _FOLD_TOLERANCE)
        point = Laplace(near, mode.prior, mode.scales).mode()
        held_out = only(panel, folds == fold)
        predictor = linear_predictor(panel, point)
        total += log_likelihoods(held_out, frailty, frailty.chance(point), predictor).sum()
        tick()
    return total / np.count_nonzero(panel.adopted)
