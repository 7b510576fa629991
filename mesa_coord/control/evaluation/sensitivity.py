"""How a plan fares if the model is wrong: the same offers, in worlds that were not planned for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...allocation import Allocation
from ...games import CountGame, PairwiseGame
from ...network import Network
from ...population import Population
from ...spread import reweighted
from ...worlds import Forecast, Worlds
from ..question import Question
from ..worlds import worlds_of

NO_INFLUENCE = "nobody influences anybody"

_STEP = 0.05  # of the range of a stated threshold
_FITTED_STEP = 0.2  # of the standard deviation of a fitted one
_CLASSIC_STEP = 0.1  # of a threshold itself
_MISSING = 0.2  # of the true ties
_WORK = 25_000_000  # of one forecast, in edges visited
_FITTED_WORK = 10 * _WORK  # since a fit's worlds differ most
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


def scenarios(question: Question, allocation: Allocation) -> dict[str, Scenario]:
    """What offers win under each way of being wrong. Outside the theory there are none."""
    if question.belief.obstacle:
        return {}
    spread = question.population.spread
    work = _FITTED_WORK if spread and spread.horizon else _WORK

    def scenario(kinds: list[Worlds]) -> Scenario:
        """Pooled over these kinds of world."""
        count = kinds[0].draws_to_compare(work)
        both = [allocation, allocation.first(0)]
        pairs = [worlds.forecasts(both, question.terms.seed, count) for worlds in kinds]
        return Scenario(*map(_pooled, zip(*pairs, strict=True)))

    wrong: dict[str, list[Worlds]] = {}
    if len(question.worlds.network.arrays.in_agent) <= _MOST_ARCS:
        wrong |= _other_spreads(question) if spread else _other_thresholds(question)
        wrong |= _missing_ties(question)
    wrong[NO_INFLUENCE] = [question.worlds_without_influence]
    return {name: scenario(kinds) for name, kinds in wrong.items()}


def _pooled(forecasts: Sequence[Forecast]) -> Forecast:
    adopters = tuple(itertools.chain.from_iterable(each.adopters for each in forecasts))
    values = tuple(itertools.chain.from_iterable(each.values or () for each in forecasts))
    return Forecast(adopters, forecasts[0].uncertainty, forecasts[0].chances, values or None)


def _other_thresholds(question: Question) -> dict[str, list[Worlds]]:
    belief = question.belief
    population = question.start
    deadline = question.terms.deadline
    if isinstance(population.game, CountGame) and not population.uncertain:
        return {"everyone needs one more neighbour": [worlds_of(belief, deadline, 1.0)]}
    if not isinstance(population.game, PairwiseGame | CountGame | None):
        return {}
    if (step := float(f"{_STEP * threshold_range(belief.population):.1g}")) <= 0:
        return {}
    shared = math.hypot(population.shared_uncertainty, step)
    return {
        f"thresholds are higher by {step:g}": [worlds_of(belief, deadline, step)],
        f"all share an error of about {step:g}": [
            question.supposing(shared_uncertainty=shared).worlds
        ],
    }


def _other_spreads(question: Question) -> dict[str, list[Worlds]]:
    """A fit's thresholds are shifted. A classic model's begin at 0, so they are multiplied."""
    worlds = question.worlds
    if shifted := getattr(question.population.spread, "shifted", None):
        size = f"{_FITTED_STEP:.0%} of their spread"
        higher = question.supposing(spread=shifted(_FITTED_STEP)).worlds
        lower = question.supposing(spread=shifted(-_FITTED_STEP)).worlds
    else:
        size = f"{_CLASSIC_STEP:.0%}"
        weights = worlds.network.arrays.in_weight
        higher = worlds.on(reweighted(worlds.network, weights / (1 + _CLASSIC_STEP)))
        lower = worlds.on(reweighted(worlds.network, weights / (1 - _CLASSIC_STEP)))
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


def _missing_ties(question: Question) -> dict[str, list[Worlds]]:
    worlds = question.worlds
    rng = np.random.default_rng([question.terms.seed, _MISJUDGING])
    if not len(worlds.needs):  # the worlds of imitators cannot take other ties
        return {}
    network = _with_missing_ties(worlds.network, worlds.population, rng)
    return {f"{_MISSING:.0%} of the ties are missing from the data": [worlds.on(network)]}


def _with_missing_ties(
    network: Network, population: Population, rng: np.random.Generator
) -> Network:
    """Further ties at random within the groups. Each agent's weights add up to what they did."""
    known = network.influence().tocoo()
    heads = known.row
    tails = known.col
    group = population.group_index[heads]
    others = np.empty_like(tails)  # the tails, shuffled among the ties into each group
    others[np.argsort(group, kind="stable")] = tails[np.argsort(group + rng.random(len(group)))]
    added = (rng.random(len(heads)) < _MISSING / (1 - _MISSING)) & (others != heads)
    ties = (
        known + sparse.coo_array((known.data[added], (heads[added], others[added])), known.shape)
    ).tocoo()
    weights = ties.data * network.degree[ties.row] / ties.sum(axis=1)[ties.row]
    return Network(population.labels, ties.col, ties.row, weights, directed=True)
