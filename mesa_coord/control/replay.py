"""Offering a plan's rewards all at once, in the simulator that the planners do not use."""

from __future__ import annotations

from ..arrays import Floats
from ..engine.dynamics import dynamics_for
from ..engine.simulation import Runner, activation_limit, generator
from ..population import Population
from .cascade.monotone import why_not_monotone


def outcome_of(population: Population, rewards: Floats, seed: int) -> tuple[int, bool]:
    """The number of adopters under these rewards, and whether that is an equilibrium."""
    dynamics = dynamics_for(population, reward=rewards)
    if not why_not_monotone(population) and dynamics_for(population).at_equilibrium():
        dynamics.settle(population.size)  # every order ends alike, so skip idle activations
    outcome = Runner(dynamics, None, generator(seed), log=False).run(
        activation_limit(population, None)
    )
    return dynamics.adopters, outcome == "equilibrium"
