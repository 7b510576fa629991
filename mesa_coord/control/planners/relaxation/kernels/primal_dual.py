"""Steps of a first-order method for linear programs, each two products with the matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import Graph
from .....kernels.jit import Array, helper, kernel

# A step leads from `now` to `next`. The method goes as far again, and leans back to the `anchor`.
ENTRY = np.dtype([("now", "f8"), ("anchor", "f8"), ("next", "f8"), ("step", "f8"), ("given", "f8")])
BLOCK = np.dtype([("end", "i8"), ("weight", "f8"), ("value", "f8")])


class Program(NamedTuple):
    """The least cost of columns from 0 to their ceiling, with each agent's levels rising."""

    matrix: Graph  # inward by row, and outward by column
    columns: Array  # whose cost is `given`
    rows: Array  # their multipliers; the least that a row must reach is `given`
    ceiling: Array
    level_start: Array
    primal: Array  # compact copies of what the products read
    dual: Array
    blocks: Array


@helper
def _make_rising(program: Program, first: int, last: int) -> None:
    """Move to the nearest rising values, by pooling neighbours that fall."""
    columns, blocks, count = program.columns, program.blocks, 0
    for k in range(first, last):
        weight, value = 1 / columns[k].step, columns[k].next
        while count and blocks[count - 1].value > value:
            count -= 1
            total = weight + blocks[count].weight
            weight, value = (
                total,
                (weight * value + blocks[count].weight * blocks[count].value) / total,
            )
        blocks[count].end, blocks[count].weight, blocks[count].value = k + 1, weight, value
        count += 1
    for b in range(count):
        for k in range(first, blocks[b].end):
            columns[k].next = blocks[b].value
        first = blocks[b].end


@kernel
def iterate(program: Program, done: int, steps: int) -> None:
    """Make these steps after the `done` ones since the anchor was set."""
    matrix, columns, rows = program.matrix, program.columns, program.rows
    for count in range(done, done + steps):
        lean = 1 / (count + 2)
        for k in range(len(columns)):
            reduced = columns[k].given
            for at in range(matrix.out_start[k], matrix.out_start[k + 1]):
                reduced -= matrix.out_weight[at] * program.dual[np.uint32(matrix.out_agent[at])]
            columns[k].next = columns[k].now - columns[k].step * reduced
        for i in range(len(program.level_start) - 1):
            if program.level_start[i + 1] - program.level_start[i] > 1:
                _make_rising(program, program.level_start[i], program.level_start[i + 1])
        for k in range(len(columns)):
            column = columns[k]
            column.next = min(max(column.next, 0.0), program.ceiling[k])
            program.primal[k] = 2 * column.next - column.now
            column.now = (1 - lean) * program.primal[k] + lean * column.anchor
        for k in range(len(rows)):
            row, lacking = rows[k], rows[k].given
            for at in range(matrix.in_start[k], matrix.in_start[k + 1]):
                lacking -= matrix.in_weight[at] * program.primal[np.uint32(matrix.in_agent[at])]
            row.next = max(row.now + row.step * lacking, 0.0)
            program.dual[k] = row.now = (1 - lean) * (2 * row.next - row.now) + lean * row.anchor
