"""The twin of a population: the same agents, with rules that the cascade kernels know.

The theory holds for any coordinating rule, but the kernels know only thresholds. Most coordinating
rules act exactly like a threshold, and planning for the twin gives them every method at full speed.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....analysis.checking import proof
from ....analysis.counting import Supposing, thresholds
from ....analysis.replying import replies
from ....analysis.verdict import ATTRIBUTES
from ....engine.compiled import agent_records
from ....games import PublicGoods
from ....kernels.graph import BEST_RESPONSE, IMITATION, MAJORITY
from ....kits import worst_shortfall
from ....network import Network
from ....population import Population
from ....rules import BestResponse, Copy, Strategy, as_built_in
from ....ties import KeepCurrent, Prefer
from .monotone import Needs, imitated, why_not_monotone


class Twin(NamedTuple):
    """What is planned for in a population's place.

    Attributes:
        population: The twin, or the population itself if it needs none or has none.
        obstacle: Why the cascade kernels cannot run that, or None.
        cautious: The agents who may adopt on a tie where their twin does not. All that the twin
            wins is then won, and perhaps more.
        notes: What a reader of a plan should know.
    """

    population: Population
    obstacle: str | None
    cautious: Flags
    notes: tuple[str, ...] = ()


def twin_of(population: Population) -> Twin:
    """The twin of a population without noise."""
    obstacle = why_not_monotone(population)
    nobody = np.zeros(population.size, np.bool_)
    itself = Twin(population, obstacle, nobody)
    if obstacle is None or population.spread:
        return itself._replace(obstacle=None)

    # Replace each rule with a built-in one, or else with thresholds that are found by probing it.
    rules, ties_differ = _stand_ins(population)
    # Thresholds stand in only for a rule that a price overrides.
    if not all(
        given.priced or rule for given, rule in zip(population.strategies, rules, strict=True)
    ):
        return itself
    place = population.strategy_index
    state = Supposing(population)
    own = np.flatnonzero(np.array([rule is None for rule in rules])[place])
    pairs = thresholds(state, population, own) if len(own) else np.empty((0, 2))
    if pairs is None:
        return itself
    twin = _with_rules(population, rules, pairs)
    records = agent_records(twin)
    twin = _with_arcs_from_leaders(twin, records["leader"], imitated(twin, records["rule"]))
    obstacle = why_not_monotone(twin)
    if obstacle:
        return itself._replace(obstacle=obstacle)

    # The twin never adopts on a tie. That is safe only if the real tie breaker is coordinating.
    cautious = ties_differ[place] & np.isin(records["rule"], (BEST_RESPONSE, IMITATION, MAJORITY))
    if cautious.any() and not proof(population, "tie_breakers", np.flatnonzero(cautious)):
        return itself._replace(obstacle="a tie breaker is not shown to be coordinating")
    notes = (ATTRIBUTES,) if state.read_attributes else ()
    return Twin(twin, None, cautious, notes)


def _stand_ins(population: Population) -> tuple[list[Strategy | None], Flags]:
    """For each rule, the built-in one that it is, if any, and whether they may differ on ties."""
    given = population.strategies
    plain = [_with_plain_ties(rule) for rule in given]
    rules = [as_built_in(rule) for rule in plain]
    ties_differ = np.array([new is not old for new, old in zip(plain, given, strict=True)])
    # A rule of one's own counts as a best response if its replies match, ties aside.
    own = [k for k, rule in enumerate(rules) if rule is None]
    usual, *tables = replies(population, [BestResponse(), *(plain[k] for k in own)])
    if usual is not None:
        # A price changes nothing if, as a reward, it makes adopting the best reply anyway.
        idle = (population.price > worst_shortfall(population)) & (population.games_played > 0)
        price_matters = np.bincount(population.strategy_index, ~idle, len(rules))
        for k, table in zip(own, tables, strict=True):
            if table is not None and not (given[k].priced and price_matters[k]):
                rules[k] = BestResponse()
                ties_differ[k] = ties_differ[k] or (table != usual).any()
    return rules, ties_differ


def _with_plain_ties(rule: Strategy) -> Strategy:
    """The rule, with `KeepCurrent` in place of a tie breaker that may look at other agents."""
    if type(rule.tie_breaker) not in (KeepCurrent, Prefer):
        rule = copy.copy(rule)
        rule.tie_breaker = KeepCurrent()
    return rule


def _with_rules(population: Population, rules: list[Strategy | None], pairs: Floats) -> Population:
    """The population with these rules, and with a pair of thresholds for each who has none."""
    known = [rule for rule in rules if rule]
    place = (np.cumsum([bool(rule) for rule in rules]) - 1)[population.strategy_index]
    own = np.array([not rule for rule in rules])[population.strategy_index]
    # Agents with equal thresholds share a rule. A pair is seen as one complex number to find them.
    distinct, which = np.unique(pairs.view(complex).ravel(), return_inverse=True)
    place[own] = len(known) + which
    known += [Needs(population.desired, pair.real, pair.imag) for pair in distinct.tolist()]
    changed = copy.copy(population)
    changed._set(strategies=tuple(known), strategy_index=place.astype(np.int32))
    return changed


def _with_arcs_from_leaders(population: Population, leader: Ints, imitated: Flags) -> Population:
    """The population in which whoever copies a leader has that one as its only neighbour.

    That is not done if it would change what someone earns in the eyes of an imitator.
    """
    network = population.network
    numbers = np.arange(population.size)
    named = [isinstance(s, Copy) and s.leader is not None for s in population.strategies]
    copiers = np.array(named)[population.strategy_index]
    if not copiers.any() or imitated[copiers].any() or isinstance(population.game, PublicGoods):
        return population
    edges = network.influence().tocoo()
    kept = ~copiers[edges.row]
    arcs = Network(
        network.labels,
        np.append(edges.col[kept], leader[copiers]),
        np.append(edges.row[kept], numbers[copiers]),
        np.append(edges.data[kept], np.ones(copiers.sum())) if network.weighted else None,
        directed=True,
    )
    rules = [Copy() if new else s for s, new in zip(population.strategies, named, strict=True)]
    changed = copy.copy(population)
    changed._set(network=arcs, strategies=tuple(rules))
    return changed.replace(game=population.game)
