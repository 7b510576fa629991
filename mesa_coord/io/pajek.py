"""Pajek files, made plain for NetworkX, which skips in silence whatever it does not know."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .source import Source, shown

if TYPE_CHECKING:
    import networkx as nx

MAX_VERTICES = 2_000_000  # one short line can ask for any number

_SECTIONS = ("network", "edges", "arcs", "edgeslist", "arcslist", "matrix")


def parse_pajek(source: Source, text: str) -> nx.Graph[Any]:
    """The graph. Among arcs, an edge acts both ways."""
    import networkx as nx

    vertices: dict[int, str] = {}
    arcs: list[list[str]] = []
    edges: list[list[str]] = []
    section, size, place = "network", 0, 0
    for row, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0][0] in "%#":
            continue
        place += 1
        if words[0][0] == "*":
            section, place = words[0][1:].lower(), 0
            if section == "vertices" and not size:
                size = int(words[1])
                source.check_size(size, MAX_VERTICES, "agents in Pajek; use an edge list")
            elif section not in _SECTIONS:
                raise source.error(f"cannot read the section {shown(words[0])}", row)
        elif section == "network":
            raise source.error("expected *Vertices", row)
        elif section == "vertices":
            number = _vertex(source, words[0], size, row)
            if number in vertices:
                raise source.error(f"vertex {number} is listed twice", row)
            vertices[number] = line.split(None, 1)[-1]
        elif (
            len(words) != size if section == "matrix" else len(words) < 2 and "list" not in section
        ):
            raise source.error("this row has the wrong number of entries", row)
        else:
            for u, v, *rest in _links(section, words, place):
                ends = [str(_vertex(source, end, size, row)) for end in (u, v)]
                (edges if section.startswith("edges") else arcs).append(ends + (rest or ["1"]))
    lines = [f"*vertices {size}", *(f"{i} {vertices.get(i, i)}" for i in range(1, size + 1))]
    if arcs:
        edges += arcs + [[v, u, *rest] for u, v, *rest in edges]
    graph = nx.parse_pajek([*lines, "*arcs" if arcs else "*edges", *map(" ".join, edges)])
    if len(graph) != size:
        raise source.error("two vertices have the same label")
    return graph


def _links(section: str, words: list[str], place: int) -> list[list[str]]:
    if section == "matrix":
        return [[str(place), str(j), entry] for j, entry in enumerate(words, 1) if float(entry)]
    return [[words[0], other] for other in words[1:]] if section.endswith("list") else [words]


def _vertex(source: Source, word: str, size: int, row: int) -> int:
    if not (word.isdecimal() and 0 < int(word) <= size):
        raise source.error(f"expected a vertex from 1 to {size}, not {shown(word)}", row)
    return int(word)
