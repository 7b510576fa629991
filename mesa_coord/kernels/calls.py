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


def _call_compiled(typing: Any, address: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return numba_call(context, builder, values[0], types.int64, signature.args[1:], values[1:])

    return types.int64(types.int64, types.int64, types.int64), generate


call_compiled: Any = intrinsic(_call_compiled)
"""In a kernel: call a function of two integers that Numba has compiled, by its `entry_of`."""


def numba_call(
    context: Any, builder: Any, address: Any, result: Any, kinds: Any, values: Any
) -> Any:
    """The code for a call in Numba's own convention, which passes on an exception."""
    convention = context.call_conv
    pointer = builder.inttoptr(address, convention.get_function_type(result, kinds).as_pointer())
    status, value = convention.call_function(builder, pointer, result, kinds, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return value


def entry_of(function: Any, kinds: tuple[Any, ...]) -> int:
    """Where the machine code of a compiled function lies, for arguments of these types."""
    compiled = function.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)


def address_of(function: Any) -> int:
    """Where a function of `ctypes` lies. It must be kept alive for as long as that is used."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0
