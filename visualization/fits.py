"""Observed against predicted adoption, and the fan of a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from ..reporting.charts import fan_chart, fit_by_exposure_chart, fit_by_period_chart
from .drawing import draw_chart

if TYPE_CHECKING:
    from ..estimation import ThresholdFit
    from ..population import Population
    from ..worlds import Forecast


def plot_fit(ax: Axes, fit: ThresholdFit) -> None:
    """Fill the figure of this axis with adoption by period and by exposure, side by side."""
    figure: Any = ax.figure
    figure.clear()
    figure.set_size_inches(9.6, 4)
    left, right = figure.subplots(1, 2)
    draw_chart(left, fit_by_period_chart(fit))
    draw_chart(right, fit_by_exposure_chart(fit))


def plot_forecast(ax: Axes, population: Population, forecast: Forecast) -> None:
    """The adopters so far, continued by a fan of the middle half and nine tenths of the worlds."""
    draw_chart(ax, fan_chart({"Forecast": forecast}, population))
