"""How the kernels are compiled.

No kernel allocates: callers pass every buffer. That lets us turn off reference counting, which
would otherwise cost more than the work itself whenever a tuple of arrays is passed on.

With NUMBA_DISABLE_JIT=1 all of them stay plain Python, for a debugger to step through.
"""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import config, njit, types
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one row of a structured array

INTERPRETED = bool(vars(config)["DISABLE_JIT"])

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_HELPER_OPTIONS: dict[str, Any] = {}

# These two modules use private names of Numba. Without them the results are the same.
with contextlib.suppress(ImportError):
    from .shortcuts import helper_pipeline, private_options

    _OPTIONS |= private_options(helper=False)
    _HELPER_OPTIONS = private_options(helper=True) | helper_pipeline()
try:
    from .caching import SourceCache
except ImportError:
    warnings.warn(
        "mesa-coord cannot store compiled code with this version of Numba, so each process "
        "compiles anew. Upgrade mesa-coord, or install an earlier Numba.",
        stacklevel=1,
    )


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    return _cached(function, nogil=True)


def brief_kernel(function: _Function) -> _Function:
    """As `kernel`, for work that takes less time than letting go of the GIL would."""
    return _cached(function, nogil=False)


def _cached(function: _Function, nogil: bool) -> _Function:
    if INTERPRETED:
        return _interpreted(function)
    compiled: Any = njit(nogil=nogil, **_OPTIONS)(function)
    with contextlib.suppress(Exception):  # without a cache, each process compiles anew
        compiled._cache = SourceCache(function)
    return compiled


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return _compiled_once(function)


def inline(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return _compiled_once(function, forceinline=True)


def formula(function: _Function) -> _Function:
    """Compile a function of numbers into kernels, and leave it as it is for Python to call."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def view(function: _Function) -> _Function:
    """Paste in a function that returns a slice, which a call cannot do without counting."""
    counting = {"_nrt": True} if "_nrt" in _OPTIONS else {}
    return register_jitable(inline="always", **counting)(function)


def _compiled_once(function: _Function, **options: Any) -> _Function:
    """Take every kind of integer as int64. Numba would compile anew for each, and each constant."""
    if INTERPRETED:
        return function
    compiled: Any = njit(**_OPTIONS | _HELPER_OPTIONS | options)(function)

    def widened(kind: Any) -> Any:
        return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, kws: template_for(tuple(map(widened, args)), kws)
    return compiled


class _InterpretedRecord(np.void):  # type: ignore[misc, unused-ignore]
    """As in compiled code, fields are attributes, and small integers are widened."""

    def __getattribute__(self, name: str) -> Any:
        if name not in np.void.__getattribute__(self, "dtype").names:
            return np.void.__getattribute__(self, name)
        return np.int64(self[name]) if isinstance(self[name], np.signedinteger) else self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _interpreted(function: _Function) -> Any:
    """The function on arrays of `_InterpretedRecord`, with arithmetic that never warns."""

    def prepared(value: Any) -> Any:
        if hasattr(value, "_fields"):
            return value._make(map(prepared, value))
        is_record = isinstance(value, np.ndarray) and value.dtype.names
        return value.view(np.dtype((_InterpretedRecord, value.dtype))) if is_record else value

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(prepared, arguments))

    return run
