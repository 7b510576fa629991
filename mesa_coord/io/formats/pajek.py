"""Pajek networks, with their relations, and projects, with their partitions and vectors."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

from ..edges import Edges, Options
from ..graphs import GraphFile, Link
from ..source import Source, shown

MAX_VERTICES = 2_000_000  # one short line can ask for any number

_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VALUES = ("partition", "vector")
_OBJECTS = ("network", *_VALUES, "permutation", "cluster", "hierarchy")
_RELATION = re.compile(r'^(?:(?::\s*|(?=\d+\s*:))(\d+)[\s:]*"?([^"]*))?')  # as in :2 "likes"
_WORD = re.compile(r"""\"((?:\\"(?=.*")|[^"])*)"|'([^']*)'(?!\S)|(\S+)""")


@dataclass
class _Section:
    """A line that starts with a star, and the numbered rows below it."""

    kind: str
    title: str
    row: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def read_pajek(source: Source, text: str, options: Options) -> Edges:
    """Agents are known by their names if all differ. Among arcs, an edge acts both ways."""
    objects = _objects(source, text)
    relations: dict[str, tuple[_Section, list[tuple[bool, Link]]]] = {}
    networks = [sections for sections in objects if sections[0].kind == "network"]
    for number, (head, *sections) in enumerate(networks, 1):
        if not sections or sections[0].kind != "vertices":
            raise source.error("expected *Vertices", head.row)
        for name, links in _relations(source, sections[0], sections[1:]).items():
            name = f"{head.title or number} {name}".strip() if len(networks) > 1 else name
            relations[name + f" {number}" * (name in relations)] = sections[0], links
    if not relations:
        raise source.error("this project holds no network")
    chosen = [relations[name] for name in options.relations(source, relations)]
    if any(vertices is not chosen[0][0] for vertices, _ in chosen):
        raise source.error(
            "`relation` can join only the relations of one network", about=["relation"]
        )
    graph = GraphFile(source, _vertices(source, chosen[0][0]))
    for _, links in chosen:
        for one_way, link in links:
            (graph.arcs if one_way else graph.lines).append(link)
    for head, *sections in objects:
        values = [words[0] for section in sections for _, words in section.rows]
        if head.kind in _VALUES and len(values) == len(graph.nodes):
            name = re.sub(r"\.(clu|vec)$", "", head.title) or head.kind
            for node, value in zip(graph.nodes.values(), values, strict=True):
                node.setdefault(name, value)
    return graph.edges(replace(options, relation=None), named_by=("label",))


def _objects(source: Source, text: str) -> list[list[_Section]]:
    """The networks, partitions and so on of a project, each as its heading and its sections."""
    objects: list[list[_Section]] = []
    for row, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()) or line[0] in "%#" or line.startswith("/*"):
            continue
        if line[0] == "*":
            kind, title = re.findall(r"\*(\w*)\s*(.*)", line)[0]
            if (kind := kind.lower()) not in ("vertices", *_LINKS, *_OBJECTS):
                raise source.error(f"cannot read the section {shown(line.split()[0])}", row)
            if kind in _OBJECTS or not objects:
                objects.append([] if kind in _OBJECTS else [_Section("network", "", row)])
            objects[-1].append(_Section(kind, title.strip('"') if kind in _OBJECTS else title, row))
        elif not objects or objects[-1][-1].kind == "network":
            raise source.error("expected *Vertices", row)
        else:
            quoted = '"' in line or "'" in line
            words = ["".join(parts) for parts in _WORD.findall(line)] if quoted else line.split()
            objects[-1][-1].rows.append((row, words))
    return objects


def _sizes(source: Source, vertices: _Section) -> tuple[int, int]:
    """The number of vertices, and of those in the first of two modes, or 0."""
    size, first, *_ = *map(int, takewhile(str.isdecimal, vertices.title.split())), 0, 0
    source.check_size(size, MAX_VERTICES, "agents in Pajek; use an edge list")
    return size, first if first < size else 0


def _vertices(source: Source, vertices: _Section) -> dict[Any, dict[str, Any]]:
    size = _sizes(source, vertices)[0]
    given = dict[int, dict[str, Any]]()
    for row, words in vertices.rows:
        if (number := _vertex(source, words[0], size, row)) in given:
            raise source.error(f"vertex {number} is listed twice", row)
        # Name, two coordinates and a shape come first. Then NetworkX writes its attributes.
        given[number] = dict(zip(words[5::2], words[6::2], strict=False))
        given[number]["label"] = "".join(words[1:2]).replace('\\"', '"').strip() or number
    return {number: given.get(number, {"label": number}) for number in range(1, size + 1)}


def _relations(
    source: Source, vertices: _Section, sections: list[_Section]
) -> dict[str, list[tuple[bool, Link]]]:
    """Each relation's links, and whether they are arcs. A section or a row gives the number."""
    size, first = _sizes(source, vertices)
    names: dict[str, str] = {}
    found: dict[str, list[tuple[bool, Link]]] = {}
    for section in sections:
        if section.kind not in _LINKS:
            raise source.error("cannot read the section '*Vertices' twice", section.row)
        number, name = _RELATION.findall(section.title)[0]
        if not number and section.kind == "matrix" and found:  # a matrix is a whole relation
            number = str(len(found) + 1)
        names[number] = name.strip() or names.get(number, "")
        one_way = not section.kind.startswith("edges") and not (first and section.kind == "matrix")
        for place, (row, words) in enumerate(section.rows, 1):
            own = words[0].endswith(":")
            links = found.setdefault(words[0][:-1] if own else number, [])
            for u, v, *rest in _links(source, section, words[own:], place, row, (size, first)):
                if len(rest) % 2 == 0 and not re.match(r"[-+.\d]", "".join(rest[:1])):
                    rest.insert(0, "1")
                data = {"weight": float(rest[0])} | dict(zip(rest[1::2], rest[2::2], strict=False))
                ends = _vertex(source, u, size, row), _vertex(source, v, size, row)
                links.append((one_way, (*ends, data)))
    titles = [names.get(number) or number or "unnamed" * (len(found) > 1) for number in found]
    titles = titles if len(set(titles)) == len(titles) else list(found)
    return dict(zip(titles, found.values(), strict=True)) or {"": []}


def _links(
    source: Source,
    section: _Section,
    words: list[str],
    place: int,
    row: int,
    sizes: tuple[int, int],
) -> Iterator[list[str]]:
    size, first = sizes
    if section.kind.endswith("list"):
        yield from ([words[0], other.lstrip("-")] for other in words[1:])
    elif len(words) != size - first if section.kind == "matrix" else len(words) < 2:
        raise source.error("this row has the wrong number of entries", row)
    elif section.kind == "matrix":
        entries = enumerate(words, first + 1)
        yield from ([str(place), str(j), entry] for j, entry in entries if float(entry))
    else:
        yield words


def _vertex(source: Source, word: str, size: int, row: int) -> int:
    if not (word.isdecimal() and 0 < int(word) <= size):
        raise source.error(f"expected a vertex from 1 to {size}, not {shown(word)}", row)
    return int(word)
