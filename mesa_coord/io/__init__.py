"""Reading networks, agents tables and plans as people have them, and writing results safely."""

from .output import write_table
from .plans import read_plan, write_plan
from .populations import read_population

__all__ = ["read_plan", "read_population", "write_plan", "write_table"]
