"""Progress bars, on standard error, for work that turns out to be long."""

from __future__ import annotations

from typing import Any

from tqdm import tqdm


def progress_bar(shown: bool, description: str, total: float | None, unit: str) -> Any:
    """A bar that appears after a second and leaves nothing behind."""
    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        unit_scale=True,
        delay=1.0,
        leave=False,
        disable=None if shown else True,  # None means: only on a terminal
    )
