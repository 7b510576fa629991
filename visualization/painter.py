"""Drawing the frames of an animation in a thread, so that a page never waits for Matplotlib."""

from __future__ import annotations

import io
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Frame = Callable[[Axes], None]
"""Draws one moment from copies of its data, so that the model may go on meanwhile."""

_PATIENCE = 0.3  # seconds
_drawing = threading.Lock()  # Matplotlib is not thread-safe


class Painting(NamedTuple):
    """A frame as a PNG, and the entries of its legend for those who cannot see it."""

    png: bytes = b""
    legend: tuple[str, ...] = ()


class Painter:
    """Draws one frame at a time, and hands each to `show`."""

    def __init__(self, show: Callable[[Painting], None]) -> None:
        self._show = show
        self._waiting: Frame | None = None
        self._busy = False
        self._changed = threading.Condition()

    def wait(self) -> None:
        """Give the last frame a moment to finish, which slows Play to about the pace of drawing."""
        with self._changed:
            self._changed.wait_for(lambda: not self._busy, _PATIENCE)

    def paint(self, frame: Frame) -> None:
        """Draw this frame next. One that is still waiting is dropped."""
        with self._changed:
            self._waiting = frame
            if not self._busy:
                self._busy = True
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        try:
            with self._changed:
                frame = self._waiting
                self._waiting = None
            assert frame is not None
            self._show(_painted(frame))
        finally:
            with self._changed:
                self._busy = False
                if self._waiting is not None:
                    self.paint(self._waiting)
                self._changed.notify_all()


def _apart_from_the_tab() -> AbstractContextManager[None]:
    """Solara keeps Matplotlib's settings per tab, and fails if the tab closes in mid-drawing."""
    # Only its server has this module, and to import it would break the widgets of a notebook.
    tabs = sys.modules.get("solara.server.kernel_context")
    return tabs.without_context() if tabs else nullcontext()


def _painted(frame: Frame) -> Painting:
    with _drawing, _apart_from_the_tab():
        figure = Figure(figsize=(5.6, 5.6), dpi=130)
        ax = figure.add_axes((0, 0, 1, 1))
        frame(ax)
        # Fixed margins keep the frames of an animation still, and halve the time to draw one.
        legend = ax.get_legend()
        digits = len(f"{ax.get_ylim()[1]:,.0f}")
        needed = legend.get_window_extent().height / figure.bbox.height + 0.01 if legend else 0
        top = 1 - max(needed, 0.1)
        left = 0.12 + 0.02 * max(digits - 3, 0)
        left, bottom, right = (left, 0.09, 0.97) if ax.axison else (0.01, 0.01, 0.99)
        ax.set_position((left, bottom, right - left, top - bottom))
        picture = io.BytesIO()
        figure.savefig(picture, format="png", pil_kwargs={"compress_level": 1})
    entries = legend.get_texts() if legend else []
    return Painting(picture.getvalue(), tuple(entry.get_text() for entry in entries))
