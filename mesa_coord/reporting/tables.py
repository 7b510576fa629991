"""Tables: plain ones, and long ones to sort and search."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Number

import pandas as pd

from .._util.display import cell_text
from .page import part, tag

MOST_ROWS = 50_000
"""More would make a page slow to open."""

_FIRST_ROWS = 10
_FIGURE = re.compile(r"-?[\d,.]+( of [\d,]+)?( \(-?[\d,.]+ to -?[\d,.]+\))?")


def plain_table(frame: pd.DataFrame) -> str:
    """All rows, with numbers rounded and aligned."""
    styles = ["number" * numeric for numeric in _numeric(frame)]
    head = "".join(tag("th", name, style) for name, style in zip(frame, styles, strict=True))
    rows = (
        "".join(tag("td", cell_text(cell), style) for cell, style in zip(row, styles, strict=True))
        for row in _rows(frame)
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def facts_table(facts: Mapping[str, object]) -> str:
    """Names beside values. Those that are None are left out."""
    given = ((name, cell_text(value)) for name, value in facts.items() if value is not None)
    return f"<dl>{''.join(tag('dt', name) + tag('dd', text) for name, text in given)}</dl>"


def agents_table(
    title: str,
    frame: pd.DataFrame,
    excludable: bool = False,
    named: bool = True,
    minor: Iterable[str] = (),
) -> str:
    """A table to sort and search, whose first column holds labels.

    Args:
        title: For screen readers.
        frame: The rows.
        excludable: Whether each row gets a button "Exclude", where the page can plan again.
        named: Whether the labels are those of agents, and so lead into the network.
        minor: Columns of text that a narrow screen leaves out.
    """
    data = {
        "columns": list(frame),
        "numeric": _numeric(frame),
        "minor": list(minor),
        "rows": [list(map(_as_shown, row)) for row in _rows(frame.head(MOST_ROWS))],
        "excludable": excludable,
        "named": named,
    }
    html = part("table", data, title, plain_table(frame.head(_FIRST_ROWS)))
    if len(frame) > MOST_ROWS:
        html += tag("p", f"These are the first {MOST_ROWS:,} of {len(frame):,}.", "aside")
    return html


def _numeric(frame: pd.DataFrame) -> list[bool]:
    """Which columns after the first hold only numbers, or figures such as "3.5 (1 to 6)"."""
    return [
        k > 0 and all(isinstance(c, Number) or _FIGURE.fullmatch(str(c)) for c in cells.dropna())
        for k, (_, cells) in enumerate(frame.items())
    ]


def _as_shown(cell: object) -> object:
    """Numbers are rounded here and not by the script, so that all tables agree."""
    return float(cell_text(cell).replace(",", "")) if isinstance(cell, float | Decimal) else cell


def _rows(frame: pd.DataFrame) -> list[list[object]]:
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
