"""What a planner knows of a population when it plans in drawn worlds."""

from __future__ import annotations

import functools

import numpy as np

from .._util.arrays import Flags, Floats
from ..engine.dynamics import dynamics_for
from ..kernels.graph import BEST_RESPONSE, RATIONAL_IMITATION
from ..kernels.jit import Array
from ..population import Population
from ..rules import Stubborn
from ..worlds import Errors, Shown
from .planners.cascade.kernels.spreading import PRICED
from .planners.cascade.monotone import agents_for_cascade
from .planners.cascade.twins import Twin


class Belief:
    """A population as it was observed, the rewards in force, and the errors of its thresholds.

    The start is an observation, and is not settled: an uncertain agent who adopts there has shown
    that it is content, and stays. Only a first adopter without uncertainty can be known to leave.

    Args:
        observed: The population as written, without noise.
        twin: Its twin for the cascade kernels.
        offered: The rewards that are in force already.
        shown: What refusals have shown of the errors.

    Attributes:
        given: As `observed`, but it starts without those who are known to leave.
        population: The twin, from that start. In the twin nobody gives up, and nobody adopts who
            would not in truth.
        leavers: How many first adopters are known to leave unless they are paid.
        cautious: Whether the twin takes some ties for refusals.
        errors: Draws the worlds.
        obstacle: What keeps the theory from this population, or None.
    """

    def __init__(
        self, observed: Population, twin: Twin, offered: Floats, shown: Shown | None = None
    ) -> None:
        self.observed = observed
        self.offered = offered
        self.obstacle = twin.obstacle
        self.cautious = not self.obstacle and bool(twin.cautious[~observed.uncertain_agents].any())
        self.given = observed
        self.population = observed
        if not self.obstacle:
            self.given = self._without_leavers(observed)
            self.population = twin.population.starting_from(self.given.start)
        self.leavers = int(np.count_nonzero(self.given.start != observed.start))
        self.errors = Errors(self.population, shown)

    @property
    def adopted(self) -> Flags:
        """Who adopts at the start, and stays."""
        return self.population.adopted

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
        # An agent with a price shows something only by refusing money.
        tested = (agents["rule"] == PRICED) & (self.offered + offers > 0)
        telling = (tested | (agents["rule"] == BEST_RESPONSE)) & ~self.adopted
        return np.where(telling, offers - self.shortfalls(agents), -np.inf)

    @functools.cached_property
    def seen(self) -> Floats:
        """The weight of each agent's neighbours who adopt at the start."""
        return self.population.influence_network.influence() @ self.adopted

    def _without_leavers(self, population: Population) -> Population:
        """The population that starts without the first adopters who are sure to give up."""
        doubtful = population.adopted & ~population.uncertain_agents
        if not doubtful.any():
            return population
        dynamics = dynamics_for(population, reward=self.offered.copy())
        other = int(population.desired_index == 0)
        # Each who leaves may make others leave, so repeat until none of the doubtful wants to.
        while True:
            unsatisfied = dynamics.unsatisfied()
            leaving = unsatisfied[doubtful[unsatisfied]]
            if not len(leaving):
                break
            doubtful[leaving] = False
            dynamics.assign(leaving, np.full(len(leaving), other))
        return population.starting_from(dynamics.choice)


def with_adopters_kept(population: Population) -> Population:
    """The population in which the uncertain agents who adopt at the start are stubborn."""
    if population.spread:  # there adoption is for good anyway
        return population
    staying = population.adopted & population.uncertain_agents
    if not staying.any():
        return population
    rules = [*population.strategies, Stubborn()]
    places = np.where(staying, len(rules) - 1, population.strategy_index).tolist()
    return population.replace(strategy=[rules[k] for k in places])
