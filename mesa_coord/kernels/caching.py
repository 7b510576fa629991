"""Numba's disk cache, keyed on all the source that a kernel is compiled from.

Numba itself looks only at a kernel's own file. After an upgrade that changes a helper, it would
run the old code in silence.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import ", re.MULTILINE)
_DIGITS = 16


class _Files(CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.digest = _digest(Path(inspect.getfile(function)))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # In the name, since an old index may hold classes that can no longer be unpickled.
        return f"{super().get_filename_base(fullname, abiflags)}.{self.digest}"


class SourceCache(FunctionCache):
    """The compiled versions of one kernel. Raises RuntimeError if no folder can be written."""

    _impl_class = _Files

    def is_empty(self) -> bool:
        """Whether no version is stored for the present source."""
        return not Path(self.cache_path, f"{self._impl.filename_base}.nbi").exists()

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a version, and delete those that were compiled from other source."""
        super().save_overload(sig, data)
        kernel = self._impl.filename_base.partition("-")[0]
        for path in Path(self.cache_path).glob(f"{kernel}-*.nb[ic]"):
            if self._impl.digest not in path.name:
                with contextlib.suppress(OSError):  # another process may have been quicker
                    path.unlink()


@functools.cache
def _digest(file: Path) -> str:
    """A hash of a file of kernels and of all that it imports from the package, however deep."""
    files, total = [file], hashlib.sha256()
    for path in files:
        source = path.read_bytes()
        total.update(source)
        for dots, name in _RELATIVE_IMPORT.findall(source):
            place = path.parents[len(dots) - 1].joinpath(*name.decode().split("."))
            imported = sorted(place.glob("*.py")) if place.is_dir() else [place.with_suffix(".py")]
            files += [other for other in imported if other not in files]
    return total.hexdigest()[:_DIGITS]
