"""Adoption spreads through one world, period by period. Each looks at the period before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.graph import Graph, buys, weight_at
from ..kernels.jit import Array, Record, helper, inline, kernel

NEED = np.dtype(
    [
        ("seen", "f8"),  # the weight of its neighbours who adopt at the start
        ("need", "f8"),  # the weight above which it adopts, without reward or error
        ("rate", "f8"),  # how much of that weight a unit of reward or error stands for
        ("price", "f8"),  # if its rule has no utilities: the reward that buys it, without error
        ("offered", "f8"),  # the reward that is in force already
    ]
)
METER = np.dtype([("seen", "f8"), ("need", "f8")])
COUNTERS = np.dtype([("work", "i8"), ("rating_work", "i8"), ("random", "u8")])

KIT = np.inf
"""Marks a kit among the rewards that a kernel gets. What it does is drawn with each world."""


class World(NamedTuple):
    """The state of one world. Those who adopt at the start have an infinite need."""

    graph: Graph
    agents: Array
    group: Array  # of each agent
    value: Array  # of each agent
    cost: Array  # of each agent's offer
    deadline: int
    meters: Array  # an agent adopts once it has `seen` more than its `need`, which then is NaN
    order: Array  # those who adopted, in turn
    periods: Array  # the period in which each of them did
    needs: Array  # and the need that each of them had
    counters: Array


class Tally(NamedTuple):
    """What happened in some worlds."""

    adopters: Array  # by world and group
    worth: Array  # their value, by world and group
    new: Array  # the adopters by world and period, from 0 to the deadline if there is one
    new_worth: Array  # their value, likewise
    payout: Array  # by world: the cost of the offers whose takers adopted
    times: Array  # in how many of the worlds each agent adopted


@inline
def kit_of(kit: Array, i: int) -> float:
    """What a kit takes off an agent's threshold, from a world's row of `Draws.kit`."""
    return kit[min(i, len(kit) - 1)]


@inline
def need_of(agent: Record, reward: float, error: float, money: float, kit: float) -> float:
    """The weight of adopting neighbours above which an agent adopts."""
    if np.isnan(error):  # it cannot adopt in this period
        return np.inf
    if reward == KIT:
        if kit == np.inf:
            movable = agent.need < np.inf or agent.price < np.inf
            return -np.inf if movable else np.inf
        error -= kit
        reward = 0.0
    reward += agent.offered
    if agent.rate > 0:
        return agent.need + (error - money * reward) * agent.rate
    return -np.inf if buys(reward, agent.price + error) else agent.need


@inline
def adopt(world: World, i: int, size: int) -> int:
    """Add an adopter to `order`, which has this size, and return its new size."""
    world.order[size] = i
    world.needs[size] = world.meters[i].need
    world.meters[i].need = np.nan
    return size + 1


@inline
def tell(world: World, i: int, size: int) -> int:
    """Show an adoption to the agent's audience, and return the new size of `order`."""
    graph = world.graph
    meters = world.meters
    first = graph.out_start[i]
    last = graph.out_start[i + 1]
    world.counters[0].work += last - first + 8
    for edge in range(np.uint64(first), np.uint64(last)):  # unsigned indices need no wrapping
        j = np.uint32(graph.out_agent[edge])
        meter = meters[j]
        meter.seen += weight_at(graph.out_weight, edge)
        if meter.seen > meter.need:
            size = adopt(world, int(j), size)
    return size


@helper
def spread(world: World, rewards: Array, errors: Array, money: float, kit: Array) -> int:
    """Run a world from the start, with errors by period and agent, and return how many it wins."""
    told = size = period = 0
    while period < world.deadline and (period < len(errors) or told < size):
        earlier = size
        if period < len(errors):
            for i in range(len(world.agents)):
                meter = world.meters[i]
                if period == 0:
                    meter.seen = world.agents[i].seen
                elif np.isnan(meter.need):
                    continue
                meter.need = need_of(
                    world.agents[i], rewards[i], errors[period, i], money, kit_of(kit, i)
                )
                if meter.seen > meter.need:
                    size = adopt(world, i, size)
            world.counters[0].work += 6 * len(world.agents)
        while told < earlier:
            size = tell(world, world.order[told], size)
            told += 1
        period += 1
        for k in range(earlier, size):
            world.periods[k] = period
    return size


@helper
def record(world: World, won: int, tally: Tally, row: int) -> None:
    """Add the first `won` of `order` to a row of the tally."""
    for k in range(won):
        i = world.order[k]
        tally.times[i] += 1
        tally.adopters[row, world.group[i]] += 1
        tally.worth[row, world.group[i]] += world.value[i]
        tally.payout[row] += world.cost[i]
        if world.periods[k] < tally.new.shape[1]:
            tally.new[row, world.periods[k]] += 1
            tally.new_worth[row, world.periods[k]] += world.value[i]


@kernel
def run_worlds(
    world: World, rewards: Array, errors: Array, money: Array, kit: Array, tally: Tally
) -> int:
    """Run each world and add it to the tally. Returns how many the last one won."""
    won = 0
    for k in range(len(errors)):
        won = spread(world, rewards, errors[k], money[k], kit[k])
        record(world, won, tally, k)
    return won
