"""Excel and OpenDocument workbooks, through calamine."""

from __future__ import annotations

import zipfile

from .. import source as limits
from ..source import Source, normalised
from .process import TooLargeError, read_apart, read_workbook

MAX_CELLS = 30_000_000


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is a workbook, as all but the old .xls are."""
    names = set(archive.namelist())
    return (
        bool({"xl/workbook.xml", "xl/workbook.bin"} & names) or {"mimetype", "content.xml"} < names
    )


def sheets(source: Source, data: bytes) -> dict[str, str]:
    """Each visible sheet that is not empty, as CSV. A formula gives its stored value."""
    cells = min(MAX_CELLS, limits.MAX_CELLS)
    try:
        texts = read_apart(read_workbook, data, cells, limits.MAX_BYTES)
    except TooLargeError:
        raise source.error(
            f"too large: the limit is {cells:,} cells of a workbook, empty ones between them "
            "included; delete stray cells, or save the sheet as CSV"
        ) from None
    except ChildProcessError as error:
        raise source.error(f"cannot read this workbook ({error}); save the sheet as CSV") from None
    return {name: normalised(text).replace("\0", "") for name, text in texts.items() if text}
