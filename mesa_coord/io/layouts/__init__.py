"""Layouts: from a table to edges.

The same cells can mean different networks, so no layout is the default. Each one looks for
*evidence* of its own kind, and a table is read only if that leaves one answer: a single layout has
strong evidence, or a single one fits and no other is even possible. Otherwise the table is refused
with the options that settle it. To add a layout, write a `Layout` and list it in `choosing`.
"""

from .choosing import LAYOUTS, layout_name, read_layout

__all__ = ["LAYOUTS", "layout_name", "read_layout"]
