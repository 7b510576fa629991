"""A table as people write one: maybe a title, maybe a header, then rows of cells.

Each distinct text is kept once and cells refer to it by number, so a label is trimmed, and a
number parsed, only once, however many rows hold it.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from .._util.arrays import Flags, Ints
from .._util.errors import InputError, Remedy, unknown
from .._util.pickles import Stored
from .source import Source, counted, shown

TOP = 20  # how many rows may stand above the header


@dataclass
class Table(Stored):
    """Rows of cells.

    Attributes:
        words: The distinct texts, trimmed. Number 0 is the empty one.
        cells: For each row and column, the number of its text.
        rows: The number of each row in the file, for messages. 0 for a graph file's nodes.
        lengths: How many cells each row was written with, empty ones included.
        doubtful: Whether a row starts with a # or % that may be a comment's or a label's.
        comments: The comment lines above the first row.
        names: The header's cells, once one has been found.
        header_row: The number of the header's row in the file.
        headed: Whether the first row is known to be the header, as that of a data frame is.
        verbatim: Whether it is a workbook's or a graph's, whose text is never escaped.
        overflow: By row of the file, the further cells of rows that are far longer than the rest.
        blocks: Each row's group and wave as one number, once their columns are taken out.
        groups: The group of each block, if ids count within groups.
        codes: By name of column, the number behind each label of Stata or SPSS.
    """

    source: Source
    separator: str
    words: list[str]
    cells: Ints
    rows: Ints
    lengths: Ints
    doubtful: Flags
    comments: list[str] = field(default_factory=list)
    names: list[str] | None = None
    header_row: int | None = None
    headed: bool = False
    verbatim: bool = False
    overflow: dict[int, Ints] = field(default_factory=dict)
    blocks: Ints | None = None
    groups: list[tuple[tuple[str, str], ...]] = field(default_factory=list)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, words: list[str], cells: Ints, rows: Ints) -> Table:
        """A table that was not split from text, so that its rows are even and none is a comment."""
        size, width = cells.shape
        return cls(source, ",", words, cells, rows, np.full(size, width), np.zeros(size, bool))

    def draft(self) -> Table:
        """A copy to try a layout on. It shares the cells, and has notes of its own."""
        return replace(self, source=replace(self.source, notes=[]))

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.cells.shape[1]

    @property
    def column_word(self) -> str:
        """What a message calls a column."""
        return "column" if self.rows.all() else "attribute"

    def row(self, i: int) -> list[str]:
        """The texts of a row."""
        return self.texts(self.cells[i])

    def texts(self, cells: Ints) -> list[str]:
        """The texts of some cells."""
        return list(map(self.words.__getitem__, cells.tolist()))

    def distinct(self, cells: Ints) -> Ints:
        """Some cells without repeats and empty ones, in order of first appearance in the file."""
        present = np.zeros(len(self.words), bool)
        present[cells] = True
        return np.flatnonzero(present[1:]) + 1

    def distinct_texts(self, cells: Ints) -> list[str]:
        """The texts of the `distinct` cells."""
        return self.texts(self.distinct(cells))

    def sample(self, column: int, start: int = 0) -> list[str]:
        """Enough of a column's texts to tell what kind it is."""
        return [text for text in self.texts(self.cells[start : start + 1000, column]) if text]

    def recurs(self, cells: Iterable[int], start: int) -> bool:
        """Whether any of these cells comes up from a row on."""
        wanted = np.zeros(len(self.words), bool)
        step = 2**16 // self.width + 1
        wanted[list(cells)] = True
        return any(wanted[self.cells[i : i + step]].any() for i in range(start, len(self), step))

    def ids(self, column: int) -> Ints:
        """A number for each cell of a column. Equal cells differ if their blocks do."""
        if self.blocks is None:
            return self.cells[:, column]
        pairs = self.blocks * len(self.words) + self.cells[:, column]
        return np.unique(pairs, return_inverse=True)[1]

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return shown(self.names[column]) if self.names and self.names[column] else str(column + 1)

    def column(self, wanted: str) -> int:
        """The column with this name, or else with this number from 1."""
        names = self.names or []
        for same in (str, key):
            if found := [j for j, name in enumerate(names) if name and same(name) == same(wanted)]:
                return found[0]
        if wanted.isdecimal() and 0 < int(wanted[:9]) <= self.width:
            return int(wanted) - 1
        known = filter(None, names) if names else range(1, self.width + 1)
        raise self.source.error(unknown("column", wanted, list(known)[:30]))

    def spelt(self, column: int) -> str:
        """A column as an option names it."""
        name = self.names[column] if self.names else ""
        is_usable = name and "," not in name and len(name) < 60
        return name if is_usable and (self.names or []).index(name) == column else str(column + 1)

    def error(
        self, cause: object, i: int, *remedies: Remedy, column: int | None = None
    ) -> InputError:
        """The error for the row with this index, or for its cell in a column."""
        name = None if column is None else self.spelt(column)
        text = None if column is None else self.row(i)[column]
        if self.rows[i] == 0:
            cause = f"node {shown(self.row(i)[0])}: {cause}"
        return self.source.error(
            cause, int(self.rows[i]) or None, *remedies, column=name, text=text
        )

    def keep(self, wanted: Flags | Ints | slice) -> None:
        """Drop all other rows."""
        self.cells = self.cells[wanted]
        self.rows = self.rows[wanted]
        self.lengths = self.lengths[wanted]
        self.doubtful = self.doubtful[wanted]
        self.blocks = None if self.blocks is None else self.blocks[wanted]

    def drop_comments(self, comments: Flags) -> None:
        """Drop doubtful rows that have turned out to be comments."""
        if comments.any():
            first = shown(self.separator.join(self.row(int(comments.argmax()))).strip(" ,;\t|"))
            self.source.note(f"ignored {counted(int(comments.sum()), 'row')} as comment: {first}")
            self.keep(~comments)

    def find_header(self, *tests: Callable[[list[str]], bool], known: Container[str] = ()) -> bool:
        """Take the header, if there is one, and drop the titles above it.

        Args:
            *tests: Say whether some cells are a header. A later test is a last resort.
            known: Labels, which mark a row as data.
        """
        if self.headed:
            self.take_header()
            return True
        for is_header in tests:
            for i in range(min(len(self), TOP)):
                if is_header(self.row(i)) and not self._is_sentence(i):
                    self.drop_titles(i)
                    self.take_header()
                    return True
                if self._is_data(i, known):
                    break
        self.drop_titles(self._count_titles(known))
        return self.find_header_in_comments(tests[0])

    def find_header_in_comments(self, is_header: Callable[[list[str]], bool]) -> bool:
        """Take a comment above the rows as the header, as SNAP and NumPy write it."""
        for comment in self.comments[::-1]:
            cells = comment.lstrip("#% \t").split(None if self.separator == " " else self.separator)
            names = [cell.strip().strip('"') for cell in cells]
            if len(self) and len(names) == self.lengths[0] and is_header(names):
                self.names = names + [""] * (self.width - len(names))
                return True
        return False

    def take_header(self) -> None:
        """Make the first row the header, and drop its repeats, as joined files have them."""
        self.names = self.row(0)
        self.header_row = int(self.rows[0])
        header = self.cells[0]
        self.keep(slice(1, None))
        repeats = self.cells[:, 0] == header[0]
        repeats[repeats] = (self.cells[repeats] == header).all(axis=1)
        if repeats.any():
            self.source.note(f"ignored {counted(repeats.sum(), 'repeat')} of the header")
            self.keep(~repeats)

    def square_up(self) -> None:
        """Refuse rows whose cells may have slipped into other columns, and drop empty columns."""
        for i in np.flatnonzero(self.lengths > self.width)[:1].tolist():
            raise self.error(
                f"{counted(self.lengths[i], 'cell')}, far more than other rows have", i
            )
        ends = self.ends()
        if self.names:
            width = max((i for i, name in enumerate(self.names) if name), default=0) + 1
            # With spaces for separators, nothing shows which cell a short row lacks.
            wrong = (ends > width) | ((self.lengths < width) & (self.separator == " "))
            others = "the header names"
        else:
            width = int(np.bincount(self.lengths, minlength=1).argmax())
            usual = int(np.bincount(ends, minlength=1).argmax())
            wrong = (ends > width) | ((self.lengths < width) & (ends != usual))
            others = "other rows have"
        for i in np.flatnonzero(wrong)[:1].tolist():
            advice = f"; put a cell that holds {self.separator!r} in quotes"
            raise self.error(
                f"{counted(ends[i], 'cell')} where {others} {width}{advice * int(ends[i] > width)}",
                i,
            )
        used = np.count_nonzero(self.cells[:TOP], axis=0) > 0
        used[~used] = self.cells[:, ~used].any(axis=0)
        if self.names:
            used |= np.array(self.names) != ""
            self.names = [name for name, kept in zip(self.names, used, strict=True) if kept]
        if not used.all():
            self.cells = self.cells[:, used]

    def note_ignored(self, used: Iterable[int | None], *remedies: Remedy) -> None:
        """Say which columns play no part."""
        ignored = [self.title(column) for column in sorted(set(range(self.width)) - set(used))]
        if ignored:
            listed = ", ".join(ignored[:8]) + ", ..." * (len(ignored) > 8)
            self.source.note(
                f"ignored {self.column_word}{'s' * (len(ignored) > 1)} {listed}", *remedies
            )

    def ends(self) -> Ints:
        """Each row's length without the empty cells at its end."""
        ends = np.full(len(self), self.width)
        short = self.cells[:, -1] == 0
        ends[short] -= (self.cells[short, ::-1] != 0).argmax(axis=1)
        return ends

    def _is_sentence(self, i: int) -> bool:
        """Whether a row of a file with spaces for separators has more words than any below."""
        below = self.lengths[i + 1 :]
        return self.separator == " " and len(below) > 1 and self.lengths[i] > below.max()

    def _is_data(self, i: int, known: Container[str]) -> bool:
        """Whether a row is as wide as the rest, and starts with a label or what comes up again."""
        filled = self.cells[i][self.cells[i] != 0]
        wide = len(filled) > 1 and self.lengths[i] == self.lengths[-1]
        if not wide or self.doubtful[i]:
            return False
        # A number in second place may be a title's, as in "Table 1".
        telling = filled[: 1 if self.words[filled[1]].isdecimal() else 2]
        return self.words[filled[0]] in known or self.recurs(telling, i + 1)

    def _count_titles(self, known: Container[str]) -> int:
        """How many rows at the top have words that never come back, in a shape of their own."""
        filled = np.count_nonzero(self.cells[:1000], axis=1)
        usual = np.bincount(self.lengths[1:1000], minlength=1).argmax()
        for i in range(min(len(self) - 1, TOP)):
            first = self.cells[i][self.cells[i] != 0][0]
            odd = filled[i] == 1 or (self.separator == " " and self.lengths[i] != usual)
            worded = any(letter.isalpha() for letter in self.words[first])
            if not (odd and worded) or self.words[first] in known or self.recurs([first], i + 1):
                return i
        return max(0, min(len(self) - 1, TOP))

    def drop_titles(self, titles: int) -> None:
        """Drop the first rows, and say so."""
        for i in range(titles):
            title = self.separator.join(filter(None, self.row(i)))
            self.source.note(f"ignored row {self.rows[i]} as a title: {shown(title)}")
        self.keep(slice(titles, None))


def text_numbers(first: Sequence[str] = ("",)) -> defaultdict[str, int]:
    """Numbers the distinct texts `first` from 0, and any other when it is first looked up."""
    return defaultdict(count(len(first)).__next__, zip(first, count()))


def number_texts(texts: Iterable[str], first: Sequence[str] = ("",)) -> tuple[list[str], Ints]:
    """The texts `first` and then all other distinct ones, and the number of each of `texts`."""
    numbers = text_numbers(first)
    places = np.fromiter(map(numbers.__getitem__, texts), np.int32)
    return list(numbers), places


def key(name: str) -> str:
    """A name without what people vary freely: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())
