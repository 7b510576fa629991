"""Writing files: whole or not at all, never over an input, and safe to open in a spreadsheet."""

from __future__ import annotations

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from ..errors import InputError
from .source import FilePath

if TYPE_CHECKING:
    import pandas as pd

# Apostrophes before a formula count too, or else the escape could not be undone.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\n\r|]|^[#%\s]|\s$')


def check_output(path: FilePath, inputs: Iterable[FilePath | None] = ()) -> None:
    """Raise an `InputError` now if `path` cannot be written later, or is one of the inputs."""
    for given in inputs:
        if given is not None and _same_file(path, given):
            raise InputError(f"cannot write {path}: it would overwrite {given}")
    with _as_input_error(path):
        if not _is_stream(path):
            draft = _draft_for(path)
            draft.touch(exist_ok=False)
            draft.unlink()


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an error."""
    with _as_input_error(path):
        if _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        draft, target = _draft_for(path), os.path.realpath(path)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if os.path.exists(target):
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_table(path: FilePath, frame: pd.DataFrame) -> None:
    """Write a data frame atomically, as `table_text` gives it."""
    with atomic_write(path) as file:
        file.write(table_text(frame).encode())


def table_text(frame: pd.DataFrame) -> str:
    """A data frame as CSV, with numbers at full precision and no text that runs as a formula."""
    columns = []
    for name, values in frame.items():
        write = str if values.dtype.kind in "biuf" else _text_cell
        cells = zip(values.tolist(), values.isna().tolist(), strict=True)
        columns.append([_text_cell(name), *("" if gap else write(cell) for cell, gap in cells)])
    return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def unescaped(cell: str) -> str:
    """A cell without the apostrophe that keeps it from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _text_cell(value: object) -> str:
    text = str(value)
    if _FORMULA.match(text):
        text = f"'{text}"
    # The csv module cannot be told to quote a leading # or %, which would read as a comment.
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _same_file(one: FilePath, other: FilePath) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _is_stream(path: FilePath) -> bool:
    """Whether it is a pipe or a device, which must be written to and not replaced."""
    return Path(path).is_fifo() or Path(path).is_char_device()


def _draft_for(path: FilePath) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


@contextmanager
def _as_input_error(path: FilePath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
