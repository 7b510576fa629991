"""Networks of points, found with a k-d tree. `Copy` and `Majority` are the rules for them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ._util.arrays import Floats, Ints
from ._util.errors import InputError, checked_number
from .kernels.graph import TOLERANCE
from .network import Network

MOST_EDGES = 50_000_000
_FARTHEST = 1e100  # squared distances must stay finite


def nearest_neighbour_network(
    points: ArrayLike, labels: Sequence[Hashable] | None = None
) -> Network:
    """The directed network in which each agent's only neighbour is the nearest other agent.

    Of several at the same distance, coincident ones included, the first in order counts. A single
    agent has no neighbour.

    Args:
        points: A row of coordinates per agent, in any number of dimensions.
        labels: A label per agent. Default: 0, 1 and so on.

    Examples:
        >>> mc.nearest_neighbour_network([[0, 0], [1, 0], [5, 0]]).neighbours(2).tolist()
        [1]
    """
    positions = _checked_points(points)
    agents = np.arange(len(positions) if len(positions) > 1 else 0)
    return Network(
        range(len(positions)) if labels is None else labels,
        _nearest(positions) if len(agents) else agents,
        agents,
        directed=True,
        positions=positions,
    )


def radius_network(
    points: ArrayLike, radius: float = 50.0, labels: Sequence[Hashable] | None = None
) -> Network:
    """The network that joins any two agents at most `radius` apart.

    Args:
        points: A row of coordinates per agent, in any number of dimensions.
        radius: The largest distance between neighbours.
        labels: A label per agent. Default: 0, 1 and so on.

    Examples:
        >>> mc.radius_network([[0, 0], [1, 0], [5, 0]], radius=2)
        Network(3 agents, 1 edges)
    """
    positions = _checked_points(points)
    names = range(len(positions)) if labels is None else labels
    return Network(names, *pairs_within(positions, radius).T, positions=positions)


def pairs_within(points: ArrayLike, radius: float, torus: ArrayLike | None = None) -> Ints:
    """The pairs of points that are at most `radius` apart, perhaps on a torus with these sides."""
    positions = _checked_points(points)
    if torus is not None:
        positions = positions % np.asarray(torus)
    reach = checked_number("radius", radius, high=_FARTHEST) * (1 + TOLERANCE)
    tree = KDTree(positions, boxsize=torus)
    size = len(positions)
    sample = positions[:: max(1, size // 200)]
    edges = size * (tree.query_ball_point(sample, reach, return_length=True).mean() - 1) / 2
    if edges > MOST_EDGES:
        raise InputError(
            f"radius {radius:g} joins about {edges:.2g} pairs of agents, and the limit is "
            f"{MOST_EDGES:,}; choose a smaller radius or a larger plane"
        )
    return tree.query_pairs(reach, output_type="ndarray").astype(np.int32)


def _checked_points(points: ArrayLike) -> Floats:
    try:
        positions = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be rows of numbers: {error}") from None
    if positions.ndim != 2 or positions.size == 0:
        raise InputError(f"points must be one or more rows of coordinates, not {positions.shape}")
    for i in np.flatnonzero(~(np.abs(positions) <= _FARTHEST).all(axis=1)).tolist():
        raise InputError(
            f"point {i} is NaN, infinite or beyond ±{_FARTHEST:g}: {positions[i].tolist()}"
        )
    return positions


def _nearest(positions: Floats) -> Ints:
    """Each agent's nearest other agent, for two agents or more."""
    # A k-d tree cannot split a heap of coincident points, so it gets each place once.
    order = np.lexsort(positions.T)
    opens = np.r_[True, np.diff(positions[order], axis=0).any(axis=1)]
    starts = np.flatnonzero(opens)
    first = order[starts]
    shared = np.diff(starts, append=len(order)) > 1
    nearest = np.empty(len(order), np.int64)
    nearest[order] = first[np.cumsum(opens) - 1]
    nearest[first[shared]] = order[starts[shared] + 1]

    tree = KDTree(positions[first])
    waiting = first[~shared]
    count = 3
    while len(waiting):
        count = min(count, len(first))
        distance, place = tree.query(positions[waiting], count)
        tied = (distance <= distance[:, 1:2] * (1 + TOLERANCE)) & (first[place] != waiting[:, None])
        nearest[waiting] = np.where(tied, first[place], len(order)).min(axis=1)
        # Where the farthest one found is still tied, there may be more.
        waiting = waiting[tied[:, -1] & (count < len(first))]
        count = 2 * count
    return nearest
