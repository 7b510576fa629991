"""Time that leaves compilation out."""

from __future__ import annotations

import threading
import time
from typing import Any

from numba.core import event


class _Stopwatch(event.Listener):
    """Stands still while any thread holds or waits for Numba's compiler."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._compiling = 0
        self._stopped_at = 0.0
        self._lost = 0.0

    def on_start(self, _: Any) -> None:
        with self._lock:
            if self._compiling == 0:
                self._stopped_at = time.perf_counter()
            self._compiling += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            if self._compiling == 1:
                self._lost += time.perf_counter() - self._stopped_at
            self._compiling = max(self._compiling - 1, 0)

    def read(self) -> float:
        with self._lock:
            return (self._stopped_at if self._compiling else time.perf_counter()) - self._lost


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)


def working_time() -> float:
    """As `time.perf_counter`, but without the time spent on compiling and loading kernels."""
    return _stopwatch.read()
