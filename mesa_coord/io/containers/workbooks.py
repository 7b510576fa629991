"""Excel and OpenDocument workbooks, through calamine."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import zipfile

from .. import source as limits
from ..source import Source, normalised
from . import workbook_process

MAX_CELLS = 30_000_000
MAX_MEMORY = 2_000_000_000


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is a workbook, as all but the old .xls are."""
    names = set(archive.namelist())
    return (
        bool({"xl/workbook.xml", "xl/workbook.bin"} & names) or {"mimetype", "content.xml"} < names
    )


def sheets(source: Source, data: bytes) -> dict[str, str]:
    """Each visible sheet that is not empty, as CSV. A formula gives its stored value."""
    caps = MAX_MEMORY, min(MAX_CELLS, limits.MAX_CELLS), limits.MAX_BYTES
    command = [sys.executable, "-P", workbook_process.__file__, *map(str, caps)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    said = done.stderr.decode(errors="replace").strip()
    if done.returncode == workbook_process.TOO_LARGE or re.search(
        "memory allocation|Cell limit", said
    ):
        raise source.error(
            f"too large: the limit is {caps[1]:,} cells of a workbook, empty ones between them "
            "included; delete stray cells, or save the sheet as CSV"
        )
    if done.returncode:
        cause = said.rpartition("\n")[2][:200] or "its reader was stopped"
        raise source.error(f"cannot read this workbook ({cause}); save the sheet as CSV")
    texts = json.loads(done.stdout)
    return {name: normalised(text).replace("\0", "") for name, text in texts.items() if text}
