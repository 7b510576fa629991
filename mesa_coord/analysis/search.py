"""The search for a switch that one agent answers wrongly: exhaustive where that is affordable.

A state here is an array of choice numbers for the agents that the rule reads. All others stay at
the population's start. A *measure* is what the question watches, such as the agent's tendency. A
*group* is agents that the rule only counts, and a *level* is one way to deal choices to a group.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.errors import InputError
from ..ties import Follow
from .questions import Definition, Measure
from .reading import InterchangeableAgents, ReadingState
from .verdict import Counterexample, Finding

BY_STATES = Finding(True, "exhaustive", "every switch among the agents read was tried")
BY_COUNTS = Finding(True, "counts", "every switch was covered by a search of counts")
REFUTED = Finding(False, "counterexample", "a counterexample was found")
NOT_REFUTED = Finding(
    None, "random", "the states were too many to try, and a random search found no counterexample"
)

_WALK = 24  # steps from one random state
_MOST_WALKS = 100
_REPLAYS = 6  # before a yes, to catch a rule that rolls dice


class Refuted(Exception):
    """Ends a search from wherever it finds a counterexample."""

    def __init__(self, counterexample: Counterexample) -> None:
        self.counterexample = counterexample


class CounterexampleSearch:
    """Looks at one measure of one agent. A counterexample is raised as `Refuted`."""

    def __init__(
        self, question: Definition, verb: str, measure: Measure, reading: ReadingState, agent: int
    ) -> None:
        self._question = question
        self._verb = verb
        self._measure = measure
        self._reading = reading
        self._agent = agent
        self._population = reading.population
        self._choices = len(self._population.choices)
        reading.begin(agent)
        self._read: Ints = np.array([agent])
        work = reading.work
        self._value(self._population.start[self._read])
        self._cost = reading.work - work
        self._read = reading.agents()

    def linear(self) -> Finding | None:
        """Decide for best response or majority in a few evaluations, whatever the degree.

        The neighbour counts that lead to one choice form a convex set. So a bloc of neighbours
        that changes nothing when it is unanimous changes nothing when it is split.
        """
        apart = {self._agent}
        tie_breaker = self._population.strategy_of(self._agent).tie_breaker
        if isinstance(tie_breaker, Follow):
            apart.add(self._population.network.index(tie_breaker.leader))
        self._reading.named |= apart
        self._read = self._reading.agents()
        places = {*np.searchsorted(self._read, list(apart)).tolist(), *self._pivot()}
        groups = [InterchangeableAgents([place], self._choices) for place in sorted(places)]
        others = [place for place in range(len(self._read)) if place not in places]
        if others:
            groups.append(InterchangeableAgents(others, self._choices, bloc=True))
        table = self._tabulate(groups)
        if table is None:
            return None
        self._scan(groups, table)
        return BY_COUNTS if len(others) < 2 or (table == table[..., :1]).all() else None

    def general(self, work: float, effort: float, rng: np.random.Generator) -> Finding:
        """Try all states if about this much work allows it, and else random ones."""
        end = self._reading.work + work
        self._pivot()
        while len(self._reading.named) < math.log2(max(work, 1)):  # else the table is too large
            self._read = self._reading.agents()
            members = self._reading.interchangeable()
            states = math.prod(
                InterchangeableAgents.level_count(len(m), self._choices) for m in members
            )
            if states > (end - self._reading.work) / self._cost:
                break
            extent = self._reading.extent
            for _ in range(min(states // (16 * _WALK), _MOST_WALKS)):  # most failures show early
                self._walk(rng, end)
            if self._reading.extent == extent:
                groups = [InterchangeableAgents(places, self._choices) for places in members]
                if (table := self._tabulate(groups)) is not None:
                    self._scan(groups, table)
                    for levels in rng.integers(table.shape, size=(_REPLAYS, table.ndim)):
                        self._replay(self._state_at(groups, levels), table[tuple(levels)])
                    return BY_STATES if len(groups) == len(self._read) else BY_COUNTS
        for _ in range(math.ceil(_MOST_WALKS * effort)):
            self._read = self._reading.agents()
            self._walk(rng, end)
            if self._reading.work > end:
                break
        return NOT_REFUTED

    def _value(self, state: Ints) -> float:
        reading = self._reading
        reading.work += 3 + len(state) / 50
        reading.choice[self._read] = state
        value = self._measure(reading, self._agent)
        reading.choice[self._read] = self._population.start[self._read]
        return value

    def _replay(self, state: Ints, value: float) -> None:
        if self._value(state) != value:
            raise self._inconsistency()

    def _inconsistency(self) -> InputError:
        return InputError(
            f"agent {self._population.labels[self._agent]!r} gave different answers in one state; "
            "a strategy must depend on nothing but what it is shown, or declare draws = True"
        )

    def _state_at(self, groups: list[InterchangeableAgents], levels: Ints) -> Ints:
        state = np.zeros(len(self._read), np.int64)
        for group, level in zip(groups, levels.tolist(), strict=True):
            group.deal(state, level)
        return state

    def _tabulate(self, groups: list[InterchangeableAgents]) -> Floats | None:
        """The measure at all levels of the groups, or None if the rule reads something new."""
        extent = self._reading.extent
        state = np.zeros(len(self._read), np.int64)
        values = []
        dealt = (-1,) * len(groups)
        for levels in product(*(range(len(group.levels)) for group in groups)):
            for group, level, previous in zip(groups, levels, dealt, strict=True):
                if level != previous:
                    group.deal(state, level)
            values.append(self._value(state))
            dealt = levels
            if self._reading.extent > extent:
                return None
        return np.reshape(values, [len(group.levels) for group in groups])

    def _scan(self, groups: list[InterchangeableAgents], table: Floats) -> None:
        """Test every switch in a table."""
        for axis, group in enumerate(groups):
            self._reading.work += 10
            if not np.ptp(table, axis).any():
                continue
            self._reading.work += 5 * self._choices**2
            for old, new, starts, ends in group.switches():
                before = table.take(starts, axis)
                after = table.take(ends, axis)
                wrong = self._question.violated(self._agent, before, after, old, new)
                if wrong.any():
                    levels = np.array(np.unravel_index(wrong.argmax(), wrong.shape))
                    levels[axis] = starts[levels[axis]]
                    state = self._state_at(groups, levels)
                    self._refute(state, group.switch(state, old, new))

    def _pivot(self) -> list[int]:
        """With three choices or more, test the one agent that this one could be copying.

        Only a constant or a copy of one agent is then coordinating. The copied agent is the one
        who tips the answer as all move from the first choice to the second, and it must get its
        way with the third as well.
        """
        if self._choices == 2:
            return []
        before = np.zeros(len(self._read), np.int64)
        after = np.ones(len(self._read), np.int64)
        first = self._value(before)
        last = self._value(after)
        self._compare(before, first, after, last)
        if first == last:
            return []
        while len(moved := np.flatnonzero(before != after)) > 1:
            middle = _halfway(before, after)
            if (value := self._value(middle)) == first:
                before = middle
            else:
                after = middle
                last = value
        self._compare(before, first, after, last)
        third = np.where(before != after, 2, before)
        alone = np.where(third == 2, 2, 0)
        value = self._value(third)
        for other, its_value in ((before, first), (after, last), (alone, self._value(alone))):
            self._compare(third, value, other, its_value)
        return moved.tolist()

    def _walk(self, rng: np.random.Generator, end: float) -> None:
        """From a random state, switch random sets of agents, drifting to where the measure tips."""
        odds = np.cumsum(rng.exponential(size=self._choices))
        state = np.searchsorted(odds, rng.random(len(self._read)) * odds[-1])
        value = self._value(state)
        for pick, shift, scale in rng.random((_WALK, 3)).tolist():
            self._reading.work += 5  # drawing a step costs about as much as a simple rule
            old = int(state[int(pick * len(state))])
            new = (old + 1 + int(shift * (self._choices - 1))) % self._choices
            players = rng.permutation(np.flatnonzero(state == old))
            other = state.copy()
            other[players[: int((len(players) + 1) ** scale)]] = new
            its_value = self._value(other)
            self._compare(state, value, other, its_value)
            if self._reading.work > end:
                return
            if new != value or not self._question.about_tendency:
                state = other
                value = its_value

    def _compare(self, one: Ints, value: float, other: Ints, its_value: float) -> None:
        """Test both ways two states that differ by switches from one choice to one other."""
        if value != its_value:
            if self._wrong(one, value, other, its_value):
                self._refute(one, other)
            if self._wrong(other, its_value, one, value):
                self._refute(other, one)

    def _wrong(self, before: Ints, first: float, after: Ints, last: float) -> bool:
        place = (before != after).argmax()
        return bool(self._question.violated(self._agent, first, last, before[place], after[place]))

    def _refute(self, before: Ints, after: Ints) -> None:
        """Narrow a wrong answer down to one switch, and raise it."""
        first = self._value(before)
        last = self._value(after)
        while len(moved := np.flatnonzero(before != after)) > 1:
            value = self._value(middle := _halfway(before, after))
            if self._wrong(before, first, middle, value):
                after = middle
                last = value
            else:
                before = middle
                first = value
        self._replay(before, first)
        self._replay(after, last)
        if not self._wrong(before, first, after, last):
            raise self._inconsistency()
        labels = self._population.labels
        choices = self._population.choices
        agent = labels[self._agent]
        switcher = labels[self._read[moved[0]]]
        old = before[moved[0]]
        new = after[moved[0]]
        was = self._question.shown(first)
        becomes = self._question.shown(last)
        sentence = (
            f"Then agent {agent!r} {self._verb} {was}. When agent {switcher!r} switches from "
            f"{choices[old]} to {choices[new]}, agent {agent!r} {self._verb} {becomes}, "
            f"{self._question.complaint()}."
        )
        read = self._reading.agents()  # it may have grown since these states were drawn
        states = np.tile(self._population.start[read], (2, 1))
        states[:, np.searchsorted(read, self._read)] = before, after
        raise Refuted(
            Counterexample(agent, switcher, was, becomes, sentence, self._population, read, *states)
        )


def _halfway(before: Ints, after: Ints) -> Ints:
    moved = np.flatnonzero(before != after)
    middle = before.copy()
    middle[moved[: len(moved) // 2]] = after[moved[: len(moved) // 2]]
    return middle
