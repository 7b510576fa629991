"""How much parallel work the machine allows."""

from __future__ import annotations

import os


def usable_cores() -> int:
    """The cores that we may use, which in a cluster's job are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
