"""The draws in units of the threshold: estimates with intervals, and a threshold per agent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from .._util.arrays import Floats
from .history import History
from .likelihood import LOGISTIC_SD, holding_out
from .outlook import Outlook
from .posterior import Draws, Posterior
from .terms import OFFER, Term

BASIC = ("threshold mean", "threshold sd", "trend per period", "chance per period")


def interval(values: Floats) -> Floats:
    """The median of some draws, and the range of the middle 95%."""
    return np.quantile(values, [0.5, 0.025, 0.975])


def estimates_of(fit: Posterior, history: History, terms: Sequence[Term]) -> pd.DataFrame | None:
    """A row per quantity, or None if the weight of exposure, which is their unit, could be 0."""
    draws, sizes = fit.draws, np.bincount(history.group) / len(history.group)
    if interval(draws.peer)[1] <= 0:
        return None
    peer = np.maximum(draws.peer, 1e-9)
    first = draws.level[:, 0] + draws.shock[:, 0] + (draws.group + fit.group_past[:, 0]) @ sizes
    rise = (draws.level[:, -1] - draws.level[:, 0]) / max(history.periods - 1, 1)
    rows = list(zip(BASIC, (-first / peer, 1 / peer, rise / peer, draws.chance), strict=True))
    for term, weights in zip(terms, draws.terms.T, strict=True):
        # A covariate's effect is what it adds to a threshold, and an offer's what it takes off.
        rows.append((term.name, (1 if term.kind == OFFER else -1) * weights / term.scale / peer))
    values = [interval(values) for _, values in rows]
    if not history.dated:  # thresholds that last, around a lower mean, leave much the same record
        values[0][1] = interval((-first - _best_of(history.periods)) / peer)[1]
    return pd.DataFrame(values, [name for name, _ in rows], ["estimate", "low", "high"])


def _best_of(periods: int) -> float:
    """The median of the luckiest of so many fresh errors, in their standard deviations."""
    return float(special.logit(0.5 ** (1 / periods))) / LOGISTIC_SD


def thresholds_now(draws: Draws, outlook: Outlook) -> tuple[Floats, Floats]:
    """Each agent's threshold after the last period and its uncertainty, had it held out."""
    (shape, chance), peer = draws.typical(), draws.peer.mean()
    _, luck, variance = holding_out(shape, chance, outlook.pushes())
    sd = np.sqrt(np.maximum(variance, 0.0) + LOGISTIC_SD**2) / shape.sd
    return -(outlook.unexposed_now() + luck / shape.sd) / peer, sd / peer
