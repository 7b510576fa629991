"""Renumbering a large cascade so that neighbours lie close in memory."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...._util.arrays import Floats, Ints
from ....kernels.graph import Graph
from ....kernels.rows import rows_of
from .kernels.spreading import Cascade
from .monotone import fork

_FITS_THE_CACHE = 50_000
"""Up to this many agents, all their records stay in the cache, so their order does not matter."""


def renumbered_fork(cascade: Cascade, seed: int) -> tuple[Cascade, Ints]:
    """A copy of a cascade at its start, and the old number of each of its agents.

    Each row of neighbours keeps its order, so that ties among them fall as before.
    """
    graph = cascade.graph
    size = len(cascade.agents)
    if size <= _FITS_THE_CACHE:
        return fork(cascade, seed), np.arange(size)
    pattern = (
        np.ones(len(graph.in_agent), np.bool_),
        graph.in_agent,
        graph.in_start.astype(np.int32),
    )
    # `old` maps a new number to the old one, and `new` does the reverse.
    old = reverse_cuthill_mckee(sparse.csr_array(pattern, (size, size)), symmetric_mode=True)
    new = np.empty(size, np.int32)
    new[old] = np.arange(size)
    inward = _rows(graph.in_start, graph.in_agent, graph.in_weight, old, new)
    if graph.out_agent is graph.in_agent and not len(graph.in_weight):
        outward = inward  # the two directions share their arrays, as they did before
    else:
        outward = _rows(graph.out_start, graph.out_agent, graph.out_weight, old, new)
    agents = np.take(cascade.agents, old)
    agents["top_holdout"] = new[agents["top_holdout"]]
    meters = np.take(cascade.meters, old)
    # The two large arrays are copies already, so the fork is spared them.
    rest = fork(cascade._replace(agents=agents[:0], meters=meters[:0]), seed)
    return rest._replace(graph=Graph(*inward, *outward), agents=agents, meters=meters), old


def _rows(
    start: Ints, agent: Ints, weight: Floats, old: Ints, new: Ints
) -> tuple[Ints, Ints, Floats]:
    """Compressed rows of neighbours, with both the rows and their entries renumbered."""
    data = weight if len(weight) else np.ones(len(agent), np.bool_)
    rows = sparse.csr_array((data, agent, start.astype(np.int32)), (len(old), len(old)))[old]
    rows.indices = new[rows.indices]
    return rows_of(rows, weighted=len(weight) > 0)
