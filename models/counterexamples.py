"""The paper's populations that are not coordinating, each with the two states that show it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import networkx as nx
import numpy as np

import mesa_coord as mc

__all__ = [
    "example_3",
    "example_5",
    "example_6",
    "example_7",
    "public_goods_imitation",
    "public_goods_rational_imitation",
]


class Example(NamedTuple):
    """A population, and an agent whose tendencies in the states `y` and `z` make the point."""

    population: mc.Population
    agent: Hashable
    y: dict[Hashable, str]
    z: dict[Hashable, str]


def example_3() -> Example:
    """Majority with three choices: two neighbours move from A to C, and the answer becomes B.

    Examples:
        >>> population, agent, y, z = example_3()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('A', 'B')
    """
    population = mc.Population.from_graph(_star(8), strategy=mc.Majority(), choices="ABC")
    return _example(population, 1, "AAAAABBB", "AAACCBBB")


def example_5() -> Example:
    """Best response with a diagonal matrix: B gains a player, yet agent 1 turns from B to Y.

    Examples:
        >>> population, agent, y, z = example_5()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('B', 'Y')
    """
    population = mc.Population.from_graph(_star(7), payoffs=np.diag([15, 10, 5]), choices="YBR")
    return _example(population, 1, "BBYRRRB", "BBYYYBB")


def example_6() -> Example:
    """Best response with a diagonal matrix: agent 1 turns from B to Y, which nobody joined.

    Examples:
        >>> population, agent, y, z = example_6()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('B', 'Y')
    """
    population = mc.Population.from_graph(_star(8), payoffs=np.diag([30, 10, 1]), choices="YBR")
    return _example(population, 1, "BBYRBBBB", "BRYBRRRB")


def example_7() -> Example:
    """Opponent-coordinating imitators: nobody leaves Y, yet agent 1 turns from Y to R.

    Examples:
        >>> population, agent, y, z = example_7()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('Y', 'R')
    """
    graph = nx.path_graph(range(1, 3))
    graph.add_edges_from([(2, 3), (2, 4), (4, 5), (1, 6), (6, 7), (6, 8), (6, 9)])
    population = mc.Population.from_graph(
        graph, strategy=mc.Imitation(), payoffs=np.diag([10, 1, 1]), choices="RYB"
    )
    return _example(population, 1, "BYYYRRBBB", "BYYYYRRRB")


def public_goods_imitation() -> Example:
    """Imitators on a path: d starts to cooperate, and b turns to defection.

    Examples:
        >>> population, agent, y, z = public_goods_imitation()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('C', 'D')
    """
    return _example(_public_goods(mc.Imitation()), "b", "CCDD", "CCDC")


def public_goods_rational_imitation() -> Example:
    """Rational imitators on a path: a starts to cooperate, and b turns to defection.

    Examples:
        >>> population, agent, y, z = public_goods_rational_imitation()
        >>> population.tendency(agent, y), population.tendency(agent, z)
        ('C', 'D')
    """
    return _example(_public_goods(mc.RationalImitation()), "b", "DDCC", "CDCC")


def _star(size: int) -> nx.Graph[int]:
    return nx.star_graph(range(1, size + 1))


def _public_goods(strategy: mc.Strategy) -> mc.Population:
    path = nx.path_graph("abcd")
    return mc.Population.from_graph(path, game=mc.PublicGoods(3), strategy=strategy)


def _example(population: mc.Population, agent: Hashable, y: str, z: str) -> Example:
    states = (dict(zip(population.labels, state, strict=True)) for state in (y, z))
    return Example(population.replace(start=list(y)), agent, *states)
