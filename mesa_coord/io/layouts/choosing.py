"""Choosing the layout of a table, or refusing to."""

from __future__ import annotations

from ..._util.errors import InputError, Remedy, unknown
from ..edges import Edges, Options
from ..table import Table, key
from .adjacency_list import AdjacencyList
from .all_pairs import AllPairs
from .blocks import without_block_columns
from .counted import Counted
from .edge_list import EdgeList
from .layout import Evidence, Layout, UnreadTable
from .matrix import Matrix
from .survey_columns import is_bare_header
from .two_mode import TwoMode

_KINDS: tuple[type[Layout], ...] = (EdgeList, Matrix, AdjacencyList, AllPairs, TwoMode, Counted)

LAYOUTS = tuple(kind.name for kind in _KINDS)
"""The names that `layout` may have."""


def read_layout(table: Table, options: Options) -> tuple[Edges, str]:
    """The edges in a table, and the title of its layout."""
    if is_bare_header(table):
        raise table.source.error("the survey has a header, but no rows")
    question = UnreadTable(*without_block_columns(table, options))
    if options.layout is None:
        layout = _recognised(question)
    elif (kind := _KINDS[LAYOUTS.index(options.layout)]) in _kinds(question):
        layout = kind(question)
    else:
        raise table.source.error(
            "`within` is for lists and surveys; leave out `layout`", about=["within", "layout"]
        )
    edges = layout.edges()
    edges.waved = table.width - question.table.width > len(table.source.within)
    table.source.notes.extend(layout.table.source.notes)
    return edges, layout.title


def layout_name(given: str) -> str:
    """The one of `LAYOUTS` that is meant."""
    for name in LAYOUTS:
        if key(name) == key(given):
            return name
    raise unknown("layout", given, LAYOUTS)


def _kinds(question: UnreadTable) -> tuple[type[Layout], ...]:
    """Ids can count within groups only where each row has its own group."""
    return (EdgeList, AdjacencyList, AllPairs) if question.table.groups else _KINDS


def _recognised(question: UnreadTable) -> Layout:
    found: dict[Layout, Evidence] = {}
    objection = None
    for kind in _kinds(question):
        try:
            if evidence := (layout := kind(question)).evidence():
                found[layout] = evidence
        except InputError as error:
            if kind is EdgeList:  # the usual layout, so its objection is the one that helps
                objection = error
    if not objection and question.pair_rows.is_described:  # so they are no entries or nominees
        found = {
            layout: evidence
            for layout, evidence in found.items()
            if evidence > Evidence.POSSIBLE or layout.outlasts_a_header
        }
    best = [layout for layout in found if found[layout] == Evidence.STRONG] or list(found)
    if len(best) == 1 and found[best[0]] >= Evidence.FITS:
        return best[0]
    source = question.table.source
    choices = [layout.advice for layout in best]
    if objection and not best:
        raise _with_other_layouts(objection, question.table)
    if objection and len(best) == 1:
        cause = f"it is no plain edge list ({objection.cause})"
        # Among columns of entries, an example of two ends would be a misleading one.
        others = list(objection.remedies)
        if isinstance(best[0], TwoMode):
            others = [remedy for remedy in others if "columns" not in remedy.options]
            others.append(Remedy("for the ends of edges", columns=...))
        raise InputError(cause, *choices, *others, cell=objection.cell, about=objection.about)
    raise source.error("cannot tell how it is laid out", None, *choices)


def _with_other_layouts(objection: InputError, table: Table) -> InputError:
    """Why a table is no edge list, and what else it may be unless that is said already."""
    if objection.remedies or objection.about:
        return objection
    remedies = [Remedy(f"if it is no edge list: {'|'.join(LAYOUTS[1:])}", layout=...)]
    if "other rows have" in objection.cause and table.lengths.min() > 1:
        remedies.insert(0, Remedy("to ignore all after the ends", columns="1,2"))
    return InputError(objection, *remedies)
