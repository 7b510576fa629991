"""What GraphML and GEXF share."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..edges import Options
from ..source import Source

_NUMERIC = ("int", "integer", "long", "float", "double")


def parse_xml(source: Source, text: str, options: Options) -> tuple[Element, Element, Options]:
    """The root, its graph, and the options that are left. Of several graphs, `relation` chooses.

    Tags lose their namespace, of which writers use many.
    """
    if "<!ENTITY" in text:
        raise source.error("XML entities are not allowed, since they can expand without limit")
    root = ElementTree.fromstring(re.sub(r"\A\s*(<\?xml [^>]*>)?", "", text))  # already decoded
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if not (graphs := root.findall("graph")):
        raise source.error("the file holds no graph")
    if len(graphs) == 1:
        return root, graphs[0], options
    named = {graph.get("id", ""): graph for graph in graphs}
    if len(named) < len(graphs) or "" in named:
        named = {str(number): graph for number, graph in enumerate(graphs, 1)}
    first, *others = (named[name] for name in options.relations(source, named, "graphs"))
    for graph in others:
        if graph.get("edgedefault") != first.get("edgedefault"):
            raise source.error("a directed graph and an undirected one cannot be joined")
        ids = {node.get("id") for node in first.iter("node")}
        first.extend(item for item in graph if item.tag != "node" or item.get("id") not in ids)
    return root, first, replace(options, relation=None)


def typed(text: str, kind: str | None) -> str | float:
    """A number, if it is declared as one and is one."""
    if kind in _NUMERIC:
        with contextlib.suppress(ValueError):
            return int(text) if kind not in ("float", "double") else float(text)
    return text
