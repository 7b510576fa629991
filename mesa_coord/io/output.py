"""Writing files: whole or not at all, never over an input, and safe to open in a spreadsheet."""

from __future__ import annotations

import glob
import io
import math
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

from boltons.fileutils import atomic_save
from xopen import xopen

from .._util.errors import InputError, checked_kind
from ..network import Network
from .source import FilePath

if TYPE_CHECKING:
    import pandas as pd

GRAPH_FORMATS = ("graphml", "gexf")

_PACKED: dict[str, Literal["gz", "bz2", "xz"]] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz"}
_LONGEST_STEM = 40  # characters of a file's name in that of its draft
_OTHER_FORMATS = re.compile(
    r"xl[st]\w?|f?od[st]|numbers|parquet|pq|feather|arrow|orc|h(df)?5|mat|np[yz]|pkl|pickle|rds"
    r"|rda(ta)?|dta|sav|db|sqlite3?|(nd|geo)?jsonl?|ya?ml|toml|xml|html?|md|tex|docx?|rtf|pdf|png"
    r"|svg|jpe?g|gml|net|paj|dl|dot|gv|gdf|gephi|mtx|zip|tar|tgz|7z|rar|zst"
)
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
        draft = _draft_for(path)
        with atomic_save(os.path.realpath(path), part_file=draft.name) as file:
            yield file
        # A write that was killed has left its draft.
        for old in draft.parent.glob(f"{glob.escape(draft.name.rsplit('.', 2)[0])}.{'?' * 8}.part"):
            with suppress(OSError):
                old.unlink()


def output_format(path: FilePath, graphs: bool = False) -> str:
    """The format that a name promises: csv, tsv, xlsx or, with `graphs`, graphml or gexf.

    Raises:
        InputError: If it promises one that is not written.

    Example:
        >>> mc.io.output_format("plan.XLSX"), mc.io.output_format("plan.txt.gz")
        ('xlsx', 'csv')
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {type(path).__name__}")
    name = Path(os.fspath(path).lower())
    ending = (name.with_suffix("") if name.suffix in _PACKED else name).suffix[1:]
    written = ("csv", "tsv", "xlsx", *GRAPH_FORMATS * graphs)
    if ending in written:
        return ending
    if ending in GRAPH_FORMATS or _OTHER_FORMATS.fullmatch(ending):
        endings = ", ".join(f".{each}" for each in written)
        raise InputError(f"cannot write {path} as .{ending}; end its name in one of {endings}")
    return "csv"


def write_table(path: FilePath, frame: pd.DataFrame) -> None:
    """Write a data frame atomically: as a workbook if the name ends in .xlsx, and else as text.

    Example:
        >>> from mesa_coord.io import write_table
        >>> write_table("table.csv", pd.DataFrame({"agent": ["=1+1"], "reward": [0.5]}))
        >>> open("table.csv").read().split()
        ['agent,reward', "'=1+1,0.5"]
    """
    import pandas as pd

    form = output_format(path)
    frame = checked_kind(frame, pd.DataFrame)
    if form == "xlsx":
        _write(path, _workbook(path, frame))
    else:
        _write(path, table_text(frame, "\t" if form == "tsv" else ",").encode())


def write_graph(path: FilePath, network: Network, attributes: Mapping[Any, Any]) -> None:
    """Write GraphML or GEXF, with a mapping of attributes for each label. Gaps are left out."""
    import networkx as nx
    import pandas as pd

    graph = network.to_graph()
    for label, values in attributes.items():
        if re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f]", str(label)):
            raise InputError(f"cannot write {path}: XML cannot hold the label {label!r}")
        graph.nodes[label].update(
            (name, value if isinstance(value, int | float) else str(value))
            for name, value in values.items()
            if not pd.isna(value)
        )
    graph = nx.relabel_nodes(graph, str)
    if len(graph) < len(network):
        raise InputError(f"cannot write {path}: several agents' labels are written alike")
    data = io.BytesIO()
    if output_format(path, graphs=True) == "gexf":
        nx.write_gexf(graph, data)
    else:
        nx.write_graphml_xml(graph, data, named_key_ids=True)
    _write(path, data.getvalue())


def table_text(frame: pd.DataFrame, separator: str = ",") -> str:
    """A data frame as CSV, with numbers at full precision and no text that runs as a formula."""
    columns = []
    for name, values in frame.items():
        write = str if values.dtype.kind in "biuf" else _text_cell
        cells = zip(values.tolist(), values.isna().tolist(), strict=True)
        columns.append([_text_cell(name), *("" if gap else write(cell) for cell, gap in cells)])
    return "".join(separator.join(row) + "\n" for row in zip(*columns, strict=True))


class _Exact(float):
    """A number that keeps its last digit, where XlsxWriter would write only sixteen."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def _workbook(path: FilePath, frame: pd.DataFrame) -> bytes:
    """Text is stored as text, so that 007 stays 007 and nothing is a formula."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        text = book.add_format({"num_format": "@"})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, frame.shape[1], 16)
        for j, (name, values) in enumerate(frame.items()):
            failed = sheet.write_string(0, j, str(name), book.add_format({"bold": True}))
            cells = values.tolist()
            numeric = values.dtype.kind in "iuf"
            for i in values.notna().to_numpy().nonzero()[0].tolist():
                # A spreadsheet keeps 15 digits, which would make two long ids one.
                is_long = isinstance(cells[i], int) and abs(cells[i]) >= 10**15
                if numeric and math.isfinite(cells[i]) and not is_long:
                    failed |= sheet.write_number(i + 1, j, _Exact(cells[i]))
                else:
                    failed |= sheet.write_string(i + 1, j, str(cells[i]), text)
            if failed:
                raise InputError(f"cannot write {path}: too large for a workbook; use .csv")
    return data.getvalue()


def _write(path: FilePath, data: bytes) -> None:
    packing = _PACKED.get(Path(path).suffix.lower())
    if packing:
        packed = io.BytesIO()
        with xopen(packed, "wb", threads=0, format=packing) as packer:
            packer.write(data)
        data = packed.getvalue()
    with atomic_write(path) as file:
        file.write(data)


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
    # The checksum keeps apart the drafts of long names that start alike.
    stem = target.name
    if len(stem) > _LONGEST_STEM:
        stem = f"{stem[:_LONGEST_STEM]}-{zlib.crc32(os.fsencode(stem)):x}"
    return target.with_name(f"{stem}.{secrets.token_hex(4)}.part")


@contextmanager
def _as_input_error(path: FilePath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
