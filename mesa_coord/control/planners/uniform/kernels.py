"""The least uniform reward: raise it until one more agent switches, cascade, and repeat."""

from __future__ import annotations

import numpy as np

from ....kernels.graph import IMITATION, NOBODY, imitates, neighbours
from ....kernels.heap import Heap, drop, put
from ....kernels.jit import Array, helper, kernel
from ..cascade.kernels.pricing import own_payment, payment
from ..cascade.kernels.reach import AgentSet, collect_affected
from ..cascade.kernels.spreading import (
    Cascade,
    adopt,
    compare_earnings,
    earning,
    reply_need,
    spread,
)

STEP = np.dtype([("reward", "f8"), ("infimum", "f8"), ("adopters", "i8")])


@helper
def _requote(cascade: Cascade, heap: Heap, infima: Array, i: int) -> None:
    """File a holdout under the least reward to everyone that would win it now."""
    agent = cascade.agents[i]
    infimum = 0.0
    reward = 0.0
    if agent.adopted:
        drop(heap, i)
        return
    if agent.rule != IMITATION and cascade.meters[i].seen <= reply_need(agent):
        infimum, reward = own_payment(cascade, i)
    if imitates(agent.rule):
        level = compare_earnings(cascade, i)
        tolerance = agent.earning_tolerance
        if agent.top_adopter - level <= tolerance:
            least = np.inf, np.inf
            for j in neighbours(cascade.graph, i):
                if cascade.agents[j].adopted:
                    needed = payment(cascade, j, level - earning(cascade, j), tolerance, False)
                    least = needed if needed[1] < least[1] else least
            infimum = max(infimum, least[0])
            reward = max(reward, least[1])
    if reward < np.inf:
        infima[i] = infimum
        put(heap, i, -reward, 0)


@kernel
def raise_reward(
    cascade: Cascade,
    heap: Heap,
    affected: AgentSet,
    infima: Array,
    steps: Array,
    count: int,
    work: int,
) -> tuple[int, bool]:
    """Go on for about this much work, adding to the `count` rows in `steps`.

    The first call takes a count of 0, and the start in the first row.

    Returns:
        The new number of rows, and whether nobody is left to win.
    """
    tally = cascade.tally[0]
    end = tally.work + work
    if count == 0:
        for i in range(len(cascade.agents)):
            _requote(cascade, heap, infima, i)
        count = 1
    while heap.size[0] and tally.work < end:
        if -heap.entries[0].score > steps[count - 1].reward:
            steps[count].reward = -heap.entries[0].score
            steps[count].infimum = infima[heap.entries[0].agent]
            count += 1
        since = tally.size
        while heap.size[0] and -heap.entries[0].score <= steps[count - 1].reward:
            adopt(cascade, heap.entries[0].agent)
            drop(heap, heap.entries[0].agent)
        spread(cascade)
        steps[count - 1].adopters = tally.adopters
        collect_affected(cascade, since, NOBODY, affected, len(cascade.agents))
        for i in affected.members[: affected.size[0]]:
            _requote(cascade, heap, infima, i)
    return count, heap.size[0] == 0
