"""Matrix Market, through SciPy."""

from __future__ import annotations

import io
import re

from ..._util.errors import Remedy
from .. import source as limits
from ..edges import Edges, Options, matrix_edges, two_mode_edges
from ..source import Source


def read_matrix_market(source: Source, text: str, options: Options) -> Edges:
    """Entry (u, v) is the edge u → v, and agents are numbered from 1, as in the file."""
    from scipy.io import mminfo, mmread

    # SciPy reads as much of a number as it understands, and drops the rest in silence.
    if stray := re.search(r"(?m)^[\d \t.eE+-]*+([^\n%]|(?<=[^\n])%)", text):
        row = text.count("\n", 0, stray.start()) + 1
        raise source.error(f"{stray[1]!r} is no part of a number", row)
    banner, _, rest = text.lstrip().lstrip("%").partition("\n")
    banner = re.sub(r"(?i)(unsigned-)?integer", "real", banner)
    data = f"%%{banner}\n{rest}\n".encode()
    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    source.check_size(max(rows, columns), limits.MAX_AGENTS, "agents")
    source.check_size(entries, limits.MAX_ROWS, "entries")
    if field == "complex":
        raise source.error("an adjacency matrix must be real")
    options.relations(source, [])  # refuses a relation
    labels = list(map(str, range(1, rows + 1)))
    if options.layout:
        labels += [f"group {j + 1}" for j in range(columns)]
        return two_mode_edges(source, mmread(io.BytesIO(data)), labels, options)
    if rows != columns:
        raise source.error(
            "an adjacency matrix must be square", None, Remedy("for two modes", layout="two-mode")
        )
    return matrix_edges(source, mmread(io.BytesIO(data)), labels, options)
