"""A few densely linked groups, which stand for a network that is too large to draw.

This is the Louvain method (Blondel and others, 2008): agents move to the neighbouring group that
raises modularity most, groups become agents, and so on. Here many move at once, by sparse
products, since NetworkX takes them one by one and would need longer than planning does.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._util.arrays import Ints
from ..network import Network

_LEVELS = 30
_ROUNDS = 4
_BATCHES = 4


def communities(network: Network, most: int) -> Ints:
    """Each agent's group, the largest being 0. Those beyond the `most` largest are all `most`."""
    links = network.influence()
    rng = np.random.default_rng(0)
    links = links + links.T
    group = np.arange(len(network))
    resolution = 1.0
    for _ in range(_LEVELS):
        joined = _local_moves(links, resolution, rng)
        if joined.max() + 1 < len(joined):
            group = joined[group]
            links = between(links, joined)
        elif np.sort(np.bincount(group))[-most:].sum() < 0.9 * np.count_nonzero(network.degree):
            resolution /= 2  # too many small groups, as on a grid: favour larger ones
        else:
            break
    ranks = np.argsort(np.argsort(-np.bincount(group), kind="stable"))
    return np.minimum(ranks[group], most)


def between(links: sparse.csr_array, group: Ints) -> sparse.csr_array:
    """The weight of the links between any two groups."""
    members = _members(group, int(group.max()) + 1)
    return (members.T @ links @ members).tocsr()


def _members(group: Ints, count: int) -> sparse.csr_array:
    size = len(group)
    return sparse.csr_array((np.ones(size), group, np.arange(size + 1)), shape=(size, count))


def _local_moves(links: sparse.csr_array, resolution: float, rng: np.random.Generator) -> Ints:
    size = links.shape[0]
    strength = links.sum(axis=1)
    outward = (links - sparse.diags_array(links.diagonal())).tocsr()
    outward.eliminate_zeros()
    group = np.arange(size)
    linked = np.flatnonzero(np.diff(outward.indptr))
    for _ in range(_ROUNDS if len(linked) else 0):
        for movers in np.array_split(rng.permutation(linked), min(_BATCHES, len(linked))):
            pull = outward[movers] @ _members(group, size)
            rows = np.repeat(np.arange(len(movers)), np.diff(pull.indptr))
            own = strength[movers][rows]
            at_home = pull.indices == group[movers][rows]
            others = np.bincount(group, strength, size)[pull.indices] - own * at_home
            gain = pull.data - resolution * own * (others / strength.sum())
            best = (gain == np.maximum.reduceat(gain, pull.indptr[:-1])[rows]) & (gain > 0)
            group[movers[rows[best]]] = pull.indices[best]
    return np.unique(group, return_inverse=True)[1]
