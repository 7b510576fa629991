"""GML, through NetworkX, once the habits of other writers are made plain for it."""

from __future__ import annotations

import re

from ..edges import Edges, Options
from ..graphs import GraphFile
from ..source import Source

# NetworkX knows no exponent without a point, and reads 5e-05 as 5 and an attribute e of -5.
_HABITS = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.])(\d+)(?=[eE][+-]?\d)|\b(multigraph\s+[01])\b')


def read_gml(source: Source, text: str, options: Options) -> Edges:
    """Agents are known by `label` or `name` if all differ, and else by their ids."""
    import networkx as nx

    text = _HABITS.sub(lambda m: f"{m[1]}.0" if m[1] else "" if m[2] else m[0], text)
    # NetworkX refuses repeated edges unless it expects them. We merge them, and say so.
    text = re.sub(r"(?m)((?:^|\" +)[ \t]*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    graph = GraphFile.of(source, nx.parse_gml(text, label=None))
    return graph.edges(options, named_by=("label", "name"))
