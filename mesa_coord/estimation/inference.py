"""From a history to the posterior, which a randomised pilot holds to its experiment.

The fitted weight of exposure is an association, of which only some share is influence. The rest is
likeness. Random offers say two things about that share, as instrumental variables:

- Whatever the weight of exposure, that of hearsay takes the value which makes the model fit the
  spillover of the offers. If likeness has inflated the first, the second must come out negative,
  which offers seldom do.
- Influence grows as the neighbours who got offers adopt, and reaches their neighbours in turn.
  Hearsay does neither. So at the true weight, the model's residuals do not go with the exposure
  that the offers alone predict.

Each draw takes a share and a weight of hearsay from the posterior that these two give. All its
other parameters move so that it still fits the record.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Flags, Floats, Ints
from .evidence import residuals
from .history import History, stratum_means
from .imputation import Imputation
from .kernels import PEER
from .likelihood import at_risk, linear_predictor, marginal_hazards, unexposed_predictor
from .modes import Mode, Tick, find_modes, only, without_network
from .regressors import Pilot, offer_strata
from .sampling import ParameterDraws, Posterior, sample_posterior

# Before the experiment, the share is as likely to be 0 as 1, and as anything between.
_SHARES = np.linspace(0, 1, 41)
_SHARE_PRIOR = np.r_[1, np.full(len(_SHARES) - 2, 1 / (len(_SHARES) - 2)), 1] / 3
PRIOR_CHANCE_OF_INFLUENCE = 1 - _SHARE_PRIOR[0]

# Hearsay is as likely to be absent as not, and seldom puts neighbours off. Its size is half-normal,
# as wide as the effect of an agent's own offer, but no narrower than a few of its standard errors.
_HEARSAY_SIGNS = np.array([0, 1, -1])
_SIGN_PRIOR = np.array([0.5, 0.45, 0.05])
_NARROWEST_HEARSAY_PRIOR = 4.0

_CLEARLY = 2.0  # standard errors
_BURN_IN = 10  # sweeps, where times are open
_IMPUTATIONS = 20
_LEAST_CHANCE = 1e-3
_ROUNDING = 1e-9


def infer(
    history: History,
    pilot: Pilot | None,
    rng: np.random.Generator,
    tick: Tick,
    counted: Flags | None = None,
) -> tuple[Posterior, Mode]:
    """The posterior, and the best mode of the association.

    Agents that are not `counted` only add to the exposure of others.
    """
    modes = find_modes(history, rng, counted, tick)
    best = modes[0]
    if pilot is None or pilot.hearsay is None:
        return sample_posterior(history, modes, rng, tick), best

    # Draws are to move between two fits, so both must have the same frailty.
    free = sample_posterior(history, [best], rng, tick)
    fitted = free.draws.peer
    candidates = np.outer(np.maximum(fitted, 0.0), _SHARES)  # by draw: its possible weights
    if fitted.mean() > _CLEARLY * fitted.std():
        # The way to a weight of 0 is long, and a fit at its far end is surer than a regression.
        bare_mode = without_network(Imputation(history, rng), best, counted, tick)
        bare = sample_posterior(history, [bare_mode], rng, tick)
        slopes = _secant(free.draws, bare.draws)
        past_slope = (free.group_past - bare.group_past) / fitted.mean()
        at_zero = instrument_score(history, pilot, bare_mode, counted, rng)
        as_fitted = instrument_score(history, pilot, best, counted, rng)
        scores = at_zero + (as_fitted - at_zero) * candidates / fitted.mean()
    else:
        slopes = free.draws.slopes(fitted)
        past_slope = np.zeros_like(free.group_past)
        scores = np.zeros_like(candidates)

    log_weights = np.log(_SHARE_PRIOR) - scores**2 / 2
    inflation = design_effect(history, best, counted) ** 0.5
    draws = _held(free.draws, slopes, pilot, candidates, log_weights, inflation, rng)
    group_past = free.group_past + past_slope * (draws.peer - fitted).mean()
    return Posterior(draws, group_past), best


def instrument_score(
    history: History, pilot: Pilot, mode: Mode, counted: Flags | None, rng: np.random.Generator
) -> float:
    """The z-score of a mode's residuals against the exposure that the offers predict."""
    offered = history.terms[:, pilot.offer]
    surprise = offered - stratum_means(offered, offer_strata(history))
    shares = history.shares.influence()
    one_step = shares @ surprise
    own_echo = shares.multiply(shares.T).sum(axis=1) * surprise  # two steps may lead back
    instruments = np.column_stack([one_step, shares @ one_step - own_echo])

    imputation = Imputation(history, rng)
    unexposed = unexposed_predictor(imputation.panel, mode.point)
    has_open_times = len(history.censored) > 0

    def sweep() -> None:
        imputation.sweep(unexposed, mode.point[0, PEER], mode.frailty, mode.chance)

    def score() -> float:
        panel = only(imputation.panel, counted)
        # The first stage: each period's exposure, regressed on the offers one and two steps away.
        exposure = [column - stratum_means(column, panel.group) for column in panel.exposure.T]
        predicted = instruments @ np.linalg.lstsq(instruments, np.column_stack(exposure))[0]

        agent, period = np.nonzero(at_risk(panel))
        predictor = linear_predictor(panel, mode.point)
        hazard = marginal_hazards(panel, mode.frailty, mode.chance, predictor)[agent, period]
        sd = np.sqrt(hazard * (1 - hazard))
        risk_set = period + history.periods * panel.group[agent]
        instrument = residuals(predicted[agent, period], panel.terms[agent], risk_set, sd)
        error = float(np.linalg.norm(instrument * sd))
        adopts = panel.adopted[agent] == period + 1
        return float(instrument @ (adopts - hazard)) / error if error > _ROUNDING else 0.0

    if not has_open_times:
        return score()
    for _ in range(_BURN_IN):
        sweep()
    scores = []
    for _ in range(_IMPUTATIONS):
        sweep()
        scores.append(score())
    return float(np.mean(scores))


def design_effect(history: History, mode: Mode, counted: Flags | None) -> float:
    """By how much the variance of hearsay's weight exceeds the model's, or else 1.

    The model takes agents to be independent. But all who name one neighbour hear of the same offer,
    and where neighbours are alike, so are their residuals.
    """
    panel = only(Imputation(history, np.random.default_rng(0)).panel, counted)
    predictor = linear_predictor(panel, mode.point)
    hazards = marginal_hazards(panel, mode.frailty, mode.chance, predictor)
    martingale_residuals = history.adopted - (hazards * at_risk(panel)).sum(axis=1)
    martingale_residuals *= history.observed & (panel.adopted > 0)
    audiences = history.shares.influence().T
    clustered = np.sum((audiences @ martingale_residuals) ** 2)
    independent = np.sum(audiences.power(2) @ martingale_residuals**2)
    return max(float(clustered / max(independent, _ROUNDING)), 1.0)


def _held(
    draws: ParameterDraws,
    slopes: dict[str, Floats],
    pilot: Pilot,
    candidates: Floats,
    log_weights: Floats,
    inflation: float,
    rng: np.random.Generator,
) -> ParameterDraws:
    """Give each draw one of its candidate weights of exposure, and a weight of hearsay.

    `slopes` say how all parameters go with the weight of exposure, and `inflation` by how much the
    model's standard error of hearsay is too small.
    """
    hearsay = draws.terms[:, pilot.hearsay]
    beside_peer = hearsay - draws.slopes(draws.peer)["terms"][pilot.hearsay] * draws.peer
    error = inflation * beside_peer.std()
    # By draw and candidate: the weight of hearsay that the record then calls for.
    needed = hearsay.mean() + slopes["terms"][pilot.hearsay] * (candidates - draws.peer.mean())

    # How likely that is without hearsay, and with either sign of it (a spike and two slabs).
    own_effect = abs(draws.terms[:, pilot.offer].mean())
    width = max(own_effect, _NARROWEST_HEARSAY_PRIOR * error, abs(hearsay.mean()))
    shrinkage = width**2 / (width**2 + error**2)
    slab_mean = shrinkage * needed
    slab_sd = np.sqrt(shrinkage) * error
    spike = scipy.stats.norm.logpdf(needed, scale=error)
    both_slabs = np.log(2) + scipy.stats.norm.logpdf(needed, scale=np.hypot(width, error))
    slabs = [both_slabs + special.log_ndtr(sign * slab_mean / slab_sd) for sign in (1, -1)]
    by_sign = np.log(_SIGN_PRIOR) + np.stack([spike, *slabs], axis=-1)

    # Choose a candidate for each draw, then a sign, and then a size.
    chosen = np.arange(len(draws)), _gumbel_max(log_weights + special.logsumexp(by_sign, -1), rng)
    sign = _HEARSAY_SIGNS[_gumbel_max(by_sign[chosen], rng)]
    mean = sign * slab_mean[chosen]
    size = scipy.stats.truncnorm.rvs(-mean / slab_sd, np.inf, mean, slab_sd, random_state=rng)

    held = draws.moved(slopes, candidates[chosen] - draws.peer)
    change = sign * size - held.terms[:, pilot.hearsay]
    held = held.moved(draws.slopes(beside_peer), change)
    return replace(
        held,
        peer=candidates[chosen],
        chance=held.chance.clip(_LEAST_CHANCE, 1.0),
        scales=np.maximum(held.scales, 0.0),
    )


def _gumbel_max(log_weights: Floats, rng: np.random.Generator) -> Ints:
    """For each row, a column that is drawn in proportion to its weight."""
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)


def _secant(free: ParameterDraws, bare: ParameterDraws) -> dict[str, Floats]:
    """How each parameter goes with the weight of exposure, between its fitted value and 0."""
    ends = bare.arrays()
    return {
        name: (values.mean(axis=0) - ends[name].mean(axis=0)) / free.peer.mean()
        for name, values in free.arrays().items()
        if name != "lasting"
    }
