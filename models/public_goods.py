"""The spatial public goods game."""

from __future__ import annotations

from typing import Any

import numpy as np

import mesa_coord as mc
from mesa_coord._util.errors import checked_number
from mesa_coord.model import Seed, from_scenario, resolve_seed

from .generator import named_network


class PublicGoodsModel(mc.CoordinationModel):
    """Each agent hosts a pool for itself and its neighbours, and cooperates (C) or defects (D).

    Best-responders settle. Imitators are not coordinating here, and may never settle.

    Args:
        network: "geometric" for a random network, "karate", "les-miserables", "florentine",
            a NetworkX graph or a `Network`.
        size: The number of agents in a geometric network.
        mean_degree: The mean degree of a geometric network, roughly.
        multiplier: What each pool is multiplied by before it is shared.
        rule: "best_response", "imitation" or "rational_imitation".
        initial_share: The chance of starting as a cooperator.
        reward: Paid to each cooperator in each of its games.
        max_activations: When to stop. Default: never.
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.
    """

    @from_scenario
    def __init__(
        self,
        network: Any = "geometric",
        size: int = 100,
        mean_degree: float = 6,
        multiplier: float = 5.0,
        rule: str = "imitation",
        initial_share: float = 0.5,
        reward: float = 0.0,
        max_activations: int | None = None,
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        seed = resolve_seed(rng, run_seed)
        draw = np.random.default_rng(seed)
        network = named_network(network, size, mean_degree, draw)
        chance = checked_number("initial_share", initial_share, high=1.0)
        start = np.where(draw.random(len(network)) < chance, "C", "D")
        super().__init__(
            mc.Population(network, game=mc.PublicGoods(multiplier), strategy=rule, start=start),
            max_activations=max_activations,
            activations_per_step=activations_per_step,
            rng=seed,
        )
        if checked_number("reward", reward):
            self.pay(dict.fromkeys(network.labels, reward))
