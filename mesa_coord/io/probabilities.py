"""Weights in the classic models of spread, which are probabilities and shares, and not strengths.

Strengths of repeated edges add up. But a tie that is listed from both ends is one tie, two tries
succeed with 1 - (1 - p)(1 - q), and shares that were rounded may add up to a little over 1.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._util.arrays import Floats
from .._util.errors import Remedy
from ..network import Network
from .edges import Edges
from .source import Source, counted, shown

_DECIMALS = range(2, 10)  # to which shares may have been rounded
_LARGEST_EXCESS = 0.05


def spread_network(source: Source, edges: Edges, network: Network, are_tries: bool) -> Network:
    """The network with its weights as a model of spread means them.

    They are chances of a try in the independent cascade, and else shares of a threshold.
    """
    edges = replace(edges)
    edges.keep(edges.kept)
    assert edges.weights is not None
    if are_tries and (edges.weights > 1).any():
        return network  # which the model refuses, naming the arc
    with np.errstate(divide="ignore"):
        terms = -np.log1p(-edges.weights) if are_tries else edges.weights
    arcs = sparse.csr_array((terms, tuple(edges.ends.T)), (len(network),) * 2)
    if are_tries:
        arcs.data = -np.expm1(-arcs.data)
    repeats = len(terms) - arcs.nnz
    mirrored = 0 if edges.directed else _count_mirrored(source, edges, arcs)
    if not edges.directed:
        arcs = arcs.maximum(arcs.T)
    scale = np.ones(len(network)) if are_tries else _scale_of_rounded(arcs, edges.weights)
    if not (repeats and are_tries) and not mirrored and (scale == 1).all():
        return network

    if are_tries or mirrored:
        source.notes[:] = [note for note in source.notes if "adding the weights" not in note]
    if repeats and are_tries:
        source.note(f"took {counted(repeats, 'repeated edge')} as further tries")
    if mirrored:
        source.note(f"took {counted(mirrored, 'tie')} that both ends list as one tie each")
    directed = edges.directed or bool((scale != 1).any())
    found = sparse.coo_array(arcs if directed else sparse.triu(arcs))
    weights = found.data / scale[found.col]
    rebuilt = Network(network.labels, found.row, found.col, weights, directed=directed)
    return rebuilt.also_known_as(network.aliases)


def _count_mirrored(source: Source, edges: Edges, arcs: sparse.csr_array) -> int:
    """How many ties are listed from both ends. These must agree."""
    both = sparse.coo_array(sparse.triu(arcs.minimum(arcs.T)))
    if not both.nnz:
        return 0
    forth = arcs[both.row, both.col]
    back = arcs[both.col, both.row]
    for k in np.flatnonzero(~np.isclose(forth, back))[:1].tolist():
        one, other = (shown(edges.labels[side[k]]) for side in (both.row, both.col))
        edge = (edges.ends == (both.col[k], both.row[k])).all(axis=1).argmax()
        raise source.error(
            f"the tie of {one} and {other} has {forth[k]:g} one way and {back[k]:g} the other",
            None if edges.rows is None else int(edges.rows[edge]),
            Remedy("if each row acts one way", directed=True),
        )
    return both.nnz


def _scale_of_rounded(arcs: sparse.csr_array, given: Floats) -> Floats:
    """For each agent, the sum of its shares if only their rounding puts that above 1, or else 1."""
    decimals = next((d for d in _DECIMALS if (given.round(d) == given).all()), _DECIMALS[-1])
    sums = arcs.sum(axis=0)
    slack = np.bincount(arcs.indices, minlength=len(sums)) * 0.5 * 10.0**-decimals
    is_rounded = (sums > 1 + 1e-9) & (sums <= 1 + np.minimum(slack, _LARGEST_EXCESS) + 1e-12)
    return np.where(is_rounded, sums, 1.0)
