"""A script that turns the workbook on standard input into JSON: each visible sheet as CSV.

Calamine fills in the rectangle around a sheet's cells, and aborts if it cannot, so one stray cell
in a far corner would end the whole program. Hence a process of its own, with a cap on memory.
The arguments are the limits: bytes of memory, cells, and characters.
"""

import contextlib
import io
import json
import sys

TOO_LARGE = 3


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
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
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
    except CalamineError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
