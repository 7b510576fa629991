"""Networks from `mesa.discrete_space`, `mesa.space` and mesa-geo, and continuous spaces.

Mesa's versions keep their classes in different places, so a space is known by what it can do.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._util.arrays import Floats
from .._util.errors import InputError, checked_count, checked_number
from ..network import Network
from ..spatial import pairs_within


def network_of(
    space: Any,
    *,
    agents: Iterable[Any] | None = None,
    radius: float | None = None,
    weight: str | None = None,
) -> Network:
    """Who is near whom in a Mesa space, as it is now.

    Args:
        space: A grid, a network, a Voronoi grid, a continuous space or a `GeoSpace`.
        agents: Mesa agents that stand in it. They become the labels. Default: the cells, by their
            coordinates, nodes or numbers; in a continuous space, all its agents.
        radius: How far a neighbour may be: in steps from cell to cell, by default 1, or as a
            distance in a continuous space. Agents in one cell are 0 apart. In a `GeoSpace` it
            is in the units of its map, and by default shapes must touch.
        weight: The edge attribute that holds the weights of a network of cells.
    """
    if weight is not None and not (hasattr(space, "G") and agents is None and radius in (None, 1)):
        raise InputError("weight= goes with a network's own nodes and edges: no agents or radius")
    if agents is not None and (isinstance(agents, str) or not isinstance(agents, Iterable)):
        raise InputError(f"agents must be Mesa agents, such as model.agents, not {agents!r}")
    if hasattr(space, "get_intersecting_agents"):
        return _in_geo_space(space, agents, radius)
    if hasattr(space, "get_agents_in_radius") or hasattr(space, "x_min"):
        return _in_continuous_space(space, agents, radius)
    cells, cell_of = _cells_of(space, weight)
    steps = 1 if radius is None else checked_count("the radius, in cells,", radius)
    if agents is None and steps == 1:
        return cells
    labels = cells.labels if agents is None else list(agents)
    places = np.arange(len(cells))
    if agents is not None:
        places = np.array([_place(agent, cell_of(agent), cells) for agent in labels], np.int64)
    # Row i of `here` marks the cell of i, and row i of `near` the cells that i can see.
    here = near = sparse.eye_array(len(cells), format="csr", dtype=bool)[places]
    touching = cells.influence() != 0
    for _ in range(min(steps, len(cells))):
        near = near + near @ touching
    edges = (near @ here.T).tocoo()
    kept = edges.row != edges.col if cells.directed else edges.row < edges.col
    points = None if cells.positions is None else cells.positions[places]
    return Network(
        labels, edges.col[kept], edges.row[kept], directed=cells.directed, positions=points
    )


def _place(agent: Any, cell: Hashable | None, cells: Network) -> int:
    try:
        return cells.index(cell)
    except InputError:
        raise InputError(f"{agent!r} stands in no cell of this space") from None


def _cells_of(space: Any, weight: str | None) -> tuple[Network, Callable[[Any], Hashable | None]]:
    """Which cells touch, and a function that gives the label of the cell in which an agent is."""
    if hasattr(space, "all_cells"):
        cells = list(space.all_cells)
        centroids = getattr(space, "centroids_coordinates", None)
        labels = [cell.coordinate for cell in cells] if centroids is None else range(len(cells))
        label_of = dict(zip(cells, labels, strict=True))
        if hasattr(space, "G"):
            network = Network.from_graph(space.G, weight)
        else:
            points = _points(space, labels) if centroids is None else centroids
            network = _joined(labels, cells, [cell.connections.values() for cell in cells], points)
        return network, lambda agent: label_of.get(getattr(agent, "cell", None))
    if hasattr(space, "G"):
        network = Network.from_graph(space.G, weight)
    elif hasattr(space, "coord_iter"):
        labels = [place for _, place in space.coord_iter()]
        moore = {} if _is_hexagonal(space) else {"moore": True}
        around = [space.get_neighborhood(place, **moore) for place in labels]
        network = _joined(labels, labels, around, _points(space, labels))
    else:
        hint = "; for a graph use Population.from_graph" * hasattr(space, "is_directed")
        raise InputError(f"expected a Mesa space, not {type(space).__name__}{hint}")
    return network, lambda agent: getattr(agent, "pos", None)


def _joined(
    labels: Sequence[Hashable], cells: Sequence[Any], around: Sequence[Iterable[Any]], points: Any
) -> Network:
    """Each cell is influenced by those around it. On a small torus it meets some of them twice."""
    number = {cell: i for i, cell in enumerate(cells)}
    edges = {(number[other], i) for i, near in enumerate(around) for other in near}
    directed = any((j, i) not in edges for i, j in edges)
    ends = np.array([(i, j) for i, j in edges if i < j or (directed and i > j)]).reshape(-1, 2)
    return Network(labels, *ends.T, directed=directed, positions=points)


def _is_hexagonal(space: Any) -> bool:
    return any("Hex" in kind.__name__ for kind in type(space).__mro__)


def _points(grid: Any, coordinates: Sequence[Any]) -> Floats:
    points = np.array(coordinates, dtype=np.float64)
    if _is_hexagonal(grid):
        # Every other row is shifted by half a cell. In the older `mesa.space`, every other column.
        along, across = (1, 0) if hasattr(grid, "coord_iter") else (0, 1)
        points[:, along] += (points[:, across] + 1) % 2 / 2
        points[:, across] *= np.sqrt(3) / 2
    return points


def _in_continuous_space(space: Any, agents: Iterable[Any] | None, radius: float | None) -> Network:
    if radius is None:
        raise InputError("a continuous space needs radius=, the largest distance to a neighbour")
    labels = _agents_in(space, agents)
    if hasattr(space, "dimensions"):
        points = np.array([agent.position for agent in labels])
        corner = space.dimensions[:, 0]
    else:
        points = np.array([agent.pos for agent in labels])
        corner = (space.x_min, space.y_min)
    pairs = pairs_within(points - corner, radius, space.size if space.torus else None)
    return Network(labels, *pairs.T, positions=points)


def _in_geo_space(space: Any, agents: Iterable[Any] | None, radius: float | None) -> Network:
    import shapely  # which comes with mesa-geo

    labels = _agents_in(space, agents)
    shapes = np.array([agent.geometry for agent in labels], dtype=object)
    if radius is None and not shapely.get_dimensions(shapes).any():
        raise InputError("agents that are points need radius=, the largest distance to a neighbour")
    if radius and space.crs is not None and space.crs.is_geographic:
        raise InputError(
            "this map is in degrees, whose length differs from place to place, so a radius is no "
            "distance; give the space a projected crs, such as the UTM zone of the region"
        )
    distance = 0.0 if radius is None else checked_number("the radius", radius)
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", distance)
    once = first < second
    points = shapely.get_coordinates(shapely.centroid(shapes))
    return Network(labels, first[once], second[once], positions=points)


def _agents_in(space: Any, agents: Iterable[Any] | None) -> list[Any]:
    """The given agents, or else all that are in the space."""
    inside = set(space.agents)
    labels = sorted(inside, key=lambda agent: agent.unique_id) if agents is None else list(agents)
    for agent in labels:
        if agent not in inside:
            raise InputError(f"{agent!r} is not in this space")
    if not labels:
        raise InputError("the space has no agents in it")
    return labels
