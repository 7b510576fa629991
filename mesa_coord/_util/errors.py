"""The one error that bad input raises, and checks that raise it."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeVar

_Kind = TypeVar("_Kind")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause in one line."""


def is_interrupt(error: BaseException | None) -> bool:
    """Whether this is Ctrl-C, which comes out of a kernel that is just returning as SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among a few known ones."""
    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close and close[0] != str(given) else ""
    return InputError(f"unknown {kind} {given!r}{hint}; choose from {', '.join(names)}")


def checked_number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    """`value` as a float, if it is a finite number from `low` to `high`."""
    if not (
        isinstance(value, numbers.Real) and math.isfinite(value) and low <= float(value) <= high
    ):
        raise InputError(f"{name} must be {describe_range(low, high)}, not {value!r}")
    return float(value)


def checked_count(name: str, value: Any, low: int = 0) -> int:
    """`value` as an int, if it is a whole number of at least `low`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < low:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}")
    return int(value)


def describe_range(low: float, high: float) -> str:
    """The allowed numbers, in words."""
    if high == math.inf:
        return f"a finite number of at least {low:g}"
    return f"a number from {low:g} to {high:g}"


def checked_kind(value: Any, kind: type[_Kind], hint: str = "") -> _Kind:
    """`value`, if it is of this class."""
    if not isinstance(value, kind):
        name = kind.__name__
        raise InputError(f"expected a {name}, not {type(value).__name__}{hint and '; '}{hint}")
    return value
