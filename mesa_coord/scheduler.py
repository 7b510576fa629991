"""Schedulers, which say who is active next: one agent at a time, or all at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping

import numpy as np

from . import settings as per_agent
from ._util.arrays import Floats, Ints
from ._util.errors import InputError
from .population import Population
from .settings import PerAgent

BLOCK = 1 << 14
"""The most activations in one call to a kernel, which cannot be interrupted."""


class Scheduler(ABC):
    """Says who is active next. Each run works on its own copy, so one can serve many runs.

    Attributes:
        repeats: Whether every block is the same, so that a state that returns proves a cycle.
        together: Whether everyone revises at once, in rounds.
        draws_ahead: Whether a block is drawn at random, so that a new seed must replace it.
        lists_agents: Whether it keeps a list of the agents, so that none can join or leave.
    """

    repeats = False
    together = False
    draws_ahead = False
    lists_agents = False

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        self.population = population
        self.rng = rng

    @abstractmethod
    def next_block(self, choice: Ints) -> Ints:
        """The numbers of the next agents to activate; none if the sequence is over."""


class RandomActivation(Scheduler):
    """Each tick activates one agent at random: uniformly, or in proportion to `probabilities`.

    Examples:
        >>> often = mc.RandomActivation(club.network.degree)  # in proportion to the degree
        >>> mc.simulate(club, scheduler=often, rewards={0: 1, 33: 1}).adopters
        29
    """

    draws_ahead = True
    _count = 0

    def __init__(self, probabilities: PerAgent[float] | None = None) -> None:
        self.probabilities = probabilities

    @property
    def lists_agents(self) -> bool:  # type: ignore[override]
        """Whether each agent has its own probability."""
        return self.probabilities is not None

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        super().start(population, rng)
        self._cumulative: Floats | None = None
        if self.probabilities is not None:
            odds = per_agent.numbers("probability", self.probabilities, population.network)
            if not odds.any():
                raise InputError("the activation probabilities are all zero")
            self._cumulative = np.cumsum(odds / odds.max())
            self._cumulative /= self._cumulative[-1]

    def next_block(self, choice: Ints) -> Ints:
        """Independent draws."""
        # Ever more at a time, so that long runs of few agents are quick. The draws are the same.
        count = self._count = min(BLOCK, max(16 * len(choice), 2 * self._count))
        if self._cumulative is None:
            return self.rng.integers(len(choice), size=count)
        return np.searchsorted(self._cumulative, self.rng.random(count), side="right")


class ShuffledActivation(Scheduler):
    """Sweeps that activate every agent once, each sweep in a new random order.

    Examples:
        >>> mc.simulate(club, scheduler=mc.ShuffledActivation(), rewards=1).activations
        34
    """

    draws_ahead = True
    _sweeps = 0

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        super().start(population, rng)
        self._sweeps = 0

    def next_block(self, choice: Ints) -> Ints:
        """Ever more sweeps at a time, so that long runs of few agents are quick."""
        self._sweeps = max(1, min(2 * self._sweeps, BLOCK // len(choice)))
        sweeps = np.tile(np.arange(len(choice)), (self._sweeps, 1))
        return self.rng.permuted(sweeps, axis=1, out=sweeps).ravel()


class SequenceActivation(Scheduler):
    """Activates agents in a given order, once or over and over.

    Args:
        agents: Their labels. By default every agent, in the population's order.
        repeat: Whether to start again at the end, until an equilibrium or a cycle.

    Examples:
        >>> run = mc.simulate(club, scheduler=mc.SequenceActivation([0, 33]), rewards=1)
        >>> run.outcome, run.adopters
        ('end of sequence', 2)
    """

    lists_agents = True

    def __init__(self, agents: Iterable[Hashable] | None = None, *, repeat: bool = False) -> None:
        if not isinstance(agents, Iterable | None):
            raise InputError(f"expected the labels of agents, such as [{agents!r}]")
        self.agents = None if agents is None else tuple(agents)
        self.repeats = repeat
        if self.agents == ():
            raise InputError("the activation sequence is empty")

    def start(self, population: Population, rng: np.random.Generator) -> None:
        """Get ready for a run."""
        super().start(population, rng)
        self._order: Ints = np.arange(population.size)
        if self.agents is not None:
            self._order = np.array([population.network.index(label) for label in self.agents])

    def next_block(self, choice: Ints) -> Ints:
        """The whole sequence."""
        block = self._order
        if not self.repeats:
            self._order = block[:0]
        return block


class SynchronousActivation(Scheduler):
    """Rounds in which all agents revise at once, each in view of the round before.

    A round counts as one activation per agent, and is never split: a model's `step` makes a whole
    one. Without noise, a run that returns to a state ends as a cycle.

    Examples:
        >>> pair = mc.Population.from_graph(nx.path_graph(2), threshold=0.5, start=["A", "B"])
        >>> run = mc.simulate(pair, scheduler=mc.SynchronousActivation())
        >>> run.outcome, run.period // pair.size
        ('cycle', 2)
    """

    repeats = together = True

    def next_block(self, choice: Ints) -> Ints:
        """Everyone."""
        return np.arange(len(choice))


class StateActivation(Scheduler):
    """Asks a function who is next.

    Args:
        pick: Takes a mapping from labels to present choices and a NumPy generator. Returns a
            label, or None to end the run.

    Examples:
        >>> def first_holdout(state, rng):
        ...     return next(label for label, choice in state.items() if choice == "B")
        >>> mc.simulate(club, scheduler=mc.StateActivation(first_holdout), rewards=1).activations
        34
    """

    def __init__(
        self, pick: Callable[[Mapping[Hashable, Hashable], np.random.Generator], Hashable | None]
    ) -> None:
        if not callable(pick):
            raise InputError(f"expected a function of the state and a generator, not {pick!r}")
        self.pick = pick

    def next_block(self, choice: Ints) -> Ints:
        """One agent."""
        label = self.pick(Choices(self.population, choice), self.rng)
        return np.array([] if label is None else [self.population.network.index(label)], np.int64)


class Choices(Mapping[Hashable, Hashable]):
    """Each label's choice: a read-only view of an array of choice numbers."""

    def __init__(self, population: Population, choice: Ints) -> None:
        self._network = population.network
        self._names = population.choices
        self._choice = choice

    def __getitem__(self, label: Hashable) -> Hashable:
        try:
            return self._names[self._choice[self._network.index(label)]]
        except InputError:
            raise KeyError(label) from None

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._network.labels)

    def __len__(self) -> int:
        return len(self._choice)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 50 else f"<the choices of {len(self):,} agents>"
