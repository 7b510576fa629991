"""What a rule reads, and so which states it cannot tell apart."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import combinations_with_replacement, permutations

import numpy as np

from .._util.arrays import Floats, Ints
from ..population import Population
from ..state import EVERYONE, State


class ReadingState(State):
    """A state that remembers, over many evaluations, who was read by name and who only counted.

    Attributes:
        named: The agents whose own choice was read.
        hosts: The agents whose neighbours were counted, and perhaps `EVERYONE`.
        work: A count of all that was ever read, in units of a few microseconds.
    """

    population: Population

    def __init__(self, population: Population, rewards: Floats | None = None) -> None:
        super().__init__(population, reward=rewards)
        self.work = 0.0
        self.begin(0)

    def begin(self, agent: int) -> None:
        """Forget the reads, to study another agent."""
        self.named = {agent}
        self.hosts = set[int]()

    def choice_of(self, agent: int) -> int:
        """The number of an agent's choice."""
        self.named.add(agent)
        self.work += 0.25
        return super().choice_of(agent)

    def neighbour_counts(self, agent: int) -> list[float]:
        """For each choice, the number or weight of the agent's neighbours who play it."""
        self.hosts.add(agent)
        self.work += 1 + len(self.population.network.neighbours(agent)) / 100
        return super().neighbour_counts(agent)

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        self.hosts.add(EVERYONE)
        self.work += 1 + self.population.size / 500
        return super().population_counts()

    @property
    def extent(self) -> int:
        """A number that grows whenever something new is read."""
        return len(self.named) + len(self.hosts)

    def agents(self) -> Ints:
        """All who were read in any way, ascending."""
        if EVERYONE in self.hosts:
            return np.arange(self.population.size)
        near = map(self.population.network.neighbours, self.hosts)
        return np.unique(np.concatenate([list(self.named), *near]))

    def interchangeable(self) -> list[list[int]]:
        """The places in `agents()`, in groups whose members could swap choices unnoticed."""
        network = self.population.network
        seen_as: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
        for host in self.hosts - {EVERYONE}:
            self.work += len(network.neighbours(host)) / 10
            edges = zip(network.neighbours(host).tolist(), network.weights(host), strict=True)
            for agent, weight in edges:
                seen_as[agent].append((host, weight))
        groups: defaultdict[object, list[int]] = defaultdict(list)
        for place, agent in enumerate(self.agents().tolist()):
            groups[agent if agent in self.named else tuple(seen_as[agent])].append(place)
        return list(groups.values())


class InterchangeableAgents:
    """Agents that differ only in number, and every way to deal choices to them.

    Args:
        places: Where they stand in a state.
        choices: How many choices there are.
        bloc: Whether they all take one choice, and switch together.

    Attributes:
        levels: Each way to deal, as the number of agents on each choice.
    """

    def __init__(self, places: list[int], choices: int, bloc: bool = False) -> None:
        self.places = np.array(places)
        self._choices = np.arange(choices)
        self._step = len(places) if bloc else 1
        units = len(places) // self._step
        cuts = np.array(list(combinations_with_replacement(range(units + 1), choices - 1)))
        self.levels = np.diff(cuts, prepend=0, append=units) * self._step

    @staticmethod
    def level_count(size: int, choices: int) -> int:
        """How many levels a group would have."""
        return math.comb(size + choices - 1, choices - 1)

    def deal(self, state: Ints, level: int) -> None:
        """Write a level into a state."""
        state[self.places] = self._choices.repeat(self.levels[level])

    def switch(self, state: Ints, old: int, new: int) -> Ints:
        """The state after one member, or the bloc, has switched."""
        after = state.copy()
        after[self.places[state[self.places] == old][: self._step]] = new
        return after

    def switches(self) -> list[tuple[int, int, list[int], list[int]]]:
        """For each old and new choice, the levels that such a switch leads from and to."""
        number = {tuple(level): n for n, level in enumerate(self.levels.tolist())}
        found = []
        for old, new in permutations(self._choices.tolist(), 2):
            starts = np.flatnonzero(self.levels[:, old])
            ends = self.levels[starts]
            ends[:, old] -= self._step
            ends[:, new] += self._step
            found.append((old, new, starts.tolist(), [number[tuple(e)] for e in ends.tolist()]))
        return found
