"""Sufficient conditions, evaluated for all agents at once. One that fails proves nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, checked_kind
from ..games import CountGame, PairwiseGame, PublicGoods, is_built_in_game
from ..population import Population
from ..rules import (
    BestResponse,
    Copy,
    Imitation,
    Majority,
    RationalImitation,
    Strategy,
    Stubborn,
    as_built_in,
)
from ..ties import Follow, KeepCurrent, Prefer

if TYPE_CHECKING:
    import pandas as pd

Conditions = dict[str, Flags]
"""The name of each condition, and the agents that meet it."""

_ROUNDING = 8 * np.finfo(np.float64).eps


def coordinating(population: Population) -> Conditions:
    """Conditions under which an agent is coordinating. They need built-in tie breakers."""
    game = population.game
    alone = population.network.degree == 0
    conditions = {
        "never switching": with_rule(population, Stubborn),
        "copying one agent": with_rule(population, Copy),
    }
    if type(game) is PairwiseGame and len(population.choices) == 2:
        convex = _supermodular(game)
        # An imitator compares earnings, so its neighbours' payoffs matter, but not their rules.
        spoilers = ~(_opponent_coordinating(game) | alone)
        conforming = ~spoilers & (population.network.influence() @ spoilers == 0)
        conditions |= {
            "binary best response with delta >= 0": with_rule(population, BestResponse) & convex,
            "binary imitation among opponent-coordinating agents": (
                with_rule(population, Imitation) & conforming
            ),
            # Its own replies need δ ≥ 0, which follows from being opponent-coordinating.
            "binary rational imitation among opponent-coordinating agents": (
                with_rule(population, RationalImitation) & conforming
            ),
        }
    if type(game) is CountGame:
        conditions["needing a number of adopters"] = with_rule(population, BestResponse)
    if type(game) is PublicGoods:
        conditions["best response in a public goods game"] = with_rule(population, BestResponse)
    if len(population.choices) == 2:
        conditions["majority between two choices"] = with_rule(population, Majority)
    if is_built_in_game(game):
        conditions["having no neighbours"] = population.with_strategy(as_built_in) & alone
    return conditions


def coordinating_tie_breakers(population: Population) -> Conditions:
    """Conditions under which an agent's tie breaker is coordinating."""

    def breaks_ties_by(*kinds: type) -> Flags:
        return population.with_strategy(lambda strategy: type(strategy.tie_breaker) in kinds)

    conditions = {"a fixed order of preference": breaks_ties_by(Prefer)}
    if len(population.choices) == 2:
        conditions["taking one agent's choice out of two"] = breaks_ties_by(KeepCurrent, Follow)
    return conditions


def supermodular_utilities(population: Population) -> Conditions:
    """Conditions under which an agent's utility has increasing differences."""
    game = population.game
    if type(game) is PairwiseGame:
        return {
            "delta >= 0": _supermodular(game),
            "having no neighbours": population.games_played == 0,
        }
    if type(game) is CountGame:
        return {"needing a number of adopters": np.ones(population.size, np.bool_)}
    public = np.full(population.size, type(game) is PublicGoods)
    return {"a gain from cooperating that is the same in every state": public}


def counts_linearly(population: Population) -> Flags:
    """Who takes the best of some linear functions of its neighbour counts, by a fixed tie order."""
    responds = with_rule(population, BestResponse) & (type(population.game) is PairwiseGame)
    return responds | with_rule(population, Majority)


def with_rule(population: Population, rule: type[Strategy]) -> Flags:
    """Who follows this built-in rule, with a built-in tie breaker."""
    return population.with_strategy(lambda s: type(as_built_in(s)) is rule)


def payoff_classes(population: Population) -> pd.DataFrame:
    """The classes of each agent's payoff matrix π, as a table of flags.

    Returns:
        A row per agent, with `agent` and these columns.
        `coordinator`: π[k, k] > π[p, k] for all other p, so it is best to match the opponent.
        `opponent_coordinating`: π[k, k] ≥ π[k, p], so it is best to be matched.
        `coordination`: both, with equality allowed.
        `supermodular`, only for two choices: δ = π[A, A] − π[A, B] − π[B, A] + π[B, B] ≥ 0.

    Examples:
        >>> bool(mc.payoff_classes(club)["coordination"].all())
        True
    """
    import pandas as pd

    game = checked_kind(population, Population, "for a graph use Population.from_graph").game
    if not isinstance(game, PairwiseGame):
        raise InputError("this population has no payoff matrices: give threshold= or payoffs=")
    lead = _diagonals(game)[:, None, :] - game.payoffs
    slack = _slack(game)[:, None, None]
    matched = _opponent_coordinating(game)
    classes = {
        "coordinator": ((lead > slack) | np.eye(lead.shape[1], dtype=bool)).all(axis=(1, 2)),
        "opponent_coordinating": matched,
        "coordination": matched & (lead >= -slack).all(axis=(1, 2)),
    }
    if len(population.choices) == 2:
        classes["supermodular"] = _supermodular(game)
    return pd.DataFrame({"agent": list(population.labels), **classes})


def _diagonals(game: PairwiseGame) -> Floats:
    return np.diagonal(game.payoffs, axis1=1, axis2=2)


def _slack(game: PairwiseGame) -> Floats:
    return _ROUNDING * game.largest_payoff()


def _supermodular(game: PairwiseGame) -> Flags:
    (aa, ab), (ba, bb) = game.payoffs.transpose(1, 2, 0)
    return aa - ab - ba + bb >= -_slack(game)


def _opponent_coordinating(game: PairwiseGame) -> Flags:
    lead = _diagonals(game)[:, :, None] - game.payoffs
    return lead.min(axis=(1, 2)) >= -_slack(game)
