"""Reading networks, agents tables and plans as people have them, and writing results safely."""

from .menus import read_menu
from .output import output_format, write_table
from .plans import read_plan, write_plan
from .reading import Reading, read_network, read_population, read_table

__all__ = [
    "Reading",
    "output_format",
    "read_menu",
    "read_network",
    "read_plan",
    "read_population",
    "read_table",
    "write_plan",
    "write_table",
]
