"""Joining edges and the agents table to a network, with a word on whatever looks odd."""

from __future__ import annotations

import numpy as np

from .._util.errors import InputError
from .._util.labels import loose_label
from ..network import Network
from .agents import Agents
from .edges import Edges, Listed
from .source import Source, counted, shown


def joined_network(source: Source, edges: Edges, listed: Agents | None) -> Network:
    """The agents of the table in its order, then any others in theirs."""
    labels, ends = edges.labels, edges.ends
    if listed is not None:
        number = {label: i for i, label in enumerate(dict.fromkeys(listed.labels))}
        rows = len(number)
        places = np.array([number.setdefault(label, len(number)) for label in labels], np.int32)
        isolated = len(number) - len(labels)
        if labels and isolated == rows:
            raise listed.table.error(
                f"none of these agents is in the network: its labels look like {shown(labels[0])}, "
                f"not like {shown(listed.labels[0])}",
                0,
            )
        if isolated:
            example = list(number)[np.bincount(places, minlength=len(number)).argmin()]
            listed.table.source.note(
                f"{counted(isolated, 'agent')} in no edge, such as {shown(example)}"
            )
        labels, ends = list(number), places[ends]
    try:
        network = Network(labels, ends[:, 0], ends[:, 1], edges.weights, directed=edges.directed)
    except InputError as error:
        raise source.error(error) from None
    for note in network.notes:
        added = network.weighted and note.startswith("merged")
        source.note(f"{note}, adding the weights" if added else note)
    _note_odd_labels(source, labels)
    _warn_of_the_unlikely(source, network, len(ends))
    return network


def adopt_labels_of(source: Source, edges: Edges, listed: Listed) -> dict[str, str]:
    """Know the nodes as the agents table does, by name or by id. Gives each old label's new one."""
    if not edges.other_labels:
        return {}
    own, best = edges.labels, max(edges.other_labels, key=lambda s: len(listed() & set(s)))
    if len(listed() & set(best)) <= 2 * len(listed() & set(own)):
        return {}
    source.note(f"agents are known as in the agents table, so {shown(own[0])} is {shown(best[0])}")
    edges.labels = best
    return dict(zip(own, best, strict=True))


def _warn_of_the_unlikely(source: Source, network: Network, pairs: int) -> None:
    """Such networks are hardly ever meant, and a wrong layout gives them."""
    size = len(network)
    if not network.edge_count:
        what = "it has no edges"
    elif size <= 2 and pairs > 5:
        what = f"its {pairs:,} pairs join only two agents"
    elif size > 3 and network.edge_count == size * (size - 1) // (1 if network.directed else 2):
        what = "everyone is joined to everyone" * (not network.weighted)
    else:
        return
    if what:
        source.note(f"warning: {what}; if that is not meant, see --layout, --columns and --weight")


def _note_odd_labels(source: Source, labels: list[str]) -> None:
    """Labels are taken as they are, but those that look like slips deserve a word."""
    unusual = [label for label in labels if not label.isdecimal() or label[0] == "0"]
    words = [label for label in unusual if not label.isdecimal()]
    if 0 < len(words) <= len(labels) / 5:
        source.note(f"the labels are whole numbers, but for {len(words):,} like {shown(words[0])}")
    if unusual not in ([], ["0"]):
        known, seen = set(labels), dict[str, str]()
        for label in unusual:
            loose = loose_label(label)
            twin = loose if loose in known else seen.setdefault(loose, label)
            if twin != label:
                source.note(f"took {shown(twin)} and {shown(label)} as different agents")
                return
