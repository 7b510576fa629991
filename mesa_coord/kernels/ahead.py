"""Compiling on a second core.

Numba compiles one kernel at a time in a process. So another process compiles those that will be
needed next, and this one then loads them from the cache.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event


@contextlib.contextmanager
def compiling_ahead(kernel: Any, rehearsal: Callable[[], None]) -> Iterator[None]:
    """If `kernel` is in no cache, run a rehearsal that calls it, and wait for that at the end."""
    cache = getattr(kernel, "_cache", None)
    process = None
    missing = hasattr(cache, "is_empty") and not kernel.signatures and kernel._cache.is_empty()
    if missing and multiprocessing.parent_process() is None:  # workers keep all cores busy
        name = rehearsal.__name__
        with contextlib.suppress(OSError):  # then this process compiles it in its turn
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    f"from {rehearsal.__module__} import {name}; {name}()",
                ],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if process:
            with event.trigger_event("numba:compiler_lock"):  # time limits leave the wait out
                process.wait()
    finally:
        if process:
            process.kill()
            process.wait()
