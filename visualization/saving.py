"""From a plot function to a picture, without pyplot and its global state."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..errors import InputError

FORMATS = ("png", "svg", "pdf")


def save_plot(
    path: str | os.PathLike[str], plot: Callable[..., object], /, *args: Any, **options: Any
) -> None:
    """Call `plot(ax, *args, **options)` on a new figure, and save that as PNG, SVG or PDF."""
    picture = render(lambda ax: plot(ax, *args, **options), plot_format(path))
    try:
        Path(path).write_bytes(picture)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's ending asks for."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"cannot save a plot as {path}: the name must end in .png, .svg or .pdf")
    return ending


def render(plot: Callable[..., object], kind: str) -> bytes:
    """The picture that `plot(ax)` draws."""
    figure = Figure(figsize=(6.4, 4.4), dpi=150, layout="constrained")
    plot(figure.subplots())
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    return picture.getvalue()
