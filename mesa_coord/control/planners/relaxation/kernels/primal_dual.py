"""Steps of a first-order method for linear programs, each two products with the matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import Graph
from .....kernels.jit import Array, helper, kernel

ENTRY = np.dtype(
    [
        ("now", "f8"),  # the iterate
        ("anchor", "f8"),  # the iterate at the last restart
        ("next", "f8"),  # where a plain primal-dual step leads from `now`
        ("step", "f8"),  # the step size
        ("given", "f8"),  # a column's cost, or the least that a row must reach
    ]
)
BLOCK = np.dtype([("end", "i8"), ("weight", "f8"), ("value", "f8")])
"""Adjacent levels that have been pooled to one value."""


class Program(NamedTuple):
    """The least cost of columns from 0 to their ceiling, with each agent's levels rising."""

    matrix: Graph  # inward by row, and outward by column
    columns: Array  # an `ENTRY` for each column's value
    rows: Array  # and one for each row's Lagrange multiplier
    ceiling: Array
    level_start: Array
    primal: Array  # compact copies of what the products read
    dual: Array
    blocks: Array


@helper
def _make_rising(program: Program, first: int, last: int) -> None:
    """Project onto rising values: isotonic regression, by pooling adjacent violators."""
    columns = program.columns
    blocks = program.blocks
    count = 0
    for k in range(first, last):
        weight = 1 / columns[k].step
        value = columns[k].next
        while count and blocks[count - 1].value > value:
            count -= 1
            total = weight + blocks[count].weight
            value = (weight * value + blocks[count].weight * blocks[count].value) / total
            weight = total
        blocks[count].end = k + 1
        blocks[count].weight = weight
        blocks[count].value = value
        count += 1
    for b in range(count):
        for k in range(first, blocks[b].end):
            columns[k].next = blocks[b].value
        first = blocks[b].end


@kernel
def iterate(program: Program, done: int, steps: int) -> None:
    """Make these steps after the `done` ones since the anchor was set."""
    matrix = program.matrix
    columns = program.columns
    rows = program.rows
    for count in range(done, done + steps):
        halpern = 1 / (count + 2)  # the weight of the anchor
        # The primal step, against the reduced costs. Unsigned indices spare a test for their sign.
        for k in range(len(columns)):
            reduced = columns[k].given
            for at in range(matrix.out_start[k], matrix.out_start[k + 1]):
                reduced -= matrix.out_weight[at] * program.dual[np.uint32(matrix.out_agent[at])]
            columns[k].next = columns[k].now - columns[k].step * reduced
        # Project onto the columns that are allowed, reflect, and move towards the anchor.
        for i in range(len(program.level_start) - 1):
            if program.level_start[i + 1] - program.level_start[i] > 1:
                _make_rising(program, program.level_start[i], program.level_start[i + 1])
        for k in range(len(columns)):
            column = columns[k]
            column.next = min(max(column.next, 0.0), program.ceiling[k])
            program.primal[k] = 2 * column.next - column.now
            column.now = (1 - halpern) * program.primal[k] + halpern * column.anchor
        # The dual step raises the multiplier of each row that the reflected columns break.
        for k in range(len(rows)):
            row = rows[k]
            lacking = rows[k].given
            for at in range(matrix.in_start[k], matrix.in_start[k + 1]):
                lacking -= matrix.in_weight[at] * program.primal[np.uint32(matrix.in_agent[at])]
            row.next = max(row.now + row.step * lacking, 0.0)
            reflected = 2 * row.next - row.now
            row.now = (1 - halpern) * reflected + halpern * row.anchor
            program.dual[k] = row.now
