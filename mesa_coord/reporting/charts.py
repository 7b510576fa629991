"""Each chart, described once. `interactive` draws it with Plotly, and the app with Matplotlib."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._util.calendar import Calendar
from .._util.errors import InputError
from .colours import INK, colour
from .forecasts import dates, observed, observed_worth, time_title
from .words import worth_title

if TYPE_CHECKING:
    from ..estimation import ThresholdFit
    from ..population import Population
    from ..worlds import Forecast

_WIDEST_RIVAL = 4  # times the plan's spending; a rival that spends more runs off the chart


class Axis(NamedTuple):
    """An axis of a chart.

    Attributes:
        kind: Counts and periods get whole ticks, and shares get percentages.
        reach: The value up to which it is shown. Default: as far as the curves go.
        from_zero: Whether it starts at 0.
    """

    label: str
    kind: Literal["number", "count", "share", "period"] = "number"
    reach: float | None = None
    from_zero: bool = True


class Band(NamedTuple):
    """A range around a curve."""

    name: str
    low: Any
    high: Any


@dataclass(frozen=True)
class Curve:
    """Points, and how they are drawn.

    Attributes:
        name: In the legend. None leaves it out.
        style: "steps" hold their value until the next point. A "record" is dots that are joined.
        number: Chooses the colour, the dashes and the mark at the end. None is what was observed.
        bands: Ranges around it, the widest first. Those of dots are bars.
    """

    name: Hashable | None
    x: Any
    y: Any
    style: Literal["line", "steps", "dots", "record"] = "line"
    number: int | None = 0
    bands: tuple[Band, ...] = ()

    @property
    def colour(self) -> str:
        """Its colour."""
        return INK if self.number is None else colour(self.number)


@dataclass(frozen=True)
class Chart:
    """Curves on two axes."""

    title: str
    x: Axis
    y: Axis
    curves: list[Curve]


def counts_chart(times: Any, counts: Mapping[Any, Any], style: Literal["line", "steps"]) -> Chart:
    """The agents on each choice against the number of activations."""
    curves = [
        Curve(choice, times, values, style, number)
        for number, (choice, values) in enumerate(counts.items())
    ]
    x = Axis("Activations", "count", from_zero=False)
    return Chart("The choices over time", x, Axis("Agents", "count"), curves)


def money_chart(
    tables: Mapping[Any, pd.DataFrame],
    spending: str = "Spending",
    worth: str | None = None,
) -> Chart:
    """What is won against money, for tables such as those of `Plan.curve`. The first is the plan's.

    Args:
        tables: By name, each with the column `adopters` beside `budget` or `spent`.
        spending: What the column `spent` counts.
        worth: What the column `value` counts, to draw that and not adopters if all have it.
    """
    if not all("value" in getattr(table, "columns", ()) for table in tables.values()):
        worth = None
    curves = []
    for number, (name, table) in enumerate(tables.items()):
        columns = set(getattr(table, "columns", ()))
        if "adopters" not in columns or not columns & {"budget", "spent"} or len(table) == 0:
            raise InputError("the curve must be a table with rows of adopters, and budget or spent")
        money = "budget" if "budget" in columns else "spent"
        table = table.sort_values(money, kind="stable")
        won = table["value" if worth else "adopters"]
        curves.append(Curve(name, table[money].to_numpy(), won.to_numpy(), "steps", number))
    ends = [float(curve.x[-1]) for curve in curves]
    reach = min(max(ends), _WIDEST_RIVAL * ends[0]) or None
    x = Axis("Budget" if money == "budget" else spending, reach=reach)
    # Money may add little to a large number, which an axis from 0 would hide.
    y = Axis(worth or "Adopters", "number" if worth else "count", from_zero=False)
    return Chart(f"{y.label} against {x.label.lower()}", x, y, curves)


def fan_chart(forecasts: Mapping[str, Forecast], population: Population | None) -> Chart:
    """What is won by period, each forecast in its range, after what was observed.

    That is the adopters' worth if they have one, and otherwise their number.
    """
    valued = all(forecast.period_values is not None for forecast in forecasts.values())
    curves = []
    if population and len(observed(population)) > 1:
        past = observed_worth(population) if valued else observed(population)
        curves.append(Curve("Observed", past.index, past.to_numpy(), "record", None))
    tails = {"Nine cases of ten": 0.05}
    if len(forecasts) == 1:  # more bands would hide each other
        tails["Half of all cases"] = 0.25
    for number, (name, forecast) in enumerate(forecasts.items()):
        worlds = forecast.period_values if valued else forecast.periods
        if worlds is None:
            raise InputError("a forecast without a deadline has no periods to draw")
        bands = tuple(
            Band(
                label,
                np.quantile(worlds, tail, axis=0, method="lower"),
                np.quantile(worlds, 1 - tail, axis=0, method="higher"),
            )
            for label, tail in tails.items()
            if len(worlds) > 1
        )
        ahead = dates(population, worlds.shape[1] - 1)
        curves.append(Curve(name, ahead, worlds.mean(axis=0), "line", number, bands))
    y = Axis(f"{worth_title(population)} so far") if valued else Axis("Adopters so far", "count")
    return Chart("Adoption over time", _time_axis(time_title(population)), y, curves)


def fit_by_period_chart(fit: ThresholdFit) -> Chart:
    """The adopters so far, observed and predicted."""
    table = fit.by_period
    band = Band("Nine cases of ten", table["predicted_q05"], table["predicted_q95"])
    seen = Curve("Observed", table.index, table["observed"], "dots", None)
    calendar = Calendar(fit.model.first, fit.model.length, fit.model.periods)
    return Chart(
        "Observed and predicted adoption, by period",
        _time_axis(calendar.unit.capitalize()),
        Axis("Adopters so far", "count"),
        [seen, *_predictions(table, (band,))],
    )


def fit_by_exposure_chart(fit: ThresholdFit) -> Chart:
    """The rate of adoption by the share of neighbours who have adopted."""
    table = fit.by_exposure
    rate = table["observed"]
    error = np.sqrt(rate * (1 - rate) / table["cases"])
    band = Band("Two standard errors", rate - 2 * error, rate + 2 * error)
    return Chart(
        "Observed and predicted adoption, by exposure",
        Axis("Neighbours who have adopted", "share", reach=1),
        Axis("Holdouts who adopt in a period", "share"),
        [Curve("Observed", table.index, rate, "dots", None, (band,)), *_predictions(table)],
    )


def _predictions(table: pd.DataFrame, bands: tuple[Band, ...] = ()) -> list[Curve]:
    return [
        Curve("Predicted", table.index, table["predicted"], bands=bands),
        Curve("Without the network", table.index, table["without_network"], number=1),
    ]


def _time_axis(title: str) -> Axis:
    return Axis(title, "period", from_zero=False)
