"""Opening a container, and choosing among its parts."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import PurePosixPath
from zipfile import ZipFile

from ..._util.errors import unknown
from ..source import Source, some
from ..table import Table, key
from . import packing, workbooks
from .decoding import decoded
from .dialects import drop_footers, drop_further_headers
from .frames import as_frame, frame_table, parquet_table
from .splitting import split_at, split_table
from .statistics import SIGNS, statistics_table

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1\x15"
_UNREAD = {
    rb"(?s).{257}ustar[ \0]|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive; unpack it",
    rb"RD[XA][23]\n|X\n\0\0\0": "a file of R; save its table as CSV",
    rb"\x93NUMPY|ARROW1\0|MATLAB \d.\d MAT|\x89HDF": "a binary array; load it in Python first",
}


@dataclass
class Part:
    """A sheet, a file in an archive, or a whole file, whose name is then empty."""

    name: str
    source: Source
    load: Callable[[], str | Table]

    @cached_property
    def content(self) -> str | Table:
        """Text, which may be in a graph format, or else cells."""
        return self.load()

    @property
    def stem(self) -> str:
        """The name without folders and endings."""
        return PurePosixPath(self.name).name.partition(".")[0]

    def table(self) -> Table:
        """The contents as a table."""
        content = self.content
        table = split_table(self.source, content) if isinstance(content, str) else replace(content)
        drop_further_headers(table)
        drop_footers(table)
        return table


def open_parts(source: Source) -> list[Part]:
    """The parts of a file, at least one."""
    if (frame := as_frame(source.path)) is not None:
        return [Part("", source, partial(frame_table, source, frame))]
    data = packing.file_bytes(source)
    archive = packing.open_zip(source, data) if data.startswith(_ZIP) else None
    if data.startswith(_OLD_EXCEL) or (archive and workbooks.is_workbook(archive)):
        texts = workbooks.sheets(source, data)
        parts = [
            Part(name, sheet := _inside(source, name), partial(_sheet, sheet, text))
            for name, text in texts.items()
        ]
    elif archive:
        parts = [
            Part(name, file := _inside(source, name), partial(_zipped, file, archive, name))
            for name in packing.data_files(archive)
        ]
    else:
        content = _content(source, data)
        return [Part("", source, lambda: content)]
    if not parts:
        raise source.error("the file is empty")
    return parts


def named_part(source: Source, parts: list[Part], wanted: str) -> Part:
    """The part with this name, or else with this number from 1."""
    if not parts[0].name:
        raise source.error(
            "`sheet` is for workbooks and zip archives, and this is neither", about=["sheet"]
        )
    for found in (
        [part for part in parts if part.name == wanted],
        [part for part in parts if key(wanted) in (key(part.name), key(part.stem))],
        [part for number, part in enumerate(parts, 1) if str(number) == wanted],
    ):
        if len(found) == 1:
            return found[0]
    raise source.error(unknown("sheet", wanted, [part.name for part in parts[:30]]))


def open_table(source: Source, sheet: str | None = None) -> Table:
    """The table in a file: the only one, or that of the sheet which is named."""
    parts = open_parts(source)
    return (only_part(source, parts) if sheet is None else named_part(source, parts, sheet)).table()


def only_part(source: Source, parts: list[Part]) -> Part:
    """The part of a file that must have just one."""
    if len(parts) > 1:
        names = some(part.name for part in parts)
        raise source.error(f"it holds {names}; save the one that is meant in a file of its own")
    return parts[0]


def _inside(source: Source, name: str) -> Source:
    return replace(source, title=f"{source.name}[{' '.join(name.split())}]")


def _sheet(source: Source, text: str) -> Table:
    if long := re.search(r'(?m)(?:^|,)(\d{16,}|"\d\.\d+e\+(?:1[89]|2\d)")(?=,|$)', text):
        source.note(
            f"warning: a workbook keeps only 15 digits of a number such as {long[1]}; if it is an "
            "id, export the column again as text"
        )
    return replace(split_at(source, text, ","), verbatim=True)


def _zipped(source: Source, archive: ZipFile, name: str) -> str | Table:
    data = packing.zipped_bytes(source, archive, name)
    return _content(source, packing.file_bytes(replace(source, path=data)))


def _content(source: Source, data: bytes) -> str | Table:
    if data.startswith(_PARQUET):
        return parquet_table(source, data)
    for program, sign in SIGNS.items():
        if re.match(sign, data):
            return statistics_table(source, data, program)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        raise source.error(
            "this is a workbook or an archive inside an archive; unpack the outer one"
        )
    for magic, kind in _UNREAD.items():
        if re.match(magic, data):
            raise source.error(f"this is {kind}")
    return decoded(source, data)
