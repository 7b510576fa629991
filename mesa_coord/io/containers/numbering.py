"""Cutting text into cells and numbering equal ones alike: one general way, and two fast ones."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from ..._util.arrays import Ints
from ..source import Source
from ..table import text_numbers

_LONGEST_PLAIN_CELL = 256

Cells = tuple[list[str], Ints, Ints]
"""The distinct texts, the empty one first; each cell's number among them; each row's length."""


def _batches(text: str) -> Iterator[str]:
    """Some whole lines at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield text[start:end]
        start = end


def split_csv(source: Source, text: str, separator: str) -> Cells:
    """Any text, through the csv module."""
    numbers = text_numbers()
    lines = chain.from_iterable(map(io.StringIO, _batches(text)))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    cells = [np.empty(0, np.int32)]
    lengths: list[int] = []
    while True:
        batch: list[list[str]] = []
        try:
            batch.extend(islice(reader, 500))
        except csv.Error as error:
            cause = "a quote is not closed, or text follows a closing quote"
            if "limit" in str(error):
                cause = f"a cell has over {csv.field_size_limit():,} characters, or an open quote"
            raise source.error(cause, len(lengths) + len(batch) + 1) from None
        if not batch:
            return list(numbers), np.concatenate(cells), np.array(lengths, dtype=np.int32)
        cells.append(np.fromiter(map(numbers.__getitem__, chain.from_iterable(batch)), np.int32))
        lengths.extend(map(len, batch))


def split_plain(text: str, separator: str) -> Cells | None:
    """As `split_csv` for text without quotes, but with no Python object made per cell."""
    if '"' in text:
        return None
    # The first row added makes the empty text number 0; the zeros keep all reads in bounds.
    data = b"\n%b\n%b" % (text.encode(errors="replace"), bytes(8))
    codes = np.frombuffer(data, np.uint8)
    stops = np.flatnonzero((codes == ord(separator)) | (codes == ord("\n")))
    sizes = np.diff(stops, prepend=-1) - 1
    ends_row = codes[stops] == ord("\n")
    if sizes.max() > _LONGEST_PLAIN_CELL:
        return None
    cells = _numbered(data, stops - sizes, sizes)
    is_new = np.diff(np.maximum.accumulate(cells), prepend=-1) > 0
    distinct = codes[:-8][np.repeat(is_new, sizes + 1)].tobytes().decode()
    words = distinct.replace(separator, "\n").split("\n")[:-1]
    if separator == " ":  # a run of spaces is one separator
        kept = (sizes > 0) | ends_row
        cells = cells[kept]
        ends_row = ends_row[kept]
    return words, cells[1:], np.diff(np.flatnonzero(ends_row))


def _numbered(data: bytes, starts: Ints, sizes: Ints) -> Ints:
    """Number equal stretches of bytes alike, in order of appearance, eight bytes at a time."""
    eights = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    masks = np.array([256**size - 1 for size in range(9)], np.uint64)
    numbers = _factorized(eights[starts] & masks[sizes.clip(max=8)])
    longer = np.flatnonzero(sizes > 8)
    for offset in range(8, sizes.max(), 8):
        longer = longer[sizes[longer] > offset]
        part = eights[starts[longer] + offset] & masks[(sizes[longer] - offset).clip(max=8)]
        pairs = numbers[longer] * len(longer) + _factorized(part)
        numbers[longer] = _factorized(pairs) + numbers.max() + 1
    return (_factorized(numbers) if len(longer) else numbers).astype(np.int32)


def _factorized(values: Any) -> Ints:
    import pandas as pd

    # Multiplying by an odd number loses nothing, and mends a hash that is weak on digits.
    mixed = values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return pd.factorize(mixed, size_hint=len(values) // 8)[0]


def split_wide(text: str, separator: str) -> Cells | None:
    """As `split_csv` for a matrix, in most of whose rows the entries are of one size."""
    numbers = text_numbers()
    cells = np.empty(text.count(separator) + text.count("\n") + 1, np.int32)
    lengths = []
    filled = 0
    for line in chain.from_iterable(map(io.StringIO, _batches(text))):
        line = line.removesuffix("\n")
        label, _, rest = line.partition(separator)
        even = _split_even(rest, separator) if label.strip() and label.count('"') % 2 == 0 else None
        if (first := _split_row(label if even else line, separator)) is None:
            return None
        start = filled
        for words, piece in [first, even] if even else [first]:
            renumbered = np.fromiter(map(numbers.__getitem__, words), np.int32)
            cells[filled : filled + len(piece)] = renumbered[piece]
            filled += len(piece)
        lengths.append(filled - start)
    return list(numbers), cells[:filled], np.array(lengths)


def _split_even(line: str, separator: str) -> tuple[list[str], Ints] | None:
    """The distinct texts and the cells of a row such as 0.0,1.0,0.0; None for any other."""
    import pandas as pd

    step = line.find(separator) + 1
    if not (1 < step <= 8 and line.isascii() and '"' not in line and (len(line) + 1) % step == 0):
        return None
    data = f"{line}{separator}".encode() + bytes(8)
    size = (len(line) + 1) // step
    stops = np.frombuffer(data, np.uint8) == ord(separator)
    if np.count_nonzero(stops) != size or not stops[step - 1 :: step][:size].all():
        return None
    eights = np.ndarray(size, "<u8", data, strides=(step,)) & np.uint64(256 ** (step - 1) - 1)
    cells, distinct = pd.factorize(eights, size_hint=16)
    return [word.to_bytes(step - 1, "little").decode() for word in distinct.tolist()], cells


def _split_row(line: str, separator: str) -> tuple[list[str], Ints] | None:
    """The same for any row, or None if a quote stays open."""
    if len(line) > _LONGEST_PLAIN_CELL and (plain := split_plain(line, separator)):
        return plain[:2]
    try:
        words = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
    return words, np.arange(len(words))
