"""A population as the arrays that the kernels take."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats, Ints, frozen
from ..games import CountGame, PairwiseGame, PublicGoods, is_built_in_game
from ..kernels.graph import (
    BEST_RESPONSE,
    COPY,
    IMITATION,
    NOBODY,
    RATIONAL_IMITATION,
    STUBBORN,
    TOLERANCE,
)
from ..kernels.jit import Array
from ..population import Population
from ..rules import UTILITY_RULES, Copy, Strategy, as_built_in, rule_code
from ..ties import Follow, Prefer
from .kernels.dynamics import Ledger
from .kernels.noise import NOISE
from .kernels.own import OWN, empty_own
from .kernels.rules import AGENT, KernelState, count_seen


def compiled_rules(population: Population) -> list[Strategy | None]:
    """For each distinct strategy, the built-in rule that the kernels run for it, if any."""
    rules = list(map(as_built_in, population.strategies))
    if is_built_in_game(population.game):
        return rules
    return [None if isinstance(rule, UTILITY_RULES) else rule for rule in rules]


def agent_records(population: Population) -> Array:
    """Each agent's rule and constants."""
    network = population.network
    place = population.strategy_index
    rules = compiled_rules(population)
    graph = network.arrays
    agents = np.zeros(population.size, AGENT)
    agents["rule"] = np.array([rule_code(s) if s else OWN for s in rules])[place]
    agents["leader"] = np.array([_leader(population, s) if s else NOBODY for s in rules])[place]
    prefers = np.array([bool(s and isinstance(s.tie_breaker, Prefer)) for s in rules])
    agents["preference"] = np.where(prefers[place], place, NOBODY)
    priced = population.with_strategy(lambda strategy: strategy.priced)
    agents["games"] = population.games_played
    agents["price"] = np.where(priced, population.price, np.inf)
    # A rule that is bought at a price counts neighbours, whatever the scale of the payoffs.
    agents["tolerance"] = np.where(priced, TOLERANCE * network.degree, population.tolerance)
    if isinstance(population.game, CountGame):
        agents["holdout_earning"] = population.game.holdout_earning
    linked = network.degree > 0
    copiers = (agents["rule"] == COPY) & (agents["leader"] == NOBODY) & linked
    agents["leader"][copiers] = graph.in_agent[graph.in_start[:-1][copiers]]
    if has_imitators(agents):
        agents["earning_tolerance"] = network.largest_around(population.tolerance)
    return agents


def has_imitators(agents: Array) -> bool:
    """Whether anyone looks at what others earn."""
    return bool(((agents["rule"] == IMITATION) | (agents["rule"] == RATIONAL_IMITATION)).any())


def build_world(
    population: Population, choice: Ints, reward: Floats, counts: Ints, asks: bool = True
) -> KernelState:
    """The population for the kernels, which will change `choice` and its `counts` in place.

    If it `asks`, it has room for the answers of rules in Python.
    """
    game = population.game
    choices = population.choices
    ranks = np.zeros((len(population.strategies), len(choices)), np.int32)
    for place, strategy in enumerate(population.strategies):
        if isinstance(strategy.tie_breaker, Prefer):
            ranks[place] = list(map(strategy.tie_breaker.rank, choices))
    seen = np.zeros((population.size, len(choices)))
    count_seen(population.network.arrays, choice, seen)
    agents = agent_records(population)
    payoffs = game.payoffs if isinstance(game, PairwiseGame | CountGame) else np.empty((0, 0, 0))
    return KernelState(
        graph=population.network.arrays,
        agents=agents,
        payoffs=frozen(payoffs),
        multiplier=game.multiplier if isinstance(game, PublicGoods) else 0.0,
        contribution=game.contribution if isinstance(game, PublicGoods) else 0.0,
        ranks=ranks,
        desired=population.desired_index,
        choice=choice,
        reward=reward,
        seen=seen,
        value=np.empty(len(choices)),
        leads=_leads(agents, payoffs, population.desired_index),
        own=empty_own(counts, population.size if asks and OWN in agents["rule"] else 0),
    )


def noise_records(population: Population) -> Array:
    """Each agent's row of `NOISE`."""
    noise = [
        (getattr(rule, "temperature", 0.0), s.mistakes, 0, 0, not rule and s.remembers)
        for s, rule in zip(population.strategies, compiled_rules(population), strict=True)
    ]
    return np.array(noise, NOISE)[population.strategy_index]


def build_ledger(world: KernelState, rarely_read: bool = True) -> Ledger:
    """A ledger in which every agent is still to be asked. If `rarely_read`, floors do not pay."""
    size = len(world.choice)
    leader = world.agents["leader"]
    # An imitator reads its neighbours' neighbours; in public goods, their groups too.
    reach = 1 if not has_imitators(world.agents) else 2 if len(world.payoffs) else 3
    followers = np.flatnonzero(leader != NOBODY)
    ledger = Ledger(
        pending=np.empty((reach + 1, size + 1), np.int32),
        pending_size=np.zeros(reach + 1, np.int64),
        is_pending=np.zeros((reach + 1, size), np.bool_),
        unsatisfied=np.empty(size, np.int32),
        unsatisfied_size=np.zeros(1, np.int64),
        place=np.full(size, NOBODY, np.int32),
        follower_start=np.cumsum(np.bincount(leader[followers] + 1, minlength=size + 1)),
        follower=followers[np.argsort(leader[followers], kind="stable")],
        counts=world.own.counts,
        floors=np.full((0 if rarely_read or not _all_coordinate(world) else size, 2), np.inf),
    )
    ledger.pending[0, :size] = np.arange(size)
    ledger.pending_size[0] = size
    ledger.is_pending[0] = True
    return ledger


def _leads(agents: Array, payoffs: Floats, desired: int) -> Floats:
    """The shortcut for best-responders that `kernels.rules.tendency` describes."""
    leads = np.zeros((len(agents), 4))
    if payoffs.shape[1] == 2:
        sign = -1.0 if desired else 1.0
        leads[:, 0], leads[:, 1] = -sign * agents["holdout_earning"], sign * agents["games"]
        leads[:, 2:] = payoffs[:, 0] - payoffs[:, 1]
        with np.errstate(all="ignore"):
            leads /= 2 * agents["tolerance"][:, None]
        leads[(agents["rule"] != BEST_RESPONSE) | ~np.isfinite(leads).all(axis=1)] = 0.0
    return leads


def _all_coordinate(world: KernelState) -> bool:
    """Whether everyone is stubborn, or best responds between two choices with delta >= 0."""
    rule = world.agents["rule"]
    leads = world.leads
    coordinates = (rule == BEST_RESPONSE) & (leads[:, 2] >= leads[:, 3])
    alike = (coordinates | (rule == STUBBORN)) & (world.agents["leader"] == NOBODY)
    return world.payoffs.shape[1] == 2 and bool(alike.all())


def _leader(population: Population, strategy: Strategy) -> int:
    if isinstance(strategy, Copy):
        return NOBODY if strategy.leader is None else population.network.index(strategy.leader)
    if isinstance(strategy.tie_breaker, Follow):
        return population.network.index(strategy.tie_breaker.leader)
    return NOBODY
