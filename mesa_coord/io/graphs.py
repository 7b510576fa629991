"""Nodes and links with attributes, as graph files and graph libraries have them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.errors import unknown
from . import source as limits
from .agents import column_meaning
from .edges import Edges, Options
from .source import Source, as_label, counted
from .table import Table, key, number_texts

if TYPE_CHECKING:
    import networkx as nx

_GENERATORS = {
    "karate": "karate_club_graph",
    "les-miserables": "les_miserables_graph",
    "florentine": "florentine_families_graph",
}
BUILT_IN = tuple(_GENERATORS)
"""The names that stand for a network wherever a file may."""

_NO_SETTINGS = ("", "agent", "id", "label", "name", "x", "y", "shape", "viz", "graphics")
_RELATIONS = ("relation", "relationship", "layer", "kind", "type", "label")

Link = tuple[Hashable, Hashable, Mapping[str, Any]]


def builtin_graph(name: str) -> nx.Graph[Any]:
    """One of the `BUILT_IN` networks, with text labels, as a file would give them."""
    import networkx as nx

    if name not in _GENERATORS:
        raise unknown("network", name, BUILT_IN)
    return nx.relabel_nodes(getattr(nx, _GENERATORS[name])(), str)


@dataclass
class GraphFile:
    """A network with attributes.

    Attributes:
        nodes: The attributes of each id.
        arcs: Links that act one way.
        lines: Links that act both ways.
        directed: Whether it is so even without arcs.
    """

    source: Source
    nodes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
    arcs: list[Link] = field(default_factory=list)
    lines: list[Link] = field(default_factory=list)
    directed: bool = False

    @classmethod
    def of(cls, source: Source, graph: nx.Graph[Any]) -> GraphFile:
        """From NetworkX."""
        links = list(graph.edges(data=True))
        directed = graph.is_directed()
        arcs, lines = (links, []) if directed else ([], links)
        return cls(source, dict(graph.nodes(data=True)), arcs, lines, directed)

    def add_node(self, node: Hashable, attributes: dict[str, Any]) -> None:
        """Declare a node, once."""
        if node is None:
            raise self.source.error("a node has no id")
        if node in self.nodes:
            raise self.source.error(f"node {node!r} is declared 2 times")
        self.nodes[node] = attributes

    def edges(self, options: Options, named_by: tuple[str, ...] = ()) -> Edges:
        """The labels are the ids, or the first of the attributes `named_by` if all differ."""
        source = self.source
        directed = self.directed or bool(self.arcs)
        if options.directed and not directed:
            raise source.error("this network is undirected, so it cannot be read as directed")
        source.check_size(len(self.nodes), limits.MAX_AGENTS, "agents")
        links = self.arcs + self.lines
        number = {node: i for i, node in enumerate(self.nodes)}
        try:
            ends = np.array([(number[u], number[v]) for u, v, _ in links], np.int32).reshape(-1, 2)
        except KeyError as error:
            raise source.error(f"node {error} is declared 0 times") from None
        wanted = self._wanted(links, options)
        weights = self._weights([links[e] for e in wanted], options.weight)
        labels, *others = self._labels(named_by)
        edges = Edges(labels, ends[wanted], weights, directed, self._attributes(labels))
        edges.other_labels = others
        if directed and self.lines:
            edges.make_mutual(np.array(wanted) >= len(self.arcs))
        return edges

    def _wanted(self, links: list[Link], options: Options) -> list[int]:
        if options.relation is None:
            return list(range(len(links)))
        names = {name for _, _, data in links for name in data}
        name = next((n for word in _RELATIONS for n in names if key(str(n)) == word), "")
        kinds = [as_label(data.get(name, "")) for _, _, data in links]
        chosen = options.relations(self.source, dict.fromkeys(filter(None, kinds)))
        return [e for e, kind in enumerate(kinds) if kind in chosen]

    def _weights(self, links: list[Link], weight: str | None) -> Any:
        if weight is None:
            given = [data["weight"] for _, _, data in links if "weight" in data]
            if any(value != 1 for value in given):
                self.source.note(
                    "ignored the edges' attribute 'weight'; weights count only if they are named"
                )
            if void := sum(isinstance(value, int | float) and value <= 0 for value in given):
                self.source.note(f"kept {counted(void, 'edge')} whose weight is 0 or less")
            return None
        weights = np.empty(len(links))
        for e, (u, v, data) in enumerate(links):
            try:
                weights[e] = float(data[weight])
            except (KeyError, TypeError, ValueError, OverflowError):
                cause = f"the edge ({u!r}, {v!r}) has no number as its attribute {weight!r}"
                raise self.source.error(cause) from None
        return weights

    def _labels(self, named_by: tuple[str, ...]) -> list[list[str]]:
        """Every set of labels that tells the nodes apart, the one to use first."""

        def sound(labels: list[str]) -> bool:
            return len(set(labels) - {""}) == len(labels)

        def texts(names: tuple[str, ...]) -> list[str]:
            nodes = self.nodes.values()
            return [as_label(next((n[name] for name in names if name in n), "")) for n in nodes]

        sets = [list(map(as_label, self.nodes))]
        if named_by and all(names := texts(named_by)):
            if not sound(names):
                self.source.note("the nodes' labels repeat, so agents are known by their ids")
            sets.insert(0 if sound(names) else 1, names)
        if not sound(sets[0]):
            raise self.source.error("the nodes' labels must be distinct and not empty")
        return list(filter(sound, [*sets, *(texts((name,)) for name in ("name", "label", "id"))]))

    def _attributes(self, labels: list[str]) -> Table | None:
        """The node attributes as an agents table, so that they are read by the same rules."""
        names = dict.fromkeys(name for node in self.nodes.values() for name in node)
        kept = [name for name in names if key(str(name)) not in _NO_SETTINGS]
        kept = sorted(kept, key=lambda name: column_meaning(str(name)) is None)[:200]
        if not kept:
            return None
        words, cells = number_texts(
            _text(value)
            for label, node in zip(labels, self.nodes.values(), strict=True)
            for value in (label, *map(node.get, kept))
        )
        rows = np.zeros(len(labels), np.int32)
        table = Table.of(self.source, words, cells.reshape(len(rows), -1), rows)
        table.names = ["agent", *map(str, kept)]
        table.verbatim = True
        return table


def _text(value: object) -> str:
    is_nan = isinstance(value, float) and value != value
    return "" if value is None or is_nan else as_label(value)
