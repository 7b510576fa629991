"""A script that turns the workbook on standard input into JSON: each visible sheet as CSV.

Calamine fills in the rectangle around a sheet's cells, and aborts if it cannot, so one stray cell
in a far corner would end the whole program. Hence a process of its own, with a cap on memory.
The arguments are the limits: bytes of memory, cells, and characters.
"""

import contextlib
import io
import json
import re
import sys
import zipfile

TOO_LARGE = 3

# How xlsx and ods mark a cell such as #N/A, and what makes it one of plain text instead.
_ERROR_CELLS = {
    rb"(<(?:\w+:)?c [^>]*?\bt=)[\"']e[\"']": rb'\1"str"',
    rb' office:string-value=""([^>]*) calcext:value-type="error"': rb"\1",
}


def with_errors_as_text(data: bytes) -> bytes:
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


def cell_text(value: object) -> str:
    """A cell as CSV. A workbook has only floats, and the label 7 must not become 7.0."""
    if isinstance(value, str):
        return value and '"{}"'.format(value.replace('"', '""'))
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e18
    return f"{value:.0f}" if whole else f'"{value}"'


def main(memory: int, cells: int, characters: int) -> None:
    """Convert, or exit with `TOO_LARGE`, or with the cause as a message."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with contextlib.suppress(ImportError, ValueError, OSError):  # no such caps, or a lower one
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    sheets = {}
    try:
        data = with_errors_as_text(sys.stdin.buffer.read())
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if (about.typ, about.visible) != (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
                continue
            sheet = book.get_sheet_by_name(about.name)
            if (cells := cells - sheet.height * sheet.width) < 0:
                sys.exit(TOO_LARGE)
            lines = []
            for row in sheet.iter_rows() if sheet.start else []:
                lines.append(",".join(map(cell_text, row)))
                if (characters := characters - len(lines[-1])) < 0:
                    sys.exit(TOO_LARGE)
            sheets[about.name] = "\n".join(lines)
        json.dump(sheets, sys.stdout)
    except MemoryError:
        sys.exit(TOO_LARGE)
    except (CalamineError, zipfile.BadZipFile) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
