"""What all plots share: colours, markers, and legends that show names as they are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..reporting.colours import COLOURS, FAINT, INK, colour

__all__ = ["COLOURS", "DASHES", "FAINT", "INK", "colour", "frame", "legend", "marker"]

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
DASHES = ("-", "--", "-.", ":")

_LONGEST_NAME = 30


def marker(number: int) -> str:
    """The shape of the choice with this number, so that colour is never the only cue."""
    return MARKERS[number % len(MARKERS)]


def legend(ax: Axes, entries: Sequence[tuple[Artist, object]], **options: Any) -> None:
    """Add a legend above the axis. Matplotlib would read `$` as mathematics and hide `_name`."""
    defaults: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5}
    box = ax.legend(
        [handle for handle, _ in entries],
        ["?"] * len(entries),
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.0,
        handlelength=1.3,
        handletextpad=0.4,
        **defaults | options,
    )
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=_shortened(str(name)), parse_math=False, usetex=False)


def frame(ax: Axes) -> None:
    """Give a chart two spines, and a faint grid behind its curves."""
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, alpha=0.4, linewidth=0.6)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
