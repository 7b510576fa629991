"""Signs of life on standard error: progress bars for long work, and a line while compiling."""

from __future__ import annotations

import contextlib
import multiprocessing
import sys
import threading
from collections.abc import Iterator
from typing import Any

from numba.core import event
from tqdm import tqdm


def progress_bar(shown: bool, description: str, total: float | None, unit: str) -> Any:
    """A bar that appears after a second and leaves nothing behind, on a terminal or in a cell."""
    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        unit_scale=True,
        delay=1.0,
        leave=False,
        disable=not (shown and _someone_watches()),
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


def _someone_watches() -> bool:
    """Whether standard error is a terminal, or a notebook's cell, which claims not to be one."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


class _CompilingNotice(event.Listener):
    """Says once why a first call is slow. Workers leave that to their parent."""

    said = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        module = dispatcher.py_func.__module__ or ""
        # Only our kernels release the GIL. A user's rule is compiled in a moment, in every run.
        is_kernel = module.partition(".")[0] == "mesa_coord" and dispatcher.targetoptions.get(
            "nogil"
        )
        if self.said or not is_kernel:
            return
        self.said = True
        if multiprocessing.parent_process() is None and sys.stderr is not None:
            tqdm.write("compiling, as a first run must; this can take a minute", file=sys.stderr)
            sys.stderr.flush()

    def on_end(self, _: Any) -> None:
        pass


# Numba sends this event only once it has looked in its cache in vain.
event.register("numba:compile", _CompilingNotice())
