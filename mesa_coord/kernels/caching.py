"""Numba's disk cache, keyed on all the source that a kernel is compiled from.

Numba itself looks only at a kernel's own file. After an upgrade that changes a helper, it would
run the old code in silence. Whatever goes wrong with the cache costs a recompile, and no more.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import ", re.MULTILINE)
_DIGITS = 16


class _Files(CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.digest = _digest(Path(inspect.getfile(function)))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # In the name, since an old index may hold classes that can no longer be unpickled.
        return f"{super().get_filename_base(fullname, abiflags)}.{self.digest}"

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        # With a checksum, since damaged machine code would crash the process or mislead it.
        data = dumps(super().reduce(compiled))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, data = stored
        if zlib.crc32(data) != checksum:
            raise ValueError("The stored kernel is damaged.")
        return super().rebuild(context, pickle.loads(data))


class SourceCache(FunctionCache):
    """The compiled versions of one kernel. Raises RuntimeError if no folder can be written."""

    _impl_class = _Files

    def is_empty(self) -> bool:
        """Whether no version is stored for the present source."""
        return not os.path.exists(os.path.join(self.cache_path, f"{self._impl.filename_base}.nbi"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """A stored version, or None. Files that cannot be read make way for new ones."""
        try:
            loaded = super().load_overload(sig, target_context)
            # Two processes that store at once can leave the index pointing at another version.
            return loaded if loaded and loaded.signature.args == tuple(sig) else None
        except Exception:  # unpickling damaged bytes can raise anything
            self._delete(present=True)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a version if that can be done, and delete those compiled from other source."""
        self._delete(present=False)
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)

    def _delete(self, present: bool) -> None:
        """Delete the kernel's files for the present source, or those for any other."""
        kernel = self._impl.filename_base.partition("-")[0]
        with contextlib.suppress(OSError):
            for path in Path(self.cache_path).glob(f"{kernel}-*.nb[ic]"):
                if (self._impl.digest in path.name) == present:
                    path.unlink(missing_ok=True)  # another process may have been quicker


@functools.cache
def _digest(file: Path) -> str:
    """A hash of a file of kernels and of all that it imports from the package, however deep."""
    files = [file]
    seen = {file}
    total = hashlib.sha256()
    for path in files:
        source, imported = _read(path)
        total.update(source)
        files += [other for other in imported if other not in seen]
        seen.update(imported)
    return total.hexdigest()[:_DIGITS]


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's source, and the files that it imports by relative lines."""
    source = path.read_bytes()
    imported = list[Path]()
    for dots, name in _RELATIVE_IMPORT.findall(source):
        place = path.parents[len(dots) - 1].joinpath(*name.decode().split("."))
        imported += sorted(place.glob("*.py")) if place.is_dir() else [place.with_suffix(".py")]
    return source, list(dict.fromkeys(imported))
