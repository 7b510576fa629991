"""From text to a table: separators, quotes, comment lines and blank rows."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

import numpy as np

from ..._util.arrays import Flags, Ints
from .. import source as limits
from ..source import Source, counted
from ..table import TOP, Table, number_texts
from .dialects import without_habits_of_r
from .numbering import split_csv, split_plain, split_wide

_SEPARATORS = "\t;,|"  # on equal evidence the earlier wins, since names may hold commas
_DECIMAL = r"-?[\d.]{1,20},\d+(?:[eE][+-]?\d+)? ?%?"
_LONG_ROW = 1_000_000
_WIDE = 200  # cells in a row
_DOUBT = "\0"  # put before an unquoted # or % that may start a label


def split_table(source: Source, text: str, label_columns: int = 1) -> Table:
    """Split text into cells, leaving out blank rows and what is surely a comment.

    A comma in the first `label_columns` is no decimal mark.
    """
    source.check_size(text.count("\n"), limits.MAX_ROWS, "rows")
    for start in range(0, len(text) - _LONG_ROW, _LONG_ROW):
        if text.find("\n", start, start + _LONG_ROW) < 0:
            cause = f"too long: over {_LONG_ROW:,} characters"
            raise source.error(cause, text.count("\n", 0, start) + 1)
    if "```" in text:  # copied from a page together with its fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    separator = _find_separator(text, label_columns)
    text, comments = _blank_comments(source, text, separator)
    text = without_habits_of_r(_without_padding(text, separator), separator)
    table = split_at(source, text, separator)
    table.comments = comments
    return table


def split_at(source: Source, text: str, separator: str) -> Table:
    """Split text whose separator is known, and that has no comments left."""
    source.check_size(separators := text.count(separator), limits.MAX_CELLS, "cells")
    wide = separators > _WIDE * (text.count("\n") + 1)
    split = split_wide if wide else split_plain
    words, flat, lengths = split(text, separator) or split_csv(source, text, separator)
    rows = np.flatnonzero(lengths)
    lengths = lengths[rows]
    starts = np.cumsum(lengths) - lengths
    words, flat, doubtful = _trimmed(words, flat, starts)

    # A few long rows, such as the hubs of an adjacency list, must not widen all.
    width = min(int(lengths.max(initial=1)), max(1_000_000, 4 * len(flat)) // max(len(rows), 1))
    source.check_size(len(rows) * width, limits.MAX_CELLS, "cells")
    overflow: dict[int, Ints] = {}
    if lengths.min(initial=width) == lengths.max(initial=width) == width:
        source.check_size(width, limits.MAX_COLUMNS, "columns")
        cells = flat.reshape(-1, width)
    else:
        width = min(width, limits.MAX_COLUMNS)
        fitting = np.ones(len(flat), bool)
        for i in np.flatnonzero(lengths > width).tolist():
            rest = slice(starts[i] + width, starts[i] + lengths[i])
            overflow[int(rows[i]) + 1] = flat[rest].copy()
            fitting[rest] = False
        cells = np.zeros((len(rows), width), np.int32)
        cells[np.arange(width) < lengths[:, None]] = flat[fitting] if overflow else flat
    table = Table(source, separator, words, cells, rows + 1, lengths, doubtful, overflow=overflow)
    blank = cells[:, 0] == 0
    blank[blank] = ~cells[blank].any(axis=1)
    if blank.any():
        table.keep(~blank)
    if not len(table):
        raise source.error("the file has no rows")
    return table


def _find_separator(text: str, label_columns: int) -> str:
    """The separator that splits the first lines most evenly. A space stands for any white space."""
    top = [line[0][:5000].strip(" ") for line in islice(re.finditer(r"[^\n]+", text), 5000)]
    top = [line for line in top if line.strip(" \t;,|") and not _is_plain_comment(line)]
    lines = [line for line in top if line[0] not in "#%"] or top
    # Neither what is in quotes nor a decimal comma between other separators is evidence.
    hidden = re.compile(rf'"[^"]*"|(?<=[;\t|]) ?{_DECIMAL} ?(?=[;\t|]|$)')
    lines = [hidden.sub("q", line) for line in lines[:200]]
    body = lines[len(lines) // 2 :]  # well below any title

    def evidence(separator: str) -> tuple[bool, int, int]:
        counts = Counter(line.count(separator) for line in body if separator in line)
        usual, even = max(counts.items(), key=lambda item: item[1], default=(-1, 0))
        everywhere = sum(line.count(separator) == usual for line in lines)
        return 2 * counts.total() >= max(len(body), 1), counts.total() + even, everywhere

    best = max(_SEPARATORS, key=evidence)
    if not evidence(best)[0]:
        return _rare_separator(lines)
    if best == "," and _has_only_decimal_commas(lines, body, label_columns):
        return " "
    return " " if best == "\t" and _mixes_tabs_and_spaces(lines, body) else best


def _rare_separator(lines: list[str]) -> str:
    """Most rows of an adjacency list may have just one cell, and so has a list of names."""
    if lines and re.fullmatch("(?i)agents?|names?|labels?", lines[0]):
        return ","
    for separator in _SEPARATORS:
        split = [line for line in lines if separator in line]
        alone = set(lines) - set(split)
        if any(alone & set(map(str.strip, line.split(separator))) for line in split):
            return separator
    return " "


def _has_only_decimal_commas(lines: list[str], body: list[str], label_columns: int) -> bool:
    def fits(line: str) -> bool:
        words = line.split()
        numbers = all(re.fullmatch(_DECIMAL, word) for word in words if "," in word)
        return numbers and "," not in "".join(words[:label_columns])

    return all(map(fits, body)) and all(fits(line) or ", " in line for line in lines)


def _mixes_tabs_and_spaces(lines: list[str], body: list[str]) -> bool:
    if all(re.match(r"\d+ +\d+\t", line) for line in body):  # as in some files of KONECT
        return True
    if len({line.count("\t") for line in lines}) == 1:  # then two in a row are an empty cell
        return False
    rows = lines[1:] if len(lines[0].split()) != len(lines[-1].split()) else lines
    even = len({len(line.split()) for line in rows}) == 1
    return even and len({line.rstrip("\t").count("\t") for line in rows}) > 1


def _is_plain_comment(line: str) -> bool:
    return bool(re.match(r"[#%](?:[#%\s]|$)", line))


def _blank_comments(source: Source, text: str, separator: str) -> tuple[str, list[str]]:
    """The text with comment lines left empty and doubtful ones marked, and the top comments."""
    if "#" not in text and "%" not in text:
        return text, []
    text = "\n" + text
    first_row = re.search(r"\n[ \t]*[^#%\s]", text)
    top: list[str] = []
    blanked = 0

    def blank(match: re.Match[str]) -> str:
        nonlocal blanked
        line = match[1].rstrip()
        splits = len(line.split(None if separator == " " else separator, 1)) > 1
        if splits and not _is_plain_comment(line) and line.count('"') % 2 == 0:
            return f"\n{_DOUBT}{line}"
        blanked += 1
        if len(top) < 5 * TOP and (first_row is None or match.start() < first_row.start()):
            top.append(line[:1000])
        return "\n"

    text = re.sub(r"\n[ \t]*([#%][^\n]*)", blank, text)[1:]
    if separator == " " and '"' not in text and "# " in text:
        text, remarks = re.subn(r"[ \t]# [^\n]*", "", text)
        blanked += remarks
    if blanked:
        source.note(f"ignored {counted(blanked, 'comment')}")
    return text, top


def _without_padding(text: str, separator: str) -> str:
    """Take out the spaces that strict CSV would trip over, or count as a cell."""
    if separator == " ":
        text = text.replace("\t", " ").rstrip(" ")
        return re.sub(r"(?<! ) +\n", "\n", text) if " \n" in text else text
    if '" ' not in text:
        return text
    # Whole quoted cells are matched, so that an opening quote is never taken for a closing one.
    return re.sub(rf'(?<![^{separator}\n ])((?:"[^"]*+")++) *', r"\1", text)


def _trimmed(words: list[str], cells: Ints, starts: Ints) -> tuple[list[str], Ints, Flags]:
    """Texts without padding or the mark of doubt, the cells anew, and which rows had that mark."""
    everything = "".join(words)
    if _DOUBT not in everything and len(everything) == sum(map(len, map(str.strip, words))):
        return words, cells, np.zeros(len(starts), bool)
    trimmed, renumbered = number_texts([word.replace(_DOUBT, "").strip() for word in words])
    marked = np.array([word.startswith(_DOUBT) for word in words])
    return trimmed, renumbered[cells], marked[cells[starts]]
