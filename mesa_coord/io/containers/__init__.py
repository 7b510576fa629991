"""Containers: from a file's bytes to text or tables, whatever these may mean.

A container is known by its first bytes, never by its name. It holds one or more *parts*: the sheets
of a workbook, the files of a zip archive, or else just itself. Nothing is unpacked beyond the
limits in `source`.
"""

from .parts import Part, named_part, only_part, open_parts, open_table

__all__ = ["Part", "named_part", "only_part", "open_parts", "open_table"]
