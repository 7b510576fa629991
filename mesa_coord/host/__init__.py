"""A population at work inside any Mesa model.

Users meet one class, `Coordination`. It is written in four parts, each built on the one before.

- `present` holds the run, and answers questions about it.
- `changes` changes agents, edges and settings.
- `rewards` pays.
- `coordination` runs the population. It asks `turns` when each agency may act.
"""

from .coordination import Coordination, coordination_of

__all__ = ["Coordination", "coordination_of"]
