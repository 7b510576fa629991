"""What a holdout's adoption would have won, and how far it was from adopting."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import TOLERANCE, weight_at
from .....kernels.jit import Array, Record, helper, inline
from .....worlds.kernels import KIT, World, adopt, tell
from .timeline import AdoptionTimes

_LARGE = 32  # the value of a cascade that is worth remembering
_FAR_LARGER = 4  # a factor, beyond which the overlap of two cascades hardly matters
_HOPELESS = 1e200


class Trials(NamedTuple):
    """What the trials need beside a world. All from `drawn` on is scratch space."""

    uncertainty: Array  # the standard deviation of each agent's own error
    least_error: Array  # of all its errors together
    sizes: Array  # what each level of each row counts for in hearsay; empty without that
    drawn: Array  # the level of each row in this world
    rewards: Array  # the same by agent, as rewards
    known: Array  # the value of the large cascade that an agent is known to start, or 0
    refusals: Array  # by level: the chance that the agent on trial holds out
    lacks: Array  # by period: by how much its threshold is too high to have adopted by then
    times: AdoptionTimes


class DrawnWorld(NamedTuple):
    """One world of some `Draws`."""

    errors: Array  # by period and agent
    own: Array
    money: float
    kit: Array
    hearsay: float


@inline
def push_of(reward: float, money: float, kit: float) -> float:
    """What an offer takes off its taker's threshold."""
    return kit if reward == KIT else money * reward


@inline
def lack_of(agent: Record, seen: float, error: float, money: float) -> float:
    """By how much an agent's threshold is too high, with this error and no further reward.

    Infinite if it cannot adopt at all, and else finite, so that a kit can make up for it.
    """
    if np.isnan(error):
        return np.inf
    if agent.rate > 0:
        lack = (agent.need - seen) / agent.rate + error
    else:
        lack = agent.price * (1 - TOLERANCE) + error
    return min(lack - money * agent.offered, _HOPELESS)


@helper
def find_lacks(world: World, trials: Trials, drawn: DrawnWorld, i: int, own: float) -> None:
    """Fill `lacks` for the periods before an agent's adoption, with `own` off its errors."""
    errors = drawn.errors
    seen = 0.0
    lack = np.inf
    for t in range(trials.times.period[i] - 1):
        seen += trials.times.heard[i, t]
        error = errors[min(t, len(errors) - 1), i] - own
        lack = min(lack, lack_of(world.agents[i], seen, error, drawn.money))
        trials.lacks[t] = lack


@helper
def try_adoption(world: World, known: Array, values: Array, i: int, mark: int) -> float:
    """The value won if a holdout adopted, in a world that has `mark` adopters. All is undone.

    It stops on meeting an agent who is known to start a far larger cascade.
    """
    graph = world.graph
    meters = world.meters
    told = mark
    size = adopt(world, i, mark)
    won = 0.0
    rest = 0.0
    while told < size and rest == 0:
        j = world.order[told]
        if known[j] > _FAR_LARGER * won:
            rest = known[j]
        else:
            size = tell(world, j, size)
            told += 1
            won += values[j]

    for k in range(mark, size):
        meters[world.order[k]].need = world.needs[k]
    for j in world.order[mark:told]:
        for edge in range(np.uint64(graph.out_start[j]), np.uint64(graph.out_start[j + 1])):
            meters[np.uint32(graph.out_agent[edge])].seen -= weight_at(graph.out_weight, edge)
    won += rest
    known[i] = won if won >= _LARGE else 0
    return won
