"""When a search must stop."""

from __future__ import annotations

import math
import time


class Clock:
    """A time limit that starts now. Ctrl-C sets `interrupted`, which ends it at once."""

    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        return 0.0 if self.interrupted else max(self.limit - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        """Whether it is time to stop."""
        return self.remaining == 0

    @property
    def cause(self) -> str:
        """What stopped the work, for a note."""
        return "an interrupt" if self.interrupted else f"the time limit of {self.limit:g} s"
