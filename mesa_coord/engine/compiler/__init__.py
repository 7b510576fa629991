"""Rules of one's own as machine code, for the decorator `compiled`.

- `translation` makes of a rule's function one that Numba takes, and explains a failure.
- `rewriting` changes its source where Numba lacks something.
- `scene` declares the types through which the rule sees a run, and `views` and `draws` give them
  the members of `AgentView`. Importing those two registers the members with Numba.

The kernels call a compiled rule by its address, so they stay cached, and only the rule is compiled.
"""

from . import draws, views
from .translation import CompiledRule

__all__ = ["CompiledRule", "draws", "views"]
