"""`agent.rng` for compiled code. It draws the numbers that `RuleGenerator` does."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import (
    register_jitable,
)

from ...kernels.calls import call_for_float, call_for_int
from ..drawing import distinct_places, weighted_place
from ..kernels.drawing import MOST_INTEGERS
from .scene import (
    NEXT_DOUBLE,
    NEXT_UINT32,
    RNG_STATE,
    Rng,
    from_scene,
    is_none,
    method,
    numpy_generator,
)

DISTRIBUTIONS = {
    "beta": "a, b",
    "binomial": "n, p",
    "exponential": "scale=1.0",
    "gamma": "shape, scale=1.0",
    "geometric": "p",
    "laplace": "loc=0.0, scale=1.0",
    "logistic": "loc=0.0, scale=1.0",
    "lognormal": "mean=0.0, sigma=1.0",
    "normal": "loc=0.0, scale=1.0",
    "pareto": "a",
    "poisson": "lam=1.0",
    "standard_normal": "",
    "uniform": "low=0.0, high=1.0",
    "weibull": "a",
}
"""The methods of `agent.rng` that are left to Numba, with their parameters."""

# Beyond these, NumPy draws without replacement in another way than `distinct_places`.
_LARGE_SUPPLY = 10_000
_LARGE_SHARE = 50

_distinct_places = register_jitable(distinct_places)
_weighted_place = register_jitable(weighted_place)


@method(Rng, "random")
def _random(rng: Any, size: Any = None) -> Any:
    if not is_none(size):
        return lambda rng, size=None: np.array([rng.random() for _ in range(size)])
    return lambda rng, size=None: call_for_float(
        from_scene(rng, NEXT_DOUBLE), from_scene(rng, RNG_STATE)
    )


@method(Rng, "_below")
def _below(rng: Any, count: Any) -> Any:
    def below(rng: Any, count: Any) -> int:
        """As `kernels.drawing.draw_below`."""
        if not 0 < count <= MOST_INTEGERS:
            raise ValueError("a compiled rule has drawn from nothing, or from over 2**31 numbers")
        while count > 1:
            bits = call_for_int(from_scene(rng, NEXT_UINT32), from_scene(rng, RNG_STATE))
            product = (bits & 0xFFFFFFFF) * count
            rest = product & 0xFFFFFFFF
            if rest >= count or rest >= (1 << 32) % count:
                return product >> 32
        return 0

    return below


@method(Rng, "integers")
def _integers(rng: Any, low: Any, high: Any = None, size: Any = None) -> Any:
    def several(rng: Any, low: Any, high: Any = None, size: Any = None) -> Any:
        drawn = np.empty(size, np.int64)
        for place in range(size):
            drawn[place] = rng.integers(low, high)
        return drawn

    if not is_none(size):
        return several
    if is_none(high):
        return lambda rng, low, high=None, size=None: rng._below(int(low))
    return lambda rng, low, high=None, size=None: int(low) + rng._below(int(high) - int(low))


@method(Rng, "choice")
def _pick(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    def of_a_range(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        if len(p) != a or not replace:
            raise ValueError("choice needs one probability for each item, and replace=True")
        return _weighted_place(rng, p)

    def evenly(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        if not replace:
            return a[rng._places(len(a), 1, False)[0]]
        return a[rng._below(len(a))]

    def unevenly(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        if len(p) != len(a) or not replace:
            raise ValueError("choice needs one probability for each item, and replace=True")
        return a[_weighted_place(rng, p)]

    def several(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        return [a[place] for place in rng._places(len(a), size, replace)]

    if not (is_none(p) or is_none(size)):
        raise TypingError("choice takes either size or p here")
    if isinstance(a, types.Integer):
        if not is_none(p):
            return of_a_range
        if is_none(size):
            return lambda rng, a, size=None, replace=True, p=None: rng._below(a)
        return lambda rng, a, size=None, replace=True, p=None: np.array(
            rng._places(a, size, replace)
        )
    if is_none(size):
        if not is_none(p):
            return unevenly
        if replace is True or isinstance(replace, types.Omitted):
            return lambda rng, a, size=None, replace=True, p=None: a[rng._below(len(a))]
        return evenly
    if isinstance(a, types.Array):
        return lambda rng, a, size=None, replace=True, p=None: a[rng.choice(len(a), size, replace)]
    return several


@method(Rng, "_places")
def _places(rng: Any, count: Any, size: Any, replace: Any) -> Any:
    def places(rng: Any, count: Any, size: Any, replace: Any) -> Any:
        if replace:
            return [rng._below(count) for _ in range(size)]
        if size > count or (count > _LARGE_SUPPLY and size > count // _LARGE_SHARE):
            raise ValueError("a compiled rule has drawn too many without replacement")
        return _distinct_places(rng, count, size)

    return places


def _declare_distribution(name: str, parameters: str) -> None:
    # Numba needs the names of the method and of its parameters in the code.
    scope: dict[str, Any] = {"numpy_generator": numpy_generator}
    arguments = re.sub(r"=[\d.]+", "", parameters)
    draw = f"lambda rng, {parameters}: numpy_generator(rng).{name}({arguments})"
    method(Rng, name)(eval(f"lambda rng, {parameters}: {draw}", scope))


for _name, _parameters in DISTRIBUTIONS.items():
    _declare_distribution(_name, _parameters)
