"""Mesa spaces that show a network's agents to Mesa's renderers."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Sequence
from random import Random
from typing import Any

import networkx as nx
import numpy as np
from mesa import discrete_space
from mesa.experimental.continuous_space import ContinuousSpace

from .._util.arrays import Floats
from .._util.errors import InputError
from ..network import Network


def space_for(network: Network, agents: Sequence[Any], random: Random) -> Any:
    """A grid if the labels are its coordinates, a plane if there are positions, else a network."""
    if shape := _grid_shape(network.labels):
        grid = discrete_space.OrthogonalMooreGrid(shape, random=random)
        return with_agents(grid, agents, network.labels)
    if network.positions is not None and network.positions.shape[1] == 2:
        return _plane(network.positions, agents, random)
    # The renderers draw only undirected networks whose nodes are 0, 1 and so on.
    graph = nx.from_scipy_sparse_array(network.influence() != 0)
    options = {}
    if "layout" in inspect.signature(discrete_space.Network).parameters:  # from Mesa 3.5
        options["layout"] = nx.spring_layout(graph, seed=0)
    nodes = discrete_space.Network(graph, random=random, **options)
    return with_agents(nodes, agents, range(len(agents)))


def with_agents(space: Any, agents: Sequence[Any], places: Sequence[Hashable]) -> Any:
    """The space, with each agent put in the cell of this name."""
    discrete = isinstance(space, discrete_space.DiscreteSpace)
    if not discrete and not hasattr(space, "place_agent"):
        raise InputError(f"expected a Mesa space with cells, not {type(space).__name__}")
    for agent, place in zip(agents, places, strict=True):
        try:
            cell = space[place] if discrete else space.place_agent(agent, place)
        except Exception as error:  # each space and each version of Mesa has its own
            raise InputError(f"the space has no cell {place!r}, which labels an agent") from error
        if discrete:
            agent.cell = cell
            agent.pos = None
            cell.add_agent(agent)
    return space


def check_cell(space: Any, place: Any) -> None:
    """Raise an `InputError` if the space has no cell of this name."""
    try:
        space.is_cell_empty(place) if hasattr(space, "place_agent") else space[place]
    except Exception as error:  # each space and each version of Mesa has its own
        raise InputError(f"the space has no cell {place!r}, which labels an agent") from error


def take_out(space: Any, agent: Any) -> None:
    """Undo `with_agents` for one agent."""
    (space if hasattr(space, "place_agent") else agent.cell).remove_agent(agent)


def _grid_shape(labels: Sequence[Any]) -> tuple[int, ...]:
    """The width and height of the grid that the labels fill by half or more, if there is one."""
    for label in labels:
        pair = isinstance(label, tuple) and len(label) == 2
        if not pair or not all(isinstance(part, int) and part >= 0 for part in label):
            return ()
    width, height = (max(parts) + 1 for parts in zip(*labels, strict=True))
    return (width, height) if width * height <= 2 * len(labels) else ()


def _plane(points: Floats, agents: Sequence[Any], random: Random) -> Any:
    margin = np.ptp(points, axis=0).max() / 50 or 1.0
    box = np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])
    plane = ContinuousSpace(box, random=random, n_agents=len(agents))
    for agent, point in zip(agents, points, strict=True):
        plane._add_agent(agent)  # Mesa has no other way in for an agent that exists
        agent.pos = agent.position = point
    plane.agent_positions[:] = points
    return plane
