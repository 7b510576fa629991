"""Telling the format of a text."""

from __future__ import annotations

import re

from ..edges import Edges, Options
from ..source import Source
from .gexf import read_gexf
from .gml import read_gml
from .graphml import read_graphml
from .matrix_market import read_matrix_market
from .node_link import read_node_link
from .pajek import read_pajek
from .ucinet import read_ucinet

MAX_CHARACTERS = 200_000_000  # the parsers need some twenty times as many bytes

_FORMATS = {
    "Matrix Market": (r"\A\s*%%?MatrixMarket", read_matrix_market),
    "GraphML": (r"\A\s*(?=<)(?s:.*)<(\w+:)?graphml\b", read_graphml),
    "GEXF": (r"\A\s*(?=<)(?s:.*)<gexf\b", read_gexf),
    "node-link JSON": (r'\A\s*(\{\s*"|\[\s*\{)', read_node_link),
    "GML": (r"(?:^|\" +)[ \t]*graph\s*\[", read_gml),
    "Pajek": (r"^[ \t]*\*vertices\s+\d", read_pajek),
    "UCINET DL": (r"\A\s*dl[\s,:]+(n[rcm]?[\s=]+\d|format\b)", read_ucinet),
}
_UNREAD = {
    "XML or HTML": r"\A\s*<([?!]|html)",
    "a JSON array": r"\A\s*\[\s*\[",
    "Graphviz DOT": r"^\s*(strict )?(di)?graph\b[^\n,;]*\s*\{\s",
    "GDF": r"\A\s*nodedef>",
    "VNA": r"^\*(node|tie) data",
    "Trivial Graph Format": r"\A(\d+ [^\d\n][^\n]*\n)+#\n\d",
    "a pointer of Git LFS": r"\Aversion https://git-lfs",
}


def read_format(source: Source, text: str, options: Options) -> tuple[Edges, str] | None:
    """The edges in a text, and the name of its format. None if it is in none of them."""
    top = text[:20_000]
    for name, (sign, read) in _FORMATS.items():
        if not re.search(sign, top, re.I | re.M):
            continue
        two_mode = read is read_matrix_market and options.layout == "two-mode"
        if options.columns or (options.layout and not two_mode):
            raise source.error(
                f"`layout` and `columns` are for tables, and this is {name}",
                about=["layout", "columns"],
            )
        if read is not read_matrix_market:
            source.check_size(len(text), MAX_CHARACTERS, f"characters of {name}; use an edge list")
        with source.parsing(name):
            return read(source, text, options), name
    for name, sign in _UNREAD.items():
        if re.search(sign, top, re.I | re.M):
            raise source.error(
                f"this is {name}, and neither an edge list nor {', '.join(_FORMATS)}"
            )
    return None
