"""Observed against predicted adoption, and the fan of a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .._util.errors import InputError
from ..reporting.forecasts import dates, observed
from .style import FAINT, INK, colour

if TYPE_CHECKING:
    from ..estimation import ThresholdFit
    from ..population import Population
    from ..worlds import Forecast

_OBSERVED: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4, "linestyle": ""}
_PREDICTED: dict[str, Any] = {"color": colour(0), "label": "Predicted"}
_WITHOUT: dict[str, Any] = {"color": colour(1), "linestyle": "--", "label": "Without the network"}


def plot_fit(ax: Axes, fit: ThresholdFit) -> None:
    """Fill the figure of this axis with adoption by period and by exposure, side by side."""
    figure: Any = ax.figure
    figure.clear()
    figure.set_size_inches(9.6, 4)
    left, right = figure.subplots(1, 2)
    _by_period(left, fit.by_period)
    _by_exposure(right, fit.by_exposure)


def plot_forecast(ax: Axes, population: Population, forecast: Forecast) -> None:
    """The adopters so far, continued by a fan of the middle half and nine tenths of the worlds."""
    if forecast.periods is None:
        raise InputError("a forecast without a deadline has no periods to draw")
    past, ahead = observed(population), dates(population, forecast.periods.shape[1] - 1)
    x, shade = ahead.to_numpy(), _PREDICTED["color"]
    joined: dict[str, Any] = _OBSERVED | {"linestyle": "-"}
    ax.plot(past.index.to_numpy(), past, zorder=3, label="Observed", **joined)
    ax.plot(x, forecast.periods.mean(axis=0), color=shade, label="Forecast")
    for tail, alpha, label in ((0.25, 0.3, "Half of all cases"), (0.05, 0.15, "Nine cases of ten")):
        band = np.quantile(forecast.periods, [tail, 1 - tail], axis=0)
        ax.fill_between(x, *band, color=shade, alpha=alpha, linewidth=0, label=label)
    _axes(ax, "Period", f"Adopters so far, of {population.size:,}")
    _time_axis(ax, ahead)


def _by_period(ax: Axes, table: pd.DataFrame) -> None:
    """The adopters so far, with the range of nine in ten runs of the model."""
    x = table.index.to_numpy()
    band = table["predicted_q05"], table["predicted_q95"]
    ax.fill_between(x, *band, color=_PREDICTED["color"], alpha=0.15, linewidth=0)
    if len(x) == 1:  # a record without dates has only its end
        ax.vlines(x, *band, color=_PREDICTED["color"], alpha=0.15, linewidth=24)
    ax.plot(x, table["observed"], zorder=3, label="Observed", **_OBSERVED)
    _predictions(ax, table, "Period", "Adopters so far")
    _time_axis(ax, table.index)


def _time_axis(ax: Axes, labels: pd.Index) -> None:
    if isinstance(labels, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    low, high = ax.get_ylim()
    starts_high = np.asarray(ax.lines[0].get_ydata()).min() > (low + high) / 2
    ax.legend(frameon=False, loc="lower right" if starts_high else "upper left")


def _by_exposure(ax: Axes, table: pd.DataFrame) -> None:
    """The rate of adoption by exposure, with two standard errors either side."""
    rate = table["observed"]
    error = 2 * np.sqrt(rate * (1 - rate) / table["cases"])
    ax.errorbar(table.index, rate, error, elinewidth=0.8, zorder=3, **_OBSERVED)
    _predictions(ax, table, "Neighbours who have adopted", "Holdouts who adopt in a period")
    ax.set_xlim(-0.04, 1.04)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _predictions(ax: Axes, table: pd.DataFrame, x_label: str, y_label: str) -> None:
    mark: dict[str, Any] = {"marker": "_", "markersize": 24} if len(table) == 1 else {}
    ax.plot(table.index.to_numpy(), table["predicted"], **_PREDICTED, **mark)
    ax.plot(table.index.to_numpy(), table["without_network"], **_WITHOUT, **mark)
    _axes(ax, x_label, y_label)


def _axes(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label, ylim=(0, None), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, alpha=0.4, linewidth=0.6)
