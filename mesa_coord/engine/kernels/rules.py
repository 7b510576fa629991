"""The built-in rules, games and tie breakers, for any number of choices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...kernels.binding import bound_arguments
from ...kernels.graph import (
    BEST_RESPONSE,
    COPY,
    MAJORITY,
    NOBODY,
    RATIONAL_IMITATION,
    STUBBORN,
    Graph,
    buys,
    neighbours,
    weight_at,
)
from ...kernels.jit import Array, brief_kernel, helper, inline, kernel
from .own import OWN, Own, own_tendency

AGENT = np.dtype(
    [
        ("rule", "i4"),
        ("leader", "i4"),  # whom it copies, or follows on a tie
        ("preference", "i4"),  # its row of `KernelState.ranks`, if it breaks ties by a fixed order
        ("games", "f8"),
        ("price", "f8"),
        ("holdout_earning", "f8"),  # what any choice but the desired one earns on top of the game
        ("tolerance", "f8"),
        ("earning_tolerance", "f8"),  # for comparing with neighbours, whose scales differ
    ],
    align=True,
)


class KernelState(NamedTuple):
    """A population and its present state."""

    graph: Graph
    agents: Array
    payoffs: Array  # empty for public goods
    multiplier: float
    contribution: float
    ranks: Array
    desired: int
    choice: Array
    reward: Array
    seen: Array  # by agent and choice: the weight of its neighbours who play that
    value: Array  # scratch: how good each choice looks to the agent being asked
    leads: Array  # see `tendency`
    own: Own


@kernel
def count_seen(graph: Graph, choice: Array, seen: Array) -> None:
    """Fill in `KernelState.seen`, which must be zero."""
    for i in range(len(choice)):
        for edge in range(graph.in_start[i], graph.in_start[i + 1]):
            seen[i, choice[graph.in_agent[edge]]] += weight_at(graph.in_weight, edge)


@helper
def _public_goods_utility(world: KernelState, i: int, choice: int) -> float:
    change = int(choice == 0) - int(world.choice[i] == 0)
    shares = (world.seen[i, 0] + (choice == 0)) / world.agents[i].games
    for host in neighbours(world.graph, i):
        cooperators = world.seen[host, 0] + (world.choice[host] == 0) + change
        shares += cooperators / world.agents[host].games
    return world.contribution * (world.multiplier * shares - world.agents[i].games * (choice == 0))


@inline
def utility(world: KernelState, i: int, choice: int) -> float:
    """What agent i would earn with this choice, its reward included."""
    earned = 0.0
    if len(world.payoffs):
        for other in range(len(world.value)):
            earned += world.payoffs[i, choice, other] * world.seen[i, other]
    else:
        earned = _public_goods_utility(world, i, choice)
    if choice == world.desired:
        earned += world.reward[i] * world.agents[i].games
    else:
        earned += world.agents[i].holdout_earning
    return earned


@brief_kernel
def bound_utility(given: Any, place: int) -> float:
    """`utility`, for a rule of one's own to call. The place is in a table by agent and choice."""
    world = bound_arguments(given)
    choices = np.uintp(len(world.value))
    agent = int(np.int64(np.uintp(place) // choices))  # unsigned division is the quicker
    return utility(world, agent, place - agent * len(world.value))


@inline
def _feasible_from(value: Array, tolerance: float) -> float:
    top = value[0]
    for c in range(1, len(value)):
        top = max(top, value[c])
    return top - tolerance


@helper
def _rate_by_imitation(world: KernelState, i: int) -> float:
    """Fill in `value`, and return the least value that is feasible."""
    value = world.value
    own = world.choice[i]
    for c in range(len(value)):
        value[c] = -np.inf
    value[own] = earned = utility(world, i, own)
    for j in neighbours(world.graph, i):
        value[world.choice[j]] = max(value[world.choice[j]], utility(world, j, world.choice[j]))
    enough = _feasible_from(value, world.agents[i].earning_tolerance)
    if world.agents[i].rule == RATIONAL_IMITATION:
        for c in range(len(value)):
            if value[c] >= enough and utility(world, i, c) <= earned + world.agents[i].tolerance:
                value[c] = -np.inf
    return enough


@inline
def _break_tie(world: KernelState, i: int, enough: float) -> int:
    agent = world.agents[i]
    value = world.value
    own = world.choice[i]
    if agent.preference == NOBODY:
        if agent.leader != NOBODY and value[world.choice[agent.leader]] >= enough:
            return world.choice[agent.leader]
        if value[own] >= enough:
            return own
    picked = NOBODY
    for c in range(len(value)):
        if value[c] >= enough and (
            picked == NOBODY
            or (
                agent.preference != NOBODY
                and world.ranks[agent.preference, c] < world.ranks[agent.preference, picked]
            )
        ):
            picked = c
    return own if picked == NOBODY else picked


@inline
def tendency(world: KernelState, i: int) -> int:
    """The choice that agent i would take now.

    Most agents are best-responders between two choices, and far from a tie. Their row of `leads`
    gives the first choice's lead in utility, in a unit so large that no tie is beyond ±1. It holds
    a constant, and a factor for the reward and for the neighbours on each choice. Other rows are 0.
    """
    leads = world.leads
    seen = world.seen
    row = np.uintp(i)
    lead = leads[row, 0] + leads[row, 1] * world.reward[row]
    lead += leads[row, 2] * seen[row, 0] + leads[row, 3] * seen[row, 1]
    return int(lead < 0) if abs(lead) > 1 else _follow_the_rule(world, i)


@inline
def _follow_the_rule(world: KernelState, i: int) -> int:
    agent = world.agents[i]
    value = world.value
    if agent.rule == BEST_RESPONSE:
        for c in range(len(value)):
            value[c] = utility(world, i, c)
        enough = _feasible_from(value, agent.tolerance)
    elif agent.rule == STUBBORN:
        return world.choice[i]
    elif agent.rule in (MAJORITY, COPY, OWN):
        if buys(world.reward[i], agent.price):
            return world.desired
        if agent.rule == OWN:
            return own_tendency(world.own, world.seen, i, world.choice[i], world.reward[i])
        if agent.rule == COPY:
            return world.choice[i if agent.leader == NOBODY else agent.leader]
        if len(neighbours(world.graph, i)) == 0:
            return world.choice[i]
        for c in range(len(value)):
            value[c] = world.seen[i, c]
        enough = _feasible_from(value, agent.tolerance)
    else:
        enough = _rate_by_imitation(world, i)
    return _break_tie(world, i, enough)
