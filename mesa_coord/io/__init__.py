"""Reading networks, agents tables and plans as people have them, and writing results safely.

A file goes through three steps, and `reading` is the front door to all of them:

1. `containers` turn its bytes into text or tables: compression, encodings, workbooks, archives.
2. A text in one of the graph `formats` says itself what it holds. For a table, the `layouts` look
   for evidence of an edge list, a matrix, a survey and so on. Both give `Edges`.
3. `joining` and `agents` join these with the agents table to a network. From there, `filling`
   makes a population, and `adoption` reads who adopted when.

`gaps` says for all steps what a missing value is, and `within` what an id within a group is.

Nothing is guessed. Where two readings are left, the error names the option that settles it, and
whatever is dropped or assumed is said in a note.
"""

from .layouts import LAYOUTS
from .menus import read_menu
from .output import output_format, write_table
from .plans import read_plan, write_plan
from .reading import Reading, read_network, read_population, read_table

__all__ = [
    "LAYOUTS",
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
