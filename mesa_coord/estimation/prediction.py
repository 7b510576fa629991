"""What a fitted model predicts, beside what was observed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from .._util.arrays import Flags, Floats
from ..network import Network
from .likelihood import CHANCE, INFLUENCE, Estimate, History

_MOST_RUNS, _FEWEST_RUNS, _AGENTS_IN_ALL_RUNS = 200, 20, 500_000
_BINS = 5


def exposure_to(network: Network, adopters: Flags) -> Floats:
    """Each agent's share of adopting neighbours, for each column of flags. 0 if it has none."""
    degree = np.where(network.degree > 0, network.degree, 1.0)
    return network.influence() @ adopters.astype(np.float64) / degree[:, None]


def adoption_by_period(
    network: Network,
    history: History,
    fitted: Estimate,
    without: Estimate,
    starts: pd.Index,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The adopters so far, observed and in runs of the models that see only the first adopters."""
    counts = np.bincount(history.adopted, minlength=history.periods + 2)
    runs = _runs(network, history, fitted, rng)
    low, high = np.quantile(runs, [0.05, 0.95], axis=1)
    columns = {
        "observed": counts.cumsum()[1:-1],
        "predicted": runs.mean(axis=1),
        "predicted_q05": low,
        "predicted_q95": high,
        "without_network": _runs(network, history, without, rng).mean(axis=1),
    }
    return pd.DataFrame(columns, index=starts.rename("period"))


def adoption_by_exposure(history: History, fitted: Estimate, without: Estimate) -> pd.DataFrame:
    """The share of those yet to adopt who do so in a period, by their exposure."""
    period = np.arange(1, history.periods + 1)
    waiting = period <= history.adopted[:, None]
    cells = pd.DataFrame(
        {
            "exposure": history.exposure[waiting],
            "observed": (period == history.adopted[:, None])[waiting],
            "predicted": _hazard(history, fitted)[waiting],
            "without_network": _hazard(history, without)[waiting],
        }
    )
    bins = cells.groupby(np.ceil(cells["exposure"].to_numpy() * _BINS - 1e-9))
    return bins.mean().assign(cases=bins.size()).set_index("exposure")


def _runs(network: Network, history: History, fit: Estimate, rng: np.random.Generator) -> Floats:
    """The adopters by period and run."""
    chance, influence = fit.parameters[[CHANCE, INFLUENCE]]
    runs = min(max(_AGENTS_IN_ALL_RUNS // len(network), _FEWEST_RUNS), _MOST_RUNS)
    thresholds = rng.standard_normal((len(network), runs))
    adopters = np.repeat(history.adopted[:, None] == 0, runs, axis=1)
    counts = []
    for unexposed in (fit.push(history) - influence * history.exposure).T:
        willing = unexposed[:, None] + influence * exposure_to(network, adopters) > thresholds
        adopters |= willing & (rng.random(adopters.shape) < chance)
        counts.append(adopters.sum(axis=0))
    return np.array(counts)


def _hazard(history: History, fit: Estimate) -> Floats:
    """By agent and period: the chance of adopting then, not having done so before."""
    chance, unwilling = fit.parameters[CHANCE], special.ndtr(-fit.push(history))
    newly_willing = -np.diff(unwilling, prepend=1.0)
    hazard, delayed = np.empty_like(unwilling), np.zeros(len(unwilling))
    for t in range(history.periods):
        delayed = (1 - chance) * delayed + newly_willing[:, t]
        hazard[:, t] = chance * delayed / np.maximum(delayed + unwilling[:, t], 1e-300)
    return hazard
