"""Offering a plan's rewards all at once, in the simulator that the planners do not use."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.errors import InputError
from ..engine.dynamics import dynamics_for
from ..engine.simulation import Runner, activation_limit, generator
from ..games import CountGame, PairwiseGame
from ..population import Population
from ..scheduler import SynchronousActivation
from .planners.cascade.monotone import why_not_monotone


def replay(
    population: Population, rewards: Floats, seed: int, deadline: int | None = None
) -> tuple[Ints, bool]:
    """The choices in which these rewards end, and whether they are an equilibrium.

    With a deadline, all agents revise at once in each of so many periods.
    """
    dynamics = dynamics_for(population, reward=rewards)
    if deadline:
        runner = Runner(dynamics, SynchronousActivation(), generator(seed), log=False)
        for _ in range(deadline):  # one at a time, since a longer run would stop at a cycle
            runner.forget_states()
            if runner.run(population.size) == "equilibrium":
                break
        return dynamics.choice, dynamics.at_equilibrium()
    if not why_not_monotone(population) and _nobody_leaves(population):
        dynamics.settle(population.size)  # every order ends alike, so skip idle activations
    outcome = Runner(dynamics, None, generator(seed), log=False).run(
        activation_limit(population, None)
    )
    return dynamics.choice, outcome == "equilibrium"


def misjudged(population: Population, errors: Floats) -> Population:
    """The population in which each agent is harder to win by its error, or easier if negative."""
    game, desired = population.game, population.desired_index
    changed = population.replace(price=np.maximum(population.price + errors, 0.0))
    if game is None:
        return changed
    if isinstance(game, CountGame):
        return changed.replace(game=CountGame(game.needed + errors, desired))
    if not isinstance(game, PairwiseGame):
        raise InputError(
            "noise needs thresholds, payoff matrices or prices, and this game has none"
        )
    payoffs, choices = game.payoffs.copy(), np.arange(len(population.choices))
    payoffs[:, choices, choices] += np.outer(errors, np.where(choices == desired, -1.0, 1.0))
    return changed.replace(game=PairwiseGame(payoffs))


def _nobody_leaves(population: Population) -> bool:
    """Whether only holdouts tend to switch, and so only ever to the desired choice."""
    unsatisfied = dynamics_for(population).unsatisfied()
    if len(population.choices) > 2:
        return not len(unsatisfied)
    return not (population.start[unsatisfied] == population.desired_index).any()
