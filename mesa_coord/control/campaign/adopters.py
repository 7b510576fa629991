"""An analyst's file of who has adopted."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from ..._util.errors import InputError
from ...io import read_table
from ...io.cells import number
from ...population import Population

_YES = {"yes", "y", "true", "x", "before"}
_NO = {"", "no", "n", "false", "never", "na", "n/a", "nan", ".", "-"}
_NUMBER_OR_DATE = re.compile(r"\d")


def read_adopters(path: str, population: Population, encoding: str | None = None) -> list[int]:
    """The numbers of the agents in a list of labels, or of a table's rows that say `adopted`."""
    known = {str(label) for label in population.labels}
    labels = _listed(path, known, encoding)
    try:
        if labels is None:
            labels = _in_table(path, known, encoding)
        return [population.network.index(label) for label in labels]
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _listed(path: str, known: set[str], encoding: str | None) -> list[str] | None:
    """The labels, if this is plain text with one on each line."""
    with contextlib.suppress(OSError, UnicodeError, LookupError):  # the reader of tables says why
        text = Path(path).read_text(encoding or "utf-8-sig")
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if lines and lines[0] not in known and lines[0].casefold() == "agent":
            return [line if line in known else line.strip('"') for line in lines[1:]]
        if not lines or not known.isdisjoint(lines):
            return lines
    return None


def _in_table(path: str, known: set[str], encoding: str | None) -> list[str]:
    table = read_table(path, encoding=encoding)
    names = [str(name).casefold() for name in table.columns]
    if names.count("agent") != 1 or (len(names) > 1 and names.count("adopted") != 1):
        raise InputError("give a label on each line, or a table with the columns agent and adopted")
    labels = table.iloc[:, names.index("agent")].tolist()
    if len(names) > 1:
        said = _answers([cell.casefold() for cell in table.iloc[:, names.index("adopted")]])
        labels = [label for label, yes in zip(labels, said, strict=True) if yes]
    return [label if label in known else label.removeprefix("'") for label in labels]


def _answers(cells: list[str]) -> list[bool]:
    """Yes and no, or else times as `fit` takes them. Only among times is 0 an adoption."""
    times = set(cells) - _YES - _NO
    for cell in sorted(times):
        if not _NUMBER_OR_DATE.search(cell):
            raise InputError(f"adopted must be yes, no, a time or empty, not {cell[:40]!r}")
    flags = all(number(cell) in (0, 1) for cell in times)
    return [cell not in _NO and not (flags and number(cell) == 0) for cell in cells]
