"""The spatial prisoner's dilemma of Nowak and May (Nature, 1992)."""

from __future__ import annotations

import random
from typing import Any

import numpy as np
from mesa.discrete_space import OrthogonalMooreGrid

import mesa_coord as mc
from mesa_coord._util.errors import checked_count, checked_number
from mesa_coord.model import Seed, from_scenario, resolve_seed


class PrisonersDilemmaModel(mc.CoordinationModel):
    """On a torus, everyone plays its eight neighbours and itself, and then copies the top earner.

    Two cooperators (C) earn 1 each. A defector (D) earns the temptation from a cooperator, and all
    else earns nothing. With a temptation between 1.8 and 2, the pattern keeps changing while the
    share of cooperators stays near 0.318. Each step is one synchronous round.

    Args:
        side: The width and height of the grid.
        temptation: What a defector earns from a cooperator.
        initial_share: The chance of starting as a cooperator.
        max_rounds: When to stop. Default: only at an equilibrium or in a cycle.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep.
        scenario: A `Scenario` of Mesa 3.5 or later, with a seed and any of these parameters.

    Examples:
        >>> from mesa_coord.models import PrisonersDilemmaModel
        >>> run = PrisonersDilemmaModel(side=20, max_rounds=10, rng=1).run_to_equilibrium()
        >>> run.outcome, run.activations
        ('limit', 4000)
    """

    @from_scenario
    def __init__(
        self,
        side: int = 50,
        temptation: float = 1.85,
        initial_share: float = 0.9,
        max_rounds: int | None = None,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        seed = resolve_seed(rng, run_seed)
        side = checked_count("side", side, 3)
        grid = OrthogonalMooreGrid((side, side), torus=True, random=random.Random(seed))
        chance = checked_number("initial_share", initial_share, high=1.0)
        own = 1 / 8  # a cooperator's game against itself, spread over its eight other games
        population = mc.Population.from_space(
            grid,
            choices=("C", "D"),
            payoffs=[[1 + own, own], [checked_number("temptation", temptation), 0]],
            strategy=mc.Imitation(),
            start=np.where(np.random.default_rng(seed).random(side**2) < chance, "C", "D"),
        )
        rounds = None if max_rounds is None else checked_count("max_rounds", max_rounds)
        super().__init__(
            population,
            scheduler=mc.SynchronousActivation(),
            max_activations=rounds and rounds * side**2,
            space=grid,
            rng=seed,
        )
