"""What a fitted model predicts of its own record, beside what was observed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .history import History
from .kernels import Cells
from .likelihood import holding_out, push
from .outlook import Outlook
from .posterior import Peak, Posterior

_BINS = 5
_WORLDS = 200


def adoption_by_period(
    history: History, fitted: Posterior, without: Posterior, labels: pd.Index, seed: int
) -> pd.DataFrame:
    """The adopters so far, observed and in worlds that start from the first adopters alone.

    It has a row for each period by which the record says how many had adopted.
    """
    ours, theirs = (
        Outlook(fit.draws, fit.group_past, history.until(0)).by_period(
            history.periods, seed, _WORLDS
        )
        for fit in (fitted, without)
    )
    columns = {
        "observed": history.so_far[1:],
        "predicted": ours["expected_adopters"],
        "predicted_q05": ours["adopters_q05"],
        "predicted_q95": ours["adopters_q95"],
        "without_network": theirs["expected_adopters"],
    }
    table = pd.DataFrame(columns).set_axis(labels.rename("period"))
    return table if history.dated else table.tail(1)


def adoption_by_exposure(cells: Cells, fitted: Peak, without: Peak) -> pd.DataFrame:
    """The share of those yet to adopt who do so in a period, by their exposure."""
    period = np.arange(1, len(cells.slot) + 1)
    waiting = period <= cells.adopted[:, None]

    def hazards(peak: Peak) -> Floats:
        shape, point = peak.shape, peak.near.point
        return holding_out(shape, shape.chance(point), push(cells, point))[0][waiting]

    cases = pd.DataFrame(
        {
            "exposure": cells.exposure[waiting].clip(0, 1),
            "observed": (period == cells.adopted[:, None])[waiting],
            "predicted": hazards(fitted),
            "without_network": hazards(without),
        }
    )
    bins = cases.groupby(np.ceil(cases["exposure"].to_numpy() * _BINS - 1e-6))
    return bins.mean().assign(cases=bins.size()).set_index("exposure")
