"""Curves: the choices over time, and adopters against money."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from .._util.arrays import Ints
from .._util.errors import InputError, checked_kind
from ..engine.simulation import Run
from ..model import CoordinationModel
from ..reporting.history import logged_counts
from . import style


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
        draw_counts(ax, *logged_counts(source), drawstyle="steps-post")
    elif isinstance(source, CoordinationModel):
        draw_counts(ax, *collected_counts(source))
    else:
        raise InputError(f"expected a CoordinationModel or a Run, not {type(source).__name__}")


def collected_counts(model: CoordinationModel) -> tuple[Ints, dict[Hashable, Ints]]:
    """A copy of the activations after each step so far, and of each choice's count."""
    collected = model.datacollector.model_vars
    counts = {choice: np.array(collected[f"count_{choice}"]) for choice in model.counts}
    return np.array(collected["activations"]), counts


def draw_counts(
    ax: Axes, times: Ints, counts: Mapping[Hashable, Ints], drawstyle: str = "default"
) -> None:
    """As `plot_counts`, from the numbers."""
    entries = []
    for number, (choice, values) in enumerate(counts.items()):
        (line,) = ax.plot(
            times,
            values,
            color=style.colour(number),
            linestyle=style.DASHES[number // len(style.COLOURS) % len(style.DASHES)],
            drawstyle=drawstyle,
            marker=style.marker(number),
            markevery=[-1],
            clip_on=False,
        )
        entries.append((line, choice))
    style.frame_counts(ax, "Activations", "Agents", max(int(v.max()) for v in counts.values()))
    style.legend(ax, entries)
    ax.set_xlim(times[0], times[0] + max(times[-1] - times[0], 1) * 1.02)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if times[-1] >= 10_000:
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))


def plot_adoption(
    ax: Axes,
    curve: pd.DataFrame,
    *,
    agents: int | None = None,
    label: str | None = None,
    **line: Any,
) -> None:
    """Draw adopters against money. Call it again on the same axis to compare curves.

    Args:
        ax: Where to draw.
        curve: The column `adopters` beside `budget`, as from `adoption_curve`, or else beside
            `spent`, as from `Plan.curve`.
        agents: The size of the population, which is then the top of the axis.
        label: The curve's name in the legend.
        **line: Properties of the line, such as `color`.

    Example:
        >>> from mesa_coord.visualization import save_plot
        >>> plan = mc.targeted_reward(club, method="inro")
        >>> save_plot("adoption.png", plot_adoption, plan.curve(), agents=club.size)
    """
    checked_kind(ax, Axes)
    columns = set(getattr(curve, "columns", ()))
    if "adopters" not in columns or not columns & {"budget", "spent"} or len(curve) == 0:
        raise InputError("the curve must be a table with rows of adopters, and budget or spent")
    money = "budget" if "budget" in columns else "spent"
    curve = curve.sort_values(money, kind="stable")
    number = len(ax.lines)
    (drawn,) = ax.plot(
        curve[money].to_numpy(),
        curve["adopters"].to_numpy(),
        color=style.colour(number),
        drawstyle="steps-post",  # between two payments, more money wins nobody
        marker=style.marker(number),
        markevery=[-1],
    )
    drawn.set(**line)
    if label is not None:
        drawn.set(label=label, gid="named curve")
    most = max(agents or 0, *(np.asarray(each.get_ydata()).max() for each in ax.lines))
    style.frame_counts(ax, "Budget" if money == "budget" else "Spending", "Adopters", most)
    richest = max(np.asarray(each.get_xdata()).max() for each in ax.lines) or 1.0
    ax.set_xlim(-0.02 * richest, 1.04 * richest)
    named = [(each, each.get_label()) for each in ax.lines if each.get_gid() == "named curve"]
    if named:
        style.legend(ax, named)
