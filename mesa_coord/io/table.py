"""From text to a table: separators, comments, titles and blank rows.

Each distinct text is kept once and cells refer to it by number, so a label is trimmed, and a
number parsed, only once, however many rows hold it.
"""

from __future__ import annotations

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count, islice

import numpy as np

from ..arrays import Flags, Ints
from ..errors import InputError
from . import source as limits
from .source import Source, counted, shown

_SEPARATORS = "\t;,| "  # on equal evidence the earlier wins: names hold spaces, numbers commas
_MARKED_LINE = re.compile(r"\n[ \t]*([#%][^\n]*)")
_SPACED_WITH_DECIMAL_COMMAS = re.compile(
    r" *[^\s,]+( +[^\s,]+)*? +-?\d+,\d+%?( +[^\s,]+| +\S*\d,\d+)* *"
)
_DOUBT = "\0"  # put before an unquoted # or % that may start a label
_TOP = 20  # how many rows may stand above the header


@dataclass
class Table:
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

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.cells.shape[1]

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

    def sample(self, column: int, start: int = 0) -> list[str]:
        """Enough of a column's texts to tell what kind it is."""
        return [text for text in self.texts(self.cells[start : start + 1000, column]) if text]

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return shown(self.names[column]) if self.names and self.names[column] else str(column + 1)

    def error(self, cause: object, i: int) -> InputError:
        """The error for the row with this index."""
        if self.rows[i] == 0:
            return self.source.error(f"node {shown(self.row(i)[0])}: {cause}")
        return self.source.error(cause, int(self.rows[i]))

    def keep(self, wanted: Flags | slice) -> None:
        """Drop all other rows."""
        self.cells, self.rows = self.cells[wanted], self.rows[wanted]
        self.lengths, self.doubtful = self.lengths[wanted], self.doubtful[wanted]

    def drop_comments(self, comments: Flags) -> None:
        """Drop doubtful rows that have turned out to be comments."""
        if comments.any():
            first = shown(self.separator.join(self.row(int(comments.argmax()))).strip(" ,;\t|"))
            self.source.note(f"ignored {counted(comments.sum(), 'row')} as comment: {first}")
            self.keep(~comments)

    def find_header(self, is_header: Callable[[list[str]], bool]) -> bool:
        """Take the first row that passes the test as the header, and drop the titles above it."""
        for i in range(min(len(self), _TOP)):
            if is_header(self.row(i)):
                self._drop_titles(i)
                self.take_header()
                return True
            if self._is_data(i):
                break
        self._drop_titles(self._count_titles())
        for comment in self.comments[::-1]:  # as SNAP and NumPy write a header
            names = next(_reader([comment.lstrip("#% \t")], self.separator))
            if len(self) and len(names) == self.lengths[0] and is_header(names):
                self.names = [clean(name) for name in names] + [""] * (self.width - len(names))
                return True
        return False

    def take_header(self) -> None:
        """Make the first row the header, and drop its repeats, as joined files have them."""
        self.names, self.header_row, header = self.row(0), int(self.rows[0]), self.cells[0]
        self.keep(slice(1, None))
        repeats = (self.cells == header).all(axis=1)
        if repeats.any():
            self.source.note(f"ignored {counted(repeats.sum(), 'repeat')} of the header")
            self.keep(~repeats)

    def square_up(self) -> None:
        """Refuse rows whose cells may have slipped into other columns, and drop empty columns."""
        ends = self._ends()
        if self.names:
            width = max(i for i, name in enumerate(self.names) if name) + 1
            wrong, others = ends > width, "the header names"
        else:
            width = int(np.bincount(self.lengths, minlength=1).argmax())
            usual = int(np.bincount(ends, minlength=1).argmax())
            wrong = (ends > width) | ((self.lengths < width) & (ends != usual))
            others = "other rows have"
        for i in np.flatnonzero(wrong)[:1].tolist():
            advice = f"; quote any label or number that holds {self.separator!r}"
            raise self.error(
                f"{counted(ends[i], 'cell')} where {others} {width}{advice * int(ends[i] > width)}",
                i,
            )
        used = self.cells.any(axis=0)
        if self.names:
            used |= np.array(self.names) != ""
            self.names = [name for name, kept in zip(self.names, used, strict=True) if kept]
        if not used.all():
            self.cells = self.cells[:, used]

    def note_ignored(self, used: Iterable[int | None], advice: str = "") -> None:
        """Say which columns play no part."""
        ignored = [self.title(column) for column in sorted(set(range(self.width)) - set(used))]
        if ignored:
            listed = ", ".join(ignored[:8]) + ", ..." * (len(ignored) > 8)
            self.source.note(f"ignored column{'s' * (len(ignored) > 1)} {listed}{advice}")

    def _ends(self) -> Ints:
        """Each row's length without the empty cells at its end."""
        return self.width - (self.cells[:, ::-1] != 0).argmax(axis=1)

    def _is_data(self, i: int) -> bool:
        """Whether a row is as wide as the rest, and its first cells come up again."""
        filled = self.cells[i][self.cells[i] != 0]
        wide = len(filled) > 1 and self.lengths[i] == self.lengths[-1]
        return bool(
            wide and not self.doubtful[i] and np.isin(self.cells[i + 1 :], filled[:2]).any()
        )

    def _count_titles(self) -> int:
        """How many rows at the top have words that never come back, in a shape of their own."""
        filled = np.count_nonzero(self.cells[:1000], axis=1)
        usual = np.bincount(self.lengths[1:1000], minlength=1).argmax()
        for i in range(min(len(self) - 1, _TOP)):
            first = self.cells[i][self.cells[i] != 0][0]
            odd = filled[i] == 1 or (self.separator == " " and self.lengths[i] != usual)
            worded = any(letter.isalpha() for letter in self.words[first])
            if not (odd and worded) or (self.cells[i + 1 :] == first).any():
                return i
        return max(0, min(len(self) - 1, _TOP))

    def _drop_titles(self, titles: int) -> None:
        for i in range(titles):
            title = self.separator.join(filter(None, self.row(i)))
            self.source.note(f"ignored row {self.rows[i]} as a title: {shown(title)}")
        self.keep(slice(titles, None))


def read_table(source: Source, text: str) -> Table:
    """Split text into cells, leaving out blank rows and what is surely a comment."""
    source.check_size(text.count("\n"), limits.MAX_ROWS, "rows")
    separator = _find_separator(text)
    text, comments = _blank_comments(source, text, separator)
    source.check_size(text.count(separator), limits.MAX_CELLS, "cells")
    if separator == " ":
        text = text.replace("\t", " ").replace(" \n", "\n")
    numbers: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
    flat, lengths = _split(source, text, separator, numbers)
    words, flat, marked = _trimmed(list(numbers), flat)

    rows = np.flatnonzero(lengths)
    lengths, width = lengths[rows], int(lengths.max(initial=1))
    if len(rows) * width > max(limits.MAX_CELLS // 100, 10 * len(flat)):
        cause = f"{counted(width, 'cell')}, far more than other rows have"
        raise source.error(cause, int(rows[lengths.argmax()]) + 1)
    source.check_size(len(rows) * width, limits.MAX_CELLS, "cells")
    cells = np.zeros((len(rows), width), np.int32)
    cells[np.arange(width) < lengths[:, None]] = flat
    doubtful = marked[np.cumsum(lengths) - lengths]
    table = Table(source, separator, words, cells, rows + 1, lengths, doubtful, comments)
    table.keep(cells.any(axis=1))
    if not len(table):
        raise source.error("the file has no rows")
    return table


def clean(text: str) -> str:
    """A cell without the spaces around it, visible or not."""
    return text.strip().strip("\u200b").strip()


def key(name: str) -> str:
    """A name without what people vary freely: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def _find_separator(text: str) -> str:
    """The separator that splits the most lines into the same number of cells."""
    top = [line[0].strip(" ") for line in islice(re.finditer(r"[^\n]+", text), 5000)]
    lines = [line for line in top if line.strip() and line[0] not in "#%"][:200]
    lines = lines or [line for line in top if not re.match(r"[#%]+\s", line)][:200]
    if all(map(_SPACED_WITH_DECIMAL_COMMAS.fullmatch, lines)) and not re.search(
        "[;|]", text[:9999]
    ):
        return " "
    # The quotes are taken out, since a wrong separator would trip over them.
    lines = [re.sub(r'"[^"]*"', "q", line) for line in lines]

    def evidence(separator: str) -> tuple[bool, float]:
        split = [line.split(None if separator == " " else separator) for line in lines]
        widths = Counter(len(cells) for cells in split if len(cells) > 1)
        if separator == " ":  # a space beside another separator is only padding
            padded = sum(bool(re.search(r"[,;|]\s|\s[,;|]", line)) for line in lines)
            return False if padded * 2 > len(lines) else widths.total() * 2 >= len(lines), (
                max(widths.values(), default=0) + widths.total() - padded
            )
        return widths.total() * 2 >= len(lines), max(widths.values(), default=0) + widths.total()

    return max(_SEPARATORS, key=evidence)


def _blank_comments(source: Source, text: str, separator: str) -> tuple[str, list[str]]:
    """The text with comment lines left empty and doubtful ones marked, and the top comments."""
    if "#" not in text and "%" not in text:
        return text, []
    first_row = re.search(r"\n[ \t]*[^#%\s]", "\n" + text)
    top: list[str] = []
    blanked = 0

    def blank(match: re.Match[str]) -> str:
        nonlocal blanked
        line = match[1].rstrip()
        splits = len(line.split(None if separator == " " else separator, 1)) > 1
        spaced = re.match(r"[#%]+(\s|$)|[#%]{2}", line)
        if splits and not spaced and line.count('"') % 2 == 0:
            return f"\n{_DOUBT}{line}"
        blanked += 1
        if len(top) < _TOP and (first_row is None or match.start() < first_row.start()):
            top.append(line[:1000])
        return "\n"

    text = _MARKED_LINE.sub(blank, "\n" + text)[1:]
    if blanked:
        source.note(f"ignored {counted(blanked, 'comment line')}")
    return text, top


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _lines(text: str) -> Iterator[Sequence[str]]:
    """The lines, in batches, so that they are never all in memory at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield re.findall(r"[^\n]*\n|[^\n]+", text[start:end])
        start = end


def _split(source: Source, text: str, separator: str, numbers: dict[str, int]) -> tuple[Ints, Ints]:
    """The number of every cell's text, row after row, and the length of each row."""
    if '" ' in text and separator != " ":  # strict CSV allows no padding after a quote
        text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
    reader = _reader(chain.from_iterable(_lines(text)), separator, strict=True)
    cells, lengths = [np.empty(0, np.int32)], []
    while True:
        batch: list[list[str]] = []
        try:
            batch.extend(islice(reader, 500))
        except csv.Error:
            cause = "a quote is not closed, text follows a closing quote, or a cell is huge"
            raise source.error(cause, len(lengths) + len(batch) + 1) from None
        if not batch:
            return np.concatenate(cells), np.array(lengths, dtype=np.int32)
        cells.append(np.fromiter(map(numbers.__getitem__, chain.from_iterable(batch)), np.int32))
        lengths.extend(map(len, batch))


def _trimmed(words: list[str], cells: Ints) -> tuple[list[str], Ints, Flags]:
    """Texts without padding or the mark of doubt, the cells anew, and which had that mark."""
    if not re.search(r"\0|[\s\u200b]\x01|\x01[\s\u200b]", "\x01".join(words) + "\x01"):
        return words, cells, np.zeros(len(cells), bool)
    numbers: defaultdict[str, int] = defaultdict(count().__next__)
    renumbered = np.array([numbers[clean(word.replace(_DOUBT, ""))] for word in words], np.int32)
    marked = np.array([word.startswith(_DOUBT) for word in words])
    return list(numbers), renumbered[cells], marked[cells]
