"""The random networks and payoffs of the paper's experiments."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

import mesa_coord as mc
from mesa_coord._util.arrays import Floats
from mesa_coord._util.errors import checked_count, checked_number, unknown
from mesa_coord.engine.simulation import generator
from mesa_coord.io.graphs import builtin_graph

MIXES = {
    "best_response": {"best_response": 1.0},
    "imitation": {"imitation": 1.0},
    "mixed": {"best_response": 0.5, "imitation": 0.5},
}


def paper_population(
    size: int, rules: str, *, mean_degree: float = 10, seed: int | None = 0
) -> mc.Population:
    """A random geometric network game, as in the paper's experiments.

    Best-responders have the payoffs [[(1 - t) / t, 0], [0, 1]], with t uniform on (0, 2/3).
    Imitators have the identity plus a matrix of numbers uniform on (0, 1/2). All start at B,
    except in a network of imitators, where each starts at A with probability 1/3.

    Args:
        size: The number of agents. Their points are in `network.positions`.
        rules: "best_response", "imitation", or "mixed" for half of each.
        mean_degree: Sets the radius. The border of the square makes the true mean differ a little.
        seed: Fixes everything. The network is the same for all `rules`.

    Examples:
        >>> paper_population(100, "mixed", seed=1).size
        100
    """
    if not isinstance(rules, str) or rules not in MIXES:
        raise unknown("mix of rules", rules, MIXES)
    rng = generator(seed)
    return random_game(geometric_network(size, mean_degree, rng), MIXES[rules], rng)


def geometric_network(size: int, mean_degree: float, rng: np.random.Generator) -> mc.Network:
    """Random points in the unit square, joined within sqrt((1 + mean_degree) / (π size))."""
    points = random_points(size, 1.0, rng)
    area = (1 + checked_number("mean_degree", mean_degree)) / len(points)
    return mc.radius_network(points, math.sqrt(area / math.pi))


def named_network(
    network: object, size: int, mean_degree: float, rng: np.random.Generator
) -> mc.Network:
    """The network that a model's `network` parameter stands for."""
    if isinstance(network, mc.Network):
        return network
    if network == "geometric":
        return geometric_network(size, mean_degree, rng)
    if isinstance(network, str):
        network = builtin_graph(network)
    return mc.Population.from_graph(network, strategy="stubborn").network


def random_points(size: int, side: float, rng: np.random.Generator) -> Floats:
    """Points drawn uniformly from a square."""
    return rng.random((checked_count("size", size, 1), 2)) * checked_number("side", side)


def random_game(
    network: mc.Network,
    shares: Mapping[str, float],
    rng: np.random.Generator,
    initial_share: float | None = None,
) -> mc.Population:
    """The paper's payoffs and start on any network, with these shares of agents on each rule."""
    size = len(network)
    ends = np.floor(np.cumsum(list(shares.values())) * size + 0.5)
    rule = np.array(list(shares), dtype=object)[
        np.searchsorted(ends[:-1], rng.permutation(size), side="right")
    ]
    responds = rule == "best_response"
    payoffs = np.eye(2) + rng.random((size, 2, 2)) / 2
    threshold = (1 - rng.random(responds.sum())) * 2 / 3
    payoffs[responds] = np.eye(2)
    payoffs[responds, 0, 0] = (1 - threshold) / threshold
    if initial_share is None:  # imitators alone have nobody to copy A from
        initial_share = 0.0 if responds.any() else 1 / 3
    holds_out = rng.random(size) >= checked_number("initial_share", initial_share, high=1.0)
    return mc.Population(network, strategy=rule, payoffs=payoffs).starting_from(
        holds_out.astype(np.int32)
    )
