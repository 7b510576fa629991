"""The charts of `reporting.charts`, drawn with Matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter, StrMethodFormatter

from ..reporting.charts import Axis, Chart, Curve
from . import style

_IN_THE_LEGEND = "named"
_LONG_NUMBERS = 10_000  # from here on, the ticks of the horizontal axis would collide
_ROUND_STEPS = [1, 2, 5, 10]
_ROOM = 0.03  # around the curves, as a share of the axis
_KEYS_PER_ROW = 4  # of a legend with long names
_LONG_NAME = 12


def draw_chart(ax: Axes, chart: Chart, **line: Any) -> None:
    """Add a chart to whatever the axis holds. `line` has properties for all its lines."""
    alone = sum(bool(curve.bands) for curve in chart.curves) == 1
    for curve in chart.curves:
        drawn = _draw_curve(ax, curve)
        drawn.set(**line)
        if curve.name is not None:
            drawn.set(label=str(curve.name), gid=_IN_THE_LEGEND)
        _draw_bands(ax, curve, named=alone)
    dated = any(isinstance(curve.x, pd.DatetimeIndex) for curve in chart.curves)
    _set_ticks(ax.xaxis, chart.x, dated)
    _set_ticks(ax.yaxis, chart.y, dated=False)
    if chart.x.kind == "count" and ax.dataLim.xmax >= _LONG_NUMBERS:
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set_xlim(*_limits(chart.x, *ax.dataLim.intervalx))
    ax.set_ylim(*_limits(chart.y, *ax.dataLim.intervaly))
    style.frame(ax)
    _add_legend(ax)


def _draw_curve(ax: Axes, curve: Curve) -> Line2D:
    looks: dict[str, Any] = {"color": curve.colour}
    if curve.number is None:
        linestyle = "-" if curve.style == "record" else ""
        looks |= {"marker": "o", "markersize": 4, "linestyle": linestyle, "zorder": 3}
    else:  # a mark at the end, so that colour is never the only cue
        looks |= {"marker": style.marker(curve.number), "markevery": [-1]}
    if curve.style == "steps":
        looks["drawstyle"] = "steps-post"
    (line,) = ax.plot(np.asarray(curve.x), np.asarray(curve.y), **looks)
    return line


def _draw_bands(ax: Axes, curve: Curve, named: bool) -> None:
    x = np.asarray(curve.x)
    for depth, band in enumerate(curve.bands, 1):
        if curve.style == "dots" or len(x) == 1:  # a record without dates has only its end
            ax.vlines(x, band.low, band.high, color=curve.colour, linewidth=0.8)
            continue
        area = ax.fill_between(
            x, band.low, band.high, color=curve.colour, alpha=0.15 * depth, linewidth=0
        )
        if named:
            area.set(label=band.name, gid=_IN_THE_LEGEND)


def _set_ticks(ticks: Any, axis: Axis, dated: bool) -> None:
    ticks.set_label_text(axis.label, parse_math=False)
    if dated:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ticks.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        return
    whole = axis.kind in ("count", "period")
    ticks.set_major_locator(MaxNLocator(7, integer=whole, steps=_ROUND_STEPS, min_n_ticks=1))
    if axis.kind == "count":
        ticks.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    elif axis.kind == "share":
        ticks.set_major_formatter(PercentFormatter(1))


def _limits(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """Limits that hold all curves, those of earlier charts on the same axis too."""
    if axis.from_zero:
        low = 0.0
    high = max(high, axis.reach or high)
    if high <= low:
        high = low + 1
    room = _ROOM * (high - low)
    return low - room, high + room


def _add_legend(ax: Axes) -> None:
    named: list[tuple[Artist, object]] = [
        (each, each.get_label())
        for each in (*ax.lines, *ax.collections)
        if each.get_gid() == _IN_THE_LEGEND
    ]
    if any(len(str(name)) > _LONG_NAME for _, name in named):
        style.legend(ax, named, ncols=_KEYS_PER_ROW, fontsize="small")
    elif named:
        style.legend(ax, named)
