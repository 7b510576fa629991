"""Reading in a process of its own, for the libraries that could end the whole program.

Calamine fills in the rectangle around a sheet's cells, and aborts if it cannot, so one stray cell
in a far corner is enough. ReadStat can crash on a damaged file of Stata or SPSS.

`read_apart` starts this file as a script, which therefore imports nothing of the package. A pool
of `multiprocessing` would not do: it runs the user's script again unless that is guarded, and the
workers of Mesa's `batch_run` may not start one.
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import pickle
import re
import sys
import zipfile
from collections.abc import Callable
from typing import Any

_MAX_MEMORY = 2_000_000_000
_TOO_LARGE = 3  # the script's exit code

# How xlsx and ods mark a cell such as #N/A, and what makes it one of plain text instead.
_ERROR_CELLS = {
    rb"(<(?:\w+:)?c [^>]*?\bt=)[\"']e[\"']": rb'\1"str"',
    rb' office:string-value=""([^>]*) calcext:value-type="error"': rb"\1",
}
_ABOUT = (
    "variable_value_labels missing_user_values missing_ranges original_variable_types "
    "readstat_variable_types"
)


class TooLargeError(Exception):
    """The file exceeds a limit, or the memory that a reader may use."""


def read_apart(reader: Callable[..., Any], data: bytes, *arguments: object) -> Any:
    """What a reader of this module returns, with `data` as its standard input.

    Raises:
        TooLargeError: If the reader says so, or runs out of memory.
        ChildProcessError: With the cause of any other failure.
    """
    import subprocess  # late, so that the script starts sooner

    command = [sys.executable, "-P", __file__, reader.__name__, json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))}
    done = subprocess.run(command, input=data, capture_output=True, check=False, env=environment)
    said = done.stderr.decode(errors="replace").strip()
    if done.returncode == _TOO_LARGE or re.search("memory allocation|Cell limit", said):
        raise TooLargeError
    if done.returncode:
        raise ChildProcessError(said.rpartition("\n")[2][:200] or "its reader was stopped")
    return pickle.loads(done.stdout)


def read_workbook(cells: int, characters: int) -> dict[str, str]:
    """Each visible sheet as CSV. The arguments are limits for all sheets together."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _cap_memory("RLIMIT_AS")
    sheets = {}
    try:
        data = _with_errors_as_text(sys.stdin.buffer.read())
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if (about.typ, about.visible) != (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
                continue
            sheet = book.get_sheet_by_name(about.name)
            if (cells := cells - sheet.height * sheet.width) < 0:
                raise TooLargeError
            lines = []
            for row in sheet.iter_rows() if sheet.start else []:
                lines.append(",".join(map(_as_csv, row)))
                if (characters := characters - len(lines[-1])) < 0:
                    raise TooLargeError
            sheets[about.name] = "\n".join(lines)
    except (CalamineError, zipfile.BadZipFile) as error:
        sys.exit(str(error))
    return sheets


def read_statistics(form: str, encoding: str | None, rows: int, cells: int) -> tuple[Any, Any]:
    """The columns of a dta or sav file, and what it says about them. The numbers are limits."""
    import pyreadstat

    _cap_memory("RLIMIT_DATA")
    read = getattr(pyreadstat, f"read_{form}")
    data = sys.stdin.buffer.read()
    options = {"output_format": "dict", "user_missing": True, "disable_datetime_conversion": True}
    try:
        about = read(io.BytesIO(data), metadataonly=True, encoding=encoding, **options)[1]
        if (about.number_rows or 0) > min(rows, cells // max(about.number_columns, 1)):
            raise TooLargeError
        columns, about = read(io.BytesIO(data), encoding=encoding, **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        sys.exit(str(error))
    return columns, {name: getattr(about, name) for name in _ABOUT.split()}


def _cap_memory(limit: str) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # no such caps, or a lower one
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(getattr(resource, limit), (_MAX_MEMORY, _MAX_MEMORY))


def _with_errors_as_text(data: bytes) -> bytes:
    """Calamine gives an error cell as an empty one, which would pass for a default."""
    if not data.startswith(b"PK"):
        return data
    book = zipfile.ZipFile(io.BytesIO(data))
    sheets = [name for name in book.namelist() if re.search(r"(sheets/[^/]*|content)\.xml$", name)]
    if not any(b">#" in book.read(name) for name in sheets):
        return data
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in book.namelist():
            content = book.read(name)
            for error, text in _ERROR_CELLS.items() if name in sheets else ():
                content = re.sub(error, text, content)
            copy.writestr(name, content)
    return file.getvalue()


def _as_csv(value: object) -> str:
    """A cell as CSV. A workbook has only floats, and the label 7 must not become 7.0."""
    if isinstance(value, str):
        return value and '"{}"'.format(value.replace('"', '""'))
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e18
    return f"{value:.0f}" if whole else f'"{value}"'


if __name__ == "__main__":
    try:
        pickle.dump(globals()[sys.argv[1]](*json.loads(sys.argv[2])), sys.stdout.buffer)
    except (TooLargeError, MemoryError):
        sys.exit(_TOO_LARGE)
