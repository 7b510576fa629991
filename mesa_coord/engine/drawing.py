"""The generator that rules draw from.

NumPy is made for arrays, and takes longer over one number than a rule takes over all else. So the
usual draws of a rule go a shorter way here, to the same numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernels.binding import bound
from ..kernels.calls import address_of
from ..state import AgentView
from .kernels.drawing import MOST_INTEGERS, Chance, bound_draw, bound_draw_below

SUM_TOLERANCE = 1.5e-8
"""How far the probabilities of `choice` may be from adding up to 1, as in NumPy."""

_FLOAT = np.float64
_INTEGER = np.int64
_FEW = 16  # for more numbers at once, NumPy is the quicker


def chance_of(rng: np.random.Generator) -> Chance:
    """A generator as the kernels take it. It must be kept alive while they do."""
    bits: Any = rng.bit_generator.ctypes
    functions = bits.next_double, bits.next_uint32, bits.next_uint64
    return Chance(bits.state_address, *map(address_of, functions))


def distinct_places(rng: Any, count: int, size: int) -> list[int]:
    """So many different numbers below `count`: Floyd's sample, shuffled. Numba compiles it too."""
    places = [0] * size
    for filled in range(size):
        top = count - size + filled
        drawn = rng.integers(top + 1)
        for earlier in range(filled):
            if places[earlier] == drawn:
                drawn = top
        places[filled] = drawn
    for last in range(size - 1, 0, -1):
        other = rng.integers(last + 1)
        places[last], places[other] = places[other], places[last]
    return places


def weighted_place(rng: Any, chances: Any) -> int:
    """A place that is drawn with these probabilities. Numba compiles it too."""
    total = 0.0
    for chance in chances:
        if not chance >= 0:
            raise ValueError("probabilities must not be negative or NaN")
        total += chance
    if not abs(total - 1) <= SUM_TOLERANCE:
        raise ValueError("probabilities do not sum to 1")
    drawn = rng.random()
    below = 0.0
    for place in range(len(chances) - 1):
        below += chances[place]
        if drawn < below / total:
            return place
    return len(chances) - 1


class RuleGenerator(np.random.Generator):
    """A generator on the stream of another, which is quick for a few numbers at a time."""

    __slots__ = ("_below", "_uniform")

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        chance = chance_of(self)
        self._uniform: Callable[[int], float] = bound(bound_draw, chance)
        self._below: Callable[[int], int] = bound(bound_draw_below, chance)

    # Each argument is named, since a call with `*args` takes twice as long.

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """As in NumPy."""
        if size is None and dtype is _FLOAT and out is None:
            return self._uniform(0)
        return super().random(size, dtype, out)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        """As in NumPy."""
        if type(low) is int and dtype is _INTEGER and not endpoint:
            if high is None:
                if size is None and 0 < low <= MOST_INTEGERS:
                    return self._below(low)
                high = low
                low = 0
            if type(high) is int and 0 < high - low <= MOST_INTEGERS:
                if size is None:
                    return low + self._below(high - low)
                if type(size) is int and 0 < size <= _FEW:
                    return np.array([low + self._below(high - low) for _ in range(size)])
        return super().integers(low, high, size, dtype, endpoint)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        """As in NumPy, but a single item of a list or tuple comes back as it is."""
        if size is None and p is None and type(a) is list and a:
            return a[self._below(len(a))]
        items = range(a) if type(a) is int and a <= MOST_INTEGERS else a
        if type(items) in (list, tuple, range) and items and shuffle and not axis:
            picked = self._picked(items, size, replace, p)
            if picked is not NotImplemented:
                return picked
        return super().choice(a, size, replace, p, axis, shuffle)

    def _picked(self, items: Any, size: Any, replace: bool, p: Any) -> Any:
        count = len(items)
        if size is None:
            if p is None:
                return items[self._below(count)]
            if replace and len(p) == count <= _FEW:
                return items[weighted_place(self, p.tolist() if type(p) is np.ndarray else p)]
            return items[super().choice(count, None, replace, p)]
        if p is not None or type(size) is not int or not 0 < size <= min(_FEW, count):
            return NotImplemented
        places = map(self._below, [count] * size) if replace else distinct_places(self, count, size)
        picked = [items[place] for place in places]
        if isinstance(picked[0], AgentView):
            return np.fromiter(picked, object, size)
        return np.array(picked)
