"""How the kernels are compiled.

No kernel allocates: callers pass every buffer. That lets us turn off reference counting, which
would otherwise cost more than the work itself whenever a tuple of arrays is passed on.

With NUMBA_DISABLE_JIT=1 all of them stay plain Python, for a debugger to step through.
"""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import config, njit, types, version_info
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable
from numpy.typing import NDArray

from .caching import SourceCache

Array = NDArray[Any]
Record = Any  # one row of a structured array

INTERPRETED = bool(vars(config)["DISABLE_JIT"])

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NEWEST_KNOWN_NUMBA = (0, 68)
"""`_HelperCompiler` leans on Numba's insides. Later versions compile the slower, ordinary way."""


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL."""
    if INTERPRETED:
        return _interpreted(function)
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # with no folder to write, each process compiles anew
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
    return register_jitable(inline="always", _nrt=True)(function)


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into kernels, which optimise it and make the machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        codegen = copy.copy(state.targetctx.codegen())
        codegen.set_env = lambda *_: None  # there is no machine code to write an address into
        state.library = _Unfinished(codegen, state.func_id.func_qualname)
        return super().define_pipelines()


def _compiled_once(function: _Function, **options: Any) -> _Function:
    """Take every kind of integer as int64. Numba would compile anew for each, and each constant."""
    if INTERPRETED:
        return function
    options["no_cpython_wrapper"] = True
    if version_info.short <= _NEWEST_KNOWN_NUMBA:
        options["pipeline_class"] = _HelperCompiler
    compiled: Any = njit(**_OPTIONS, **options)(function)
    template_for = compiled.get_call_template

    def widened(kind: Any) -> Any:
        return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    compiled.get_call_template = lambda args, kws: template_for(tuple(map(widened, args)), kws)
    return compiled


class _Record(np.void):  # type: ignore[misc, unused-ignore]
    """As in compiled code, fields are attributes, and small integers are widened."""

    def __getattribute__(self, name: str) -> Any:
        if name not in np.void.__getattribute__(self, "dtype").names:
            return np.void.__getattribute__(self, name)
        return np.int64(self[name]) if isinstance(self[name], np.signedinteger) else self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _interpreted(function: _Function) -> Any:
    """The function on arrays of `_Record`, with arithmetic that never warns."""

    def prepared(value: Any) -> Any:
        if hasattr(value, "_fields"):
            return value._make(map(prepared, value))
        is_record = isinstance(value, np.ndarray) and value.dtype.names
        return value.view(np.dtype((_Record, value.dtype))) if is_record else value

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(prepared, arguments))

    return run
