"""The least uniform reward: raise it until one more agent switches, cascade, and repeat."""

from __future__ import annotations

import numpy as np

from ...kernels.graph import IMITATION, NOBODY, imitates, neighbours
from ...kernels.heap import Heap, drop, put
from ...kernels.jit import Array, helper, kernel
from ..cascade.kernels.moves import lacking_reward, own_infimum
from ..cascade.kernels.reach import AgentSet, collect_affected
from ..cascade.kernels.spreading import (
    Cascade,
    adopt,
    compare_earnings,
    earning,
    reply_need,
    spread,
)


@helper
def _requote(cascade: Cascade, heap: Heap, i: int) -> None:
    """File a holdout under the least reward to everyone that would win it now."""
    agent, seen, needed = cascade.agents[i], cascade.meters[i].seen, 0.0
    if agent.adopted:
        drop(heap, i)
        return
    if agent.rule != IMITATION and seen <= reply_need(agent):
        needed = own_infimum(agent, seen)
    if imitates(agent.rule):
        level, tolerance = compare_earnings(cascade, i), agent.earning_tolerance
        if agent.top_adopter - level <= tolerance:
            least = np.inf
            for j in neighbours(cascade.graph, i):
                if cascade.agents[j].adopted:
                    shortfall = level - earning(cascade, j)
                    least = min(least, lacking_reward(cascade.agents[j], shortfall, tolerance))
            needed = max(needed, least)
    if needed < np.inf:
        put(heap, i, -needed, 0)


@kernel
def raise_reward(
    cascade: Cascade, heap: Heap, affected: AgentSet, steps: Array, count: int, work: int
) -> tuple[int, bool]:
    """Go on for about this much work, adding rows (reward, adopters) to the `count` in `steps`.

    The first call takes a count of 0, and the start in the first row.

    Returns:
        The new number of rows, and whether nobody is left to win.
    """
    tally = cascade.tally[0]
    end = tally.work + work
    if count == 0:
        for i in range(len(cascade.agents)):
            _requote(cascade, heap, i)
        count = 1
    while heap.size[0] and tally.work < end:
        if -heap.entries[0].score > steps[count - 1, 0]:
            steps[count, 0] = -heap.entries[0].score
            count += 1
        since = tally.size
        while heap.size[0] and -heap.entries[0].score <= steps[count - 1, 0]:
            adopt(cascade, heap.entries[0].agent)
            drop(heap, heap.entries[0].agent)
        spread(cascade)
        steps[count - 1, 1] = tally.adopters
        collect_affected(cascade, since, NOBODY, affected, len(cascade.agents))
        for i in affected.members[: affected.size[0]]:
            _requote(cascade, heap, i)
    return count, heap.size[0] == 0
