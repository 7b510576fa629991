"""Whose situation a cascade changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import NOBODY, audience, imitates
from .....kernels.jit import Array, helper, inline
from .spreading import Cascade


class AgentSet(NamedTuple):
    """A set of agents that is emptied in time proportional to its size."""

    members: Array  # the first `size[0]` of these
    has: Array  # for each agent, whether it is a member
    size: Array  # one number, in an array so that kernels can change it


def empty_set(agents: int) -> AgentSet:
    """A set with room for this many agents."""
    return AgentSet(np.empty(agents, np.int32), np.zeros(agents, np.bool_), np.zeros(1, np.int64))


@inline
def include(group: AgentSet, i: int) -> None:
    """Add an agent, unless it is there."""
    if not group.has[i]:
        group.has[i] = True
        group.members[group.size[0]] = i
        group.size[0] += 1


@inline
def clear(group: AgentSet) -> None:
    """Remove all agents."""
    for i in group.members[: group.size[0]]:
        group.has[i] = False
    group.size[0] = 0


@helper
def collect_affected(
    cascade: Cascade, since: int, sponsor: int, found: AgentSet, most: int
) -> bool:
    """Find the adopters from `order[since]` on, their audience, and who imitates any of those.

    Returns:
        False, with only some of them found, if there are more than `most`.
    """
    clear(found)
    if sponsor != NOBODY:
        include(found, sponsor)
    for i in cascade.order[since : cascade.tally[0].size]:
        include(found, i)
        for j in audience(cascade.graph, i):
            include(found, j)
        if found.size[0] > most:
            return False
    # The earnings of all those have changed, which matters to whoever imitates them.
    if cascade.imitators:
        for i in found.members[: found.size[0]]:
            if cascade.agents[i].imitated:
                for j in audience(cascade.graph, i):
                    if imitates(cascade.agents[j].rule) and not cascade.agents[j].adopted:
                        include(found, j)
                if found.size[0] > most:
                    return False
    return True
