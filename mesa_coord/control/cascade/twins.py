"""The twin of a population: the same agents, with rules that the cascade kernels know.

The theory holds for any coordinating rule, but the kernels know only thresholds. Most coordinating
rules are thresholds in disguise, and planning for the twin gives them every method at full speed.
"""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ...analysis.checking import proof
from ...analysis.counting import Supposing, thresholds
from ...analysis.verdict import ATTRIBUTES
from ...engine.compiled import agent_records
from ...games import PublicGoods
from ...kernels.graph import BEST_RESPONSE, IMITATION, MAJORITY
from ...network import Network
from ...population import Population
from ...rules import Copy, Strategy, as_built_in
from ...ties import Follow, KeepCurrent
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
    obstacle, nobody = why_not_monotone(population), np.zeros(population.size, np.bool_)
    itself = Twin(population, obstacle, nobody)
    if obstacle is None or population.spread:
        return itself._replace(obstacle=None)
    rules = [_with_plain_ties(rule) for rule in population.strategies]
    place, state = population.strategy_index, Supposing(population)
    own = np.flatnonzero(np.array([rule is None for rule in rules])[place])
    priced = all(s.priced or rule for s, rule in zip(population.strategies, rules, strict=True))
    pairs = thresholds(state, population, own) if priced and len(own) else np.empty((0, 2))
    if pairs is None or not priced:
        return itself
    twin = _with_rules(population, rules, pairs)
    records = agent_records(twin)
    twin = _with_arcs_from_leaders(twin, records["leader"], imitated(twin, records["rule"]))
    if obstacle := why_not_monotone(twin):
        return itself._replace(obstacle=obstacle)
    loose = [
        bool(rule and rule.tie_breaker != given.tie_breaker)
        for given, rule in zip(population.strategies, rules, strict=True)
    ]
    cautious = np.array(loose)[place] & np.isin(
        records["rule"], (BEST_RESPONSE, IMITATION, MAJORITY)
    )
    if cautious.any() and not proof(population, "tie_breakers", np.flatnonzero(cautious)):
        return itself._replace(obstacle="a tie breaker is not shown to be coordinating")
    return Twin(twin, None, cautious, (ATTRIBUTES,) * state.read_attributes)


def _with_plain_ties(rule: Strategy) -> Strategy | None:
    """The built-in rule that this is, ties aside. A tie breaker that looks around is dropped."""
    if isinstance(rule.tie_breaker, Follow) or not as_built_in(rule):
        rule = copy.copy(rule)
        rule.tie_breaker = KeepCurrent()
    return as_built_in(rule)


def _with_rules(population: Population, rules: list[Strategy | None], pairs: Floats) -> Population:
    """The population with these rules, and with a pair of thresholds for each who has none."""
    known = [rule for rule in rules if rule]
    place = (np.cumsum([bool(rule) for rule in rules]) - 1)[population.strategy_index]
    own = np.array([not rule for rule in rules])[population.strategy_index]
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
    network, numbers = population.network, np.arange(population.size)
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
