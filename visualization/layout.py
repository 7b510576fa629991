"""Places for the agents of a network that has no positions of its own."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ..arrays import Floats, frozen
from ..errors import InputError
from ..network import Network

MAX_AGENTS = 1_000
"""The most agents that get a layout. Its cost grows with the square of their number."""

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


def places(network: Network) -> Floats:
    """The network's positions, or else a layout that is computed once."""
    if network.positions is not None:
        return network.positions
    if reason := why_not_drawn(network):
        raise InputError(f"{reason}; give positions=")
    if network not in _layouts:
        _layouts[network] = frozen(_least_stress(network))
    return _layouts[network]


def _least_stress(network: Network) -> Floats:
    """Points whose distances match those in the network, by stress majorisation.

    NetworkX's spring layout piles up the members of a cluster, and takes seconds at this size.
    """
    size = len(network)
    if size < 3:
        return np.eye(size, 2)
    hops = shortest_path(network.influence(), directed=False, unweighted=True)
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
