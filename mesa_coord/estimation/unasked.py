"""Stand-ins for the ties of agents who were never asked for theirs.

Such an agent is taken to have as many ties as those of its group who were asked. Nobody knows with
whom, so their weight is spread thinly over many others. Exposure is then close to its expected
value, and no plan can lean on a tie that was made up.
"""

from __future__ import annotations

import numpy as np

from .._util.arrays import Flags, Ints
from ..network import Network
from ..spread import reweighted

_MOST_STAND_INS = 16
_USUAL_TIES = 2.0  # added to the known ones, since few known ties may be only chance


def exposure_shares(network: Network, asked: Flags | None, group: Ints) -> tuple[Network, float]:
    """The network with each arc's share of an exposure, and the share of ties that are unseen."""
    whole = network if asked is None else _with_stand_ins(network, asked, group)
    graph = whole.arrays
    degrees = np.repeat(whole.degree, np.diff(graph.in_start))
    shares = (graph.in_weight if whole.weighted else 1.0) / degrees
    unseen = 1 - network.degree.sum() / whole.degree.sum() if len(shares) else 0.0
    return reweighted(whole, shares), float(unseen)


def unseen_note(asked: Flags, unseen: float) -> str:
    """What is assumed of the agents who were not asked for their ties."""
    return (
        f"{int((~asked).sum()):,} agents were not surveyed, so about {unseen:.0%} of all ties are "
        "missing; they get stand-ins within their group, and ranges are wider"
    )


def _with_stand_ins(network: Network, asked: Flags, group: Ints) -> Network:
    known = network.influence().tocoo()
    if not asked.any() or not known.nnz:
        return network
    sources = [known.col]
    targets = [known.row]
    weights = [known.data]
    degree = network.degree
    sociability = degree + _USUAL_TIES * known.data.mean()

    # Neighbouring rows of a table are often alike, so each group is taken in random order.
    shuffled = np.random.default_rng(0).permutation(len(group))
    by_group = shuffled[np.argsort(group[shuffled], kind="stable")]
    for members in np.split(by_group, np.bincount(group).cumsum()[:-1]):
        unasked = members[~asked[members]]
        # A two-way tie is known unless both its ends went unasked.
        pool = members if network.directed else unasked
        if not len(unasked) or len(pool) < 2:
            continue
        respondents = members[asked[members]]
        usual_degree = degree[respondents if len(respondents) else asked].mean()
        lacking = usual_degree - degree[unasked].mean()
        if lacking <= 0:
            continue

        # Each gets those who follow it in the pool. The sociable lack more ties, and take more.
        steps = np.arange(1, min(_MOST_STAND_INS, len(pool) - 1) + 1)
        partners = pool[(np.flatnonzero(~asked[pool])[:, None] + steps) % len(pool)]
        each_lacks = lacking * sociability[unasked] / sociability[unasked].mean()
        split = sociability[partners] / sociability[partners].sum(axis=1, keepdims=True)
        sources.append(partners.ravel())
        targets.append(np.repeat(unasked, len(steps)))
        weights.append((each_lacks[:, None] * split).ravel())
    arcs = [np.concatenate(parts) for parts in (sources, targets, weights)]
    return Network(network.labels, *arcs, directed=True)
