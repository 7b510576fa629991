"""How much parallel work the machine allows."""

from __future__ import annotations

import os
import sys

_MOST_WORKERS_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more


def usable_cores() -> int:
    """The cores that we may use, which in a cluster's job are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pool_size(wanted: int | None) -> int:
    """How many worker processes to start: by default one per core."""
    count = wanted or usable_cores()
    return min(count, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else count
