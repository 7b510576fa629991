"""Calling a C function from a kernel, by its address.

An address is a plain number, so the kernel can be cached whatever it will call. That is how
kernels draw from a NumPy generator and ask a rule that is written in Python.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import INTERPRETED


def _caller(c_type: Any, numba_type: Any) -> Callable[[int, int], Any]:
    """The function `call(address, argument)`, for C functions from a 64-bit number to this type."""
    if INTERPRETED:
        prototype = ctypes.CFUNCTYPE(c_type, ctypes.c_int64)
        return lambda address, argument: prototype(int(address))(int(argument))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(context.get_value_type(numba_type), [ir.IntType(64)])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])

    def call(typing: Any, address: Any, argument: Any) -> Any:
        return numba_type(types.int64, types.int64), generate

    compiled: Any = intrinsic(call)
    return compiled


call_for_int = _caller(ctypes.c_int64, types.int64)
call_for_float = _caller(ctypes.c_double, types.float64)


def address_of(function: Any) -> int:
    """Where a function of `ctypes` lies. It must be kept alive for as long as that is used."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0
