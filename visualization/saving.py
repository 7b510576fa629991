"""From a plot function to a picture, without pyplot and its global state."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._util.errors import InputError
from ..io.output import atomic_write

FORMATS = ("png", "svg", "pdf")


def save_plot(
    path: str | os.PathLike[str], plot: Callable[..., object], /, *args: Any, **options: Any
) -> None:
    """Call `plot(ax, *args, **options)` on a new figure, and save that as PNG, SVG or PDF.

    Example:
        >>> save_plot("line.svg", lambda ax: ax.plot([1, 4, 9]))
    """
    kind = plot_format(path)
    if not callable(plot):
        raise InputError(f"expected a function such as plot_state, not {type(plot).__name__}")
    figure = Figure(figsize=(6.4, 4.4), dpi=150, layout="constrained")
    plot(figure.subplots(), *args, **options)
    with atomic_write(path) as file:
        figure.savefig(file, format=kind)


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's ending asks for."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {type(path).__name__}")
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"cannot save a plot as {path}: the name must end in .png, .svg or .pdf")
    return ending
