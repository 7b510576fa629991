"""Offering a plan's rewards all at once, in the simulator that the planners do not use."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.errors import InputError
from ..allocation import Allocation
from ..engine.dynamics import Dynamics, dynamics_for
from ..engine.simulation import Runner, activation_limit, generator
from ..games import CountGame, PairwiseGame
from ..kits import in_force
from ..population import Population
from ..scheduler import SynchronousActivation
from .planners.cascade.monotone import (
    adopter_count,
    agents_for_cascade,
    build_cascade,
    why_not_monotone,
)


def replay(
    population: Population, rewards: Floats, seed: int, deadline: int | None = None
) -> tuple[Ints, bool]:
    """The choices in which these rewards end, and whether they are an equilibrium.

    With a deadline, all agents revise at once in each of so many periods.
    """
    dynamics = dynamics_for(population, reward=rewards)
    if deadline:
        for _ in periods_of(dynamics, seed, deadline):
            pass
        return dynamics.choice, dynamics.at_equilibrium()
    if not why_not_monotone(population) and _nobody_leaves(population):
        dynamics.settle(population.size)  # every order ends alike, so skip idle activations
    outcome = Runner(dynamics, None, generator(seed), log=False).run(
        activation_limit(population, None)
    )
    return dynamics.choice, outcome == "equilibrium"


def replay_offers(
    population: Population, allocation: Allocation, seed: int, deadline: int | None = None
) -> tuple[Ints, bool]:
    """As `replay`, for offers among which there may be kits."""
    return replay(*in_force(population, allocation), seed, deadline)


def periods_of(dynamics: Dynamics, seed: int, deadline: int | None) -> Iterator[Ints]:
    """The choices after each period, until the deadline or until nothing changes any more."""
    runner = Runner(dynamics, SynchronousActivation(), generator(seed), log=False)
    size = len(dynamics.choice)
    # Without a deadline adoption is for good, so each period but the last wins someone.
    for _ in range(deadline or size):
        runner.forget_states()  # or the run would stop at a cycle
        outcome = runner.run(size)
        yield dynamics.choice
        if outcome == "equilibrium":
            return


def misjudged(population: Population, errors: Floats) -> Population:
    """The population in which each agent is harder to win by its error, or easier if negative."""
    game = population.game
    desired = population.desired_index
    changed = population.replace(price=np.maximum(population.price + errors, 0.0))
    if game is None:
        return changed
    if isinstance(game, CountGame):
        return changed.replace(game=CountGame(game.needed + errors, desired))
    if not isinstance(game, PairwiseGame):
        raise InputError(
            "noise needs thresholds, payoff matrices or prices, and this game has none"
        )
    payoffs = game.payoffs.copy()
    choices = np.arange(len(population.choices))
    # The error comes off the payoff for agreeing on the desired choice, and adds to the others.
    payoffs[:, choices, choices] += np.outer(errors, np.where(choices == desired, -1.0, 1.0))
    return changed.replace(game=PairwiseGame(payoffs))


def _nobody_leaves(population: Population) -> bool:
    """Whether only holdouts tend to switch, and so only ever to the desired choice."""
    unsatisfied = dynamics_for(population).unsatisfied()
    if len(population.choices) > 2:
        return not len(unsatisfied)
    return not (population.start[unsatisfied] == population.desired_index).any()


def settle_start(
    population: Population, seed: int, offered: Floats | None = None
) -> tuple[Population, list[str]]:
    """The population at the equilibrium that the seed leads to, and a note if it had to move."""
    if _nobody_starts(population, offered):
        return population, []
    dynamics = dynamics_for(population, reward=offered)
    if dynamics.at_equilibrium():
        return population, []
    runner = Runner(dynamics, None, generator(seed), log=False)
    outcome = runner.run(activation_limit(population, None))
    ending = "settled it" if outcome == "equilibrium" else "did not settle it, but left it"
    note = (
        f"the start is no equilibrium; {runner.activations:,} activations with seed {seed} "
        f"{ending} at {dynamics.adopters:,} adopters"
    )
    return population.starting_from(dynamics.choice), [note]


def _nobody_starts(population: Population, offered: Floats | None) -> bool:
    """Whether all hold out and stay so. In this usual case the simulator need not be compiled."""
    adopting = (population.start == population.desired_index).any()
    if adopting or len(population.choices) > 2 or why_not_monotone(population):
        return False
    agents = agents_for_cascade(population, offered=offered)
    return adopter_count(build_cascade(population, agents, 0.0)) == 0
