"""A coordinating population that one order of activation keeps from settling: Example 4."""

from __future__ import annotations

from typing import Any

import numpy as np

import mesa_coord as mc
from mesa_coord._util.errors import checked_count, unknown
from mesa_coord.model import Seed, from_scenario


class CopyingRingModel(mc.CoordinationModel):
    """Each agent on a ring copies the next, from the start A, B, A, B and so on.

    It settles under random activation. Under round robin it cycles for ever.

    Args:
        size: The number of agents, labelled from 1.
        activation: "random" or "round_robin".
        activations_per_step: How many activations `step` makes.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.
    """

    @from_scenario
    def __init__(
        self,
        size: int = 3,
        activation: str = "random",
        activations_per_step: int = 1,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        schedulers = {
            "random": mc.RandomActivation(),
            "round_robin": mc.SequenceActivation(repeat=True),
        }
        if activation not in schedulers:
            raise unknown("activation", activation, schedulers)
        agents = np.arange(checked_count("size", size, 3))
        angles = 2 * np.pi * agents / len(agents)
        ring = mc.Network(
            range(1, len(agents) + 1),
            sources=np.roll(agents, -1),
            targets=agents,
            directed=True,
            positions=np.column_stack([np.sin(angles), np.cos(angles)]),
        )
        super().__init__(
            mc.Population(ring, strategy=mc.Copy()).starting_from(agents % 2),
            scheduler=schedulers[activation],
            activations_per_step=activations_per_step,
            rng=rng,
            run_seed=run_seed,
        )
