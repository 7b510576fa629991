"""Where to draw the agents: at given positions, or else in a layout."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from .._util.arrays import Floats, frozen
from .._util.errors import InputError
from ..network import Network

MAX_AGENTS = 1_000
"""The most agents that get a layout. Its cost grows with the square of their number."""

Positions = ArrayLike | Mapping[Hashable, ArrayLike]
"""A point per agent: in the order of the labels, or by label as NetworkX gives them."""

_ROUNDS = 80
_layouts: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()


def why_not_drawn(network: Network) -> str | None:
    """The reason why a network has no places to be drawn at, if it has none."""
    if network.positions is not None or len(network) <= MAX_AGENTS:
        return None
    return (
        f"a network of {len(network):,} agents is too large to draw: "
        f"a layout is slow and unreadable beyond {MAX_AGENTS:,}"
    )


def places(network: Network, given: Positions | None = None) -> Floats:
    """The given positions, or the network's own, or else a layout that is computed once."""
    if given is not None:
        return _checked(network, given)
    if network.positions is not None:
        return network.positions
    if reason := why_not_drawn(network):
        raise InputError(f"{reason}; give positions=")
    if network not in _layouts:
        _layouts[network] = frozen(least_stress(network.influence()))
    return _layouts[network]


def _checked(network: Network, given: Positions) -> Floats:
    listed: object = given
    if isinstance(given, Mapping):
        for label in network.labels:
            if label not in given:
                raise InputError(f"the positions have no point for agent {label!r}")
        listed = [given[label] for label in network.labels]
    try:
        points = np.asarray(listed, dtype=np.float64)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (len(network), 2) or not np.isfinite(points).all():
        raise InputError(f"positions must be {len(network):,} pairs of finite numbers")
    return points


def least_stress(edges: sparse.csr_array) -> Floats:
    """Points whose distances match the hops along these edges, by stress majorisation.

    NetworkX's spring layout piles up the members of a cluster, and takes seconds at this size.
    """
    size = edges.shape[0]
    if size < 3:
        return np.eye(size, 2)
    hops = shortest_path(edges, directed=False, unweighted=True)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() / 2 + 2  # other components stay near, but outside
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = eigh(centred - centred.mean(axis=1, keepdims=True), subset_by_index=(0, 1))
    # Agents with the same neighbours would otherwise start at one point, and never part.
    points = vectors * np.sqrt(np.abs(values) / 2) + np.random.default_rng(0).random((size, 2)) / 9
    push = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    pull = push**2
    total = pull.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        ratio = push / (cdist(points, points) + 1e-9)
        ideal = pull @ points + ratio.sum(axis=1, keepdims=True) * points - ratio @ points
        points = 0.1 * points + 0.9 * ideal / total
    return points
