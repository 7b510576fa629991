"""Checking a plan, also for payoffs that are not quite what it was made for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import settings as per_agent
from ..arrays import Floats
from ..engine.simulation import generator
from ..errors import InputError, checked_count, checked_number
from ..games import PairwiseGame
from ..population import Population
from ..progress import progress_bar
from .plan import Plan
from .problem import settle_start
from .replay import outcome_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Verification:
    """What happened when a plan's rewards were offered all at once.

    Attributes:
        initial_adopters: How many adopt at the start, once that is settled.
        adopters: How many adopt in the end, with the payoffs as given.
        equilibrated: Whether that end is an equilibrium.
        noisy_adopters: How many adopt in the end in each run with noise.
    """

    agents: int
    initial_adopters: int
    adopters: int
    equilibrated: bool
    total_reward: float
    total_cost: float
    notes: tuple[str, ...]
    noisy_adopters: tuple[int, ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The runs with noise, with the columns `run` and `adopters`."""
        import pandas as pd

        return pd.DataFrame(enumerate(self.noisy_adopters), columns=["run", "adopters"])


def verify_plan(
    population: Population,
    plan: Plan | Mapping[Hashable, float],
    *,
    seed: int | None = None,
    noise: float = 0.0,
    runs: int = 100,
    progress: bool = False,
) -> Verification:
    """Offer a plan's rewards all at once, in the simulator, which shares no cascade code with it.

    Args:
        population: Who plays. A start that is no equilibrium is first settled with the seed.
        plan: A `Plan`, or rewards by label.
        seed: Default: that of the `Plan`, or 0.
        noise: In each of `runs` further runs, each agent's threshold or price is off by an error
            drawn evenly from -noise to noise. A matrix loses it at `aa` and gains it at `bb`.
        runs: How many runs with noise to make.
        progress: Whether to show a progress bar on long work.
    """
    if seed is None:
        seed = plan.seed if isinstance(plan, Plan) else 0
    rng, noise = generator(seed), checked_number("the noise", noise, high=1e100)
    runs = checked_count("runs", runs, 1) if noise else 0
    given = plan.rewards if isinstance(plan, Plan) else plan
    rewards = per_agent.numbers("reward", given, population.network, 0.0)
    population, notes = settle_start(population, seed)
    if barred := np.count_nonzero(rewards[~population.payable]):
        notes.append(f"the plan pays {barred:,} who may not be paid")
    adopters, equilibrated = outcome_of(population, rewards, seed)
    noisy = []
    with progress_bar(progress, "verifying", runs, "runs") as bar:
        for _ in range(runs):
            errors = rng.uniform(-noise, noise, population.size)
            noisy.append(outcome_of(misjudged(population, errors), rewards, seed)[0])
            bar.update()
    return Verification(
        agents=population.size,
        initial_adopters=int((population.start == population.desired_index).sum()),
        adopters=adopters,
        equilibrated=equilibrated,
        total_reward=math.fsum(rewards.tolist()),
        total_cost=math.fsum((rewards * population.cost).tolist()),
        notes=tuple(notes),
        noisy_adopters=tuple(noisy),
    )


def misjudged(population: Population, errors: Floats) -> Population:
    """The population in which each agent is harder to win by its error, or easier if negative."""
    changed = population.replace(price=np.maximum(population.price + errors, 0.0))
    if population.game is None:
        return changed
    if not isinstance(population.game, PairwiseGame):
        raise InputError(
            "noise needs thresholds, payoff matrices or prices, and this game has none"
        )
    payoffs, choices = population.game.payoffs.copy(), np.arange(len(population.choices))
    payoffs[:, choices, choices] += np.outer(
        errors, np.where(choices == population.desired_index, -1.0, 1.0)
    )
    return changed.replace(payoffs=payoffs)
