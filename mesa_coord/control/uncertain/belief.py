"""What a planner knows of a population whose thresholds are uncertain."""

from __future__ import annotations

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_ndtr, ndtri_exp

from ..._util.arrays import Flags, Floats
from ..._util.errors import InputError
from ...engine.dynamics import dynamics_for
from ...engine.noise import is_noisy, without_noise
from ...games import CountGame, PairwiseGame
from ...kernels.graph import BEST_RESPONSE, RATIONAL_IMITATION
from ...kernels.jit import Array
from ...population import Population
from ...rules import Stubborn
from ..cascade.kernels.spreading import PRICED
from ..cascade.monotone import agents_for_cascade, why_not_monotone
from ..replay import misjudged


class Belief:
    """Each agent is harder to win by an independent normal error, which may have a lower limit.

    The start is an observation, and is not settled: an uncertain agent who adopts there has shown
    that it is content, and stays. Only a first adopter without uncertainty can be known to leave.

    Attributes:
        population: Starts without those who are known to leave.
        offered: The rewards that are in force already.
        least_error: What refusals have shown of each error, or minus infinity.
        obstacle: What keeps the theory from this population, or None.
        notes: What a reader of a forecast should know.
    """

    def __init__(
        self,
        population: Population,
        offered: Floats | None = None,
        least_error: Floats | None = None,
    ) -> None:
        if not isinstance(population.game, PairwiseGame | CountGame | None):
            raise InputError(
                "uncertainty needs thresholds, payoff matrices or prices, and this game has none"
            )
        self.notes: list[str] = []
        if is_noisy(population):
            self.notes.append("the forecast is for the rules without their noise")
        size, population = population.size, without_noise(population)
        self.offered = np.zeros(size) if offered is None else offered
        self.least_error = np.full(size, -np.inf)
        if least_error is not None:
            self.least_error = np.where(population.uncertainty > 0, least_error, -np.inf)
        self.obstacle = why_not_monotone(population)
        self.population = population if self.obstacle else self._without_leavers(population)
        if left := np.count_nonzero(self.population.start != population.start):
            self.notes.append(f"{left:,} first adopters give up, and count as still to be won")
        self._limited = np.flatnonzero(self.least_error > -np.inf)
        limits = self.least_error[self._limited] / population.uncertainty[self._limited]
        self._log_share_above = log_ndtr(-np.minimum(limits, 1e6))

    @property
    def adopted(self) -> Flags:
        """Who adopts at the start."""
        return self.population.start == self.population.desired_index

    def errors(self, rng: np.random.Generator, count: int, independent: bool = True) -> Floats:
        """A row of errors for each of `count` draws.

        Unless the rows must be independent, each is the last one moved on by one agent. That is
        as good to learn from, and saves most of the random numbers.
        """
        size = self.population.size
        if independent:
            errors = rng.standard_normal((count, size))
        else:
            errors = sliding_window_view(rng.standard_normal(size + count - 1), size).copy()
        if len(self._limited):
            # In logarithms, since a wrong belief puts a limit far out in the tail.
            shares = -rng.standard_exponential((count, len(self._limited)))
            errors[:, self._limited] = -ndtri_exp(shares + self._log_share_above)
        errors *= self.population.uncertainty
        return errors

    def drawn(self, errors: Floats) -> Population:
        """The population of the draw with these errors, for the simulator."""
        return misjudged(self._kept, errors)

    def typical_errors(self, score: float) -> Floats:
        """The errors that are as rare as a standard normal's `score`, given the lower limits."""
        scores = np.full(self.population.size, float(score))
        scores[self._limited] = -ndtri_exp(log_ndtr(-score) + self._log_share_above)
        return scores * self.population.uncertainty

    def agents(self, margin: Floats | float = 0.0) -> Array:
        """The records of a `Cascade` at the start, without errors."""
        agents = agents_for_cascade(self.population, margin)
        agents["reward"] = agents["offered"] = self.offered
        return agents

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
        return self.population.network.influence() @ self.adopted

    @functools.cached_property
    def _kept(self) -> Population:
        return with_adopters_kept(self.population)

    def _without_leavers(self, population: Population) -> Population:
        doubtful = (population.start == population.desired_index) & (population.uncertainty == 0)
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
    staying = (population.start == population.desired_index) & (population.uncertainty > 0)
    if not staying.any():
        return population
    rules = [*population.strategies, Stubborn()]
    places = np.where(staying, -1, population.strategy_index).tolist()
    return population.replace(strategy=[rules[k] for k in places])
