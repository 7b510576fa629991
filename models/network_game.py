"""A network game with any mix of rules, and an agency that pays for choice A."""

from __future__ import annotations

from typing import Any

import numpy as np

import mesa_coord as mc
from mesa_coord._util.errors import checked_number
from mesa_coord.model import Seed, from_scenario, resolve_seed

from .generator import named_network, random_game


class NetworkGameModel(mc.CoordinationModel):
    """Best-responders, imitators, rational imitators and stubborn agents on one network.

    Args:
        network: "geometric" for the paper's random networks, "karate", "les-miserables",
            "florentine", a NetworkX graph or a `Network`. A `Population` is used as it is.
        size: The number of agents in a geometric network.
        mean_degree: The mean degree of a geometric network, roughly.
        imitators: The share of agents who imitate. Those in no share are best-responders.
        rational_imitators: The share of rational imitators.
        stubborn: The share of agents who never switch.
        threshold: One threshold for all. Default: random payoffs, as in `paper_population`.
        initial_share: The chance of starting at A. Default: 0, or 1/3 without best-responders.
        method: None for no agency, "uniform", or a method of `targeted_reward`.
        budget: The most that the agency spends. Default: no limit.
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.

    Attributes:
        agency: The agency, or None.
    """

    @from_scenario
    def __init__(
        self,
        network: Any = "geometric",
        size: int = 100,
        mean_degree: float = 10,
        imitators: float = 0.0,
        rational_imitators: float = 0.0,
        stubborn: float = 0.0,
        threshold: float | None = None,
        initial_share: float | None = None,
        method: str | None = None,
        budget: float | None = None,
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        seed = resolve_seed(rng, run_seed)
        draw = np.random.default_rng(seed)
        if isinstance(network, mc.Population):
            population = network
        else:
            shares = _shares(imitators, rational_imitators, stubborn)
            network = named_network(network, size, mean_degree, draw)
            population = random_game(network, shares, draw, initial_share)
        if threshold is not None:
            population = population.replace(threshold=threshold)
        super().__init__(population, activations_per_step=activations_per_step, rng=seed)

        self.agency: mc.Agency | None = None
        if method == "uniform":
            self.agency = mc.UniformAgency(self, budget=budget)
        elif method is not None:
            planning_seed = int(draw.integers(1 << 31)) if seed is None else seed
            self.agency = mc.TargetedAgency(self, method=method, budget=budget, seed=planning_seed)


def _shares(imitators: float, rational_imitators: float, stubborn: float) -> dict[str, float]:
    others = {
        "imitation": checked_number("imitators", imitators, high=1.0),
        "rational_imitation": checked_number("rational_imitators", rational_imitators, high=1.0),
        "stubborn": checked_number("stubborn", stubborn, high=1.0),
    }
    total = round(sum(others.values()), 12)
    if total > 1:
        raise mc.InputError(f"the shares of the rules add up to {total:g}, which is more than 1")
    return {"best_response": 1 - total, **others}
