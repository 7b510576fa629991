"""Finding the thresholds of a rule that only counts, by asking it about every count.

A rule that reads nothing but the agent's own choice and the weight of its neighbours on each of two
choices is coordinating exactly if it has two thresholds: one for joining, and one for staying that
is no higher. Agents with equal rules and weights have equal thresholds, so one answers for all.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..engine.inspection.conduct import Conduct, kinds_of
from ..kernels.graph import TOLERANCE
from ..population import Population
from ..state import AgentView, State

_MOST_SUMS = 1 << 12  # different sums of one agent's weights, beyond one per neighbour
_MOST_QUESTIONS = 1 << 20  # beyond a few per edge


class Supposing(State):
    """A state in which the agent being asked has a supposed choice and supposed counts.

    Attributes:
        personal: Whether the rule has read the agent's label.
    """

    own = 0
    counts: Mapping[Hashable, float] = MappingProxyType({})
    personal = False

    def view(self, agent: int) -> AgentView:
        """Whatever else it reads ends up in `reads`."""
        return _SupposedCounts(self, agent)


class _SupposedCounts(AgentView):
    __slots__ = ()
    _state: Supposing

    @property
    def choice(self) -> Any:
        return self._state.choices[self._state.own]

    @property
    def degree(self) -> float:
        return float(sum(self._state.counts.values()))

    @property
    def label(self) -> Any:
        state = self._state
        reads = state.reads
        state.reads = set()
        state.personal = True
        label = state.label_of(self._agent)
        state.reads = reads
        return label

    def neighbour_counts(self) -> dict[Any, float]:
        return dict(self._state.counts)


def thresholds(state: Supposing, population: Population, agents: Ints) -> Floats | None:
    """For each agent, the weight of adopters above which it joins, and above which it stays.

    None unless all of these agents are shown to have thresholds.
    """
    rules = population.strategies
    network = population.network
    if len(population.choices) != 2 or any(rule.remembers for rule in rules):
        return None
    conduct = Conduct(population)
    if any(map(conduct.reads_run, rules)):
        return None
    state.read_attributes |= conduct.live
    kinds = kinds_of(rules)
    degrees = np.diff(network.arrays.in_start).tolist()
    places = population.strategy_index.tolist()
    left = _MOST_QUESTIONS + 4 * sum(degrees)
    found = []
    known: dict[tuple[int, Hashable], tuple[float, float]] = {}
    for i in agents.tolist():
        alike = np.sort(network.weights(i)).tobytes() if network.weighted else degrees[i]
        pair = known.get((kinds[places[i]], alike))
        if pair is None:
            sums = _sums(population, i)
            state.personal = False
            left -= 2 * len(sums)
            pair = _ask(state, population, i, sums) if sums and left > 0 else None
            if pair is None:
                return None
            if not state.personal:
                known[kinds[places[i]], alike] = pair
        found.append(pair)
    return np.array(found).reshape(-1, 2)


def _sums(population: Population, agent: int) -> list[float]:
    """Each weight that the agent's adopting neighbours can have, ascending. Empty if too many."""
    network = population.network
    degree = len(network.neighbours(agent))
    if not network.weighted:
        return list(range(degree + 1))
    sums = np.zeros(1)
    for weight, count in zip(*np.unique(network.weights(agent), return_counts=True), strict=True):
        sums = np.unique(sums[:, None] + weight * np.arange(count + 1))
        if len(sums) > _MOST_SUMS + degree:
            return []
    return sums.tolist()


def _ask(
    state: Supposing, population: Population, agent: int, sums: list[float]
) -> tuple[float, float] | None:
    rule = population.strategy_of(agent)
    desired = population.desired_index
    above = []
    first, second = population.choices
    for state.own in (1 - desired, desired):
        least = None  # the place of the first sum at which it adopts
        for place, seen in enumerate(sums):
            counts = (sums[-1] - seen, seen) if desired else (seen, sums[-1] - seen)
            state.counts = {first: counts[0], second: counts[1]}
            adopts = state.follow(rule, agent) == desired
            if state.reads or (least is not None and not adopts):
                return None
            least = place if adopts and least is None else least
        if least is None:
            above.append(np.inf)
        else:  # a hair less than that sum, as for the built-in `needed`
            above.append(max(sums[least - 1], sums[least] * (1 - TOLERANCE)) if least else -1.0)
    return (above[0], above[1]) if above[1] <= above[0] else None
