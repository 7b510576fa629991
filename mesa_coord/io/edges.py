"""What every layout and format is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, repeat
from typing import Any

import numpy as np
from scipy import sparse

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, Remedy, unknown
from . import source as limits
from .source import Source, counted, listing, some
from .table import Table, key, number_texts

_OFFERED = 4  # relations in a message

Listed = Callable[[], Set[str]]
"""Gives the texts of the agents table. They are many and seldom needed, so it is a function."""


@dataclass(frozen=True)
class Options:
    """How the user wants the network read; see `read_network`. The agents table settles doubts."""

    directed: bool = False
    weight: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] = ()
    relation: str | None = None
    reverse: bool = False
    listed: Listed = frozenset
    agents: Callable[[], Table | None] = lambda: None

    def relations(
        self, source: Source, known: Collection[str], kind: str = "relations"
    ) -> list[str]:
        """Which of a file's relations to read: by name or by number, and several with commas."""
        names = list(known)
        if self.relation is None:
            if len(names) > 1:
                raise source.error(
                    f"it holds the {kind} {some(names)}, of which commas can join several",
                    None,
                    *(Remedy(f"for {name}", relation=listing(name)) for name in names[:_OFFERED]),
                )
            return names
        if not any(names):
            raise source.error(
                "`relation` chooses among relations, and this file names none", about=["relation"]
            )
        spellings = {str(number): name for number, name in enumerate(names, 1)}
        spellings |= {key(name): name for name in names} | {name: name for name in names}
        chosen = []
        for word in [self.relation] if self.relation in names else self.relation.split(","):
            if word not in spellings and key(word) not in spellings:
                raise source.error(unknown("relation", word, names[:30]))
            chosen.append(spellings[word if word in spellings else key(word)])
        return list(dict.fromkeys(chosen))

    def numbered(self, size: int) -> list[str]:
        """Labels for agents that have only a place: from 1, unless the agents table starts at 0."""
        first = 0 if "0" in self.listed() and str(size) not in self.listed() else 1
        return list(map(str, range(first, first + size)))


@dataclass
class Edges:
    """A network as a file gives it, before the agents table has its say.

    Attributes:
        ends: The numbers of each edge's source and target.
        attributes: The settings that the file holds for its nodes, as an agents table.
        rows: The row of each edge, if the file has rows.
        other_labels: Further sets of labels for the same agents, such as names beside ids.
        declared: How many of the labels, from the first, have a row or are declared as nodes.
            None if all are. The others may be codes for a gap.
        nominated: Whether each source is a respondent who names the target.
        two_sided: Whether the two ends are known to be of different kinds, as people and clubs.
        waved: Whether its table has the column of waves.
        fillers: The ids that stand where a survey's unused slots would be.
        doubt: The question to ask if the same ids come up in several groups or waves.
    """

    labels: list[str]
    ends: Ints
    weights: Floats | None
    directed: bool
    attributes: Table | None = None
    rows: Ints | None = None
    other_labels: list[list[str]] = field(default_factory=list)
    declared: int | None = None
    nominated: bool = False
    waved: bool = False
    fillers: frozenset[str] = frozenset()
    doubt: InputError | None = None
    two_sided: bool = False

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number of each label."""
        return {label: i for i, label in enumerate(self.labels)}

    @property
    def kept(self) -> Ints:
        """The edges that a network keeps: neither loops nor without weight."""
        has_weight = self.weights is None or self.weights > 0
        return np.flatnonzero((self.ends[:, 0] != self.ends[:, 1]) & has_weight)

    def places_in(self, listed: Mapping[str, int]) -> Ints:
        """Each label's number among those of the agents table, or -1. It is looked up once."""
        if "_places" not in vars(self):
            self._places = np.fromiter(map(listed.get, self.labels, repeat(-1)), np.int32)
        return self._places

    def row_of(self, label: str) -> int | None:
        """The first row of the file with an edge of this agent, if that is known."""
        has_it = (self.ends == self.numbers.get(label, -1)).any(axis=1)
        return int(self.rows[has_it.argmax()]) if self.rows is not None and has_it.any() else None

    def renumber(self, labels: list[str], places: Ints) -> None:
        """Take these labels, among which each of the present ones has its place."""
        self.labels = labels
        self.ends = places[self.ends]
        for cached in ("numbers", "_places"):
            vars(self).pop(cached, None)

    def relabel(self, labels: list[str]) -> None:
        """Give each agent a new label. Those that get the same one become one agent."""
        self.renumber(*number_texts(labels, first=()))

    def drop_agents(self, dropped: Flags) -> None:
        """Drop some agents, and their edges."""
        self.keep(~(dropped[self.ends[:, 0]] | dropped[self.ends[:, 1]]))
        places = np.cumsum(~dropped, dtype=np.int32) - 1
        self.renumber(list(compress(self.labels, ~dropped)), places)

    def keep(self, wanted: Flags | Ints) -> None:
        """Drop all other edges. Their agents stay."""
        self.ends = self.ends[wanted]
        self.weights = None if self.weights is None else self.weights[wanted]
        self.rows = None if self.rows is None else self.rows[wanted]

    def make_mutual(self, mutual: Flags) -> None:
        """Let some edges of a directed network act both ways."""
        size = len(self.ends)
        self.keep(np.append(np.arange(size), np.flatnonzero(mutual)))
        self.ends[size:] = self.ends[size:, ::-1].copy()


def matrix_edges(source: Source, matrix: Any, labels: list[str], options: Options) -> Edges:
    """Entry (u, v) is the edge u → v. A symmetric matrix is undirected, unless asked otherwise."""
    source.check_size(len(labels), limits.MAX_AGENTS, "agents")
    matrix = sparse.csr_array(matrix, dtype=np.float64)
    matrix.eliminate_zeros()
    if not (np.isfinite(matrix.data) & (matrix.data > 0)).all():
        raise source.error("the matrix has an entry that is negative, infinite or NaN")
    if options.weight is None:
        if (matrix.data != 1).any():
            source.note("ignored the size of the entries", Remedy("to count it", weight="weight"))
        matrix.data[:] = 1.0
    directed = options.directed or bool((matrix != matrix.T).nnz)
    edges = matrix.tocoo() if directed else sparse.triu(matrix, format="coo")
    weights = None if options.weight is None else edges.data
    return Edges(labels, np.column_stack([edges.row, edges.col]), weights, directed)


def two_mode_labels(source: Source, rows: list[str], columns: list[str]) -> list[str]:
    """The labels of both sides, told apart if need be."""
    if shared := set(rows) & set(columns):
        columns = [f"group {label}" for label in columns]
        source.note(
            f"both sides use {counted(len(shared), 'label')}, so those of the second are now like "
            f"{columns[0]!r}"
        )
    return rows + columns


def two_mode_edges(source: Source, matrix: Any, labels: list[str], options: Options) -> Edges:
    """Entry (u, v) joins row u to column v. The labels are those of the rows, then the columns."""
    entries = sparse.coo_array(matrix)
    shape = (len(labels),) * 2
    joined = sparse.coo_array((entries.data, (entries.row, entries.col + entries.shape[0])), shape)
    return matrix_edges(source, joined if options.directed else joined + joined.T, labels, options)
