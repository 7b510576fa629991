"""What GraphML and GEXF share."""

from __future__ import annotations

import contextlib
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..source import Source

_NUMERIC = ("int", "integer", "long", "float", "double")


def parse_xml(source: Source, text: str) -> tuple[Element, Element]:
    """The root and its one graph. Tags lose their namespace, of which writers use many."""
    if "<!ENTITY" in text:
        raise source.error("XML entities are not allowed, since they can expand without limit")
    root = ElementTree.fromstring(re.sub(r"\A\s*(<\?xml [^>]*>)?", "", text))  # already decoded
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(graphs := root.findall("graph")) != 1:
        raise source.error(f"the file holds {len(graphs)} graphs, not one")
    return root, graphs[0]


def typed(text: str, kind: str | None) -> str | float:
    """A number, if it is declared as one and is one."""
    if kind in _NUMERIC:
        with contextlib.suppress(ValueError):
            return int(text) if kind not in ("float", "double") else float(text)
    return text
