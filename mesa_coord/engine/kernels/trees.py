"""Drawing from a NumPy generator, and following the decision tree of a rule that draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.calls import call_for_float, call_for_int
from ...kernels.graph import NOBODY
from ...kernels.jit import Array, helper, inline

# What a node does. Its children stand side by side, from `next` on.
NO_TREE, LEAF, DRAW, BELOW, FLOOR, INTEGER, NEIGHBOUR = range(7)

NODE = np.dtype([("kind", "i4"), ("next", "i4"), ("scale", "f8"), ("bound", "f8")])
"""A leaf's `next` is the choice. `scale` multiplies the drawn number, or is a count or a place."""


class Chance(NamedTuple):
    """The addresses of a NumPy generator's state, and of its functions for the next number."""

    state: int
    next_double: int
    next_uint32: int


@inline
def draw(chance: Chance) -> float:
    """As `Generator.random`."""
    return call_for_float(chance.next_double, chance.state)


@inline
def _integer(chance: Chance, count: int) -> int:
    """As `Generator.integers`, which uses Lemire's method."""
    while count > 1:
        product = (call_for_int(chance.next_uint32, chance.state) & 0xFFFFFFFF) * count
        if product & 0xFFFFFFFF >= (1 << 32) % count:
            return product >> 32
    return 0


@helper
def follow_tree(nodes: Array, at: int, near: Array, choice: Array, chance: Chance) -> int:
    """The choice at the end of the tree with this root, or `NOBODY` if there is no tree."""
    drawn = 0.0
    while nodes[at].kind > LEAF:
        node = nodes[at]
        at = node.next
        if node.kind == DRAW:
            drawn = draw(chance)
        elif node.kind == BELOW:
            at += drawn * node.scale < node.bound
        elif node.kind == FLOOR:
            at += int(drawn * node.scale)
        elif node.kind == INTEGER:
            at += _integer(chance, int(node.scale))
        else:
            at += choice[near[int(node.scale)]]
    return nodes[at].next if nodes[at].kind == LEAF else NOBODY
