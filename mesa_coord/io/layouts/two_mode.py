"""Two-mode tables, such as people by clubs. Both the people and the clubs become agents."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..cells import is_number, tie_value
from ..edges import Edges, two_mode_edges, two_mode_labels
from ..source import shown
from ..table import TOP
from .edge_list import EdgeList, in_order_of_appearance, is_bipartite
from .grid import Grid, tidy
from .header import declares_edges
from .layout import Evidence, Layout


class TwoMode(Layout):
    """Entry (u, v) joins row u to column v. In a list, the two columns are the two sides."""

    name = "two-mode"
    title = "two-mode table"

    def evidence(self) -> Evidence:
        """Other labels above than beside, around ones and zeros or numbers with many gaps."""
        if is_bipartite(self.table):
            return Evidence.POSSIBLE
        if self.table.width < 3 or self.options.columns or declares_edges(self.table):
            return Evidence.NONE
        grid = self._grid
        values = grid.sample
        width = grid.cells.shape[1]
        if np.isnan(values).any() or len(values) < 2 or not self._has_labels:
            return Evidence.NONE
        if np.isin(values, (0, 1)).all() and not values.all():
            crossed = grid.top and grid.left and not self.table.cells[0, 0]
            apart = not set(grid.row_labels) & set(grid.column_labels)
            sure = crossed and apart and width > 2 and not grid.is_square
            return Evidence.STRONG if sure else Evidence.POSSIBLE
        gaps = values == 0
        wide = width > (2 if grid.top else 3)
        return Evidence(bool(wide and gaps.mean() >= 0.2 and gaps.any(axis=0).mean() > 2 / 3))

    def edges(self) -> Edges:
        """The rows come first, then the columns."""
        table = self.table
        if is_bipartite(table) or self.options.columns or declares_edges(table) or table.width < 3:
            return self._from_list()
        grid = self._grid
        if (row := grid.repeated_row) is not None:
            cause = f"{shown(table.row(row)[0])} has two rows; join them, or tell the two apart"
            raise table.error(cause, row, column=0)
        if not grid.has_sound_labels():
            raise table.source.error(
                "the labels of rows, and of columns, must differ and be filled"
            )
        self.options.relations(table.source, [])  # refuses a relation
        height, width = grid.cells.shape
        index = list(map(str, range(height)))  # as a data frame counts its rows
        rows = grid.row_labels or (index if table.headed else self.options.numbered(height))
        columns = grid.column_labels or [f"group {j + 1}" for j in range(width)]
        labels = two_mode_labels(table.source, rows, columns)
        return two_mode_edges(table.source, grid.entries(), labels, self.options)

    def _from_list(self) -> Edges:
        layout = EdgeList(self.question)
        edges = layout.edges()
        self.table = layout.table
        sides = list[list[str]]()
        places = np.zeros(len(edges.labels), np.int32)
        for j, column in enumerate(edges.ends.T):
            agents = in_order_of_appearance(column + 1, len(places) + 1) - 1
            places[agents] = np.arange(len(agents)) + sum(map(len, sides))
            edges.ends[:, j] = places[column]
            sides.append([edges.labels[i] for i in agents.tolist()])
        edges.labels = two_mode_labels(self.table.source, *sides)
        edges.two_sided = True
        return edges

    @property
    def _has_labels(self) -> bool:
        """Whether the labels are sound, but for a few rows that repeat one and are named later."""
        grid = self._grid
        rows = grid.row_labels
        columns = grid.column_labels
        few_repeat = len(set(rows)) >= len(rows) - max(1, len(rows) // 10) > 1 and all(rows)
        is_headed = len(set(columns) - {""}) == len(columns) > 1
        return grid.has_sound_labels() or (few_repeat and is_headed)

    @cached_property
    def _grid(self) -> Grid:
        table = self.table
        tidy(table)
        first = table.row(0)
        beside = table.texts(table.cells[1 : TOP * TOP, 0])
        worded = [any(np.isnan(list(map(tie_value, side)))) for side in (first[1:], beside)]
        # Numbers are labels if none repeats, and there are too many for that to be chance.
        distinct = [len(set(side)) == len(side) > 2 for side in (first[1:], beside)]
        crossed = all(distinct) and not is_number(first[0])
        top = table.headed or worded[0] or crossed or (not first[0] and worded[1])
        return Grid(table, top, left=worded[1] or (top and (distinct[1] or not first[0])))
