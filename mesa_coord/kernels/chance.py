"""Random numbers whose state belongs to the caller."""

from __future__ import annotations

import numpy as np

from .jit import Record, inline


@inline
def draw(owner: Record) -> float:
    """A number between 0 and 1, both excluded, by SplitMix64 on the record's field `random`."""
    owner.random += np.uint64(0x9E3779B97F4A7C15)
    bits = (owner.random ^ (owner.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52
