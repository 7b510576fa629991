"""Moving agents between the periods of a timetable, by Gibbs sampling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernels.chance import draw
from ....kernels.graph import Graph, weight_at
from ....kernels.jit import Array, Record, helper, inline, kernel

AGENT = np.dtype(
    [
        ("period", "i4"),  # from 0; the last one also holds those who do not adopt
        ("first_item", "i4"),  # of its menu
        ("seen", "f8"),  # the weight of its neighbours of earlier periods
        ("need", "f8"),  # the weight above which it adopts for nothing
        ("rate", "f8"),  # how much of that a unit of reward stands for
        ("price", "f8"),  # where the rate is 0: the reward that buys it
        ("tie_breaker", "f8"),  # what a reward must add to its infimum
        ("cost", "f8"),  # of a unit of reward
        ("prize", "f8"),  # what the search would give for its adoption
        ("charge", "f8"),  # and what it adds to the cost of paying it at all
        ("random", "u8"),
    ]
)

_NEGLIGIBLE = 30  # an energy so many temperatures above the least is never drawn


class Timetable(NamedTuple):
    """A period for each agent, and what may be paid."""

    graph: Graph
    agents: Array
    menu: Array  # as `Offers.items`
    fee: float
    heard: Array  # scratch, by period: the weight of an agent's neighbours in it
    energies: Array  # scratch, by period


@inline
def _offer(table: Timetable, agent: Record, seen: float) -> tuple[float, float]:
    """The least reward that wins an agent who sees this weight, and its cost."""
    if seen > agent.need:
        return 0.0, 0.0
    lack = (agent.need - seen) / agent.rate if agent.rate > 0 else agent.price
    if not (lack < np.inf and agent.cost < np.inf):
        return np.inf, np.inf
    reward = lack + agent.tie_breaker
    listed = reward
    if len(table.menu):
        item = agent.first_item
        while table.menu[item].reward <= lack:
            item += 1
        reward = table.menu[item].reward
        listed = table.menu[item].cost
    return reward, (listed * agent.cost + table.fee if listed < np.inf else np.inf)


@inline
def _energy(table: Timetable, agent: Record, period: int, seen: float) -> float:
    """What an agent costs in a period, less what it is worth. In the last it may stay out."""
    reward, cost = _offer(table, agent, seen)
    energy = cost + (agent.charge if reward > 0 else 0.0) - agent.prize
    return min(energy, 0.0) if period == len(table.heard) - 1 else energy


@helper
def _move(table: Timetable, i: int, temperature: float) -> None:
    """Draw an agent's period anew, by the energy that each would give the whole timetable."""
    graph = table.graph
    agent = table.agents[i]
    heard = table.heard
    energies = table.energies
    for period in range(len(heard)):
        heard[period] = 0.0
        energies[period] = 0.0
    for edge in range(graph.in_start[i], graph.in_start[i + 1]):
        heard[table.agents[graph.in_agent[edge]].period] += weight_at(graph.in_weight, edge)

    # Take the agent out, and find what its audience of each period loses unless it is earlier.
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        other = table.agents[graph.out_agent[edge]]
        weight = weight_at(graph.out_weight, edge)
        if agent.period < other.period:
            other.seen -= weight
        if other.period > 0 and other.seen <= other.need:
            alone = _energy(table, other, other.period, other.seen)
            helped = _energy(table, other, other.period, other.seen + weight)
            energies[other.period] += alone - helped

    # Add its own energy in each period. From here on, `heard` is the weight before each.
    seen = 0.0
    lost = 0.0
    least = np.inf
    for period in range(len(heard)):
        lost += energies[period]
        energies[period] = lost + _energy(table, agent, period, seen)
        least = min(least, energies[period])
        within = heard[period]
        heard[period] = seen
        seen += within

    # Draw a period. From here on, `energies` holds the cumulative Boltzmann weights.
    total = 0.0
    for period in range(len(heard)):
        excess = (energies[period] - least) / temperature
        total += np.exp(-excess) if excess < _NEGLIGIBLE else 0.0
        energies[period] = total
    share = draw(agent) * total
    period = 0
    while energies[period] < share:
        period += 1

    # Put the agent back.
    agent.period = period
    agent.seen = heard[period]
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        other = table.agents[graph.out_agent[edge]]
        if period < other.period:
            other.seen += weight_at(graph.out_weight, edge)


@kernel
def sweep(table: Timetable, count: int, temperature: float, rewards: Array, costs: Array) -> None:
    """Move every agent so many times, and then write what each must be paid in its period."""
    for _ in range(count):
        for i in range(len(table.agents)):
            _move(table, i, temperature)
    for i in range(len(table.agents)):
        rewards[i], costs[i] = _offer(table, table.agents[i], table.agents[i].seen)
