"""Finding the network and the agents table in what the user gave: files, sheets or graphs."""

from __future__ import annotations

import difflib
import os
import re
from dataclasses import replace

from .._util.errors import InputError, Remedy
from ..network import as_networkx, is_graph
from .agents import is_agents_header, is_label_name
from .containers import Part, named_part, open_parts
from .containers.dialects import drop_footers, drop_further_headers, without_dictionaries
from .containers.splitting import split_table
from .edges import Edges, Options
from .formats import read_format
from .graphs import BUILT_IN, GraphFile, builtin_graph
from .layouts import read_layout
from .layouts.header import named_ends, paired_ends
from .layouts.references import reference_column, referred_column
from .source import MAX_BYTES, Readable, Source, listing, some
from .table import Table, key

_OF_EDGES = re.compile(r"(edge|link|tie|arc)(s|list)|network|graph|adjacency(matrix)?|matrix")
_OF_AGENTS = re.compile(r"(agent|node|attribute)s|vertices|nodelist|people|thresholds")
_GRAPH_FILE = re.compile(r"(?i)\.(gml|graphml|gexf|net|paj|dl|mtx|edges)$")
_OFFERED = 4  # parts in a message
_MOST_PARTS = 20  # of more, none is opened to see what it holds


class Files:
    """The network and the agents table, each perhaps one of several parts of a container."""

    def __init__(self, source: Source, agents: Readable | None, sheet: str | None) -> None:
        self.source = source
        self.network = None
        self.agents = None
        parts = [] if self._is_built_in() or is_graph(source.path) else open_parts(source)
        whole = sheet is None or any(part.name == sheet for part in parts)
        names = [sheet] if whole else [name.strip() for name in str(sheet).split(",", 1)]
        wanted = names.pop(0) if parts and parts[0].name else None
        other = names[0] if names else None
        if parts:
            self.network = (
                named_part(source, parts, wanted) if wanted else self._find_network(parts)
            )
        rest = [part for part in parts if part is not self.network]
        if agents is not None:
            table = replace(source, path=agents)
            self.agents = self._find_agents(table, open_parts(table), other)
        elif other is not None:
            if not rest:
                raise source.error(
                    "`sheet` is for workbooks and zip archives with several parts", about=["sheet"]
                )
            self.agents = named_part(source, parts, other)
        elif 0 < len(rest) < _MOST_PARTS and (
            (parents := _parents(self.network, rest)) or any(map(_holds_agents, rest))
        ):
            self.agents = self._find_agents(source, parents or rest, None)
            source.note(f"took {self.agents.name!r} as the agents table")
        if ignored := [
            part.name for part in rest if not self.agents or part.name != self.agents.name
        ]:
            source.note(f"ignored {some(ignored)}")

    def edges(self, options: Options) -> tuple[Source, Edges, str]:
        """Where the edges are, the edges, and the name of their format or layout."""
        if self.network is None:
            return self.source, *self._from_graph(options)
        source = self.network.source
        content = self.network.content
        self.network = None  # so that the text is freed once it is split
        if isinstance(content, str):
            if found := read_format(source, content, options):
                _refuse_within(source, found[1])
                return source, *found
            content = without_dictionaries(source, content, options.weight)
            content = split_table(source, content, label_columns=2)
        drop_further_headers(content)
        drop_footers(content)
        return source, *read_layout(content, options)

    def _from_graph(self, options: Options) -> tuple[Edges, str]:
        given = self.source.path
        if options.layout or options.columns:
            raise self.source.error(
                "`layout` and `columns` are for tables, and this is a graph",
                about=["layout", "columns"],
            )
        _refuse_within(self.source, "a graph")
        if not isinstance(given, str):
            return GraphFile.of(self.source, as_networkx(given)).edges(options), "graph"
        # Without attributes or notes, since nothing of the user's is ignored.
        edges = GraphFile.of(Source(given), builtin_graph(given)).edges(options)
        return replace(edges, attributes=None), "built in"

    def _is_built_in(self) -> bool:
        name = self.source.path
        if not isinstance(name, str) or os.path.isfile(name):
            return False
        if name not in BUILT_IN and not os.path.exists(name):
            close = difflib.get_close_matches(name.lower(), BUILT_IN, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"built in are {', '.join(BUILT_IN)}"
            raise self.source.error(f"no such file ({hint})")
        return name in BUILT_IN

    def _find_network(self, parts: list[Part]) -> Part:
        """The only part, the only one named as a network, or the only one that lists no agents."""
        if len(parts) == 1:
            return parts[0]
        found = [p for p in parts if _OF_EDGES.search(key(p.stem)) or _GRAPH_FILE.search(p.name)]
        sure = [p for p in found if _OF_EDGES.fullmatch(key(p.stem)) or _GRAPH_FILE.search(p.name)]
        if len(found) == 1 and sure:
            return sure[0]
        rest = [p for p in parts if len(parts) > _MOST_PARTS or not _holds_agents(p)]
        if len(rest) == 1:
            return rest[0]
        if len(parts) <= _MOST_PARTS:
            found = found or [part for part in rest if _parents(part, parts)]
        likely = [part.name for part in (found or rest or parts)[:_OFFERED]]
        remedies = [Remedy(f"if the network is in {name}", sheet=name) for name in likely]
        raise self.source.error(f"it holds {some(part.name for part in parts)}", None, *remedies)

    def _find_agents(self, source: Source, parts: list[Part], wanted: str | None) -> Part:
        if wanted is not None:
            return named_part(source, parts, wanted)
        found = parts if len(parts) == 1 else list(filter(_holds_agents, parts[:_MOST_PARTS]))
        if len(found) != 1:
            names = [self.network.name] if self.network and self.network.name else []
            likely = [part.name for part in (found or parts)[::-1] if part.name not in names]
            raise source.error(
                f"cannot tell which of {some(part.name for part in parts)} lists the agents",
                None,
                *(
                    Remedy(f"if {name} does", sheet=listing(*names, name))
                    for name in likely[:_OFFERED]
                ),
            )
        return found[0]


def _refuse_within(source: Source, kind: str) -> None:
    if source.within:
        raise source.error(
            f"`within` is for tables, and this is {kind}, whose ids all differ", about=["within"]
        )


def _peek(part: Part | None, characters: int = MAX_BYTES) -> Table | None:
    """A part, or its top, as a table, without notes or errors."""
    if part is None:
        return None
    try:
        content = part.content
        if isinstance(content, str):
            content = content[: content.find("\n", characters) + 1 or None]
        return Part(part.name, replace(part.source, notes=[]), lambda: content).table()
    except InputError:
        return None


def _parents(part: Part | None, others: list[Part]) -> list[Part]:
    """The parts to whose rows this one points, as a form's repeated question does."""
    table = _peek(part, 1000)
    if not table or (own := reference_column(names := table.row(0))) is None:
        return []
    tables = ((other, _peek(other)) for other in others)
    return [p for p, t in tables if t and referred_column(names[own], t.row(0)) is not None]


def _holds_agents(part: Part) -> bool:
    """Whether a part is called so, or has a header with one column of labels and no two ends."""
    if _OF_AGENTS.fullmatch(key(part.stem)):
        return True
    if (table := _peek(part)) is None:
        return False
    for names in map(table.row, range(min(len(table), 5))):
        if named_ends(names) or paired_ends(names[:50]):
            return is_agents_header(names) and not named_ends(names)
        if is_agents_header(names) or key(names[0]) == "agent":
            return True
        if is_label_name(names[0]) and len(names) > 1:  # but a survey or a matrix starts so too
            labels = set(table.sample(0)[1:])
            others = set(table.texts(table.cells[:1000, 1:].ravel()))
            return 2 * len(labels & others) <= len(labels)
    return False
