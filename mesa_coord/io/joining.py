"""Joining edges and the agents table to a network, with a word on whatever looks odd."""

from __future__ import annotations

from itertools import chain

import numpy as np

from .._util.errors import InputError, Remedy
from ..network import Network
from .agents import Agents
from .edges import Edges, Listed
from .source import Source, counted, shown

_FEWEST_TELLING_PAIRS = 6


def joined_network(source: Source, edges: Edges, listed: Agents | None) -> Network:
    """The agents of the table in its order, then any others in theirs. The edges follow suit."""
    if listed is not None:
        _put_listed_first(edges, listed)
    network = _network_of(source, edges)
    for note in network.notes:
        if not note.startswith("merged"):
            source.note(note)
        elif network.weighted:
            source.note(f"{note}, adding the weights")
        elif not edges.nominated:  # whom several questions name, or who name each other
            source.note(note)
    if source.within:
        parts = " and ".join(source.within)
        source.note(f"agents are called by {parts} and id, as in {edges.labels[0]!r}")
    _warn_of_the_unlikely(source, network, len(edges.ends))
    return network


def _network_of(source: Source, edges: Edges) -> Network:
    sources, targets = edges.ends.T
    try:
        return Network(edges.labels, sources, targets, edges.weights, directed=edges.directed)
    except InputError as error:
        raise source.error(error) from None


def adopt_labels_of(source: Source, edges: Edges, listed: Listed) -> dict[str, str]:
    """Know the nodes as the agents table does, by name or by id. Gives each old label's new one."""
    if not edges.other_labels:
        return {}
    own = edges.labels
    best = max(edges.other_labels, key=lambda labels: len(listed() & set(labels)))
    if len(listed() & set(best)) <= 2 * len(listed() & set(own)):
        return {}
    source.note(f"agents are known as in the agents table, so {shown(own[0])} is {shown(best[0])}")
    edges.relabel(best)
    return dict(zip(own, best, strict=True))


def _put_listed_first(edges: Edges, listed: Agents) -> None:
    rows = len(listed.numbers)
    places = edges.places_in(listed.numbers).copy()
    others = np.flatnonzero(places < 0)
    if len(others) == len(places) > 0:
        raise listed.table.error(
            f"none of these agents is in the network: its labels look like "
            f"{shown(edges.labels[0])}, not like {shown(listed.labels[0])}{listed.hint}",
            0,
        )
    places[others] = rows + np.arange(len(others))
    labels = list(chain(listed.numbers, map(edges.labels.__getitem__, others.tolist())))
    if isolated := len(labels) - len(places):
        example = labels[np.bincount(places, minlength=len(labels)).argmin()]
        listed.table.source.note(
            f"{counted(isolated, 'agent')} in no edge, such as {shown(example)}"
        )
    edges.renumber(labels, places)


def _warn_of_the_unlikely(source: Source, network: Network, pairs: int) -> None:
    """Such networks are hardly ever meant, and a wrong layout gives them."""
    size = len(network)
    possible = size * (size - 1) // (1 if network.directed else 2)
    if not network.edge_count:
        what = "it has no edges"
    elif size <= 2 and pairs >= _FEWEST_TELLING_PAIRS:
        what = f"its {pairs:,} pairs join only two agents"
    elif size > 3 and network.edge_count == possible and not network.weighted:
        what = "everyone is joined to everyone"
    else:
        return
    remedies = Remedy(layout=...), Remedy(columns=...), Remedy("if that is not meant", weight=...)
    source.note(f"warning: {what}", *remedies)
