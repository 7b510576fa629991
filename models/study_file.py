"""The file of a study: JSON Lines, a header and then a line per finished case.

docs/studies.md specifies the format. Every later release must read every earlier version.
"""

from __future__ import annotations

import itertools
import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from mesa_coord import __version__
from mesa_coord._util.errors import InputError

FORMAT = "mesa-coord study"
VERSION = 1

Value = bool | int | float | str | None
Row = dict[str, Value]
Grid = dict[str, list[Value]]


@dataclass
class Study:
    """What is to be run, and the rows of the cases that are finished, by `identity`."""

    function: str
    grids: list[Grid]
    release: str = __version__
    max_steps: int | None = None
    finished: dict[str, list[Row]] = field(default_factory=dict)

    def cases(self) -> Iterator[Row]:
        """Every combination of each grid's values. The last name varies fastest."""
        for grid in self.grids:
            for values in itertools.product(*grid.values()):
                yield dict(zip(grid, values, strict=True))

    def unfinished(self) -> list[Row]:
        """The cases that have yet to run."""
        return [case for case in self.cases() if identity(case) not in self.finished]

    def to_frame(self) -> pd.DataFrame:
        """The rows beside their parameters, in the order of the cases, not of finishing."""
        frame = pd.DataFrame(
            case | row for case in self.cases() for row in self.finished.get(identity(case), ())
        )
        frame.attrs["unfinished"] = len(self.unfinished())
        return frame


def identity(value: object) -> str:
    """A text that ignores the order of names, and tells 1 from 1.0 and from True."""
    return json.dumps(value, sort_keys=True)


def read(path: Path) -> Study:
    """The study in this file, as far as it has come."""
    try:
        with path.open("rb") as file:
            return _parse(file, path)[0]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


@contextmanager
def resume(path: Path, wanted: Study) -> Iterator[tuple[Study, BinaryIO]]:
    """Open the study for `append`, beginning it if the file is new. Another study is refused."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with file:
        _lock(file, path)
        file.seek(0)
        header = _header(wanted)
        if header.startswith(file.read(len(header) + 1)):  # new, or killed before its first case
            file.truncate(0)
            _write(file, header)
        file.seek(0)
        study, intact = _parse(file, path)
        if difference := _difference(study, wanted):
            raise InputError(
                f"{path} holds another study: {difference}; use another file, or delete that one"
            )
        if study.release != __version__ and study.unfinished():
            warnings.warn(
                f"{path} was begun with mesa-coord {study.release} and goes on with {__version__}",
                stacklevel=4,
            )
        if intact < file.tell():
            file.truncate(intact)
        yield study, file


def append(file: BinaryIO, case: Row, rows: list[Row]) -> None:
    """Add a finished case. Its rows share one line, so a kill leaves all of them or none."""
    _write(file, _line({"parameters": case, "rows": rows}))


def _header(study: Study) -> bytes:
    described = {"release": study.release, "function": study.function, "grids": study.grids}
    limit = {} if study.max_steps is None else {"max_steps": study.max_steps}
    return _line({"format": FORMAT, "version": VERSION, **described, **limit})


def _line(record: object) -> bytes:
    return f"{json.dumps(record)}\n".encode()


def _write(file: BinaryIO, line: bytes) -> None:
    file.write(line)
    file.flush()


def _lock(file: BinaryIO, path: Path) -> None:
    """Keep a second run out. The system frees the lock however this process ends."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"the study in {path} is running already") from None


def _parse(file: BinaryIO, path: Path) -> tuple[Study, int]:
    """The study, and the number of bytes in whole lines."""
    first = file.readline()
    study = _parse_header(first, path)
    intact = len(first)
    known = {identity(case) for case in study.cases()}
    for number, line in enumerate(file, start=2):
        if not line.endswith(b"\n"):
            break  # a kill cut it short
        match _decoded(line):
            case {"parameters": case, "rows": list(rows)} if identity(case) in known and all(
                isinstance(row, dict) for row in rows
            ):
                study.finished.setdefault(identity(case), rows)
            case _:
                raise InputError(
                    f"line {number} of {path} is damaged; delete it to run its case again"
                )
        intact += len(line)
    return study, intact


def _parse_header(line: bytes, path: Path) -> Study:
    header = _decoded(line)
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"{path} is not the file of a study")
    if header.get("version") != VERSION:
        raise InputError(
            f"{path} has study format {header.get('version')}, and this release reads format "
            f"{VERSION}; upgrade mesa-coord"
        )
    match header:
        case {"function": str(function), "grids": list(grids), "release": str(release)}:
            if line.endswith(b"\n") and all(map(_is_grid, grids)):
                return Study(function, grids, release, header.get("max_steps"))
    raise InputError(f"the first line of {path} is damaged")


def _is_grid(grid: object) -> bool:
    return isinstance(grid, dict) and all(isinstance(values, list) for values in grid.values())


def _decoded(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None


def _difference(stored: Study, wanted: Study) -> str | None:
    if stored.function != wanted.function:
        return f"it runs {stored.function}, not {wanted.function}"
    if stored.max_steps != wanted.max_steps:
        return f"its max_steps is {stored.max_steps}, not {wanted.max_steps}"
    if len(stored.grids) != len(wanted.grids):
        return f"its number of grids is {len(stored.grids)}, not {len(wanted.grids)}"
    for old, new in zip(stored.grids, wanted.grids, strict=True):
        for name in old | new:
            if identity(old.get(name)) != identity(new.get(name)):
                return f"its {name} is {_shown(old.get(name))}, not {_shown(new.get(name))}"
    return None


def _shown(values: list[Value] | None) -> str:
    if values is None:
        return "unset"
    if len(values) > 8:
        return f"[{values[0]!r}, {values[1]!r}, ..., {values[-1]!r}] ({len(values):,} values)"
    return repr(values[0] if len(values) == 1 else values)
