"""Progress bars, on standard error, for work that turns out to be long."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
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


@contextlib.contextmanager
def ticking_bar(shown: bool, description: str, seconds: float) -> Iterator[None]:
    """A bar that fills by itself, for work whose only measure is its time limit."""
    done = threading.Event()

    def tick() -> None:
        with progress_bar(shown, description, seconds, "s") as bar:
            while not done.wait(0.5):
                bar.update(min(0.5, seconds - bar.n))

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
