"""The network and the rule codes that all kernels share."""

from __future__ import annotations

from typing import Any, NamedTuple

from .jit import Array, formula, inline, view

TOLERANCE = 1e-12
"""Utilities are tied if they differ by at most this share of the most that an agent can earn."""

BEST_RESPONSE, IMITATION, RATIONAL_IMITATION, STUBBORN, MAJORITY, COPY = range(6)

NOBODY = -1


class Graph(NamedTuple):
    """Edges in compressed rows: into each agent, and out of it. No weights means all are 1."""

    in_start: Array
    in_agent: Array
    in_weight: Array
    out_start: Array
    out_agent: Array
    out_weight: Array


@inline
def weight_at(weights: Array, edge: int) -> float:
    """The weight of an edge."""
    return weights[edge] if len(weights) else 1.0


@view
def neighbours(graph: Graph, agent: int) -> Array:
    """Those who influence the agent."""
    return graph.in_agent[graph.in_start[agent] : graph.in_start[agent + 1]]


@view
def audience(graph: Graph, agent: int) -> Array:
    """Those whom the agent influences."""
    return graph.out_agent[graph.out_start[agent] : graph.out_start[agent + 1]]


@inline
def imitates(rule: int) -> bool:
    """Whether a rule looks at what others earn."""
    return rule in (IMITATION, RATIONAL_IMITATION)


@formula
def buys(reward: Any, price: Any) -> Any:
    """Whether a reward meets a price, rounding aside: 0.7 + 0.1 meets 0.8.

    Kernels and Python both call it, Python also with arrays.
    """
    return (reward > 0) & (reward >= price * (1 - TOLERANCE))
