"""Draws in which nobody imitates, so that an agent's error decides only whether it adopts.

The error can then be integrated out. Where an agent holds out, a trial gives the cascade that it
would start, and the normal distribution gives the chance that each level misses that cascade.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ....kernels.chance import draw
from ....kernels.graph import Graph, buys, weight_at
from ....kernels.jit import Array, Record, helper, inline, kernel
from .rating import MOST_WEIGHT, Rating, add_loss, level_at

AGENT = np.dtype(
    [
        ("seen", "f8"),  # the weight of its neighbours who adopt at the start
        ("need", "f8"),  # the weight above which it adopts, without reward or error
        ("rate", "f8"),  # how much of that a unit of reward stands in for
        ("price", "f8"),  # where the rate is 0: the reward that buys it
        ("offered", "f8"),
        ("uncertainty", "f8"),
        ("least_error", "f8"),
    ]
)
METER = np.dtype([("seen", "f8"), ("need", "f8")])
TALLY = np.dtype([("work", "i8"), ("rating_work", "i8"), ("random", "u8")])

_LARGE = 32  # a cascade that is worth remembering
_REACH, _STEPS = 7.0, 64
_TAIL = ndtr(_REACH - np.arange(2 * _REACH * _STEPS + 2) / _STEPS)


class Draw(NamedTuple):
    """One draw's cascade. A trial adds to `order`, and is undone by unwinding it."""

    graph: Graph
    agents: Array
    first_adopters: int
    meters: Array  # an agent adopts once it has `seen` more than its `need`, which then is NaN
    order: Array  # those who adopted, in turn
    needs: Array  # and the need that each of them had
    known: Array  # the size of the large cascade that an agent is known to start, or 0
    tails: Array  # scratch: the chance of holding out at each level
    tally: Array


@inline
def _tail(z: float) -> float:
    """The chance that a standard normal exceeds z."""
    place = (min(max(z, -_REACH), _REACH) + _REACH) * _STEPS
    k = np.uint32(place)
    return _TAIL[k] + (place - k) * (_TAIL[k + np.uint32(1)] - _TAIL[k])


@inline
def _need(agent: Record, reward: float, error: float) -> float:
    reward += agent.offered
    if agent.rate > 0:
        return agent.need + (error - reward) * agent.rate
    return -np.inf if buys(reward, agent.price + error) else agent.need


@inline
def _adopt(state: Draw, i: int, size: int) -> int:
    state.order[size], state.needs[size] = i, state.meters[i].need
    state.meters[i].need = np.nan
    return size + 1


@inline
def _tell(state: Draw, i: int, size: int) -> int:
    """Show an adoption to the agent's audience, and return the new size of `order`."""
    graph, meters = state.graph, state.meters
    first, last = graph.out_start[i], graph.out_start[i + 1]
    state.tally[0].work += last - first + 8
    for edge in range(np.uint64(first), np.uint64(last)):  # unsigned indices need no wrapping
        j = np.uint32(graph.out_agent[edge])
        meter = meters[j]
        meter.seen += weight_at(graph.out_weight, edge)
        if meter.seen > meter.need:
            size = _adopt(state, int(j), size)
    return size


@helper
def _run(state: Draw, rewards: Array, errors: Array) -> int:
    """Run a draw from the start, and return how many it wins."""
    told = size = 0
    for i in range(len(state.agents)):
        meter = state.meters[i]
        meter.seen = state.agents[i].seen
        meter.need = _need(state.agents[i], rewards[i], errors[i])
        if meter.seen > meter.need:
            size = _adopt(state, i, size)
    state.tally[0].work += 6 * len(state.agents)
    while told < size:
        size = _tell(state, state.order[told], size)
        told += 1
    return size


@kernel
def count_adopters(
    state: Draw, rewards: Array, errors: Array, adopters: Array, times: Array
) -> None:
    """Write the adopters under each row of errors, and add to the `times` that each one is won."""
    for k in range(len(errors)):
        won = _run(state, rewards, errors[k])
        adopters[k] = state.first_adopters + won
        for i in state.order[:won]:
            times[i] += 1


@helper
def _trial(state: Draw, i: int, mark: int) -> int:
    """How many would adopt if holdout i did. It stops on meeting a known, far larger cascade."""
    graph, meters = state.graph, state.meters
    told, size, rest = mark, _adopt(state, i, mark), 0
    while told < size and rest == 0:
        j = state.order[told]
        if state.known[j] > 4 * (told - mark):
            rest = state.known[j]
        else:
            size = _tell(state, j, size)
            told += 1
    for k in range(mark, size):
        meters[state.order[k]].need = state.needs[k]
    for j in state.order[mark:told]:
        for edge in range(np.uint64(graph.out_start[j]), np.uint64(graph.out_start[j + 1])):
            meters[np.uint32(graph.out_agent[edge])].seen -= weight_at(graph.out_weight, edge)
    return told - mark + rest


@helper
def _charge(state: Draw, rating: Rating, row: int, missed: float) -> None:
    """Charge each level with what a holdout missed, as far as it makes holding out likelier."""
    i = rating.agents[row]
    agent, tails = state.agents[i], state.tails
    lack = agent.price - agent.offered
    if agent.rate > 0:
        lack = (agent.need - state.meters[i].seen) / agent.rate - agent.offered
    scale = 1 / max(agent.uncertainty, 1e-100)
    least = agent.least_error * scale
    shift = max(least - 4.0, 0.0)  # keeps a limit that lies far out within the table
    count, holding = 0, 0.0
    while count < rating.levels.shape[1]:
        z = (rating.levels[row, count] - lack) * scale
        if count == 0 and agent.rate == 0 and agent.offered == 0:
            z = -np.inf  # even a price below 0 takes some reward
        tails[count] = _tail(max(z, least) - shift)
        if tails[count] < 1e-9:
            break
        holding += rating.chances[row, count] * tails[count]
        count += 1
    scale = 1 / max(holding, 1e-12)
    for level in range(count):
        add_loss(rating, row, level, missed * min(tails[level] * scale, MOST_WEIGHT))
    state.tally[0].work += 8 + 2 * count


@kernel
def rate_levels(
    state: Draw, rating: Rating, rewards: Array, errors: Array, adopters: Array
) -> None:
    """For each row of errors, draw the `rewards`, write the adopters and add up the losses."""
    tally, worth = state.tally[0], rating.worth
    for k in range(len(errors)):
        for row in range(len(rating.agents)):
            rewards[rating.agents[row]] = rating.levels[row, level_at(rating, row, draw(tally))]
        won = _run(state, rewards, errors[k])
        adopters[k] = total = state.first_adopters + won
        if worth[total] == worth[-1]:
            continue
        state.known[:] = 0
        before, share = tally.work, draw(tally)
        for row in range(len(rating.agents)):
            i = rating.agents[row]
            share += rating.attention[row]
            if share < 1:
                continue
            share -= 1
            if not np.isnan(state.meters[i].need):
                size = _trial(state, i, won)
                state.known[i] = size if size >= _LARGE else 0
                missed = worth[min(total + size, len(worth) - 1)] - worth[total]
                _charge(state, rating, row, missed / rating.attention[row])
        tally.rating_work += tally.work - before
