"""Agents in the plane who take the choices around them: the paper's Examples 2 and 3."""

from __future__ import annotations

from typing import Any

import numpy as np

import mesa_coord as mc
from mesa_coord._util.errors import checked_count
from mesa_coord.model import Seed, from_scenario, resolve_seed

from .generator import random_points


class NearestNeighbourModel(mc.CoordinationModel):
    """Each agent copies the nearest other agent. It is coordinating, and always settles.

    Args:
        size: The number of agents, placed at random.
        choices: How many choices there are. They are named 1, 2 and so on, and dealt at random.
        side: The side of the square.
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.
    """

    @from_scenario
    def __init__(
        self,
        size: int = 200,
        choices: int = 4,
        side: float = 200.0,
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        seed = resolve_seed(rng, run_seed)
        draw = np.random.default_rng(seed)
        network = mc.nearest_neighbour_network(random_points(size, side, draw))
        population = _with_random_choices(network, mc.Copy(), choices, draw)
        super().__init__(population, activations_per_step=activations_per_step, rng=seed)
        self.side = side


class LocalMajorityModel(mc.CoordinationModel):
    """Each agent takes the most frequent choice among the others within a radius.

    With three or more choices it is not coordinating. It settles all the same, because every
    switch adds to the pairs of neighbours who agree.

    Args:
        size: The number of agents, placed at random.
        choices: How many choices there are. They are named 1, 2 and so on, and dealt at random.
        radius: How far an agent sees. With nobody in sight, or on a tie, it keeps its choice.
        side: The side of the square.
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.
    """

    @from_scenario
    def __init__(
        self,
        size: int = 200,
        choices: int = 4,
        radius: float = 50.0,
        side: float = 200.0,
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        seed = resolve_seed(rng, run_seed)
        draw = np.random.default_rng(seed)
        network = mc.radius_network(random_points(size, side, draw), radius)
        population = _with_random_choices(network, mc.Majority(), choices, draw)
        super().__init__(population, activations_per_step=activations_per_step, rng=seed)
        self.radius = radius
        self.side = side


def _with_random_choices(
    network: mc.Network, strategy: mc.Strategy, choices: int, draw: np.random.Generator
) -> mc.Population:
    count = checked_count("choices", choices, 2)
    population = mc.Population(network, strategy=strategy, choices=range(1, count + 1))
    return population.starting_from(draw.integers(count, size=len(network)))
