"""Reading networks, agents tables and plans as people have them, and writing results safely.

A file goes through four steps, and `loading` is the front door to all of them:

1. `containers` turn its bytes into text or tables: compression, encodings, workbooks, archives.
2. A text in one of the graph `formats` says itself what it holds. For a table, the `layouts` look
   for evidence of an edge list, a matrix, a survey and so on. Both give `Edges`.
3. `spellings` and `roster` decide who exists, and `joining` makes the network of a `Reading`.
4. From there, `filling` makes a population. `adoption` reads who adopted when: `answers` says what
   each cell means, `timeline` puts all `times` on one `clock`, and `slips` asks about odd ones.

Four rules hold in all steps:

- One cell changes one agent or one tie. Whatever is decided for a whole column is decided by most
  of its cells, and a stray one that would overturn it is named.
- The roster decides who exists: those with a row of their own.
- A doubt that would change the answer is an `InputError`, with a `Remedy` for each answer. All
  `doubts` of a reading are told at once. A note is for what is harmless.
- There is one notion of the same name (`_util.labels`), and one of a missing value (`gaps`).
"""

from .layouts import LAYOUTS
from .loading import read_network, read_population
from .menus import read_menu
from .output import output_format, write_table
from .plans import read_plan, write_plan
from .reading import Reading, read_table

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
