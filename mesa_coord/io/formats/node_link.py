"""Node-link JSON, as NetworkX, D3 and Cytoscape write it."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any

from ..edges import Edges, Options
from ..graphs import GraphFile
from ..source import Source


def read_node_link(source: Source, text: str, options: Options) -> Edges:
    """A link names its ends by id, or else by their place among the nodes, as D3 does."""
    top = json.loads(text)
    if isinstance(top, list):
        top = {"links": top}
    inner = next((top[k] for k in ("elements", "graph") if k in top and "nodes" in top[k]), top)
    lists = [inner[name] for name in ("links", "edges") if isinstance(inner.get(name), list)]
    if not lists:
        raise source.error("this JSON has no list called links or edges, so it is not node-link")
    nodes, links = [list(map(_fields, items)) for items in (inner.get("nodes", []), lists[0])]
    one, other = ("from", "to") if links and "from" in links[0] else ("source", "target")
    ends = [(_id(link[one]), _id(link[other])) for link in links]
    named = dict.fromkeys(end for pair in ends for end in pair)
    if "nodes" not in inner:
        nodes = [{"id": end} for end in named]

    naming = [name for name in ("id", "key", "name") if all(name in node for node in nodes)]
    candidates = [[_id(node[name]) for node in nodes] for name in naming]
    places: list[Hashable] = list(map(str, range(len(nodes))))
    ids = next((ids for ids in [*candidates, places] if named.keys() <= set(ids)), None)
    graph = GraphFile(
        source, directed=bool(inner.get("directed", top.get("directed", options.directed)))
    )
    for node, attributes in zip(ids or [*candidates, places][0], nodes, strict=True):
        graph.add_node(node, attributes)
    (graph.arcs if graph.directed else graph.lines).extend(
        (u, v, link) for (u, v), link in zip(ends, links, strict=True)
    )
    return graph.edges(options, named_by=tuple(naming[:1]) if ids is places else ())


def _fields(item: Any) -> dict[str, Any]:
    """The attributes of a node or a link, which may be just an id or a pair."""
    if isinstance(item, list):
        return dict(zip(("source", "target", "weight"), item, strict=False))
    if not isinstance(item, dict):
        return {"id": item}
    inner = next((k for k in ("data", "attributes") if isinstance(item.get(k), dict)), None)
    return item if inner is None else item[inner] | {k: v for k, v in item.items() if k != inner}


def _id(value: Any) -> Hashable:
    """As text, since 1 and "1" are used for the same node. D3 may put a whole node in a link."""
    value = value["id"] if isinstance(value, dict) else value
    return str(tuple(value) if isinstance(value, list) else value)
