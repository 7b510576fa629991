"""The calendar of a forecast: what was observed before it, and the dates of its periods."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._util.calendar import Calendar
from ..estimation import FittedSpread
from ..estimation.backtest import label_text
from ..population import Population


def fit_of(population: Population | None) -> FittedSpread | None:
    """The population's model of spread, if that is a fit."""
    return population.spread if population and isinstance(population.spread, FittedSpread) else None


def calendar_of(population: Population | None) -> Calendar | None:
    """Where the population's record stands in time, if it has one."""
    return population.spread.calendar if population and population.spread else None


def time_title(population: Population | None) -> str:
    """The heading of a column or axis of periods, as in "Year"."""
    calendar = calendar_of(population)
    return calendar.unit.capitalize() if calendar else "Period"


def observed(population: Population) -> pd.Series:
    """The adopters so far by period, as far back as a fit's table tells. The last is now."""
    start = int(population.adopted.sum())
    if (spread := fit_of(population)) is None:
        return pd.Series([start])
    counts = spread.observed
    counts.iloc[-1] = start  # the user may have named more adopters than the table does
    return counts


def observed_worth(population: Population) -> pd.Series:
    """As `observed`, but what those adopters are worth."""
    counts = observed(population)
    value = population.value
    spread = fit_of(population)
    # Those who adopted first come first, so each count says how many of them to add up.
    earliest_first = np.argsort(spread.adoption_periods[1]) if spread else slice(None)
    worth = np.append(0.0, value[earliest_first].cumsum())[counts]
    worth[-1] = value[population.adopted].sum()
    return pd.Series(worth, counts.index)


def dates(population: Population | None, periods: int) -> pd.Index:
    """The number or date of the present period, and of so many more."""
    if (spread := fit_of(population)) is None:
        return pd.RangeIndex(periods + 1)
    return spread.observed.index[-1:].append(spread.dates(periods))


def json_label(label: Any) -> Any:
    """The number of a period, or its date as text."""
    return label_text(label) if isinstance(label, pd.Timestamp) else label
