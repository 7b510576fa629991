"""Calling a kernel many times with the same arrays.

Numba converts each array at each call, which for a whole population takes longer than activating
one agent. So the converted arrays are stored once, and the kernel gets their address.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof, types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from .calls import entry_of
from .jit import INTERPRETED, kernel

_ROOM = 1024  # words, of which an array takes about seven

_compiled: dict[tuple[Any, int], tuple[Any, int]] = {}


class _Stored(types.Type):
    """The address of a stored tuple, whose type it knows."""

    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Stored({content})")


register_model(_Stored)(models.OpaqueModel)


@unbox(_Stored)
def _address(kind: Any, number: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(number))


def _write(typing: Any, address: Any, content: Any) -> Any:
    """Store a tuple, and return a hash of its type, which Python would be slow to work out."""
    digest = int.from_bytes(hashlib.sha256(str(content).encode()).digest()[:7])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert context.get_abi_sizeof(values[1].type) <= 8 * _ROOM
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_constant(types.int64, digest)

    return types.int64(address, content), generate


def _read(typing: Any, given: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(given, _Stored):
            pointer = context.get_value_type(given.content).as_pointer()
            return builder.load(builder.bitcast(values[0], pointer))
        context.nrt.incref(builder, given, values[0])
        return values[0]

    return getattr(given, "content", given)(given), generate


_written: Any = intrinsic(_write)
bound_arguments: Any = (lambda given: given) if INTERPRETED else intrinsic(_read)
"""In a kernel: the tuple of arguments that it has been bound to."""


@kernel
def _store(address: int, content: Any) -> int:
    return _written(address, content)


def bound(function: Any, arguments: tuple[Any, ...], *others: Any) -> Callable[..., Any]:
    """For a kernel whose first argument is `bound_arguments`, the function of the rest alone.

    The rest must have the types `others`, by default one integer. Nothing checks that. Compiled
    code can call it too, by its `addresses`: that of the kernel, and of its arguments.
    """
    if INTERPRETED or function.targetoptions.get("_nrt", True):  # counted references cannot wait
        return functools.partial(function, arguments)
    room = np.empty(_ROOM, np.int64)
    address = room.ctypes.data
    key = function, _store(address, arguments)
    if key not in _compiled:
        kinds = _Stored(typeof(arguments)), *(others or [types.int64])
        _compiled[key] = function.compile(kinds), entry_of(function, kinds)
    compiled, entry = _compiled[key]
    call = functools.partial(compiled, address)
    vars(call)["keeps_alive"] = room, arguments
    vars(call)["addresses"] = entry, address
    return call
