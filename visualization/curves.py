"""Curves: the choices over time, and adopters against money."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._util.errors import InputError, checked_kind
from ..engine.simulation import Run
from ..model import CoordinationModel
from ..reporting.charts import Chart, counts_chart, money_chart
from ..reporting.history import logged_counts
from .drawing import draw_chart
from .state import choice_names


def plot_counts(ax: Axes, source: CoordinationModel | Run) -> None:
    """Draw the number of agents on each choice against the number of activations.

    Args:
        ax: Where to draw.
        source: A model, which gives a point per step, or the result of `simulate(log=True)`,
            which gives a point per switch.

    Example:
        >>> from mesa_coord.visualization import save_plot
        >>> save_plot("counts.png", plot_counts, mc.simulate(club, rewards={0: 1}, log=True))
    """
    checked_kind(ax, Axes)
    if isinstance(source, Run):
        draw_chart(ax, counts_chart(*logged_counts(source), "steps"))
    elif isinstance(source, CoordinationModel):
        draw_chart(ax, collected_counts(source))
    else:
        raise InputError(f"expected a CoordinationModel or a Run, not {type(source).__name__}")


def collected_counts(model: CoordinationModel) -> Chart:
    """The chart of each choice's count after each step so far, from copies of the data."""
    collected = model.datacollector.model_vars
    counts = {
        name: np.array(collected[f"count_{choice}"])
        for name, choice in zip(choice_names(model), model.population.choices, strict=True)
    }
    return counts_chart(np.array(collected["activations"]), counts, "line")


def plot_adoption(
    ax: Axes,
    curve: pd.DataFrame,
    *,
    agents: int | None = None,
    label: str | None = None,
    worth: str | None = None,
    **line: Any,
) -> None:
    """Draw adopters against money. Call it again on the same axis to compare curves.

    Args:
        ax: Where to draw.
        curve: The column `adopters` beside `budget`, as from `adoption_curve`, or else beside
            `spent`, as from `Plan.curve`.
        agents: The size of the population, which is then the top of the axis.
        label: The curve's name in the legend.
        worth: A name such as "Acres", to draw the column `value` instead if the curve has one.
        **line: Properties of the line, such as `color`.

    Example:
        >>> from mesa_coord.visualization import save_plot
        >>> plan = mc.targeted_reward(club, method="inro")
        >>> save_plot("adoption.png", plot_adoption, plan.curve(), agents=club.size)
    """
    checked_kind(ax, Axes)
    chart = money_chart({label: curve}, worth=worth)
    after_the_others = replace(chart.curves[0], number=len(ax.lines))
    y = chart.y._replace(reach=agents if chart.y.kind == "count" else None, from_zero=True)
    draw_chart(ax, replace(chart, y=y, curves=[after_the_others]), **line)
