"""A first line that counts the agents and edges below it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..edges import Edges
from ..source import MAX_AGENTS, counted
from ..table import Table
from .edge_list import EdgeList
from .layout import Evidence, Layout, UnreadTable
from .matrix import Matrix


class Counted(Layout):
    """`agents edges`, or just one of them, above an edge list or a matrix."""

    name = "counted"
    title = "first line of counts"

    def evidence(self) -> Evidence:
        """The counts are right, and they make a poor edge."""
        counts, body = self._split
        if not counts or not len(body) or body.width < 2:
            return Evidence.NONE
        if self._is_matrix:
            return Evidence.STRONG if body.width > 2 else Evidence.NONE
        rows = len(body)
        even = self.table.lengths[0] == self.table.lengths[-1]
        if rows not in counts and even and max(counts) <= min(counts) + 1:
            return Evidence.NONE
        if even and len(counts) > 2 and counts[0] != counts[1]:
            return Evidence.NONE
        present = body.distinct(body.cells[:, :2])
        if rows not in counts and even and len(present) not in counts:
            return Evidence.NONE
        labels = body.texts(present)
        size = self._size
        numbered = all(label.isdecimal() and len(label) < 10 for label in labels)
        within = numbered and max(map(int, labels)) + ("0" in labels) <= size
        if not (within or len(labels) == size or (not numbered and rows in counts)):
            return Evidence.NONE
        if not even:
            if body.lengths.min() < body.lengths.max():
                return Evidence.NONE
            return Evidence.STRONG if rows in counts or len(labels) == size else Evidence.POSSIBLE
        fresh = [str(count) not in labels for count in counts]
        if rows not in counts:  # a wrong count of edges, or edges that are listed both ways
            return Evidence(size == counts[0] < counts[-1] and fresh[-1] and rows > 3)
        if set(map(str, counts)) <= self.options.listed() and not self.options.listed() <= set(
            labels
        ):
            return Evidence.POSSIBLE
        sure = (all(fresh) and rows > 2) or (fresh[-1] and rows > size + 1) or not numbered
        return Evidence.STRONG if sure and counts[-1] == rows else Evidence(rows > 1)

    def edges(self) -> Edges:
        """Agents that the count implies but no edge names are isolated."""
        counts, body = self._split
        if not counts or not len(body):
            raise self.table.error("expected the numbers of agents and edges, above the edges", 0)
        options = replace(self.options, layout=self.name)
        layout = (Matrix if self._is_matrix else EdgeList)(UnreadTable(body, options))
        edges = layout.edges()
        self.table = layout.table
        source = self.table.source
        size = self._size
        if self._is_matrix or counts == [len(body)] != [len(edges.labels)]:
            return edges
        if len(set(counts)) > 1 and len(body) not in counts:
            source.note(f"its first line counts other than the {counted(len(body), 'row')} below")
        source.check_size(size, MAX_AGENTS, "agents")
        for labels in (options.numbered(size), *(map(str, range(i, size + i)) for i in (0, 1))):
            places = {label: i for i, label in enumerate(labels)}
            if places.keys() >= set(edges.labels):
                edges.ends = np.array([places[label] for label in edges.labels], int)[edges.ends]
                edges.labels = list(places)
                return edges
        if size != len(edges.labels):
            source.note(f"its first line counts {size:,} agents, and its edges name another number")
        return edges

    @cached_property
    def _split(self) -> tuple[list[int], Table]:
        """The counts, which may have a line each, and the table below them."""
        table = self.table
        counts = list[str]()
        lines = 0
        while lines < min(2, len(table)) and len(counts) < 2:
            row = list(filter(None, table.row(lines)))
            if counts and len(row) > 1:
                break
            counts = counts + row
            lines = lines + 1
        if (
            table.headed
            or len(counts) > 3
            or not all(c.isdecimal() and len(c) < 12 for c in counts)
        ):
            return [], table
        body = replace(table)
        body.keep(slice(lines, None))
        return list(map(int, counts)), body

    @property
    def _is_matrix(self) -> bool:
        counts, body = self._split
        square = len(body) == counts[0] and (body.lengths == len(body)).all()
        return bool(square and (len(body) > 3 or set(body.words) <= {"", "0", "1", str(len(body))}))

    @property
    def _size(self) -> int:
        """The number of agents, which comes second if the first number is that of the rows."""
        counts, body = self._split
        return counts[1] if len(counts) == 2 and counts[0] == len(body) != counts[1] else counts[0]
