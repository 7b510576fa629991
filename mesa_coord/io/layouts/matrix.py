"""Adjacency matrices, with labels on both sides, on one or on none."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._util.arrays import Ints
from ..._util.errors import InputError, Remedy, raise_together
from ..._util.labels import name_key
from ..cells import is_number, number
from ..edges import Edges, matrix_edges
from ..gaps import NOTHING, TIES, as_real, in_column
from ..source import MAX_COLUMNS, counted, shown
from ..table import TOP, key, number_texts
from ..within import as_known
from .attributes import drop_attributes
from .grid import Grid, tidy
from .header import declares_edges
from .layout import Evidence, Layout
from .nominations import option_of

_HALF_SAMPLE = 300  # rows and columns that show whether one half is blank
_FEWEST_WITH_STRAYS = 5  # agents; among fewer, one cell is too large a part of a half


class Matrix(Layout):
    """Entry (u, v) is the edge u → v."""

    name = "matrix"
    title = "adjacency matrix"
    _question: InputError | None = None

    @property
    def outlasts_a_header(self) -> bool:
        """The last of a few columns may hold only ones and zeros, and so look like a remark."""
        grid = self._grid
        return grid is not None and grid.is_square and _has_even_diagonal(grid)

    def evidence(self) -> Evidence:
        """The same labels on both sides, or a square that is binary, symmetric or hollow."""
        table = self.table
        if (
            self.options.columns
            or table.width < 3
            or len(table) > min(4 * table.width, MAX_COLUMNS) + TOP
        ):
            return Evidence.NONE
        if (grid := self._grid) is None:
            return Evidence.STRONG if self._repeated_row is not None else Evidence.NONE
        size = min(grid.cells.shape)
        shared = _shared(grid)
        worded = not all(map(is_number, grid.column_labels))
        counting = grid.column_labels == list(map(str, range(size)))
        if size < 3 and grid.top and grid.left and table.cells[0, 0]:
            return Evidence.NONE
        if 2 * shared > size and (worded or (grid.is_square and size > (4 if counting else 2))):
            return Evidence.STRONG
        if declares_edges(self.question.table):
            return Evidence.NONE
        if not grid.is_square:
            return Evidence(size > 2 and not grid.sample.all())
        if table.lengths[1:].min(initial=table.width) < table.width and not _is_half(grid):
            return Evidence.POSSIBLE  # uneven rows are likelier lists
        values = np.nan_to_num(grid.sample)
        off_diagonal = values[~np.eye(len(values), dtype=bool)]
        binary = np.isin(off_diagonal, (0, 1)).all()
        hollow = not values.diagonal().any()
        symmetric = (values == values.T).all()
        if size < 3:
            return Evidence(bool(shared and (hollow or np.isin(values, (0, 1)).all())))
        # Labels on one side only, or others on each, may as well be those of two modes.
        one_mode = shared == size or not (grid.top or grid.left)
        numbered = not (grid.top and grid.left) or _counts(grid.row_labels) or not worded
        if one_mode and (binary or (size > 6 and not values.all())):
            return Evidence.STRONG
        if numbered and [symmetric, hollow, size > (4 if symmetric else 9)].count(True) >= 2:
            return Evidence.STRONG
        if symmetric or size > 4 or shared or not values[:, 2:].all():
            return Evidence.POSSIBLE
        # So small a square is also the shape of a short list of weighted edges.
        return Evidence(_has_even_diagonal(grid) or not self._is_plain_list())

    def edges(self) -> Edges:
        """Rows and columns are matched by label if they share labels, and else by place."""
        table = self.table
        grid = self._grid
        if grid is None and (row := self._repeated_row) is not None:
            raise table.error(f"{shown(table.row(row)[0])} has two rows", row, column=0)
        if grid is None:
            raise table.source.error(
                f"a matrix must be square, and hold numbers under distinct labels; this has "
                f"{counted(len(table), 'row')} and {counted(table.width, 'column')}"
            )
        self.options.relations(table.source, [])  # refuses a relation
        if table.separator == " " and len(set(np.diff(table.lengths[1:]).tolist()) - {1}) > 1:
            raise table.source.error("the rows of this matrix differ in length")
        height, width = grid.cells.shape
        rows = np.arange(height)
        columns = np.arange(width)
        if _shared(grid):
            labels, columns = number_texts(_as_rows(grid), first=grid.row_labels)
        elif grid.left and sorted(bare := _without_prefix(grid)) == sorted(grid.row_labels):
            labels, columns = number_texts(bare, first=grid.row_labels)
        else:
            named = [side for side in (grid.row_labels, grid.column_labels) if side]
            labels = min(named, key=_counts) if named else self.options.numbered(height)
        entries = grid.entries(diagonal=(rows, columns))
        if height < len(labels) <= height + 2 and grid.is_square:
            missing = min(set(range(height)) - set(columns.tolist()))
            cause = f"{shown(labels[missing])} has no column, and {shown(labels[height])} no row"
            raise table.error(f"{cause}; spell them alike", missing + 1)
        raise_together([self._question, self._doubt_about_no_zeros(entries, columns)])
        matrix = sparse.coo_array(
            (entries.data, (entries.row, columns[entries.col])), (len(labels),) * 2
        )
        if _is_half(grid):
            table.source.note("one half of the matrix is empty, so it mirrors the other")
            matrix = matrix + matrix.T
        edges = matrix_edges(table.source, matrix, labels, self.options)
        if len(labels) > height:  # those with a column, and no row, did not answer
            edges.declared = height
        edges.nominated = any(map(option_of, set(grid.column_labels) - set(labels)))
        return edges

    def _doubt_about_no_zeros(self, entries: sparse.coo_array, columns: Ints) -> InputError | None:
        """If all entries are ties, one of them may mean no, as where 1 is yes and 2 is no."""
        height, width = entries.shape
        values = entries.data[entries.row != columns[entries.col]]
        is_full = len(values) >= height * (width - 1) - 1 and height >= _FEWEST_WITH_STRAYS
        if self.options.weight is not None or not is_full:
            return None
        distinct, counts = np.unique(values, return_counts=True)
        code = f"{distinct[counts.argmax()]:.15g}"
        if len(distinct) < 2 or self.table.source.gaps.is_real(code, TIES):
            return None
        return self.table.source.error(
            f"hardly an entry is 0, so all would be joined to all; the commonest is {code}",
            None,
            Remedy("if that means no tie", missing=in_column(TIES, [code])),
            Remedy("if the entries are weights", weight="weight"),
            as_real(TIES, code, when="if all are equal ties"),
        )

    def _is_plain_list(self) -> bool:
        try:
            return self.question.pair_rows.is_plain(self.options.listed())
        except InputError:
            return False

    @property
    def _repeated_row(self) -> int | None:
        """The second row of a label, if only that keeps the table from being a labelled matrix."""
        both = Grid(self.table, top=True, left=True)
        is_labelled = 2 * _shared(both) > max(len(both.row_labels), 5)
        if not is_labelled or is_number(self.table.row(0)[0]) or not _holds_entries(both):
            return None
        return both.repeated_row

    @cached_property
    def _grid(self) -> Grid | None:
        """The sides that have labels, such that the rest is a matrix."""
        table = self.table
        tidy(table)
        self._question = drop_attributes(table, self.options.listed)
        both = Grid(table, top=True, left=True)
        size = min(both.cells.shape)
        corner = table.words[table.cells[0, 0]]
        if both.has_sound_labels() and 2 * _shared(both) > max(size, 2) and _holds_entries(both):
            if is_number(corner):  # a symmetric matrix also starts with equal row and column
                binary = size > 2 and np.isin(both.sample, (0, 1)).all()
                if both.is_square and (binary or (size > 4 and _counts(both.row_labels))):
                    return both
            elif not _starts_with_entries(both):
                return both
        sides = [(False, False), (True, False), (False, True), (True, True)]
        if not corner and table.cells.diagonal().any():
            sides.reverse()
        grids = (Grid(table, top, left) for top, left in sides if top or not table.headed)
        return next(
            (g for g in grids if g.is_square and g.has_sound_labels() and _holds_entries(g)), None
        )


def _has_even_diagonal(grid: Grid) -> bool:
    return not np.ptp(np.nan_to_num(grid.sample.diagonal()))


def _starts_with_entries(grid: Grid) -> bool:
    """Whether the numbers around a blank diagonal are rather entries than labels."""
    labels = [*grid.row_labels, *grid.column_labels]
    if grid.table.cells.diagonal().any() or not grid.is_square or not all(map(is_number, labels)):
        return False
    size = len(grid.cells)
    is_unlike = size < _FEWEST_WITH_STRAYS and _shared(grid) < size
    return size < 3 or is_unlike or any(number(label) % 1 for label in labels)


def _holds_entries(grid: Grid) -> bool:
    """Whether the cells are entries, but for a diagonal, and for a slip that is reported later."""
    wrong = np.isnan(grid.sample)
    np.fill_diagonal(wrong, False)
    first = wrong[0].sum() + wrong[:, 0].sum()
    is_lone = wrong.sum() == 1 and len(wrong) >= _FEWEST_WITH_STRAYS  # no row of labels is that
    return bool(not wrong.any() or is_lone or (not first and wrong.sum() <= len(wrong) / 4))


def _as_rows(grid: Grid) -> list[str]:
    """The columns' labels as the rows spell them.

    R makes X7 or V7 of 7, and Ann.Lee of Ann Lee. A form with boxes to tick makes friend___7.
    """
    rows = grid.row_labels
    columns = grid.column_labels
    options = [option_of(label) for label in columns]
    if all(options) and len({each[0] for each in options if each}) == 1 and rows != columns:
        ticked = [each[1] for each in options if each]
        if 2 * len(set(map(key, ticked)) & set(map(key, rows))) > len(rows):
            spelling = {key(label): label for label in rows}
            return [spelling.get(key(label), label) for label in ticked]
    for plain in (name_key, key, lambda label: key(re.sub(r"^[XV](?=\d)", "", label))):
        spelling = {plain(label): label for label in rows}
        if len(spelling) == len(columns) and spelling.keys() == set(map(plain, columns)):
            return [spelling[plain(label)] for label in columns]
    return list(map(str, as_known(columns, rows)))


def _without_prefix(grid: Grid) -> list[str]:
    """Stata and SPSS allow no number as the name of a column, so 7 is called p7 or id_7."""
    return [re.sub(r"^\D+(?=\d+$)", "", label) for label in grid.column_labels]


def _shared(grid: Grid) -> int:
    """How many labels both sides have. Two ways of counting, from 0 and from 1, share none."""
    rows = grid.row_labels
    columns = _as_rows(grid)
    if grid.is_square and rows != columns and _counts(rows) and _counts(columns):
        return 0
    return len(set(rows) & set(columns))


def _counts(labels: list[str]) -> bool:
    """Whether labels only number their rows or columns."""
    digits = [label.removeprefix("V") for label in labels]
    return any(digits == list(map(str, range(i, i + len(labels)))) for i in (0, 1))


def _is_half(grid: Grid) -> bool:
    """Whether the cells on one side of the diagonal are blank, and on the other filled."""
    blank = np.array([not word or word in NOTHING for word in grid.table.words])
    size = len(grid.cells)
    corner = blank[grid.cells[:_HALF_SAMPLE, :_HALF_SAMPLE]]
    above = np.triu(corner, 1).sum()
    below = np.tril(corner, -1).sum()
    half = len(corner) * (len(corner) - 1) // 2
    strays = 0 if size < _FEWEST_WITH_STRAYS else 1 + half // 100
    if (
        not grid.is_square
        or max(above, below) < half - strays
        or min(above, below) > strays
        or not half
    ):
        return False
    cells = grid.cells if above > below else grid.cells.T
    for i, row in enumerate(cells):
        for j in (i + 1 + np.flatnonzero(~blank[row[i + 1 :]]))[:1].tolist():
            text = shown(grid.table.words[row[j]])
            cause = f"{text} stands in the half of the matrix that is otherwise empty"
            raise grid.table.error(cause, (i if above > below else j) + grid.top)
    return True
