"""Drawing from a NumPy generator, so that kernels and Python share one stream."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...kernels.binding import bound_arguments
from ...kernels.calls import call_for_float, call_for_int
from ...kernels.jit import brief_kernel, inline

MOST_INTEGERS = 1 << 31
"""The widest range that `draw_below` serves."""


class Chance(NamedTuple):
    """The addresses of a NumPy generator's state, and of its functions for the next number."""

    state: int
    next_double: int
    next_uint32: int
    next_uint64: int


@inline
def draw(chance: Chance) -> float:
    """As `Generator.random`."""
    return call_for_float(chance.next_double, chance.state)


@inline
def draw_below(chance: Chance, count: int) -> int:
    """As `Generator.integers`, which uses Lemire's method."""
    while count > 1:
        product = (call_for_int(chance.next_uint32, chance.state) & 0xFFFFFFFF) * count
        rest = product & 0xFFFFFFFF
        if rest >= count or rest >= (1 << 32) % count:
            return product >> 32
    return 0


@brief_kernel
def bound_draw(given: Any, _: int) -> float:
    """`draw`, for Python to call."""
    return draw(bound_arguments(given))


@brief_kernel
def bound_draw_below(given: Any, count: int) -> int:
    """`draw_below`, for Python to call."""
    return draw_below(bound_arguments(given), count)
