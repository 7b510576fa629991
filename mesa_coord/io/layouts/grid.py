"""A block of entries, perhaps with labels above it and beside it: what matrices have in common."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._util.arrays import Floats, Ints
from ..cells import drop_total, is_number, is_total, tie_values
from ..gaps import TIES, as_gap, as_real
from ..source import shown
from ..table import TOP, Table

_CORNER = 300  # rows and columns that are enough as evidence
_FEWEST_FOR_ABSENTEES = 4  # agents; among so few, a row is alike by chance
_MOST_CODES = 5


@dataclass
class Grid:
    """A table, of which the first row may be labels, and the first column too."""

    table: Table
    top: bool
    left: bool

    @property
    def cells(self) -> Ints:
        """The cells of the entries."""
        return self.table.cells[int(self.top) :, int(self.left) :]

    @cached_property
    def row_labels(self) -> list[str]:
        """Empty if there are none."""
        return self.table.texts(self.table.cells[int(self.top) :, 0]) if self.left else []

    @cached_property
    def column_labels(self) -> list[str]:
        """Empty if there are none."""
        return self.table.row(0)[self.left :] if self.top else []

    @cached_property
    def sample(self) -> Floats:
        """The first entries, NaN where a cell is none."""
        cells = self.cells[:_CORNER, :_CORNER]
        return tie_values(self.table, cells)[cells]

    @property
    def is_square(self) -> bool:
        """Whether there are as many rows of entries as columns."""
        return self.cells.shape[0] == self.cells.shape[1]

    def has_sound_labels(self) -> bool:
        """Whether the labels on each side are distinct and not empty."""
        sides = (self.column_labels, self.row_labels)
        return self.cells.size > 0 and all(len(set(side) - {""}) == len(side) for side in sides)

    @property
    def repeated_row(self) -> int | None:
        """The first row of the table whose label an earlier one has too."""
        first: dict[str, int] = {}
        labels = enumerate(self.row_labels, self.top)
        return next((i for i, label in labels if label and first.setdefault(label, i) != i), None)

    def entries(self, diagonal: tuple[Ints, Ints] | None = None) -> sparse.coo_array:
        """All entries. Those of the `diagonal` may be anything, and count only if positive."""
        table = self.table
        cells = self.cells
        values = tie_values(table, cells, noted=True)
        rows, columns = np.nonzero((values != 0)[cells])
        entries = values[cells[rows, columns]]
        wrong = ~(np.isfinite(entries) & (entries > 0))
        if diagonal is not None:
            own = diagonal[0][rows] == diagonal[1][columns]
            entries[wrong & own] = 0.0
            wrong = wrong & ~own
        for e in np.flatnonzero(wrong)[:1].tolist():
            text = table.words[cells[rows[e], columns[e]]]
            cause = f"an entry must be a number of at least 0, not {shown(text)}"
            raise table.error(cause, int(rows[e]) + self.top, as_gap(TIES, text))
        if diagonal is not None:
            self._refuse_absentees(rows[~own], columns[~own], entries[~own])
        return sparse.coo_array((entries, (rows, columns)), shape=cells.shape)

    def _refuse_absentees(self, rows: Ints, columns: Ints, entries: Floats) -> None:
        """Ask about an entry that fills the rows and columns of some agents, and hardly others."""
        height, width = self.cells.shape
        full = np.flatnonzero(np.bincount(rows, minlength=height) >= width - 1)
        if width <= _FEWEST_FOR_ABSENTEES or not len(full):
            return
        starts = np.searchsorted(rows, full)
        usual = [np.median(entries[start : start + width - 1]) for start in starts.tolist()]
        for value, row in list(dict(zip(usual[::-1], full[::-1], strict=True)).items())[
            :_MOST_CODES
        ]:
            has_it = entries == value
            # All but one cell, so that no stray one hides the pattern.
            whole_rows = np.bincount(rows[has_it], minlength=height) >= width - 2
            whole_columns = np.bincount(columns[has_it], minlength=width) >= height - 2
            elsewhere = has_it & ~whole_rows[rows] & ~whole_columns[columns]
            code = f"{value:.15g}"
            is_doubted = value > 1 and not self.table.source.gaps.is_real(code, TIES)
            fills = whole_rows[row] and whole_columns.any() and 2 * whole_rows.sum() < height
            if is_doubted and fills and elsewhere.sum() <= 1:
                raise self.table.error(
                    f"{code} fills this agent's row and column, as a code for absence would",
                    int(row) + self.top,
                    as_gap(TIES, code),
                    as_real(TIES, code, when="if these are ties"),
                )


def tidy(table: Table) -> None:
    """Drop titles and empty margins, and put a header that lacks its corner over its columns."""
    for i in np.flatnonzero(table.lengths > table.width)[:1].tolist():
        raise table.error("this row is far longer than the others", i)
    table.drop_comments(table.doubtful & (table.lengths != table.lengths[-1]))
    titles = 0
    while titles < min(TOP, len(table) - 1) and _is_title(table, titles):
        titles += 1
    table.drop_titles(titles)
    short = len(table) > 1 and table.lengths[0] + 1 == table.lengths[1:].min() == table.width
    if short and table.cells[1:, -1].any():
        table.cells = table.cells.copy()
        table.cells[0] = np.roll(table.cells[0], 1)
        table.lengths = np.full(len(table), table.width)
    while table.width > 1 and not table.cells[:, -1].any():
        table.cells = table.cells[:, :-1]
    while table.width > 1 and not table.cells[:, 0].any():
        table.cells = table.cells[:, 1:]
    if len(table) > 2:
        drop_total(table, 0)
    if table.width > 2 and is_total(table.words[table.cells[0, -1]]):
        table.source.note("ignored the column of totals")
        table.cells = table.cells[:, :-1]


def _is_title(table: Table, i: int) -> bool:
    texts = list(filter(None, table.row(i)))
    short = table.separator == " " and abs(len(texts) - table.lengths[-1]) > 1
    return (len(texts) == 1 or short) and not table.headed and not is_number(texts[0])
