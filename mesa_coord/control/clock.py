"""When a search must stop."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Iterator

from .._util.errors import is_interrupt
from ..kernels.timing import working_time


class Clock:
    """A time limit that starts now, and that stands still while kernels are compiled or loaded.

    Args:
        limit: In seconds. None means no limit.
        interrupt: Is set by Ctrl-C. A clock shares it with all its parts.
    """

    def __init__(self, limit: float | None, interrupt: threading.Event | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self._start = working_time()
        self._interrupt = interrupt or threading.Event()
        self._whole: Clock | None = None

    def part(self, share: float) -> Clock:
        """A clock for this share of the remaining time, which stops when this one does."""
        part = Clock(share * self.remaining, self._interrupt)
        part._whole = self
        return part

    def stop(self) -> None:
        """End the time now, since its work is no longer needed."""
        self.limit = 0.0

    @contextlib.contextmanager
    def until_interrupted(self) -> Iterator[None]:
        """Within this, Ctrl-C leaves the block and ends the time, but raises nothing."""
        try:
            yield
        except (KeyboardInterrupt, SystemError) as error:
            # Ctrl-C in compiled code can arrive wrapped in a `SystemError`.
            if not is_interrupt(error):
                raise
            self._interrupt.set()

    @property
    def interrupted(self) -> bool:
        """Whether the time was ended early."""
        return self._interrupt.is_set()

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return working_time() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        if self.interrupted or (self._whole is not None and self._whole.expired):
            return 0.0
        return max(self.limit - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        """Whether it is time to stop."""
        return self.remaining == 0

    @property
    def share_elapsed(self) -> float:
        """How much of the time is over, from 0 to 1."""
        return 1.0 if self.expired else self.elapsed / (self.limit or math.inf)

    @property
    def cause(self) -> str:
        """What stopped the work, for a note."""
        return "an interrupt" if self.interrupted else f"the time limit of {self.limit:g} s"
