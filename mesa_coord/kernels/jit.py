"""How the kernels are compiled.

No kernel allocates: callers pass every buffer. That lets us turn off reference counting, which
would otherwise cost more than the work itself whenever a tuple of arrays is passed on.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit, types
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one row of a structured array

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    compiled: Any
    try:
        compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written, so compile anew in each process
        compiled = njit(nogil=True, **_OPTIONS)(function)
    return compiled


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return _compiled_once(function)


def inline(function: _Function) -> _Function:
    """Compile a small function into each kernel that calls it."""
    return _compiled_once(function, forceinline=True)


def view(function: _Function) -> _Function:
    """Paste in a function that returns a slice, which a call cannot do without counting."""
    return register_jitable(inline="always", _nrt=True)(function)


def _compiled_once(function: _Function, **options: Any) -> _Function:
    """Take every kind of integer as int64. Numba would compile anew for each, and each constant."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled: Any = njit(**_OPTIONS, **options)(function)
    template_for = compiled.get_call_template

    def widened(kind: Any) -> Any:
        return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    compiled.get_call_template = lambda args, kws: template_for(tuple(map(widened, args)), kws)
    return compiled
