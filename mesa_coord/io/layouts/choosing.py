"""Choosing the layout of a table, or refusing to."""

from __future__ import annotations

from ..._util.errors import InputError, unknown
from ..edges import Edges, Options
from ..table import Table, key
from .adjacency_list import AdjacencyList
from .all_pairs import AllPairs
from .blocks import without_block_columns
from .counted import Counted
from .edge_list import EdgeList
from .layout import Evidence, Layout, Question
from .matrix import Matrix
from .two_mode import TwoMode

_KINDS: tuple[type[Layout], ...] = (EdgeList, Matrix, AdjacencyList, AllPairs, TwoMode, Counted)
_OTHER_NAMES = {
    "edgelist": "edges",
    "contacts": "edges",
    "adjacencymatrix": "matrix",
    "survey": "adjacencylist",
    "nominations": "adjacencylist",
    "allpairs": "pairs",
    "bipartite": "twomode",
}

LAYOUTS = tuple(kind.name for kind in _KINDS)
"""The names that `layout` may have."""


def read_layout(table: Table, options: Options) -> tuple[Edges, str]:
    """The edges in a table, and the title of its layout."""
    question = Question(*without_block_columns(table, options))
    if options.layout is None:
        layout = _recognised(question)
    elif (kind := _KINDS[LAYOUTS.index(options.layout)]) in _kinds(question):
        layout = kind(question)
    else:
        raise table.source.error("--within is for lists and surveys; leave out --layout")
    edges = layout.edges()
    edges.waved = table.width - question.table.width > len(table.source.within)
    table.source.notes.extend(layout.table.source.notes)
    return edges, layout.title


def layout_name(given: str) -> str:
    """The one of `LAYOUTS` that is meant."""
    for name in LAYOUTS:
        if key(name) == _OTHER_NAMES.get(key(given), key(given)):
            return name
    raise unknown("--layout", given, LAYOUTS)


def _kinds(question: Question) -> tuple[type[Layout], ...]:
    """Ids can count within groups only where each row has its own group."""
    return (EdgeList, AdjacencyList, AllPairs) if question.table.groups else _KINDS


def _recognised(question: Question) -> Layout:
    found: dict[Layout, Evidence] = {}
    objection = ""
    for kind in _kinds(question):
        try:
            if evidence := (layout := kind(question)).evidence():
                found[layout] = evidence
        except InputError as error:
            if kind is EdgeList:  # the usual layout, so its objection is the one that helps
                objection = str(error)
    if not objection and question.pair_rows.is_described:  # so they are no entries or nominees
        found = {
            layout: evidence
            for layout, evidence in found.items()
            if evidence > Evidence.POSSIBLE or isinstance(layout, AllPairs)
        }
    best = [layout for layout in found if found[layout] == Evidence.STRONG] or list(found)
    if len(best) == 1 and found[best[0]] >= Evidence.FITS:
        return best[0]
    choices = " or ".join(f"{layout.advice} ({layout.title})" for layout in best)
    source = question.table.source
    if not best:
        others = f"; if it is no edge list, give --layout {'|'.join(LAYOUTS[1:])}"
        if "other rows have" in objection and question.table.lengths.min() > 1:
            others = f"; to ignore all after the ends, give --columns 1,2{others}"
        raise InputError(objection + others * ("--" not in objection))
    if objection and len(best) == 1:
        cause = objection.removeprefix(source.name).lstrip(",: ")
        raise source.error(f"it may need {choices}; as an edge list, {cause}")
    raise source.error(f"cannot tell how it is laid out; give {choices}")
