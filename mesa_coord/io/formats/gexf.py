"""GEXF, the format of Gephi."""

from __future__ import annotations

from typing import Any
from xml.etree.ElementTree import Element

from ..edges import Edges, Options
from ..graphs import GraphFile
from ..source import Source
from .markup import parse_xml, typed


def read_gexf(source: Source, text: str, options: Options) -> Edges:
    """Agents are known by their ids. An edge without a weight has weight 1, as Gephi writes it."""
    _, top, options = parse_xml(source, text, options)
    declared: dict[str, dict[str | None, Element]] = {"node": {}, "edge": {}}
    for group in top.findall("attributes"):
        declared.get(group.get("class", ""), {}).update((item.get("id"), item) for item in group)
    defaults = {
        kind: {
            item.get("title", ""): typed(default, item.get("type"))
            for item in items.values()
            if (default := item.findtext("default"))
        }
        for kind, items in declared.items()
    }

    def attributes(element: Element) -> dict[str, Any]:
        values: dict[str, Any] = dict(defaults[element.tag])
        values |= {name: element.get(name) for name in ("label", "kind") if element.get(name)}
        for value in element.iterfind("attvalues/attvalue"):
            name = value.get("for", value.get("id", ""))
            item = declared[element.tag].get(name, Element("attribute", type="double"))
            title = item.get("title", name)
            given = typed(value.get("value", ""), item.get("type"))
            timed = {"start", "end", "timestamp"} & value.attrib.keys()
            values[title] = (
                "changes in time" if timed and values.get(title, given) != given else given
            )
        return values

    usual = top.get("defaultedgetype", "undirected").lower()
    graph = GraphFile(source, directed=usual == "directed")
    for node in top.iter("node"):
        graph.add_node(node.get("id"), attributes(node))
    for edge in top.iter("edge"):
        data = {"weight": 1.0} | attributes(edge)
        if weight := edge.get("weight"):
            data["weight"] = typed(weight, "double")
        kind = edge.get("type", usual).lower()
        if kind not in ("directed", "undirected", "mutual"):  # NetworkX puts the attribute there
            data["type"] = edge.get("type")
            kind = usual
        links = graph.arcs if kind == "directed" else graph.lines
        links.append((edge.get("source"), edge.get("target"), data))
    if top.get("mode") == "dynamic":
        source.note("ignored the times: every edge counts, whenever it existed")
    return graph.edges(options)
