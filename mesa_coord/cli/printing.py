"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import click

from .._util.display import cell_text


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(_printable(text), err=True)


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object. Numbers that JSON lacks, infinity and NaN, become null."""
    click.echo(json.dumps(_plain(result)))


def print_rows(rows: Mapping[str, object]) -> None:
    """Print names and values in two aligned columns."""
    width = max(map(len, rows), default=0)
    for name, value in rows.items():
        click.echo(_printable(f"{name:<{width}}  {_formatted(value)}"))


def print_table(columns: Mapping[str, Sequence[object]]) -> None:
    """Print named columns of rounded figures. The first holds names, and is aligned left."""
    texts = [[name, *map(_printable, map(cell_text, cells))] for name, cells in columns.items()]
    first, *widths = (max(map(len, column)) for column in texts)
    for name, *figures in zip(*texts, strict=True):
        click.echo("  ".join([name.ljust(first), *map(str.rjust, figures, widths)]))


def share(part: int, whole: int) -> str:
    """As in "12 of 34 (35.3%)"."""
    return f"{part:,} of {whole:,} ({part / whole:.1%})"


def _formatted(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.6g}" if isinstance(value, float) else str(value)


def _printable(text: str) -> str:
    """A label must not be able to move the cursor or recolour the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
