"""The table of planning methods, which the command line and the app read too.

To add one, give it a folder with a module `planner`, and a row here. That module has the two
functions `within_theory` and `outside_theory`, which take a problem, the terms and a clock, and
return a `Finding`. This file imports none of them, so that `--help` is quick.
"""

from __future__ import annotations

from typing import NamedTuple


class Method(NamedTuple):
    """A way to plan.

    Attributes:
        summary: What it does, in a line.
        folder: Where its `planner` is.
        options: The options that only some methods use, and this one does.
        time_limit: The seconds that it takes unless told otherwise. None means no limit.
    """

    summary: str
    folder: str
    options: tuple[str, ...] = ()
    time_limit: float | None = None


METHODS = {
    "refine": Method(
        "search for a cheap plan; the best choice for most", "refine", ("beta", "effort")
    ),
    "inro": Method("the paper's rule: most adopters per reward, in turn", "greedy", ("beta",)),
    "ipro": Method("as inro, but counts the links of those won", "greedy", ("beta",)),
    "degree": Method("pay the best connected first", "greedy"),
    "random": Method("pay agents in a random order", "greedy"),
    "optimal": Method(
        "prove the cheapest plan, or say how far off it can be",
        "optimal",
        ("beta", "effort"),
        time_limit=60.0,
    ),
    "uniform": Method("one reward to everyone", "uniform"),
}

TARGETED = tuple(name for name in METHODS if name != "uniform")
"""Those that `targeted_reward` takes. `uniform_reward` is the front door of the other."""
