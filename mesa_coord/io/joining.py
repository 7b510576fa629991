"""Joining edges and the agents table to a network, with a word on whatever looks odd."""

from __future__ import annotations

import re
from itertools import chain, compress

import numpy as np

from .._util.errors import InputError
from .._util.labels import loose_label
from ..network import Network
from .agents import Agents
from .cells import is_number, number
from .edges import Edges, Listed
from .gaps import ERRORS, NOTHING, TIES, likely_codes, missing_option
from .source import Source, counted, shown, some
from .table import text_numbers
from .within import ids_of

_CODES = (9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9998, 9999, 99999)
_ODD = NOTHING | {"0", "-1", "-7", "-8"} | {str(sign * code) for code in _CODES for sign in (1, -1)}


def joined_network(source: Source, edges: Edges, listed: Agents | None) -> Network:
    """The agents of the table in its order, then any others in theirs."""
    labels, ends = edges.labels, edges.ends
    if listed is not None:
        place = text_numbers(first=())
        rows = max(map(place.__getitem__, listed.labels), default=-1) + 1
        places = np.fromiter(map(place.__getitem__, labels), np.int32)
        isolated = len(place) - len(labels)
        if labels and isolated == rows:
            raise listed.table.error(
                f"none of these agents is in the network: its labels look like {shown(labels[0])}, "
                f"not like {shown(listed.labels[0])}",
                0,
            )
        if isolated:
            example = list(place)[np.bincount(places, minlength=len(place)).argmin()]
            listed.table.source.note(
                f"{counted(isolated, 'agent')} in no edge, such as {shown(example)}"
            )
        labels, ends = list(place), places[ends]
    try:
        network = Network(labels, ends[:, 0], ends[:, 1], edges.weights, directed=edges.directed)
    except InputError as error:
        raise source.error(error) from None
    for note in network.notes:
        added = network.weighted and note.startswith("merged")
        source.note(f"{note}, adding the weights" if added else note)
    if source.within:
        source.note(
            f"agents are called by {' and '.join(source.within)} and id, as in {labels[0]!r}"
        )
    _note_odd_labels(source, list(dict.fromkeys(ids_of(labels))) if source.within else labels)
    _warn_of_the_unlikely(source, network, len(ends))
    return network


def drop_gaps(source: Source, edges: Edges, listed: Agents | None) -> None:
    """Drop the ends that stand for a gap, and warn of those that may. No agent with a row does."""
    if edges.declared is None:
        return
    labels, gaps = edges.labels, source.gaps
    ids = ids_of(labels) if source.within else labels
    named = {own for own in set(ids) if gaps.is_missing(own, TIES)} if gaps.missing else set()
    odd = _odd_ids(ids, named)
    if "0" not in named and not (listed or edges.declared):
        odd.discard("0")  # nothing shows whether ids start at 1
    if listed and not source.within:
        odd -= odd.intersection(listed.labels)
    places = [i for i in range(edges.declared, len(ids)) if ids[i] in odd] if odd else []
    rows = set(listed.labels if listed and places else ())
    if not (places := [i for i in places if labels[i] not in rows]):
        return

    odd, rest = {ids[i] for i in places}, np.delete(np.arange(len(ids)), places).tolist()
    numbered = all(ids[i].isdecimal() for i in rest)
    others_have_rows = all(i < edges.declared or labels[i] in rows for i in rest)
    sure = odd & (named | (NOTHING if numbered or others_have_rows else ERRORS))
    doubts = odd - sure
    if not others_have_rows:  # then a number is odd only if it lies apart from the other ids
        numbers = [float(ids[i][:18]) for i in rest if numbered] + list(map(number, odd))
        codes = likely_codes(np.array(numbers)) if numbered else []
        doubts = {own for own in doubts if own in codes or not is_number(own)}
    if doubts:
        source.note(
            f"warning: took {some(sorted(doubts))} for an agent; if it stands for a gap, give "
            f"{missing_option(TIES, *sorted(doubts))}"
        )
    if sure:
        kept = np.ones(len(labels), bool)
        kept[[i for i in places if ids[i] in sure]] = False
        whole = kept[edges.ends[:, 0]] & kept[edges.ends[:, 1]]
        lost = counted(int((~whole).sum()), "edge")
        source.note(f"took {some(sorted(sure))} as missing, and dropped {lost}")
        edges.keep(whole)
        edges.labels = list(compress(labels, kept))
        edges.ends = (np.cumsum(kept, dtype=np.int32) - 1)[edges.ends]


def _odd_ids(ids: list[str], named: set[str]) -> set[str]:
    """The ids that are named as gaps or look so, unless other ids lie just below and above them."""
    odd = _ODD | named
    sides = {
        own: [{str(int(own) + way * k) for k in (1, 2, 3)} - named for way in (-1, 1)]
        for own in odd
        if re.fullmatch(r"\d{1,18}", own)
    }
    present = set(odd.union(*chain.from_iterable(sides.values())).intersection(ids))
    return {
        own for own in present & odd if not all(present & side for side in sides.get(own, [set()]))
    }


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
    if not re.search(r"[^\d\n]|\n0\d", "\n" + "\n".join(labels)):
        return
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
