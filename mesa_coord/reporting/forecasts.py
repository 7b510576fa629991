"""A forecast with its dates: its facts, and its tables by period and by group."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._util.display import share
from ..estimation import FittedSpread
from ..estimation.backtest import label_text
from ..io.source import counted
from ..population import Population
from ..worlds import Forecast
from . import words
from .facts import Facts

_FIGURES = ["expected_adopters", "adopters_q05", "adopters_q95"]


def observed(population: Population) -> pd.Series:
    """The adopters so far by period, as far back as a fit's table tells. The last is now."""
    start = int((population.start == population.desired_index).sum())
    if not isinstance(spread := population.spread, FittedSpread):
        return pd.Series([start])
    counts = spread.observed
    counts.iloc[-1] = start  # the user may have named more adopters than the table does
    return counts


def dates(population: Population, periods: int) -> pd.Index:
    """The number or date of the present period, and of so many more."""
    if not isinstance(spread := population.spread, FittedSpread):
        return pd.RangeIndex(periods + 1)
    return spread.observed.index[-1:].append(spread.dates(periods))


def forecast_facts(
    population: Population,
    forecast: Forecast,
    rewards: Mapping[Hashable, float],
    deadline: int | None,
) -> Facts:
    """The facts of a forecast of these rewards, for which the user gave this deadline or none."""
    start, size, ahead = int(observed(population).iloc[-1]), population.size, forecast.deadline
    spread, mean = population.spread, forecast.expected_adopters
    when = "In the end" if ahead is None else f"After {counted(ahead, 'more period')}"
    facts = Facts(
        f"{when}, about {mean:,.0f} of {size:,} will have adopted, which is {mean - start:,.0f} "
        f"more than now: {forecast.adopters_q05:,} to {forecast.adopters_q95:,} in nine cases "
        "of ten.",
        list(spread.notes if spread else ()),
    )
    facts.add("Adopters now", share(start, size), agents=size, initial_adopters=start)
    figures = {name: getattr(forecast, name) for name in _FIGURES}
    facts.add("Forecast (5% to 95%)", words.with_range(forecast), **figures, deadline=ahead)
    value = forecast.expected_value
    facts.add("Their value", value if forecast.values else None, expected_value=value)
    facts.add("Agents paid", len(rewards) or None, paid=len(rewards))
    if isinstance(spread, FittedSpread):
        if deadline is None:
            facts.notes.append(
                f"with no deadline, the forecast looks {counted(ahead or 0, 'period')} ahead, "
                "as long as the fit's record was"
            )
        facts.notes += spread.cautions(np.array([rewards.get(a, 0.0) for a in population.labels]))
        facts.add("Backtest", spread.model.backtest_summary, verdict=spread.model.verdict)
    facts.add(
        by_period=_periods_data(population, forecast),
        by_group=None if forecast.by_group is None else forecast.by_group.to_dict("index"),
        observed=[
            {"date": json_label(date), "adopters": count}
            for date, count in observed(population).items()
        ],
        notes=facts.notes,
    )
    return facts


def forecast_tables(population: Population, forecast: Forecast) -> list[pd.DataFrame]:
    """For people: the adopters so far in each period, and in each group at the end."""
    tables = []
    if (periods := forecast.by_period) is not None:
        names = [label_text(date) for date in dates(population, len(periods) - 1)[1:]]
        tables.append(_ranged({"Period": names}, periods.iloc[1:]))
    if (groups := forecast.by_group) is not None:
        adopted = population.start == population.desired_index
        now = np.bincount(population.group_index[adopted], minlength=len(groups))
        first = {"Group": list(map(str, groups.index)), "Agents": groups["agents"].tolist()}
        tables.append(_ranged(first | {"Now": now.tolist()}, groups))
    return tables


def json_label(label: Any) -> Any:
    """The number of a period, or its date as text."""
    return label_text(label) if isinstance(label, pd.Timestamp) else label


def _periods_data(population: Population, forecast: Forecast) -> list[dict[str, Any]] | None:
    if (table := forecast.by_period) is None:
        return None
    labels = [json_label(date) for date in dates(population, len(table) - 1)]
    return table.reset_index().assign(date=labels).to_dict("records")


def _ranged(first: Mapping[str, list[Any]], figures: pd.DataFrame) -> pd.DataFrame:
    mean, low, high = (figures[name].tolist() for name in _FIGURES)
    between = [f"{a:,} to {b:,}" for a, b in zip(low, high, strict=True)]
    return pd.DataFrame({**first, "Adopters": [f"{m:,.1f}" for m in mean], "5% to 95%": between})
