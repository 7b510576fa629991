"""How a plan fares if the model is wrong: the same offers, in worlds that were not planned for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._util.arrays import Floats
from ...games import CountGame, PairwiseGame
from ...kernels.graph import IMITATION, RATIONAL_IMITATION
from ...network import Network
from ...population import Population
from ...spread import reweighted
from ...worlds import Forecast, Worlds
from ..belief import Belief
from ..methods import Feature
from ..problem import Problem
from ..worlds import needs_of, worlds_of

NO_INFLUENCE = "nobody influences anybody"

_STEP = 0.05  # of the range of a stated threshold
_FITTED_STEP = 0.2  # of the standard deviation of a fitted one
_CLASSIC_STEP = 0.1  # of a threshold itself
_MISSING = 0.2  # of the true ties
_KIT = 1e30  # wins an agent however wrong its threshold is
_WORK = 25_000_000  # of one forecast, in edges visited
_MOST_ARCS = 2_000_000  # beyond these, other networks would take longer to build than a plan
_MISJUDGING = 3_000  # a stream of random numbers that no search uses


class Scenario(NamedTuple):
    """What is won with a plan's offers and without them, in the same worlds."""

    paid: Forecast
    unpaid: Forecast

    @property
    def gain(self) -> float:
        """The adopters that the offers add, on average."""
        return self.paid.expected_adopters - self.unpaid.expected_adopters


def scenarios(problem: Problem, rewards: Floats) -> dict[str, Scenario]:
    """What rewards win under each way of being wrong. Outside the theory there are none."""
    if problem.obstacle:
        return {}
    if problem.offers.outright:
        rewards = np.where(rewards > 0, _KIT, 0.0)
    belief = problem.belief or Belief(problem.population, problem.offered)
    work = _WORK * (10 if Feature.FITTED in problem.features() else 1)  # its worlds differ most
    large = len(problem.worlds.network.arrays.in_agent) > _MOST_ARCS

    def outcome(kinds: list[Worlds], rewards: Floats) -> Forecast:
        count = kinds[0].draws_to_compare(work)
        first, *others = (worlds.forecast(rewards, problem.terms.seed, count) for worlds in kinds)
        adopters = sum((each.adopters for each in others), first.adopters)
        return Forecast(adopters, first.uncertainty, first.chances)

    other = _other_thresholds if belief.population.spread is None else _other_spreads
    wrong = {} if large else other(problem, belief) | _missing_ties(problem)
    return {
        name: Scenario(outcome(kinds, rewards), outcome(kinds, 0 * rewards))
        for name, kinds in (wrong | {NO_INFLUENCE: [_without_influence(problem, belief)]}).items()
    }


def _other_thresholds(problem: Problem, belief: Belief) -> dict[str, list[Worlds]]:
    population, deadline = belief.population, problem.terms.deadline
    if isinstance(population.game, CountGame) and not population.uncertain:
        return {"everyone needs one more neighbour": [worlds_of(belief, deadline, 1.0)]}
    if not isinstance(population.game, PairwiseGame | CountGame | None):
        return {}
    if (step := float(f"{_STEP * threshold_range(population):.1g}")) <= 0:
        return {}
    shared = population.replace(shared_uncertainty=math.hypot(population.shared_uncertainty, step))
    return {
        f"thresholds are higher by {step:g}": [worlds_of(belief, deadline, step)],
        f"all share an error of about {step:g}": [
            worlds_of(Belief(shared, belief.offered), deadline)
        ],
    }


def _other_spreads(problem: Problem, belief: Belief) -> dict[str, list[Worlds]]:
    """A fit's thresholds are shifted. A classic model's begin at 0, so they are multiplied."""
    population, worlds = belief.population, problem.worlds
    if shifted := getattr(population.spread, "shifted", None):
        size = f"{_FITTED_STEP:.0%} of their spread"
        others = (population.replace(spread=shifted(sign * _FITTED_STEP)) for sign in (1, -1))
        higher, lower = (worlds_of(Belief(p, belief.offered), worlds.deadline) for p in others)
    else:
        size, weights = f"{_CLASSIC_STEP:.0%}", worlds.network.arrays.in_weight
        factors = (1 + sign * _CLASSIC_STEP for sign in (1, -1))
        higher, lower = (worlds.on(reweighted(worlds.network, weights / f)) for f in factors)
    return {
        f"thresholds are higher by {size}": [higher],
        f"all are higher or all lower by {size}": [higher, lower],
    }


def threshold_range(population: Population) -> float:
    """How far apart a typical agent's thresholds of 0 and 1 are, in the units of a reward."""
    game = population.game
    if isinstance(game, CountGame):
        return float(np.median(game.needed))
    if not isinstance(game, PairwiseGame) or all(s.priced for s in population.strategies):
        return float(np.median(population.price))
    payoffs = game.payoffs
    return float(
        np.median(payoffs[:, 0, 0] - payoffs[:, 0, 1] - payoffs[:, 1, 0] + payoffs[:, 1, 1])
    )


def _without_influence(problem: Problem, belief: Belief) -> Worlds:
    worlds, population = problem.worlds, belief.population
    if not len(worlds.needs):  # there are imitators, who never move if they copy nobody
        agents = belief.agents()
        agents["gap"][np.isin(agents["rule"], (IMITATION, RATIONAL_IMITATION))] = np.inf
        needs = needs_of(agents, belief.seen)
        worlds = Worlds(population, problem.terms.deadline, belief.errors, needs)
    alone = worlds.on(Network(population.labels, [], [], directed=True))
    if Feature.FITTED in problem.features():  # mere likeness to past adopters predicts as well
        alone.needs = worlds.needs
    return alone


def _missing_ties(problem: Problem) -> dict[str, list[Worlds]]:
    worlds, rng = problem.worlds, np.random.default_rng([problem.terms.seed, _MISJUDGING])
    if not len(worlds.needs):  # the worlds of imitators cannot take other ties
        return {}
    network = _with_missing_ties(worlds.network, worlds.population, rng)
    return {f"{_MISSING:.0%} of the ties are missing from the data": [worlds.on(network)]}


def _with_missing_ties(
    network: Network, population: Population, rng: np.random.Generator
) -> Network:
    """Further ties at random within the groups. Each agent's weights add up to what they did."""
    known = network.influence().tocoo()
    heads, tails, group = known.row, known.col, population.group_index[known.row]
    others = np.empty_like(tails)  # the tails, shuffled among the ties into each group
    others[np.argsort(group, kind="stable")] = tails[np.argsort(group + rng.random(len(group)))]
    added = (rng.random(len(heads)) < _MISSING / (1 - _MISSING)) & (others != heads)
    ties = (
        known + sparse.coo_array((known.data[added], (heads[added], others[added])), known.shape)
    ).tocoo()
    weights = ties.data * network.degree[ties.row] / ties.sum(axis=1)[ties.row]
    return Network(population.labels, ties.col, ties.row, weights, directed=True)
