"""Updating the draws with periods or groups that the fit has not seen.

This is an ensemble adjustment Kalman filter. The agents of one group who had no offer make one
observation, and those who had one make another. Each says how strong their push was on average.
The draws are moved so that this average has its posterior mean and spread, and every other
parameter moves with it as far as it is correlated with it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Floats, Ints
from .effects import GROUP_SHOCK, GROUP_WALK, SCALE_PRIOR, WALK
from .kernels import Cells
from .likelihood import holding_out, log_likelihoods
from .posterior import Draws

_SHIFTS = np.sinh(np.linspace(-2.3, 2.3, 21)) * 0.8  # in standard deviations; closest near 0
_FINE = np.linspace(_SHIFTS[0], _SHIFTS[-1], 1601)


def learnt(
    draws: Draws,
    cells: Cells,
    pushes: Floats,
    seen: Ints,
    offers: Floats,
    offer: int | None,
    rng: np.random.Generator,
) -> Draws:
    """The draws, given what each group did after its first `seen` periods.

    `pushes` are by agent and period, for the mean of the draws. So are `offers`, in the units of
    the term with the number `offer`.
    """
    (shape, chance), periods = draws.typical(), pushes.shape[1]
    new = np.arange(periods) >= seen[cells.group, None]
    telling = new & (np.arange(periods) < cells.adopted[:, None])
    stratum = 2 * cells.group + (telling & (offers > 0)).any(axis=1)
    curves = np.array(
        [
            np.bincount(stratum, log_likelihoods(cells, shape, chance, pushes + shift * new))
            for shift in _SHIFTS
        ],
        float,
    )
    # A period tells about as much as its agent was likely to adopt in it.
    hazards = holding_out(shape, chance, pushes)[0]
    weights = telling * (hazards * (1 - hazards) + 1e-9)

    # Each group's own walk and shocks in the new periods are drawn now, so that they can be learnt.
    count, first = len(draws), draws
    drift = draws.scales[:, [GROUP_WALK]] * np.sqrt(periods - seen)
    drift *= rng.standard_normal(drift.shape)
    passing = draws.scales[:, [GROUP_SHOCK]] * rng.standard_normal(drift.shape)
    # However steady the record was, the level may have moved since. The filter must allow for it.
    since = np.arange(draws.level.shape[1]) >= seen.max()
    step = rng.normal(0, SCALE_PRIOR[WALK] * np.sqrt(max(periods - seen.max(), 0)), (count, 1))
    level, own = draws.level + step * since, np.hstack([draws.group, drift, passing])
    draws = replace(draws, level=level, group=own)
    order = np.argsort(stratum, kind="stable")
    for number, agents in enumerate(np.split(order, np.bincount(stratum).cumsum()[:-1])):
        if not (total := weights[agents].sum()):
            continue
        share, group = weights[agents] / total, number // 2
        by_period, terms = share.sum(axis=0), share.sum(axis=1) @ cells.terms[agents]
        if offer is not None:
            terms[offer] = np.sum(share * offers[agents])
        exposure = np.sum(share * cells.exposure[agents])
        elapsed = by_period @ np.maximum(np.arange(1, periods + 1) - seen[group], 0)
        parts = [1.0, elapsed / (periods - seen[group]), np.linalg.norm(by_period)]
        own = draws.group.reshape(count, 3, -1)[:, :, group] @ np.array(parts)
        average = _common(draws, by_period, terms, exposure) + own
        centre = np.mean(_common(first, by_period, terms, exposure) + first.group[:, group])
        draws = draws.moved(average, _adjustment(average - centre, curves[:, number]))
    return replace(draws, group=draws.group.reshape(count, 3, -1)[:, :2].sum(axis=1))


def _common(draws: Draws, by_period: Floats, terms: Floats, exposure: float) -> Floats:
    """By draw: a mean push, but for the group's own part."""
    effects = (draws.level + draws.shock)[:, : len(by_period)] @ by_period
    return effects + draws.terms @ terms + draws.peer * exposure


def _adjustment(shifts: Floats, curve: Floats) -> Floats:
    """What gives a sample of shifts the mean and spread that it has under this log-likelihood."""
    mean, spread = shifts.mean(), max(shifts.std(), 1e-3)
    likelihood = scipy.interpolate.CubicSpline(_SHIFTS, curve)(_FINE)
    posterior = special.softmax(likelihood - ((_FINE - mean) / spread) ** 2 / 2)
    after = posterior @ _FINE
    narrowed = min(np.sqrt(posterior @ (_FINE - after) ** 2) / spread, 1.0)
    return after + narrowed * (shifts - mean) - shifts
