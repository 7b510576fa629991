"""A population that never settles: the paper's Example 1."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import mesa_coord as mc
from mesa_coord._util.errors import checked_count
from mesa_coord.model import Seed, from_scenario


def minority(agent: mc.AgentView) -> set[Hashable]:
    """The least common choices in the whole population, the agent's own counted."""
    counts = agent.population_counts()
    return {choice for choice, count in counts.items() if count == min(counts.values())}


class MinorityModel(mc.CoordinationModel):
    """Everyone wants the rarer of Red and Blue. An odd number of agents never settles.

    Args:
        size: The number of agents, labelled from 1. All start at Blue.
        max_activations: When to stop. Default: never.
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.
    """

    @from_scenario
    def __init__(
        self,
        size: int = 3,
        max_activations: int | None = None,
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        network = mc.Network(range(1, checked_count("size", size, 1) + 1), [], [])
        super().__init__(
            mc.Population(network, strategy=minority, choices=("Red", "Blue")),
            max_activations=max_activations,
            activations_per_step=activations_per_step,
            rng=rng,
            run_seed=run_seed,
        )
