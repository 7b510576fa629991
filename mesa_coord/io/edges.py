"""Edge lists: their labels, edges and weights."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import unknown
from . import source as limits
from .cells import is_number, numbers
from .edge_layout import Listed, end_columns, find_rows
from .source import Source
from .splitting import split_table
from .table import Table, key

_NETWORKX_LINE = re.compile(r"(?m)^(?![#%])[^\n{]+[^\n{][ \t,;]\{('[^\n]*)?\} *$")


@dataclass
class Edges:
    """A network as a file gives it, before the agents table has its say.

    Attributes:
        ends: The numbers of each edge's source and target.
        attributes: The settings that the file holds for its nodes, as an agents table.
        rows: The row of each edge, if the file has rows.
    """

    labels: list[str]
    ends: Ints
    weights: Floats | None
    directed: bool
    attributes: Table | None = None
    rows: Ints | None = None


def read_edge_list(
    source: Source, text: str, directed: bool, weight: str | None, listed: Listed
) -> Edges:
    """Read an edge list. The texts of the agents table settle doubts about its layout."""
    table = split_table(source, _without_dictionaries(source, text, weight), label_columns=2)
    find_rows(table, listed)
    if not len(table):
        return Edges([], np.empty((0, 2), np.int32), None, directed)
    table.square_up()
    _heed_declarations(table, directed)
    columns = end_columns(table)
    cells = table.cells[:, columns]
    for i in np.flatnonzero(cells == 0)[:1].tolist():
        raise table.error("an edge needs two labels, and one is empty", i // 2)

    weight_column = None if weight is None else _weight_column(table, weight, columns)
    others = [table.row(0)[j] for j in range(table.width) if j not in columns]
    unused = weight is None and any(map(is_number, others))
    advice = "; weights count only if their column is named" if unused else ""
    table.note_ignored([*columns, weight_column], advice)
    weights = None if weight_column is None else numbers(table, weight_column, "weight")
    if weights is not None and np.isnan(weights).any():
        raise table.error("the weight is empty", int(np.isnan(weights).argmax()))

    distinct = _in_order_of_appearance(cells.ravel(), len(table.words))
    source.check_size(len(distinct), limits.MAX_AGENTS, "agents")
    number = np.empty(len(table.words), np.int32)
    number[distinct] = np.arange(len(distinct))
    return Edges(table.texts(distinct), number[cells], weights, directed, rows=table.rows)


def _in_order_of_appearance(cells: Ints, words: int) -> Ints:
    """The distinct cells, in an order that owes nothing to titles or other columns."""
    first = np.full(words, len(cells), np.int32)
    np.minimum.at(first, cells, np.arange(len(cells), dtype=np.int32))
    return cells[np.sort(first[first < len(cells)])]


def _without_dictionaries(source: Source, text: str, weight: str | None) -> str:
    """Turn the lines that NetworkX writes, as in `a b {'weight': 2}`, into plain columns."""
    if not _NETWORKX_LINE.search(text[:2000]):
        return text
    if weight is None:
        if "{'" in text:
            source.note("ignored the edges' attributes; weights count only if they are named")
        return re.sub(r"(?m)[ \t,;]\{[^\n]*$", "", text)
    wanted = re.compile(rf"'{re.escape(weight)}': (?:np\.\w+\()?([^,)}}]+)")

    def value(match: re.Match[str]) -> str:
        if not (found := wanted.search(match[0])):
            row = text.count("\n", 0, match.start()) + 1
            raise source.error(f"the edge has no attribute {weight!r}", row)
        return match[1] + found[1]

    separator = re.findall(r"([ \t,;])\{", text[:2000])[-1]
    header = separator.join(["# source", "target", f'"{weight}"'])
    return re.sub(r"(?m)([ \t,;])\{[^\n]*$", value, f"{header}\n{text}")


def _heed_declarations(table: Table, directed: bool) -> None:
    """SNAP and KONECT say in a comment what kind of network follows, and Gephi in a column."""
    comments = "\n".join(table.comments)
    if re.search(r"(?m)^% *bip\b", comments):
        raise table.source.error(
            "this bipartite network numbers both of its sides from 1; give them distinct labels, "
            "and remove the line '% bip'"
        )
    declared = re.search(r"(?m)^(% *asym|# *Directed)\b", comments) or "Directed" in table.row(0)
    if declared and not directed:
        table.source.note("it calls itself directed, but is read as undirected")


def _weight_column(table: Table, weight: str, ends: list[int]) -> int:
    """The column with this name or number. Without a header, "weight" is the third."""
    others = [j for j in range(table.width) if j not in ends]
    if not others:
        raise table.source.error(f"there is no column {weight!r}, only the two of labels")
    names = {table.names[j]: j for j in others} if table.names else {"weight": 2}
    for name, column in [*names.items(), *((str(j + 1), j) for j in others)]:
        if key(name) == key(weight):
            return column
    raise table.source.error(
        unknown("weight column", weight, names if table.names else [j + 1 for j in others])
    )
