"""How `io` opens a stored fit, whose class lies in a layer above it.

The package's `__init__`, which lies above both, fills this in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

OPENERS: dict[str, Callable[[Any], Any]] = {}
"""By kind of file, the function that makes its object of a path, or of that object itself."""
