"""Trials against a deadline: what it wins if an agent adopts earlier than it did in a world.

That can only bring other adoptions forward, so a trial logs each change and is undone by the log.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.graph import weight_at
from .....kernels.jit import Array, Record, helper, inline
from .....worlds.kernels import World, kit_of, need_of

CHANGE = np.dtype([("agent", "i4"), ("old", "i4"), ("new", "i4")])


class AdoptionTimes(NamedTuple):
    """One world by period. Without a deadline its arrays are empty."""

    period: Array  # in which each agent adopts; the one after the deadline if it does not
    heard: Array  # by agent and period: the weight of its neighbours who adopt in just that one
    needs: Array  # by agent and period; the last column holds for later periods
    log: Array  # of `CHANGE`s


@inline
def _show(world: World, times: AdoptionTimes, change: Record, sign: float) -> None:
    """Show a change of period to the agent's audience or, with a sign of -1, take it back."""
    graph = world.graph
    first = graph.out_start[change.agent]
    last = graph.out_start[change.agent + 1]
    for edge in range(first, last):
        j = graph.out_agent[edge]
        weight = sign * weight_at(graph.out_weight, edge)
        times.heard[j, change.new] += weight
        if change.old < world.deadline:
            times.heard[j, change.old] -= weight
    world.counters[0].work += last - first + 8


@inline
def _move(times: AdoptionTimes, i: int, period: int, size: int) -> int:
    """Give an agent another period. Returns the new size of the log."""
    change = times.log[size]
    change.agent = i
    change.old = times.period[i]
    change.new = period
    times.period[i] = period
    return size + 1


@helper
def lay_out(
    world: World,
    times: AdoptionTimes,
    won: int,
    rewards: Array,
    errors: Array,
    money: float,
    kit: Array,
) -> None:
    """Fill in the times from a world that has been run and has won so many."""
    for i in range(len(world.agents)):
        agent = world.agents[i]
        times.period[i] = world.deadline + 1
        for t in range(world.deadline):
            times.heard[i, t] = 0.0
        times.heard[i, 0] = agent.seen
        for t in range(len(errors)):
            times.needs[i, t] = need_of(agent, rewards[i], errors[t, i], money, kit_of(kit, i))
    for k in range(won):
        _move(times, world.order[k], world.periods[k], 0)
        if world.periods[k] < world.deadline:
            _show(world, times, times.log[0], 1.0)


@helper
def bring_forward(
    world: World, times: AdoptionTimes, values: Array, i: int, period: int, told: int
) -> tuple[int, float]:
    """Let an agent adopt in an earlier period, after the `told` changes in the log.

    Returns:
        The new size of the log, and the value gained by the deadline.
    """
    graph = world.graph
    last = times.needs.shape[1] - 1
    size = _move(times, i, period, told)
    gained = 0.0
    while told < size:
        change = times.log[told]
        told += 1
        if change.old > world.deadline:
            gained += values[change.agent]
        if change.new == world.deadline:  # too late to sway anyone
            continue
        _show(world, times, change, 1.0)
        for edge in range(graph.out_start[change.agent], graph.out_start[change.agent + 1]):
            j = graph.out_agent[edge]
            if times.period[j] <= change.new + 1:
                continue
            # Find the first period in which this one of the audience now sees enough.
            world.counters[0].work += times.period[j] >> 1
            seen = 0.0
            for t in range(times.period[j] - 1):
                seen += times.heard[j, t]
                if seen > times.needs[j, min(t, last)]:
                    size = _move(times, j, t + 1, size)
                    break
    return size, gained


@helper
def undo(world: World, times: AdoptionTimes, size: int) -> None:
    """Take back all changes in a log of this size."""
    for k in range(size - 1, -1, -1):
        change = times.log[k]
        times.period[change.agent] = change.old
        if change.new < world.deadline:
            _show(world, times, change, -1.0)
