"""A fractional solution, and the rows that are written against it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import Graph
from .....kernels.jit import Array, inline

FUZZ = 1e-9
"""Help this near to the end of a level counts as beyond it, which only weakens a cut."""

WEAK = 0.02
"""A cut must be broken by this much."""

FILLED = np.dtype([("rows", "i8"), ("entries", "i8"), ("random", "u8")])
"""How much of a sheet is in use, and the state of the random numbers."""

_ENTRIES_PER_ROW = 4  # few cuts have fewer, so the entries mostly run out before the rows do


class Point(NamedTuple):
    """The values of the columns; see `Formulation`."""

    links: Graph  # each agent's arcs, by rising lead
    lead: Array
    level_start: Array
    end: Array
    level: Array
    area: Array  # the sum of value × width over the owner's levels up to this one


class Sheet(NamedTuple):
    """Compressed rows over the levels and then the arcs."""

    start: Array
    column: Array
    factor: Array
    least: Array
    filled: Array


def empty_sheet(entries: int) -> Sheet:
    """A sheet with room for this many entries."""
    rows = entries // _ENTRIES_PER_ROW
    columns = np.empty(entries, np.int32)
    factors = np.empty(entries)
    return Sheet(
        np.zeros(rows + 1, np.int32), columns, factors, np.empty(rows), np.zeros(1, FILLED)
    )


@inline
def write(sheet: Sheet, column: int, factor: float) -> None:
    """Add an entry to the row that is being written."""
    at = sheet.filled[0].entries
    if at < len(sheet.column):
        sheet.column[at] = column
        sheet.factor[at] = factor
    sheet.filled[0].entries += 1


@inline
def end_row(sheet: Sheet, least: float) -> None:
    """Keep the row, if there was room for it."""
    filled = sheet.filled[0]
    if filled.entries <= len(sheet.column) and filled.rows < len(sheet.least):
        sheet.least[filled.rows] = least
        filled.rows += 1
        sheet.start[filled.rows] = filled.entries
    filled.entries = sheet.start[filled.rows]


@inline
def level_at(point: Point, i: int, seen: float) -> int:
    """The level of agent i that this much help falls into, or the place after its last."""
    low = point.level_start[i]
    high = point.level_start[i + 1]
    while low < high:
        middle = (low + high) // 2
        if point.end[middle] > seen + FUZZ:
            high = middle
        else:
            low = middle + 1
    return low
