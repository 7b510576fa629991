"""Charts, as Plotly's plain dictionaries."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..population import Population
from ..worlds import Forecast
from .colours import BLANK, INK, colour
from .forecasts import dates, observed
from .page import Picture

Trace = dict[str, Any]

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_MOST_POINTS = 500
_BAND = "rgba(0, 114, 178, 0.15)"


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


def steps_chart(
    title: str,
    curves: Mapping[Any, tuple[ArrayLike, ArrayLike]],
    across: str,
    up: str,
    reach: float | None = None,
) -> Picture:
    """Named curves that hold their value until the next point, at first shown up to `reach`."""
    traces = []
    for number, (name, points) in enumerate(curves.items()):
        x, y = map(np.asarray, points)
        kept = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).round().astype(int))
        line = {"shape": "hv", "color": colour(number), "dash": _DASHES[number % len(_DASHES)]}
        traces.append(
            {
                "type": "scatter",
                "name": plain(name),
                "x": numbers(x[kept]),
                "y": numbers(y[kept]),
                "mode": "lines+markers",
                "line": line | {"width": 2 if number else 3.5},
                "marker": {"size": [0] * (len(kept) - 1) + [9], "opacity": 1},
                "hovertemplate": f"{across}: %{{x:,.4~r}}<br>{up}: %{{y:,.0f}}",
            }
        )
    x_range = {"range": [-0.01 * reach, 1.03 * reach]} if reach else {}
    y_range = {} if reach else {"rangemode": "tozero"}  # money may add little to a large number
    return _chart(title, traces, _axis(across) | x_range, _axis(up) | y_range)


def money_chart(curves: Mapping[str, pd.DataFrame]) -> Picture:
    """Adopters against spending. The first curve is the plan's, and stays wide enough to read."""
    points = {name: (curve["spent"], curve["adopters"]) for name, curve in curves.items()}
    ends = [float(curve["spent"].max()) for curve in curves.values()]
    reach = min(max(ends), 4 * ends[0])
    return steps_chart("Adopters against money", points, "Money", "Adopters", reach)


def fan_chart(
    title: str, forecasts: Mapping[str, Forecast], population: Population | None
) -> Picture:
    """The adopters by period, each forecast in its range, after those that were observed."""
    periods = dates(population, max(each.deadline or 0 for each in forecasts.values()))
    traces, ahead = list[Trace](), _places(periods)
    for number, (name, forecast) in enumerate(forecasts.items()):
        table = forecast.by_period
        assert table is not None
        mean, low, high = (numbers(table[column]) for column in table)
        band = {"x": ahead + ahead[::-1], "y": low + high[::-1], "fill": "toself", "opacity": 0.15}
        style = {"fillcolor": colour(number), "hoverinfo": "skip", "showlegend": False}
        line = {"color": colour(number), "dash": _DASHES[number], "width": 2 if number else 3.5}
        hover = "%{x}: %{y:,.1f} (%{customdata[0]:,} to %{customdata[1]:,})"
        curve = {"x": ahead, "y": mean, "customdata": [*zip(low, high, strict=True)]}
        traces.append({"type": "scatter", "mode": "none"} | band | style)
        traces.append(_line(name, curve | {"line": line, "hovertemplate": hover}))
    if population and len(past := observed(population)) > 1:
        seen = {"x": _places(past.index), "y": numbers(past), "line": {"color": INK}}
        traces.insert(0, _line("Observed", seen | {"mode": "lines+markers"}))
        periods = past.index.append(periods)
    few = periods.dtype.kind in "iu" and periods[-1] - periods[0] < 8
    whole = {"dtick": 1, "tickformat": "d"} if few else {}
    up = _axis("Adopters so far") | {"rangemode": "tozero"}
    return _chart(title, traces, _axis("Period") | whole, up)


def shares_chart(title: str, labels: Sequence[str], counts: ArrayLike) -> Picture:
    """Tiles whose areas are counts of adopters."""
    tiles = {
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
    return Picture(title, "chart", {"figure": figure([tiles], margin=margin)})


def spread_chart(adopters: Sequence[int]) -> Picture:
    """How often each number of adopters came out."""
    bars = {
        "type": "histogram",
        "x": list(map(int, adopters)),
        "histnorm": "percent",
        "marker": {"color": colour(0)},
        "hovertemplate": "%{x} adopters: %{y:.3~r}%<extra></extra>",
    }
    axes = _axis("Adopters") | {"rangemode": "tozero"}, _axis("Share of the outcomes, in %")
    return _chart("How many adopt, over all outcomes", [bars], *axes, bargap=0.05)


def prediction_chart(title: str, table: pd.DataFrame, across: str, up: str) -> Picture:
    """What was observed as dots, and what models predict as lines, against the table's index."""
    x = _places(table.index)
    styles: dict[str, Any] = {
        "observed": {"mode": "markers", "marker": {"color": INK, "size": 8}},
        "predicted": {"line": {"color": colour(0), "width": 3}},
        "without_network": {"line": {"color": colour(1), "dash": "dash"}},
        "predicted_q05": {"line": {"width": 0}, "showlegend": False},
        "predicted_q95": {"line": {"width": 0}, "fill": "tonexty", "fillcolor": _BAND},
    }
    names = {"predicted_q95": "predicted, 5% to 95%"}
    traces = [
        _line(names.get(column, column.replace("_", " ")), {"x": x, "y": numbers(table[column])})
        | style
        for column, style in styles.items()
        if column in table
    ]
    return _chart(title, traces, _axis(across), _axis(up) | {"rangemode": "tozero"})


def _line(name: str, trace: Trace) -> Trace:
    return {"type": "scatter", "mode": "lines", "name": name} | trace


def _places(index: pd.Index) -> list[Any]:
    return numbers(index) if index.dtype.kind in "iuf" else list(map(plain, index))


def _axis(title: str) -> dict[str, Any]:
    style = {"gridcolor": "#E8EAED", "zerolinecolor": "#9AA0A6", "automargin": True}
    return {"title": {"text": title, "standoff": 8}, **style}


def _chart(title: str, traces: Sequence[Trace], x: Any, y: Any, **layout: Any) -> Picture:
    layout |= {
        "margin": {"l": 50, "r": 10, "t": 30, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    }
    return Picture(title, "chart", {"figure": figure(traces, xaxis=x, yaxis=y, **layout)})
