"""Columns beside a matrix that describe its agents, such as age, and are no agents themselves."""

from __future__ import annotations

import re

import numpy as np

from ..._util.errors import InputError, Remedy
from ..._util.labels import Names
from ..cells import is_number, tie_values
from ..edges import Listed
from ..gaps import TIES, as_real, in_column
from ..source import shown
from ..table import Table

_FIRST_COLUMNS = 8  # among which that of the labels may be
_SAMPLE = 300  # rows


def drop_attributes(table: Table, listed: Listed) -> InputError | None:
    """Leave the labels, and the columns of agents. Gives the question about any that are unclear.

    A column that no row is named like is an attribute if most of its cells are no entries. If they
    are, it may be someone who did not answer.
    """
    header = table.row(0)
    own = _label_column(table, header)
    if own is None:
        return None
    rows = Names(table.texts(table.cells[1:, own]))
    people = [j for j, name in enumerate(header) if j != own and name in rows]
    others = sorted(set(range(table.width)) - {own, *people})
    cells = table.cells[1:_SAMPLE]
    values = tie_values(table, cells)[cells]
    if not others or np.isnan(values[:, people]).mean() > 0.25:
        return None
    entries = values[:, people]
    # The largest but one, so that a stray entry does not make an age pass for a tie.
    largest = max(1.0, np.sort(np.nan_to_num(entries), axis=None)[-2])
    gaps = table.source.gaps
    attributes = [
        j
        for j in others
        if gaps.is_missing(header[j], TIES) or (values[:, j] <= largest).mean() < 0.5
    ]
    shapes = {_shape(header[j]) for j in people}
    unclear = [
        header[j]
        for j in others
        if j not in attributes
        and not (people[0] < j < people[-1] or _shape(header[j]) in shapes - {None})
        and not (gaps.is_real(header[j], TIES) or header[j] in listed())
    ]
    if attributes:
        names = ", ".join(shown(header[j]) for j in attributes[:8])
        table.source.note(f"ignored the columns beside the matrix: {names}")
    if attributes or own:
        table.cells = table.cells[:, [own, *sorted({*people, *others} - set(attributes))]]
        table.lengths = np.full(len(table), table.width)
    if not unclear:
        return None
    return table.source.error(
        f"the column {shown(unclear[0])} has no row",
        int(table.rows[0]),
        Remedy("if it describes the agents", missing=in_column(TIES, unclear)),
        as_real(TIES, *unclear, when="if it is an agent"),
    )


def _label_column(table: Table, header: list[str]) -> int | None:
    """The column whose texts mostly stand in the header too, if there is one."""
    names = Names(header)
    for j in range(min(table.width, _FIRST_COLUMNS)):
        labels = table.sample(j, 1)
        shared = len({label for label in labels if label in names})
        if shared > max(2, len(labels) / 2) and not is_number(header[j]):
            return j
    return None


def _shape(label: str) -> str | None:
    """What the labels of one scheme share, as P7 and P12 do. A mere word has none."""
    shape = re.sub(r"\d+|^[^\W\d_]$", "\0", label)
    return shape if "\0" in shape else None
