"""Reading networks, agents tables and plans as people have them, and writing results safely."""

from .graphs import BUILT_IN, builtin_graph
from .output import atomic_write, check_output, write_table
from .plans import read_plan, write_plan
from .populations import read_population

__all__ = [
    "BUILT_IN",
    "atomic_write",
    "builtin_graph",
    "check_output",
    "read_plan",
    "read_population",
    "write_plan",
    "write_table",
]
