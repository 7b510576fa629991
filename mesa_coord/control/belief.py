"""What a planner knows of a population when it plans in drawn worlds."""

from __future__ import annotations

import functools

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError
from ..engine.dynamics import dynamics_for
from ..engine.noise import is_noisy, without_noise
from ..games import CountGame, PairwiseGame
from ..kernels.graph import BEST_RESPONSE, RATIONAL_IMITATION
from ..kernels.jit import Array
from ..population import Population
from ..rules import Stubborn
from ..worlds import Errors, Shown
from .planners.cascade.kernels.spreading import PRICED
from .planners.cascade.monotone import agents_for_cascade
from .planners.cascade.twins import twin_of


class Belief:
    """A population as it was observed, the rewards in force, and the errors of its thresholds.

    The start is an observation, and is not settled: an uncertain agent who adopts there has shown
    that it is content, and stays. Only a first adopter without uncertainty can be known to leave.

    With `cautious`, a twin may stand in that takes some ties for refusals.

    Attributes:
        given: The rules as they are written. It starts without those who are known to leave.
        population: The same, or its twin for the cascade kernels.
        cautious: Whether more may adopt than do in `population`.
        offered: The rewards that are in force already.
        errors: Draws the worlds, given the least errors that refusals have shown.
        obstacle: What keeps the theory from this population, or None.
        notes: What a reader of a forecast should know.
    """

    def __init__(
        self,
        population: Population,
        offered: Floats | None = None,
        shown: Shown | None = None,
        cautious: bool = False,
    ) -> None:
        if population.uncertain and not isinstance(
            population.game, PairwiseGame | CountGame | None
        ):
            raise InputError(
                "uncertainty needs thresholds, payoff matrices or prices, and this game has none"
            )
        self.notes = list(population.spread.notes if population.spread else ())
        if is_noisy(population):
            self.notes.append("the forecast is for the rules without their noise")
        population = without_noise(population)
        self.offered = np.zeros(population.size) if offered is None else offered
        twin = twin_of(population)
        self.cautious = bool((twin.cautious & ~population.uncertain_agents).any())
        self.obstacle = twin.obstacle
        if self.cautious and not cautious:
            self.cautious, self.obstacle = False, "a rule breaks ties in its own way"
        self.given = self.population = population
        if not self.obstacle:
            self.given = self._without_leavers(population)
            self.population = twin.population.starting_from(self.given.start)
            self.notes += twin.notes
        if left := np.count_nonzero(self.population.start != population.start):
            self.notes.append(f"{left:,} first adopters give up, and count as still to be won")
        self.errors = Errors(self.population, shown)

    @property
    def adopted(self) -> Flags:
        """Who adopts at the start."""
        return self.population.start == self.population.desired_index

    def agents(self, margin: Floats | float = 0.0) -> Array:
        """The records of a `Cascade` at the start, without errors."""
        return agents_for_cascade(self.population, margin, self.offered)

    def shortfalls(self, agents: Array) -> Floats:
        """The further reward from which adopting would be each agent's better reply, at the start.

        That is without errors. Infinite for an agent whom no reward of its own can win.
        """
        lacking = agents["gap"] + agents["tolerance"] - agents["slope"] * self.seen
        replies = np.isin(agents["rule"], (BEST_RESPONSE, RATIONAL_IMITATION))
        per_game = np.full(len(agents), np.inf)
        np.divide(lacking, agents["games"], out=per_game, where=replies & (agents["games"] > 0))
        return np.where(agents["rule"] == PRICED, agents["price"], per_game) - self.offered

    def refusal_errors(self, offers: Floats) -> Floats:
        """The least error that each holdout shows, by holding out at the start despite its offer.

        Minus infinity for adopters and where nothing is shown, as by an imitator, who may be
        held back by what others earn.
        """
        if self.obstacle:
            return np.full(self.population.size, -np.inf)
        agents = self.agents()
        tested = (agents["rule"] == PRICED) & (self.offered + offers > 0)
        telling = (tested | (agents["rule"] == BEST_RESPONSE)) & ~self.adopted
        return np.where(telling, offers - self.shortfalls(agents), -np.inf)

    @functools.cached_property
    def seen(self) -> Floats:
        """The weight of each agent's neighbours who adopt at the start."""
        return self.population.influence_network.influence() @ self.adopted

    def _without_leavers(self, population: Population) -> Population:
        doubtful = (population.start == population.desired_index) & ~population.uncertain_agents
        if not doubtful.any():
            return population
        dynamics = dynamics_for(population, reward=self.offered.copy())
        other = int(population.desired_index == 0)
        while len(leaving := (unhappy := dynamics.unsatisfied())[doubtful[unhappy]]):
            doubtful[leaving] = False
            dynamics.assign(leaving, np.full(len(leaving), other))
        return population.starting_from(dynamics.choice)


def with_adopters_kept(population: Population) -> Population:
    """The population in which the uncertain agents who adopt at the start are stubborn."""
    if population.spread:  # there adoption is for good anyway
        return population
    staying = (population.start == population.desired_index) & population.uncertain_agents
    if not staying.any():
        return population
    rules = [*population.strategies, Stubborn()]
    places = np.where(staying, -1, population.strategy_index).tolist()
    return population.replace(strategy=[rules[k] for k in places])
