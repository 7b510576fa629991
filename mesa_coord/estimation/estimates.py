"""The draws in units of the threshold, as estimates with intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from .._util.arrays import Floats
from .history import History
from .likelihood import LOGISTIC_SD
from .regressors import CONTROLS, HEARSAY, OFFER, Regressor
from .sampling import Posterior

BASIC = ("threshold mean", "threshold sd", "trend per period", "chance per period")
"""The first rows of the estimates. Those of the terms follow."""

LEAST_PEER = 1e-9  # the weight of exposure is the unit of the estimates, and must not be 0


def interval(values: Floats) -> Floats:
    """The median of some draws, and the range of the middle 95%."""
    return np.quantile(values, [0.5, 0.025, 0.975])


def estimates_of(
    posterior: Posterior, history: History, terms: Sequence[Regressor]
) -> pd.DataFrame | None:
    """A row per quantity, or None if the weight of exposure, which is their unit, could be 0."""
    draws = posterior.draws
    _, least_peer, _ = interval(draws.peer)
    if least_peer <= 0:
        return None
    peer = np.maximum(draws.peer, LEAST_PEER)

    group_shares = np.bincount(history.group) / len(history.group)
    first_effects = (draws.group + posterior.group_past[:, 0]) @ group_shares
    first_level = draws.level[:, 0] + draws.shock[:, 0] + first_effects
    rise = (draws.level[:, -1] - draws.level[:, 0]) / max(history.periods - 1, 1)
    names = list(BASIC)
    quantities = [-first_level / peer, 1 / peer, rise / peer, draws.chance]
    for term, weights in zip(terms, draws.terms.T, strict=True):
        if term.kind in CONTROLS:
            continue
        # A covariate's effect is what it adds to a threshold, and an offer's what it takes off.
        sign = 1 if term.kind in (OFFER, HEARSAY) else -1
        names.append(term.name)
        quantities.append(sign * weights / term.scale / peer)

    table = pd.DataFrame(map(interval, quantities), names, ["estimate", "low", "high"])
    if not history.dated:  # thresholds that last, around a lower mean, leave much the same record
        _, table.iloc[0, 1], _ = interval((-first_level - _luckiest(history.periods)) / peer)
    return table


def _luckiest(periods: int) -> float:
    """The median of the best of so many fresh errors, in their standard deviations."""
    return float(special.logit(0.5 ** (1 / periods))) / LOGISTIC_SD
