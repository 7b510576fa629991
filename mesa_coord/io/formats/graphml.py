"""GraphML, as NetworkX, igraph, Gephi and yEd write it."""

from __future__ import annotations

from typing import Any
from xml.etree.ElementTree import Element

from ..edges import Edges, Options
from ..graphs import GraphFile
from ..source import Source
from .markup import parse_xml, typed


def read_graphml(source: Source, text: str, options: Options) -> Edges:
    """Agents are known by their ids. Among directed edges, an undirected one acts both ways."""
    root, top, options = parse_xml(source, text, options)
    keys = {key.get("id"): key for key in root.findall("key")}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    for key in keys.values():
        for kind, values in defaults.items():
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("default")):
                values[_name(key)] = typed(default, key.get("attr.type"))

    def attributes(element: Element) -> dict[str, Any]:
        values = dict(defaults[element.tag])
        for data in element.findall("data"):
            key = keys[data.get("key")]
            if len(data):  # a drawing of yEd's, with the label inside
                if label := data.findtext(".//NodeLabel", "").strip():
                    values["label"] = label
            elif data.text is not None:
                values[_name(key)] = typed(data.text, key.get("attr.type"))
        return values

    if top.find(".//hyperedge") is not None:
        raise source.error("hyperedges cannot be read")
    graph = GraphFile(source, directed=top.get("edgedefault") == "directed")
    for node in top.iter("node"):
        if node.find("graph/node") is not None and node.get("yfiles.foldertype") is None:
            raise source.error(
                f"node {node.get('id')!r} holds a nested graph, which cannot be read"
            )
        graph.add_node(node.get("id"), attributes(node))
    for edge in top.iter("edge"):
        one_way = edge.get("directed", str(graph.directed)).lower() in ("true", "1")
        link = edge.get("source"), edge.get("target"), attributes(edge)
        (graph.arcs if one_way else graph.lines).append(link)
    return graph.edges(options)


def _name(key: Element) -> str:
    return key.get("attr.name") or key.get("yfiles.type") or key.get("id", "")
