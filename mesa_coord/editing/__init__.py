"""Populations that change one edge or one agent at a time.

A `Population` is immutable, and the kernels want its edges in compressed rows, so building one
takes time in proportion to the network. Small changes therefore go into a *draft*, which reads like
a population but can be edited in place. The run goes on in Python on the draft, at a cost that
depends only on the agents near the change. When a long stretch of activations makes it worthwhile,
the draft is *finished* into a population again. The trajectory does not depend on when that is,
except that a sum of weights may differ in its last bit.

Agents stay numbered from 0 without gaps. When one leaves, the last one takes its number.

- `network` holds the edges of the agents near a change, and leaves the rest in the original.
- `columns` lets the per-agent arrays grow and shrink together.
- `population` checks each change, and gives a newcomer its settings.
- `dynamics` runs the draft, and knows who is unsatisfied in it.
"""

from .dynamics import DraftDynamics
from .population import GAME_SETTINGS, PopulationDraft

__all__ = ["GAME_SETTINGS", "DraftDynamics", "PopulationDraft"]
