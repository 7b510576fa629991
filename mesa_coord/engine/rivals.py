"""Rewards for other choices than the desired one.

The kernels and the planners know one reward per agent, for the desired choice. Rival rewards are
therefore *folded* into the population that they get: into the payoffs, or, for an agent that is
bought at a price, into its rule and its price. `RivalState` says the same plainly.

Rival rewards are an array by agent and choice, whose column for the desired choice is 0.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._util.arrays import Floats
from ..games import CountGame, Game, PairwiseGame
from ..kernels.graph import buys
from ..network import Network
from ..population import Population
from ..rules import Imitation, RationalImitation, Strategy, with_mistakes
from ..state import EVERYONE, AgentView, State
from .dynamics import Dynamics

_MORE = 1e-9  # by how much an offer must beat another, well above the tolerance for ties


class RivalState(State):
    """The state of some dynamics, for a population that does not have their rivals folded in."""

    def __init__(self, population: Population, dynamics: Dynamics) -> None:
        super().__init__(population, dynamics.choice, dynamics.reward, dynamics.memory)
        self.counts = dynamics.counts
        self.rivals = dynamics.rivals
        self.conduct = dynamics.conduct
        self._counterparts: dict[int, Strategy | None] = {}

    def counterpart(self, strategy: Any) -> Any:
        """The rule without its noise, or None. That it draws need not have been declared."""
        conduct = self.conduct
        if not conduct.effect(strategy):
            return strategy
        if id(strategy) not in self._counterparts:
            plain = conduct.counterpart(strategy)
            self._counterparts[id(strategy)] = None if not plain or conduct.effect(plain) else plain
        return self._counterparts[id(strategy)]

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        self.reads.add(EVERYONE)
        return self.counts.tolist()

    def utility(self, agent: int, choice: int) -> float:
        """What the agent would earn with this choice, its reward for that choice included."""
        earned = super().utility(agent, choice)
        if self.rivals is None:
            return earned
        return earned + float(self.rivals[agent, choice] * self.population.games_played[agent])

    def follow(self, strategy: Any, agent: int, rng: np.random.Generator | None = None) -> int:
        """The choice that a rule gives the agent. Of offers that buy it, the highest wins."""
        if self.rivals is not None and strategy.priced:
            offers = self.rivals[agent]
            population = self.population
            if buys(offers.max(), population.price[agent]):
                self.reads = set()
                self.drafts = {}
                outbid = buys(self.reward[agent], offers.max() * (1 + _MORE))
                return population.desired_index if outbid else int(offers.argmax())
        return super().follow(strategy, agent, rng)


class Bought(Strategy):
    """The rule of an agent whom a rival has bought."""

    def __init__(self, choice: Hashable) -> None:
        self.choice = choice

    def choose(self, agent: AgentView) -> Hashable:
        """The rival's choice."""
        return self.choice


class Subsidised(Game):
    """Any game, with rival rewards on top."""

    game: Game
    rivals: Floats
    _played: Floats

    def __init__(self, population: Population, rivals: Floats) -> None:
        self._set(game=population.game, rivals=rivals.copy(), _played=population.games_played)

    @property
    def default_choices(self) -> tuple[Hashable, ...]:
        """Those of the game."""
        return self.game.default_choices

    def validate(self, network: Network) -> None:
        """The game has done that."""

    def utility(self, state: State, agent: int, choice: int) -> float:
        """What the game pays, and the reward in each game."""
        paid = self.rivals[agent, choice] * self._played[agent]
        return self.game.utility(state, agent, choice) + float(paid)

    def games_played(self, network: Network) -> Floats:
        """As in the game."""
        return self._played

    def largest_payoff(self) -> Floats | float:
        """As in the game."""
        return self.game.largest_payoff()


def folded(population: Population, rivals: Floats | None, desired: int | None = None) -> Population:
    """The population with rival rewards folded in, as one who pays for `desired` meets it."""
    if rivals is None:
        return population
    turned = desired is not None and desired != population.desired_index
    if turned:
        population = copy.copy(population)
        population._set(desired_index=desired)
    elif not rivals.any():
        return population
    if population.game is not None:
        population = population.replace(game=_game_with(population, rivals))
    best = rivals.max(axis=1)
    place = population.strategy_index
    bought = population.with_strategy(lambda rule: rule.priced) & buys(best, population.price)
    if not bought.any():
        return population
    rules = [population.strategies[k] for k in place.tolist()]
    made = {}
    for i in np.flatnonzero(bought).tolist():
        kind = population.choices[rivals[i].argmax()], rules[i].mistakes
        if kind not in made:
            made[kind] = with_mistakes(Bought(kind[0]), kind[1])
        rules[i] = made[kind]
    prices = np.where(bought, best * (1 + _MORE), population.price)
    return population.replace(strategy=rules, price=prices)


def _game_with(population: Population, rivals: Floats) -> Game | None:
    game = population.game
    desired = population.desired_index
    if type(game) is PairwiseGame:
        return PairwiseGame(game.payoffs + rivals[:, :, None])
    if type(game) is CountGame:
        against = rivals[:, 1 - desired]
        degree = population.network.degree
        imitators = any(isinstance(s, Imitation | RationalImitation) for s in population.strategies)
        if game.desired == desired:
            raised = CountGame(game.needed + against, desired)
            if imitators:  # who compare earnings, in which the hair that breaks ties must stay
                raised._set(holdout_earning=game.holdout_earning + against, _scale=game._scale)
            return raised
        if not imitators:
            # The other choice is best while too few neighbours are left on the counted one.
            needed = degree + against - game.needed + _MORE * (1 + degree + against)
            return CountGame(np.maximum(needed, 0.0), desired)
    elif not rivals.any():
        return game
    return Subsidised(population, rivals)
