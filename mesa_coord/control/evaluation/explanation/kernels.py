"""Taking offers back, for networks on which a copy per question would cost too much."""

from __future__ import annotations

from ....kernels.jit import Array, kernel
from ...planners.cascade.kernels.spreading import Cascade, reset_need, rewind


@kernel
def take_back(cascade: Cascade, agents: Array, size: int) -> None:
    """Undo the first offers to these agents, before which `order` had this size."""
    for i in agents:
        cascade.agents[i].reward = 0.0
    rewind(cascade, size)
    for i in agents:
        reset_need(cascade, i)
