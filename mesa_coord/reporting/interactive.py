"""Charts as interactive pictures, in Plotly's plain dictionaries."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .charts import Axis, Band, Chart, Curve
from .colours import BLANK, INK, colour
from .page import Picture

Trace = dict[str, Any]

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MODES = {"line": "lines", "steps": "lines+markers", "dots": "markers", "record": "lines+markers"}
_MOST_STEPS = 500
_MOST_TICKS = 8  # as many years as fit on a phone
_ROOM = 0.04  # at each end of an axis of periods, as a share of it


def plain(text: object) -> str:
    """Text that Plotly shows as it is. It would read tags, and between two $ mathematics."""
    return escape(str(text), quote=False).replace("$", "&#36;")


def numbers(values: ArrayLike) -> list[Any]:
    """Numbers with no more digits than a picture can show, and None for gaps."""
    listed = np.asarray(values, np.float64).tolist()
    return [float(f"{value:.7g}") if math.isfinite(value) else None for value in listed]


def figure(traces: Sequence[Trace], **layout: Any) -> dict[str, Any]:
    """A figure in the style that all pictures share."""
    shared = {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
    }
    return {"data": list(traces), "layout": shared | layout}


def interactive(chart: Chart) -> Picture:
    """A chart with hover and zoom."""
    traces = []
    for curve in chart.curves:
        if _is_joined(curve):
            traces += [_band(curve, band) for band in curve.bands]
        traces.append(_curve(chart, curve))
    x = _axis(chart.x)
    places = np.concatenate([np.asarray(curve.x) for curve in chart.curves])
    if chart.x.kind == "period" and places.dtype.kind in "iu":
        x |= _period_ticks(int(places.min()), int(places.max()))
    return _on_axes(chart.title, traces, x, _axis(chart.y))


def tiles(title: str, labels: Sequence[str], counts: ArrayLike) -> Picture:
    """Tiles whose areas are counts of adopters. The last is that of all the rest."""
    trace = {
        "type": "treemap",
        "ids": list(map(str, range(len(labels)))),
        "labels": list(map(plain, labels)),
        "parents": [""] * len(labels),
        "values": numbers(counts),
        "sort": False,
        "marker": {"colors": [colour(4)] * (len(labels) - 1) + [BLANK]},
        "texttemplate": "<b>%{label}</b><br>wins %{value:,.0f}",
        "hovertemplate": "%{label}: %{value:,.0f} adopters<extra></extra>",
    }
    margin = dict.fromkeys("lrtb", 0)
    return Picture(title, "chart", {"figure": figure([trace], margin=margin)})


def histogram(adopters: Sequence[int]) -> Picture:
    """How often each number of adopters came out."""
    bars = {
        "type": "histogram",
        "x": list(map(int, adopters)),
        "histnorm": "percent",
        "marker": {"color": colour(0)},
        "hovertemplate": "%{x} adopters: %{y:.3~r}%<extra></extra>",
    }
    x = _axis(Axis("Adopters"))
    y = _axis(Axis("Share of the outcomes, in %"))
    return _on_axes("How many adopt, over all outcomes", [bars], x, y, bargap=0.05)


def _is_joined(curve: Curve) -> bool:
    """Whether a line leads from point to point. A record without dates has only one."""
    return curve.style != "dots" and len(curve.x) > 1


def _curve(chart: Chart, curve: Curve) -> Trace:
    x = _places(curve.x)
    y = numbers(curve.y)
    dash = _DASHES[(curve.number or 0) % len(_DASHES)]
    hover = f"{plain(chart.x.label)}: %{{x}}<br>{plain(chart.y.label)}: %{{y}}"
    trace: Trace = {
        "type": "scatter",
        "name": plain(curve.name),
        "showlegend": curve.name is not None,
        "mode": _MODES[curve.style] if _is_joined(curve) else "markers",
        "line": {"color": curve.colour, "dash": dash, "width": 3.5 if curve.number == 0 else 2},
        "marker": {"color": curve.colour, "size": 7, "opacity": 1},
    }
    if curve.style == "steps":
        kept = np.unique(np.linspace(0, len(x) - 1, _MOST_STEPS).round().astype(int))
        x = [x[k] for k in kept]
        y = [y[k] for k in kept]
        trace["line"]["shape"] = "hv"
        trace["marker"]["size"] = [0] * (len(kept) - 1) + [9]
    if curve.bands:
        widest = curve.bands[0]
        trace["customdata"] = list(zip(numbers(widest.low), numbers(widest.high), strict=True))
        hover += " (%{customdata[0]:,.4~r} to %{customdata[1]:,.4~r})"
        if not _is_joined(curve):
            trace["error_y"] = {
                "array": numbers(widest.high - curve.y),
                "arrayminus": numbers(curve.y - widest.low),
                "thickness": 1,
            }
    return trace | {"x": x, "y": y, "hovertemplate": hover}


def _band(curve: Curve, band: Band) -> Trace:
    x = _places(curve.x)
    return {
        "type": "scatter",
        "mode": "none",
        "x": x + x[::-1],
        "y": numbers(band.low) + numbers(band.high)[::-1],
        "fill": "toself",
        "fillcolor": curve.colour,
        "opacity": 0.15,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _places(values: Any) -> list[Any]:
    index = pd.Index(values)
    return numbers(index) if index.dtype.kind in "iuf" else list(map(plain, index))


def _axis(axis: Axis) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "title": {"text": plain(axis.label), "standoff": 8},
        "gridcolor": "#E8EAED",
        "zerolinecolor": "#9AA0A6",
        "automargin": True,
    }
    if axis.kind == "share":
        layout["tickformat"] = ".3~%"
    elif axis.kind != "period":
        layout["hoverformat"] = ",.5~r"
    if axis.reach:
        layout["range"] = [-0.01 * axis.reach, 1.03 * axis.reach]
    elif axis.from_zero:
        layout["rangemode"] = "tozero"
    return layout


def _period_ticks(first: int, last: int) -> dict[str, Any]:
    """Whole ticks that count back from the last period, which is the one that a reader seeks."""
    span = max(last - first, 1)
    steps = (step * 10**power for power in itertools.count() for step in (1, 2, 5))
    return {
        "tickformat": "d",
        "tick0": last,
        "dtick": next(step for step in steps if span < _MOST_TICKS * step),
        "range": [first - _ROOM * span, last + _ROOM * span],  # or Plotly drops the last tick
    }


def _on_axes(title: str, traces: Sequence[Trace], x: Any, y: Any, **layout: Any) -> Picture:
    layout |= {
        "margin": {"l": 50, "r": 10, "t": 30, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    return Picture(title, "chart", {"figure": figure(traces, xaxis=x, yaxis=y, **layout)})
