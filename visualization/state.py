"""The state of a model, drawn on its plane or on a layout of its network."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from .._util.arrays import Floats, Ints
from .._util.errors import checked_kind, checked_number
from ..model import CoordinationModel
from ..network import Network
from ..population import Population
from ..reporting import layout
from . import style

MAX_EDGES = 20_000
"""With more edges than this, only the agents are drawn."""


class Snapshot(NamedTuple):
    """A copy of what is drawn of a model. Agents and choices are numbers."""

    population: Population
    choices: Ints
    rewards: Floats
    unsatisfied: list[int]
    active: list[int]
    names: list[str]

    @classmethod
    def of(cls, model: CoordinationModel) -> Snapshot:
        """The model as it is now."""
        unsatisfied = [agent.index for agent in model.unsatisfied_agents]
        active = [] if model.active_agent is None else [model.active_agent.index]
        choices = model.choice_numbers.copy()
        rewards = model.rewards.copy()
        return cls(model.population, choices, rewards, unsatisfied, active, choice_names(model))


def is_a_programme(model: CoordinationModel) -> bool:
    """Whether an agency pays for one of the choices, so that those who make it are adopters."""
    return getattr(model, "agency", None) is not None


def choice_names(model: CoordinationModel) -> list[str]:
    """The choices as a legend names them."""
    names = list(map(str, model.population.choices))
    if is_a_programme(model):
        names[model.population.desired_index] += " (adopted)"
    return names


def plot_state(
    ax: Axes,
    model: CoordinationModel,
    *,
    positions: layout.Positions | None = None,
    edges: bool = True,
    radius: float | None = None,
) -> None:
    """Draw the agents by choice. Paid ones grow with their reward.

    A ring marks each unsatisfied agent, and a star the one that was activated last.

    Args:
        ax: Where to draw.
        model: Whose present state to draw.
        positions: A point per agent, in the order of the labels or by label. Default: the
            network's own positions, or else a layout, for up to 1,000 agents.
        edges: Whether to draw the edges, if there are at most 20,000. On a directed network
            they are arrows from each agent to those that it influences.
        radius: The radius of a disc to draw around the active agent.

    Example:
        >>> from mesa_coord.visualization import save_plot
        >>> circle = nx.circular_layout(nx.karate_club_graph())
        >>> save_plot("club.png", plot_state, mc.CoordinationModel(club), positions=circle)
    """
    checked_kind(ax, Axes)
    draw_state(ax, Snapshot.of(checked_kind(model, CoordinationModel)), positions, edges, radius)


def draw_state(
    ax: Axes, now: Snapshot, positions: layout.Positions | None, edges: bool, radius: float | None
) -> None:
    """As `plot_state`, from a snapshot."""
    network = now.population.network
    points = layout.places(network, positions)
    area = float(np.clip(7_000 / len(network), 2, 110))
    if edges and 0 < network.edge_count <= MAX_EDGES:
        _draw_edges(ax, network, points)
    # A reward adds area in proportion to it: less if many are paid, or they would cover the rest.
    scale = max(now.rewards.max() / 5, now.rewards.mean()) or 1.0
    areas = area * (1 + now.rewards / scale)
    entries = _draw_agents(ax, now, points, areas) + _draw_marks(ax, now, points, areas)
    if radius is not None:
        radius = checked_number("radius", radius)
        for centre in points[now.active]:
            ax.add_artist(Circle(tuple(centre), radius, fc=(0, 0, 0, 0.07), ec=style.INK, lw=0.8))
    ax.set_aspect("equal")
    ax.margins(0.04)
    for drawn in ax.collections:  # a flat network leaves the axis less height than a marker has
        drawn.set(clip_on=False, in_layout=False)  # unclipped arrows would claim any room
    if positions is None and network.positions is not None:
        ax.set(xlabel="x", ylabel="y")
    else:
        ax.set_axis_off()
    columns = 6 if len(entries) <= 6 else min((len(entries) + 1) // 2, 6)
    style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def _draw_edges(ax: Axes, network: Network, points: Floats) -> None:
    targets, sources = network.influence().nonzero()
    if network.directed:
        tails = points[sources]
        spans = points[targets] - tails
        ax.quiver(
            *tails.T,
            *(0.88 * spans).T,  # short of the agent, which would hide the head
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.0028,
            headwidth=4.5,
            color="#70757C",
        )
    else:
        once = sources < targets
        segments = np.stack([points[sources[once]], points[targets[once]]], axis=1)
        width = 0.6 if len(segments) < 1_500 else 0.25
        ax.add_collection(LineCollection(list(segments), colors=style.FAINT, linewidths=width))


def _draw_agents(
    ax: Axes, now: Snapshot, points: Floats, areas: Floats
) -> list[tuple[Artist, object]]:
    entries: list[tuple[Artist, object]] = []
    paid = now.rewards > 0
    for number, choice in enumerate(now.names):
        colour = style.colour(number)
        shape = style.marker(number)
        mine = now.choices == number
        ax.scatter(
            points[mine, 0],
            points[mine, 1],
            s=areas[mine],
            color=colour,
            marker=shape,
            edgecolors=[style.INK if is_paid else "white" for is_paid in paid[mine]],
            linewidths=np.where(paid[mine], 1.2, 0.4).tolist(),
            zorder=3 + (number == now.population.desired_index) / 2,
            gid=f"choice {number}",
        )
        entries.append((_key(shape, 7, colour, "white"), choice))
    if paid.any():
        desired = now.population.desired_index
        entries.append((_key(style.marker(desired), 11, style.colour(desired), style.INK), "paid"))
    return entries


def _draw_marks(
    ax: Axes, now: Snapshot, points: Floats, areas: Floats
) -> list[tuple[Artist, object]]:
    x, y = points.T
    restless = now.unsatisfied
    active = now.active
    ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "#555555", "linewidths": 0.7}
    ring_areas = (np.sqrt(areas[restless]) * 1.45 + 1.5) ** 2
    ax.scatter(x[restless], y[restless], s=ring_areas, zorder=4, gid="unsatisfied", **ring)
    colours = [style.colour(number) for number in now.choices[active]]
    star: dict[str, Any] = {"marker": "*", "facecolors": colours, "edgecolors": style.INK}
    ax.scatter(x[active], y[active], s=200, linewidths=1, zorder=5, gid="active", **star)
    return [
        (_key("o", 10, "none", "#555555"), "unsatisfied"),
        (_key("*", 12, "none", style.INK), "active"),
    ]


def _key(shape: str, size: float, face: str, edge: str) -> Line2D:
    return Line2D([], [], ls="", marker=shape, ms=size, mfc=face, mec=edge, mew=0.8)
