"""The picture of a network: every agent if there are few, and else its communities.

Either way a click on an agent, or a search for its name, shows its neighbourhood.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from .._util.arrays import Floats, Ints
from .._util.display import rounded
from ..network import Network
from . import layout
from .colours import BLANK, FAINT, INK
from .communities import between, communities
from .interactive import Trace, figure, numbers, plain
from .page import Picture, tag

MOST_PLACED = 5_000
"""The most agents that are drawn one by one if they have positions."""

_MOST_EDGES = 20_000
_MOST_ARROWS = 1_500
_MOST_GROUPS = 24
_MOST_FINDABLE = 50_000
_MOST_NEIGHBOURS = 500_000  # of all agents together, which bounds the size of a page
_ALL_NAMED = 45  # agents; among more, only some are named
_MOST_PAYEES_NAMED = 25
_SOME_NAMED = 10
_ROOM_FOR_A_NAME = np.array([0.07, 0.04])  # its width and height, as shares of the picture
_SIDES = {
    "top center": (0, 0.7),
    "bottom center": (0, -0.7),
    "middle right": (0.7, 0),
    "middle left": (-0.7, 0),
}
_HALO = ", ".join(f"{x}px {y}px 1px white" for x in (-2, 0, 2) for y in (-2, 0, 2))


@dataclass(frozen=True)
class Marks:
    """What a picture says about each agent.

    Attributes:
        state: Its place in `names` and `colours`.
        about: A line on the agent with a number.
        paid: What it is paid.
        waves: How many of the first states are waves, to step through.
    """

    state: Ints
    names: Sequence[str]
    colours: Sequence[str]
    about: Callable[[int], str]
    paid: Floats
    waves: int = 0


def network_picture(
    title: str, network: Network, marks: Marks, positions: layout.Positions | None = None
) -> Picture:
    """The agents, or beyond `layout.MAX_AGENTS` without positions their communities."""
    placed = positions is not None or network.positions is not None
    size = len(network)
    audience = np.diff(network.arrays.out_start)
    ranking = np.lexsort((-audience, -marks.paid))  # payees first, then the best connected
    if size <= (MOST_PLACED if placed else layout.MAX_AGENTS):
        kept = np.arange(size)
        data = _every_agent(network, marks, layout.places(network, positions), ranking)
        if not placed:  # a layout may be stretched to fill the page
            del data["figure"]["layout"]["yaxis"]["scaleanchor"]
        caption = "Each dot is a person. Hover for the name, and click for the neighbours."
        if size > _ALL_NAMED and np.count_nonzero(marks.paid) > _MOST_PAYEES_NAMED:
            caption += f" The {_MOST_PAYEES_NAMED} with the dearest offers are named."
    else:
        kept = ranking[:_MOST_FINDABLE]
        data = _by_community(network, marks, kept, audience)
        caption = (
            f"With {size:,} people, each disc is a community whose members know each other best. "
            "Its area shows how many they are, and its colour what is typical of them. "
        )
        if marks.waves:
            caption += "The coloured core is those who adopt. "
        caption += "Click a disc, or find someone by name."
    data |= {
        "labels": [str(network.labels[i]) for i in kept.tolist()],
        "about": list(map(marks.about, kept.tolist())),
        "state": marks.state[kept].tolist(),
        "paid": np.flatnonzero(marks.paid[kept]).tolist(),
        "names": list(marks.names),
        "colours": list(marks.colours),
        "counts": np.bincount(marks.state, minlength=len(marks.names)).tolist(),
        "waves": marks.waves,
        "blank": BLANK,
        "sources": _neighbours(network.influence(), kept),
        "targets": _neighbours(network.influence().T.tocsr(), kept) if network.directed else None,
    }
    return Picture(title, "network", data, tag("p", caption, "aside"))


def _neighbours(edges: sparse.csr_array, kept: Ints) -> dict[str, list[Any]]:
    """Each kept agent's number of neighbours, and the first of those that are kept too."""
    among = edges[kept][:, kept]
    among.sort_indices()
    counts = np.diff(among.indptr)
    most = next(
        (n for n in (1000, 60, 30, 15) if np.minimum(counts, n).sum() < _MOST_NEIGHBOURS), 8
    )
    return {
        "count": np.diff(edges.indptr)[kept].tolist(),
        "some": [row[:most].tolist() for row in np.split(among.indices, among.indptr[1:-1])],
    }


def _every_agent(network: Network, marks: Marks, points: Floats, ranking: Ints) -> dict[str, Any]:
    size = len(network)
    paid = marks.paid > 0
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
    width = float(np.clip(110 / np.sqrt(size), 4, 16))
    scale = max(marks.paid.max() / 3, marks.paid.mean()) or 1.0
    if size <= _ALL_NAMED:
        named = ranking
    else:
        named = ranking[: min(paid.sum(), _MOST_PAYEES_NAMED) or _SOME_NAMED]
    sides = _sides_for_names(points, named)
    labels = [str(label) for label in network.labels]
    agents = _dots(
        points,
        [f"<b>{plain(label)}</b><br>{plain(marks.about(i))}" for i, label in enumerate(labels)],
        [plain(_short(label)) if i in sides else "" for i, label in enumerate(labels)],
        size=numbers(width * np.sqrt(1 + 0.5 * paid + marks.paid / scale)),
        color=[marks.colours[state] for state in marks.state.tolist()],
        line={"color": np.where(paid, INK, "#80868B").tolist(), "width": (0.6 + 2 * paid).tolist()},
    )
    agents["textposition"] = [sides.get(i, "top center") for i in range(size)]
    edges = network.influence() if network.directed else sparse.triu(network.influence())
    heads, tails = edges.nonzero() if edges.nnz <= _MOST_EDGES else np.empty((2, 0), int)
    lines = _lines(points[tails], points[heads], 0.9 if len(heads) < 1_500 else 0.4)
    if network.directed and len(heads) <= _MOST_ARROWS:
        arrow = {"symbol": "arrow", "angleref": "previous", "standoff": width / 2, "color": FAINT}
        lines |= {"mode": "lines+markers", "marker": arrow | {"size": [0, 8, 0] * len(heads)}}
    return {"figure": _map([lines, agents], points, 0.06), "groups": None}


def _sides_for_names(points: Floats, named: Ints) -> dict[int, str]:
    """For each of these agents in turn, the side of its dot that is furthest from other names."""
    offsets = np.array(list(_SIDES.values()))
    dots = points / _ROOM_FOR_A_NAME  # so that two names meet if they are less than 1 apart
    taken = np.empty((0, 2))
    sides = {}
    for i in named.tolist():
        places = dots[i] + offsets
        others = np.vstack([taken, dots[named[named != i]]])
        room = cdist(places, others, "chebyshev").min(axis=1, initial=1.0)
        sides[i] = list(_SIDES)[room.argmax()]
        taken = np.vstack([taken, places[room.argmax()]])
    return sides


def _by_community(network: Network, marks: Marks, kept: Ints, audience: Ints) -> dict[str, Any]:
    group = communities(network, _MOST_GROUPS)
    sizes = np.bincount(group)
    counts = np.zeros((len(sizes), len(marks.names)), np.int64)
    np.add.at(counts, (group, marks.state), 1)
    links = between(network.influence(), group).toarray()
    strongest = _strongest(links + links.T, sizes)
    radii = np.sqrt(sizes / sizes.sum())
    points = _parted(layout.least_stress(strongest), radii + 0.07)
    names = []
    about = []
    typical = []
    for g, count in enumerate(counts):
        members = np.flatnonzero(group == g)
        hub = network.labels[members[audience[members].argmax()]]
        names.append("All others" if g == _MOST_GROUPS else f"Around {_short(str(hub))}")
        facts = [f"{len(members):,} people"]
        paid = marks.paid[members]
        adopted = count[: marks.waves].cumsum()
        if marks.waves and adopted[-1]:
            typical.append(int(np.searchsorted(adopted, adopted[-1] / 2)))
            facts.append(f"{adopted[-1]:,} adopt, half of them by wave {typical[-1]:,}")
        else:
            typical.append(int(count.argmax()))
            facts.append(f"most often: {marks.names[typical[-1]]}")
        if paid.any():
            facts.append(f"{np.count_nonzero(paid):,} are paid {rounded(paid.sum())} in all")
        about.append("; ".join(facts))
    hover = [f"<b>{plain(a)}</b><br>{plain(b)}" for a, b in zip(names, about, strict=True)]
    filled = counts[:, : marks.waves].sum(axis=1) / sizes if marks.waves else 1.0
    widths = 2 * radii * 420 / (np.ptp(points, axis=0).max() + 2 * radii.max())
    shown = [
        plain(name).replace(" ", "<br>", 1) * (g < _SOME_NAMED) for g, name in enumerate(names)
    ]
    discs = _dots(points, hover, [], size=numbers(widths), color=BLANK, line={"color": FAINT})
    colours = [marks.colours[state] for state in typical]
    cores = _dots(points, hover, shown, size=numbers(widths * np.sqrt(filled)), color=colours)
    cores["textposition"] = "middle center"
    tails, heads = strongest.nonzero()
    bounds = np.vstack([points - radii[:, None], points + radii[:, None]])
    return {
        "figure": _map([_lines(points[tails], points[heads], 1.2), discs, cores], bounds, 0.1),
        "groups": {
            "names": names,
            "about": about,
            "radii": numbers(radii),
            "counts": counts.tolist(),
            "leaders": [np.flatnonzero(group[kept] == g)[:12].tolist() for g in range(len(sizes))],
        },
    }


def _strongest(links: Floats, sizes: Ints) -> sparse.csr_array:
    """For each group, the two others with which it shares the most links for their size."""
    np.fill_diagonal(links, 0)
    best = np.argsort(-links / np.sqrt(sizes), axis=1)[:, :2]
    kept = np.zeros_like(links)
    np.put_along_axis(kept, best, np.take_along_axis(links, best, axis=1), axis=1)
    return sparse.csr_array(kept)


def _parted(points: Floats, radii: Floats) -> Floats:
    """The points drawn together, and then pushed apart until discs of these radii hardly meet."""
    points = points / (np.ptp(points, axis=0) + 1e-9) * (2.6, 1.5)
    for _ in range(200):
        distances = cdist(points, points) + np.eye(len(points)) * 1e9
        push = np.maximum(radii + radii[:, None] - distances, 0) / (distances + 1e-9) / 3
        points = points + push.sum(axis=1, keepdims=True) * points - push @ points
    return points


def _dots(points: Floats, hover: list[str], names: list[str], **marker: Any) -> Trace:
    return {
        "type": "scatter",
        "x": numbers(points[:, 0].round(4)),
        "y": numbers(points[:, 1].round(4)),
        "mode": "markers+text",
        "text": names,
        "textposition": "top center",
        "textfont": {"size": 12, "shadow": _HALO},
        "hovertext": hover,
        "hoverinfo": "text",
        "cliponaxis": False,
        "marker": marker | {"opacity": 1},
    }


def _lines(tails: Floats, heads: Floats, width: float) -> Trace:
    ends = np.stack([tails, heads], axis=1).round(4).tolist()
    x, y = ([v for a, b in ends for v in (a[k], b[k], None)] for k in (0, 1))
    line = {"color": FAINT, "width": width}
    return {"type": "scatter", "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _map(traces: list[Trace], points: Floats, room: float) -> dict[str, Any]:
    x, y = (
        {"visible": False, "range": numbers([values.min() - room, values.max() + room])}
        for values in points.T
    )
    margin = {"l": 12, "r": 12, "t": 18, "b": 8}
    return figure(traces, xaxis=x, yaxis=y | {"scaleanchor": "x"}, margin=margin, showlegend=False)


def _short(label: str) -> str:
    return label if len(label) <= 22 else f"{label[:21]}…"
