"""How results show in a notebook: as short tables, and as pictures.

What each kind of result shows is decided in `reporting.notebook`, far above the classes that
inherit from these. So it is loaded by name, and only once something is shown.
"""

from __future__ import annotations

import importlib
from decimal import ROUND_CEILING, Decimal
from typing import Any


class Displayed:
    """A result that a notebook shows as a short table."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return _notebook().summary(self)


class Plotted(Displayed):
    """A result that also has a picture."""

    __slots__ = ()

    def plot(self, *args: Any, **options: Any) -> Any:
        """An interactive picture. A notebook shows it, and its `save` writes it as HTML.

        Pictures of a network take `positions`: a point per agent, as a sequence or by label.
        """
        return _notebook().picture(self, *args, **options)


def rounded(value: float) -> str:
    """A number for people to read: four significant digits, or all before the point."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def rounded_up(amount: float) -> Decimal:
    """As `rounded`, but never less. A reward that is a little too small wins nobody."""
    exact = Decimal(f"{amount:.14g}")  # without the last digits, which are errors of arithmetic
    step = Decimal(1).scaleb(min(exact.adjusted() - 3, 0))
    return (exact / step).to_integral_value(ROUND_CEILING) * step


def money(amount: float) -> str:
    """A sum that is paid, as it is shown everywhere."""
    return cell_text(rounded_up(amount))


def share(part: int, whole: int) -> str:
    """As in "12 of 34 (35.3%)"."""
    return f"{part:,} of {whole:,} ({part / whole:.1%})"


def cell_text(value: object) -> str:
    """A value for people to read. None is a gap."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, Decimal):
        return f"{value.normalize():,f}"
    return "" if value is None else rounded(value) if isinstance(value, float) else str(value)


def _notebook() -> Any:
    return importlib.import_module("mesa_coord.reporting.notebook")
