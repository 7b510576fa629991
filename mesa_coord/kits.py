"""Kits for the simulator and the planners of known thresholds, which know only rewards.

Once a population is known exactly, a kit is the same as a reward that wins its taker with no help
at all. That reward is worked out anew for each population, and so for each drawn world.
"""

from __future__ import annotations

import copy

import numpy as np

from ._util.arrays import Flags, Floats
from ._util.errors import InputError
from .allocation import Allocation
from .games import CountGame, PairwiseGame, PublicGoods
from .kernels.graph import buys
from .population import Population
from .rules import BestResponse, Imitation, Majority, RationalImitation, Strategy, with_mistakes
from .ties import Prefer

_NO_FAVOURITE = -1
_CLEAR_OF_A_TIE = 1e6  # times the tolerance for ties, which makes a millionth of a payoff


def in_force(
    population: Population, allocation: Allocation, rng: np.random.Generator | None = None
) -> tuple[Population, Floats]:
    """The population and the rewards with which the simulator does what an allocation means.

    A generator draws who uses a kit. Without one, everyone does.
    """
    if population.spread or not allocation.kits.any():  # a model of spread knows kits itself
        return population, allocation.rewards.copy()
    if rng is not None and (population.take_up < 1).any():
        allocation = allocation.as_used(rng.random(population.size) < population.take_up)
    population = with_loners_for_sale(population, allocation.kits)
    shown = allocation.rewards
    lacking = unaided_shortfall(population)
    games = np.where(population.games_played > 0, population.games_played, 1.0)
    tolerance = population.tolerance / games
    met_exactly = is_priced(population) | isinstance(population.game, CountGame)
    enough = np.where(met_exactly, buys(shown, lacking), shown > lacking + 2 * tolerance)
    ample = lacking + _CLEAR_OF_A_TIE * tolerance
    return population, np.where(allocation.kits & ~enough, ample, shown)


def unaided_shortfall(population: Population) -> Floats:
    """The reward from which each agent adopts, whatever its neighbours do."""
    if any(isinstance(rule, Imitation | RationalImitation) for rule in population.strategies):
        raise InputError(
            "no reward buys an imitator outright, so a price has no meaning; give a menu instead"
        )
    priced = is_priced(population)
    if priced.all():
        return population.price
    return np.where(priced, population.price, worst_shortfall(population))


def worst_shortfall(population: Population) -> Floats:
    """The most by which another choice can beat the desired one, per game."""
    game = population.game
    desired = population.desired_index
    if game is None:
        return np.zeros(population.size)
    if isinstance(game, CountGame):
        return game.needed
    if isinstance(game, PairwiseGame):
        return (game.payoffs - game.payoffs[:, [desired]]).max(axis=(1, 2))
    if isinstance(game, PublicGoods):
        gain = game.cooperation_gain(population.network) / population.games_played
        return gain if desired else -gain
    raise InputError("what buys an agent outright is not known for your own game; give a menu")


def is_priced(population: Population) -> Flags:
    """Whose rule has no utilities, and is bought at the agent's price."""
    return population.with_strategy(lambda rule: rule.priced)


def with_loners_for_sale(population: Population, takers: Flags | None = None) -> Population:
    """The population in which a kit also wins those who play no game.

    A reward is paid per game, so it cannot move them. Without neighbours the majority rule stays
    put just as they do, but it has a price. Only the `takers` get it, if those are known.
    """
    loners = population.games_played == 0
    if not loners.any():
        return population
    loners &= population.with_strategy(lambda rule: isinstance(rule, BestResponse))
    loners &= _stay_put(population) if takers is None else takers
    if not loners.any():
        return population
    rules = list(population.strategies)
    places = population.strategy_index.copy()
    for place in np.unique(places[loners]).tolist():
        places[loners & (places == place)] = len(rules)
        rules.append(with_mistakes(Majority(), rules[place].mistakes))
    used, places = np.unique(places, return_inverse=True)
    changed = copy.copy(population)
    changed._set(
        strategies=tuple(rules[place] for place in used.tolist()),
        strategy_index=places.astype(np.int32),
    )
    return changed


def _stay_put(population: Population) -> Flags:
    """Those who keep their first choice if all choices are tied."""

    def favourite(rule: Strategy) -> int:
        if not isinstance(rule.tie_breaker, Prefer):
            return _NO_FAVOURITE
        return population.choice_index(min(population.choices, key=rule.tie_breaker.rank))

    favourites = np.array(list(map(favourite, population.strategies)))[population.strategy_index]
    return (favourites == _NO_FAVOURITE) | (favourites == population.start)
