"""Updating the draws with periods or groups that the fit has not seen.

This is an ensemble adjustment Kalman filter. The agents of one group who had no offer make one
observation, and those who had one make another. Each says how high their linear predictor was on
average. The draws are moved so that this average has its posterior mean and spread, and every
other parameter moves with it as far as it is correlated with it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Flags, Floats, Ints
from .kernels import Panel
from .likelihood import at_risk, log_likelihoods, marginal_hazards
from .priors import GROUP_SHOCK, GROUP_WALK, SCALE_WIDTHS, WALK
from .sampling import ParameterDraws

# The shifts of the predictor at which the likelihood is worked out: up to 4 either way, and closest
# near 0. A spline through them is read on the fine grid.
_SHIFTS = np.sinh(np.linspace(-2.3, 2.3, 21)) * 0.8
_FINE_SHIFTS = np.linspace(_SHIFTS[0], _SHIFTS[-1], 1601)

_LEAST_SPREAD = 1e-3
_LEAST_WEIGHT = 1e-9

# While the filter runs, each group's effect has these parts.
_PARTS = _LEVEL, _WALK_SINCE, _SHOCK_SINCE = range(3)


def learnt(
    draws: ParameterDraws,
    panel: Panel,
    predictor: Floats,
    seen: Ints,
    varying: dict[int, Floats],
    offered: Flags,
    rng: np.random.Generator,
) -> ParameterDraws:
    """The draws, given what each group did after its first `seen` periods.

    Args:
        draws: Those before the news.
        panel: The whole record.
        predictor: By agent and period, for the mean of the draws.
        seen: By group: how many periods the draws already account for.
        varying: The values of the terms that change, by their number, then by agent and period.
        offered: By agent and period: whether it had an offer.
        rng: For the walks and shocks of the new periods.
    """
    frailty, chance = draws.typical()
    periods = predictor.shape[1]
    new = np.arange(periods) >= seen[panel.group, None]
    telling = new & at_risk(panel)
    stratum = 2 * panel.group + (telling & offered).any(axis=1)
    curves = np.array(
        [
            np.bincount(stratum, log_likelihoods(panel, frailty, chance, predictor + shift * new))
            for shift in _SHIFTS
        ],
        float,
    )
    # A period tells about as much as its agent was likely to adopt in it.
    hazards = marginal_hazards(panel, frailty, chance, predictor)
    weights = telling * (hazards * (1 - hazards) + _LEAST_WEIGHT)

    before = draws
    draws = _with_new_periods(draws, seen, periods, rng)
    strata = np.split(np.argsort(stratum, kind="stable"), np.bincount(stratum).cumsum()[:-1])
    for number, agents in enumerate(strata):
        if not weights[agents].any():
            continue
        group = number // 2

        # What the stratum's average predictor is made of.
        share = weights[agents] / weights[agents].sum()
        by_period = share.sum(axis=0)
        terms = share.sum(axis=1) @ panel.terms[agents]
        for term, values in varying.items():
            terms[term] = np.sum(share * values[agents])
        exposure = float(np.sum(share * panel.exposure[agents]))
        elapsed = by_period @ np.maximum(np.arange(1, periods + 1) - seen[group], 0)
        parts = np.empty(len(_PARTS))
        parts[_LEVEL] = 1.0
        parts[_WALK_SINCE] = elapsed / (periods - seen[group])
        parts[_SHOCK_SINCE] = np.linalg.norm(by_period)  # shocks of several periods partly cancel

        average = _common(draws, by_period, terms, exposure) + draws.group[:, :, group] @ parts
        unshifted = np.mean(_common(before, by_period, terms, exposure) + before.group[:, group])
        change = _adjustment(average - unshifted, curves[:, number])
        draws = draws.moved(draws.slopes(average), change)
    return replace(draws, group=draws.group[:, _LEVEL] + draws.group[:, _WALK_SINCE])


def _with_new_periods(
    draws: ParameterDraws, seen: Ints, periods: int, rng: np.random.Generator
) -> ParameterDraws:
    """With what may have changed since, to be learnt. `group` gains an axis for its parts."""
    walk = draws.scales[:, [GROUP_WALK]] * np.sqrt(periods - seen)
    walk *= rng.standard_normal(walk.shape)
    shock = draws.scales[:, [GROUP_SHOCK]] * rng.standard_normal(walk.shape)

    # However steady the record was, the common level may have moved.
    step_sd = SCALE_WIDTHS[WALK] * np.sqrt(max(periods - int(seen.max()), 0))
    step = rng.normal(0, step_sd, (len(draws), 1))
    since = np.arange(draws.level.shape[1]) >= seen.max()
    group = np.stack([draws.group, walk, shock], axis=1)
    return replace(draws, level=draws.level + step * since, group=group)


def _common(draws: ParameterDraws, by_period: Floats, terms: Floats, exposure: float) -> Floats:
    """By draw: an average predictor, but for the group's own part."""
    effects = (draws.level + draws.shock)[:, : len(by_period)] @ by_period
    return effects + draws.terms @ terms + draws.peer * exposure


def _adjustment(shifts: Floats, curve: Floats) -> Floats:
    """What gives a sample of shifts the mean and spread that it has under this log-likelihood."""
    prior_mean = shifts.mean()
    prior_sd = max(shifts.std(), _LEAST_SPREAD)
    log_likelihood = scipy.interpolate.CubicSpline(_SHIFTS, curve)(_FINE_SHIFTS)
    posterior = special.softmax(log_likelihood - ((_FINE_SHIFTS - prior_mean) / prior_sd) ** 2 / 2)
    mean = posterior @ _FINE_SHIFTS
    sd = np.sqrt(posterior @ (_FINE_SHIFTS - mean) ** 2)
    return mean + min(sd / prior_sd, 1.0) * (shifts - prior_mean) - shifts
