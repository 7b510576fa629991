"""Graph formats, through NetworkX and SciPy, and the real networks that NetworkX ships."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError, unknown
from ..network import Network
from . import source as limits
from .agents import column_meaning
from .edges import Edges
from .pajek import parse_pajek
from .source import Source, as_label, counted
from .table import Table, key

if TYPE_CHECKING:
    import networkx as nx

MAX_GRAPH_CHARACTERS = 200_000_000  # NetworkX needs some twenty times as many bytes

_GENERATORS = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
}
BUILT_IN = tuple(_GENERATORS)
"""The names that stand for a network wherever a file may."""

_NO_SETTINGS = ("", "agent", "id", "label", "name", "x", "y", "shape", "viz", "graphics")
_SIGNS = {
    "Matrix Market": r"\A\s*%%?MatrixMarket",
    "GraphML": r"\A\s*(?=<)(?s:.*)<graphml\b",
    "GEXF": r"\A\s*(?=<)(?s:.*)<gexf\b",
    "GML": r"(?:^|\" +)[ \t]*graph\s*\[",
    "Pajek": r"^[ \t]*\*vertices\s+\d",
}


def builtin_graph(name: str) -> nx.Graph[Any]:
    """One of the `BUILT_IN` networks, with text labels, as a file would give them."""
    import networkx as nx

    if name not in _GENERATORS:
        raise unknown("network", name, BUILT_IN)
    return nx.relabel_nodes(getattr(nx, _GENERATORS[name])(), str)


def read_builtin(name: str, directed: bool, weight: str | None) -> Edges:
    """A built-in network, without attributes or notes, since nothing of the user's is ignored."""
    return _edges(Source(name), builtin_graph(name), directed, weight)


def read_graph(source: Source, text: str, directed: bool, weight: str | None) -> Edges | None:
    """Read a file in a graph format, known by its contents. None if it is in none of them."""
    top = text[:20_000]
    found = (name for name, sign in _SIGNS.items() if re.search(sign, top, re.I | re.M))
    if (name := next(found, None)) is None:
        if re.match(r'\s*(<[?!]|\{\s*"|\[\s*[{\[]|(strict )?(di)?graph\b[^\n]*\{)', top):
            raise source.error(f"this is neither an edge list nor {', '.join(_SIGNS)}")
        return None
    if name == "Matrix Market":
        return _read_matrix(source, text, directed, weight)
    source.check_size(len(text), MAX_GRAPH_CHARACTERS, f"characters of {name}; use an edge list")
    parsers: dict[str, Callable[[Source, str], nx.Graph[Any]]] = {
        "GraphML": _parse_xml,
        "GEXF": _parse_xml,
        "GML": _parse_gml,
        "Pajek": parse_pajek,
    }
    with _parsing(source, name):
        graph = parsers[name](source, text)
    edges = _edges(source, graph, directed, weight)
    edges.attributes = _attributes(source, graph, edges.labels)
    return edges


def _edges(source: Source, graph: nx.Graph[Any], directed: bool, weight: str | None) -> Edges:
    if directed and not graph.is_directed():
        raise source.error("this network is undirected, so it cannot be read as directed")
    number = {node: i for i, node in enumerate(graph)}
    labels = [as_label(node) for node in graph]
    if len(set(labels) - {""}) < len(labels):
        raise source.error("the nodes' labels must be distinct and not empty")
    edges = list(graph.edges(data=True))
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], np.int32).reshape(-1, 2)
    values = _with_defaults(graph, "edge", (data for _, _, data in edges))
    weights = None
    if weight is not None:
        weights = np.empty(len(edges))
        for e, ((u, v, _), data) in enumerate(zip(edges, values, strict=True)):
            try:
                weights[e] = float(data[weight])
            except (KeyError, TypeError, ValueError, OverflowError):
                cause = f"the edge ({u!r}, {v!r}) has no number as its attribute {weight!r}"
                raise source.error(cause) from None
    elif any(data.get("weight", 1) != 1 for data in values):
        source.note("ignored the edges' attribute 'weight'; weights count only if they are named")
    return Edges(labels, ends, weights, graph.is_directed())


def _with_defaults(graph: nx.Graph[Any], kind: str, items: Iterable[Any]) -> list[dict[str, Any]]:
    """Attributes, with the defaults that the file declares and NetworkX leaves aside."""
    defaults = graph.graph.get(f"{kind}_default")
    return [defaults | item if isinstance(defaults, dict) else item for item in items]


def _attributes(source: Source, graph: nx.Graph[Any], labels: list[str]) -> Table | None:
    """The node attributes as an agents table, so that they are read by the same rules."""
    nodes = _with_defaults(graph, "node", graph.nodes.values())
    names = dict.fromkeys(name for node in nodes for name in node)
    kept = [name for name in names if key(str(name)) not in _NO_SETTINGS]
    kept = sorted(kept, key=lambda name: column_meaning(str(name)) is None)[:200]
    if not kept:
        return None
    numbers = {"": 0}
    rows = [
        [
            numbers.setdefault(as_label(text), len(numbers))
            for text in (label, *(node.get(name, "") for name in kept))
        ]
        for label, node in zip(labels, nodes, strict=True)
    ]
    size = len(rows)
    table = Table(
        source,
        ",",
        list(numbers),
        np.array(rows, np.int32),
        rows=np.zeros(size, np.int32),
        lengths=np.full(size, len(kept) + 1),
        doubtful=np.zeros(size, bool),
    )
    table.names = ["agent", *map(str, kept)]
    return table


@contextmanager
def _parsing(source: Source, name: str) -> Iterator[None]:
    """On a damaged file the parsers raise errors of every kind, so all are taken as bad input."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        cause = f"{cause} is missing or unknown" if isinstance(error, KeyError) else cause
        raise source.error(f"this is not valid {name}: {cause}") from None


def _parse_xml(source: Source, text: str) -> nx.Graph[Any]:
    """GraphML or GEXF, with the checks that NetworkX leaves out."""
    import networkx as nx

    if "<!ENTITY" in text:
        raise source.error("XML entities are not allowed, since they can expand without limit")
    text = re.sub(r"\A\s*(<\?xml [^>]*>)?", "", text)  # its encoding has been dealt with
    text = text.replace("<graphml>", f'<graphml xmlns="{nx.GraphMLReader.NS_GRAPHML}">')
    root = ElementTree.fromstring(text)
    if (graphs := len(root.findall("{*}graph"))) != 1:
        raise source.error(f"the file holds {graphs} graphs, not one")
    declared = Counter(node.get("id") for node in root.iterfind(".//{*}node"))
    read = nx.read_gexf if root.tag.endswith("gexf") else nx.read_graphml
    del root
    graph = read(io.StringIO(text))
    for node in (*declared, *graph):
        if declared[node] != 1:
            raise source.error(f"node {node!r} is declared {counted(declared[node], 'time')}")
        if node not in graph:
            raise source.error(f"node {node!r} is in a nested graph, which cannot be read")
    return graph


def _parse_gml(source: Source, text: str) -> nx.Graph[Any]:
    import networkx as nx

    # NetworkX refuses repeated edges unless it expects them. We merge them, and say so.
    text = re.sub(
        r"(?m)((?:^|\" +)[ \t]*graph\s*\[)",
        r"\1 multigraph 1 ",
        re.sub(r"\bmultigraph +[01]\b", "", text),
        count=1,
    )
    graph = nx.parse_gml(text, label=None)
    names = {node: data.get("label", data.get("name")) for node, data in graph.nodes(data=True)}
    if None in names.values():
        return graph
    if len(set(map(str, names.values()))) < len(names):
        source.note("the nodes' labels repeat, so agents are known by their ids")
        return graph
    return nx.relabel_nodes(graph, {node: str(name) for node, name in names.items()})


def _read_matrix(source: Source, text: str, directed: bool, weight: str | None) -> Edges:
    """Entry (u, v) is the edge u → v, and agents are numbered from 1, as in the file."""
    from scipy import sparse
    from scipy.io import mminfo, mmread

    # SciPy reads as much of a number as it understands, and drops the rest in silence.
    if stray := re.search(r"(?m)^[\d \t.eE+-]*+([^\n%]|(?<=[^\n])%)", text):
        row = text.count("\n", 0, stray.start()) + 1
        raise source.error(f"{stray[1]!r} is no part of a number", row)
    banner, _, rest = text.lstrip().lstrip("%").partition("\n")
    data = f"%%{banner.replace('integer', 'real')}\n{rest}\n".encode()
    with _parsing(source, "Matrix Market"):
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
        source.check_size(max(rows, columns), limits.MAX_AGENTS, "agents")
        source.check_size(entries, limits.MAX_ROWS, "entries")
        if field == "complex" or rows != columns:
            raise source.error("an adjacency matrix must be square and real")
        matrix = sparse.csr_array(mmread(io.BytesIO(data)))
    try:
        network = Network.from_matrix(matrix, weighted=weight is not None)
    except InputError as error:
        raise source.error(error) from None
    if weight is None and (matrix.data != 1).any():
        source.note("ignored the size of the entries; weights count only if they are named")
    directed = directed or network.directed
    matrix.eliminate_zeros()
    edges = matrix.tocoo() if directed else sparse.triu(matrix, format="coo")
    weights = None if weight is None else edges.data.astype(np.float64)
    labels = list(map(str, range(1, rows + 1)))
    return Edges(labels, np.column_stack([edges.row, edges.col]), weights, directed)
