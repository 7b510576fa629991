"""What a fitted model predicts of its own record, beside what was observed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..worlds import Forecast
from .history import History
from .kernels import Panel
from .likelihood import at_risk, linear_predictor, marginal_hazards
from .modes import Mode
from .outlook import Outlook
from .sampling import Posterior

_BINS = 5  # of exposures above 0; an exposure of 0 has a bin of its own
_WORLDS = 200
_ROUNDING = 1e-6


def replay(history: History, posterior: Posterior, seed: int) -> Forecast:
    """The record once more, in worlds that start from the first adopters alone."""
    return Outlook(posterior, history.until(0)).forecast(history.periods, seed, _WORLDS)


def adoption_by_period(
    history: History, fitted: Forecast, without: Forecast, labels: pd.Index
) -> pd.DataFrame:
    """The adopters so far, observed and replayed, for each period by which the record says so."""
    assert fitted.by_period is not None
    assert without.by_period is not None
    predicted = fitted.by_period.iloc[1:]
    columns = {
        "observed": history.so_far[1:],
        "predicted": predicted["expected_adopters"],
        "predicted_q05": predicted["adopters_q05"],
        "predicted_q95": predicted["adopters_q95"],
        "without_network": without.by_period["expected_adopters"].iloc[1:],
    }
    table = pd.DataFrame(columns).set_axis(labels.rename("period"))
    return table if history.dated else table.tail(1)


def adoption_by_exposure(panel: Panel, fitted: Mode, without: Mode) -> pd.DataFrame:
    """The share of those yet to adopt who do so in a period, by their exposure."""
    waiting = at_risk(panel)
    adopts = np.arange(1, len(panel.slot) + 1) == panel.adopted[:, None]

    def hazards(mode: Mode) -> Floats:
        predictor = linear_predictor(panel, mode.point)
        return marginal_hazards(panel, mode.frailty, mode.chance, predictor)[waiting]

    cases = pd.DataFrame(
        {
            "exposure": panel.exposure[waiting].clip(0, 1),
            "observed": adopts[waiting],
            "predicted": hazards(fitted),
            "without_network": hazards(without),
        }
    )
    bins = cases.groupby(np.ceil(cases["exposure"].to_numpy() * _BINS - _ROUNDING))
    return bins.mean().assign(cases=bins.size()).set_index("exposure")
