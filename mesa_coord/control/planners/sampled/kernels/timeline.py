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


class Timeline(NamedTuple):
    """One world by period. Without a deadline its arrays are empty."""

    period: Array  # in which each agent adopts; the one after the deadline if it does not
    heard: Array  # by agent and period: the weight of its neighbours who adopt in just that one
    needs: Array  # by agent and period; the last column holds for later periods
    log: Array


@inline
def _shift(world: World, line: Timeline, change: Record, sign: float) -> None:
    """Show a change of period to the agent's audience, or take it back."""
    graph, i = world.graph, change.agent
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        j, weight = graph.out_agent[edge], sign * weight_at(graph.out_weight, edge)
        line.heard[j, change.new] += weight
        if change.old < world.deadline:
            line.heard[j, change.old] -= weight
    world.counters[0].work += graph.out_start[i + 1] - graph.out_start[i] + 8


@inline
def _note(line: Timeline, i: int, period: int, size: int) -> int:
    change = line.log[size]
    change.agent, change.old, change.new = i, line.period[i], period
    line.period[i] = period
    return size + 1


@helper
def lay_out(
    world: World, line: Timeline, won: int, rewards: Array, errors: Array, money: float, kit: Array
) -> None:
    """Fill the timeline from a world that has been run and has won so many."""
    for i in range(len(world.agents)):
        line.period[i] = world.deadline + 1
        for t in range(world.deadline):
            line.heard[i, t] = 0.0
        line.heard[i, 0] = world.agents[i].seen
        for t in range(len(errors)):
            line.needs[i, t] = need_of(
                world.agents[i], rewards[i], errors[t, i], money, kit_of(kit, i)
            )
    for k in range(won):
        _note(line, world.order[k], world.periods[k], 0)
        if world.periods[k] < world.deadline:
            _shift(world, line, line.log[0], 1.0)


@helper
def bring_forward(
    world: World, line: Timeline, values: Array, i: int, told: int
) -> tuple[int, float]:
    """Let an agent adopt one period earlier. Returns the size of the log, and the value gained."""
    graph, last = world.graph, line.needs.shape[1] - 1
    size, gained = _note(line, i, line.period[i] - 1, told), 0.0
    while told < size:
        change = line.log[told]
        told += 1
        if change.old > world.deadline:
            gained += values[change.agent]
        if change.new == world.deadline:
            continue
        _shift(world, line, change, 1.0)
        for edge in range(graph.out_start[change.agent], graph.out_start[change.agent + 1]):
            j, seen = graph.out_agent[edge], 0.0
            if line.period[j] <= change.new + 1:
                continue
            world.counters[0].work += line.period[j] >> 1
            for t in range(line.period[j] - 1):
                seen += line.heard[j, t]
                if seen > line.needs[j, min(t, last)]:
                    size = _note(line, j, t + 1, size)
                    break
    return size, gained


@helper
def undo(world: World, line: Timeline, size: int) -> None:
    """Take back all changes in a log of this size."""
    for k in range(size - 1, -1, -1):
        change = line.log[k]
        line.period[change.agent] = change.old
        if change.new < world.deadline:
            _shift(world, line, change, -1.0)
