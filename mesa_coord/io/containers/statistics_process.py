"""A script that turns the file of Stata or SPSS on standard input into a pickle of its columns.

ReadStat can crash on a damaged file, which would end the whole program. Hence a process of its own.
The arguments are the format, the encoding or "", and the limits: bytes of memory, rows and cells.
"""

import contextlib
import io
import pickle
import sys

TOO_LARGE = 3

_ABOUT = "variable_value_labels missing_user_values missing_ranges original_variable_types"


def main(form: str, encoding: str, memory: int, rows: int, cells: int) -> None:
    """Convert, or exit with `TOO_LARGE`, or with the cause as a message."""
    import pyreadstat

    with contextlib.suppress(ImportError, ValueError, OSError):  # no such caps, or a lower one
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    read, data = getattr(pyreadstat, f"read_{form}"), sys.stdin.buffer.read()
    options = {"encoding": encoding or None, "output_format": "dict", "user_missing": True}
    try:
        about = read(io.BytesIO(data), metadataonly=True, **options)[1]
        if (about.number_rows or 0) > min(rows, cells // max(about.number_columns, 1)):
            sys.exit(TOO_LARGE)
        columns, about = read(io.BytesIO(data), **options)
    except MemoryError:
        sys.exit(TOO_LARGE)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        sys.exit(str(error))
    pickle.dump(
        (columns, {name: getattr(about, name) for name in _ABOUT.split()}), sys.stdout.buffer
    )


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
