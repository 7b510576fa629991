"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from .._util.display import cell_text

if TYPE_CHECKING:
    import pandas as pd

    from ..reporting.facts import Facts

_MOST_ROWS = 50
_NARROWEST = 30  # of a column of text that is wrapped


def show(facts: Facts, as_json: bool) -> None:
    """Print a result's facts, for people or as JSON."""
    if as_json:
        for line in facts.notes:
            note(line)
        print_json(facts.data)
        return
    print_lead(facts)
    if facts.headline:
        click.echo()
    print_details(facts)


def print_lead(facts: Facts) -> None:
    """Print the answer and how far to trust it, and then the notes that bear on it."""
    for text in (facts.headline, facts.trust, " ".join(facts.context)):
        if text:
            click.echo(_wrapped(_printable(text)))
    for line in facts.notes:
        note(line)


def print_details(facts: Facts) -> None:
    """Print the figures and the tables."""
    print_rows(facts.rows)
    for table in facts.tables.values():
        print_table(table[:_MOST_ROWS])
        if (rest := len(table) - _MOST_ROWS) > 0:
            click.echo(f"and {rest:,} more; --json has them all")


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(_printable(text), err=True)


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object. Numbers that JSON lacks, infinity and NaN, become null."""
    click.echo(json.dumps(_plain(result)))


def print_rows(rows: Mapping[str, object]) -> None:
    """Print names and values in two aligned columns."""
    width = max(map(len, rows), default=0)
    room = shutil.get_terminal_size().columns - width - 3 if sys.stdout.isatty() else 0
    for name, value in rows.items():
        text = _printable(_formatted(value))
        lines = textwrap.wrap(text, room) if room >= _NARROWEST else [text]
        click.echo(f"{_printable(name):<{width}}  " + f"\n{'':<{width}}  ".join(lines))


def print_table(table: pd.DataFrame) -> None:
    """Print a table after an empty line. Its first column holds names, and is aligned left."""
    click.echo()
    texts = [
        [_printable(str(name)), *map(_printable, map(cell_text, table[name].tolist()))]
        for name in table
    ]
    first, *widths = (max(map(len, column)) for column in texts)
    for name, *figures in zip(*texts, strict=True):
        click.echo("  ".join([name.ljust(first), *map(str.rjust, figures, widths)]))


def _wrapped(text: str) -> str:
    """A terminal would break a long line in the middle of a word."""
    if not sys.stdout.isatty():
        return text
    return textwrap.fill(text, max(shutil.get_terminal_size().columns - 1, _NARROWEST))


def _formatted(value: object) -> str:
    return f"{value:,.6g}" if isinstance(value, float) else cell_text(value)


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
