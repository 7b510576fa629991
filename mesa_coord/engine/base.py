"""What all dynamics have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints
from .._util.errors import InputError
from .._util.pickles import Stored
from ..kernels.graph import NOBODY, buys
from ..population import Population
from ..state import Memories
from .inspection.conduct import Conduct
from .noise import remembers

NO_ORDER = np.empty(0, np.int64)


class Burst(NamedTuple):
    """Some activations. A row of `switches` is a place among them, an agent, old and new choice."""

    activations: int
    switches: Ints
    equilibrated: bool


class Dynamics(Stored, ABC):
    """The changing choices, rewards and memories of a population. They are not copied.

    If the population is `noisy`, then tendencies, and so all that is said here about unsatisfied
    agents and equilibria, are those of its noise-free counterpart. An agent whose activation would
    change a memory counts as unsatisfied.

    Attributes:
        rivals: The rewards for other choices than the desired one, if any; see `rivals`.
        calls_each: Whether rules are called at each activation, so that it costs more to look for
            an equilibrium than to go on.
        in_kernels: Whether an activation needs no Python.
        watchful: Whether they must `reconsider` even before a single activation.
        busy: Whether a rule is being called just now.
        under_way: How many activations have been made that the runner has not yet counted.
        log_under_way: The switches among them as in a `Burst`, perhaps with rows of zeros. A rule's
            error would lose what `activate` and `revise` return.
    """

    noisy = remembers = calls_each = busy = watchful = in_kernels = False
    under_way = 0
    log_under_way: Any = ()
    rivals: Floats | None = None
    _DERIVED: ClassVar[tuple[str, ...]] = ("conduct", "log_under_way")

    def __init__(
        self,
        population: Population,
        choice: Ints,
        reward: Floats,
        memory: Memories | None = None,
        conduct: Conduct | None = None,
    ) -> None:
        self.population = population
        self.choice = choice
        self.reward = reward
        self.memory: Memories = {} if memory is None else memory
        self.counts = np.bincount(choice, minlength=len(population.choices))
        self.conduct = conduct or Conduct(population)
        self.noisy = self.conduct.noisy
        self.remembers = remembers(population)

    def __getstate__(self) -> dict[str, Any]:
        # A copy works out the rest anew.
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name not in self._DERIVED}

    @cached_property
    def conduct(self) -> Conduct:
        """How the rules must be run."""
        return Conduct(self.population)

    @abstractmethod
    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""

    @abstractmethod
    def _list(self) -> Ints:
        """The unsatisfied agents as far as is known, in an array that may be reused."""

    @abstractmethod
    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""

    @abstractmethod
    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        """Activate these agents with noise and memory. If `together`, each sees the old state."""

    @abstractmethod
    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium or `most` switches."""

    def assign_one(self, agent: int, choice: int) -> None:
        """Set one agent's choice."""
        self.assign([agent], [choice])

    def unsatisfied(self) -> Ints:
        """The agents that tend to switch, in no particular order."""
        return self._list().copy()

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch."""
        return len(self._list())

    def reviser(self, rng: np.random.Generator, totals: Floats) -> Callable[[int], int]:
        """A function that does `revise_one`, and then adds the counts to `totals`.

        Mesa's loops call it for each agent, so what can be is worked out beforehand.
        """

        def revise(agent: int) -> int:
            old = self.revise_one(agent, rng)
            totals[:] += self.counts
            return old

        return revise

    def revise_one(self, agent: int, rng: np.random.Generator) -> int:
        """Activate one agent, and return the choice that it left, or `NOBODY`."""
        switches = self._draw(np.array([agent]), rng, False, 1)
        return int(switches[0, 2]) if len(switches) else NOBODY

    def revise(
        self, agents: Ints, rng: np.random.Generator, together: bool, most: int | None = None
    ) -> Ints:
        """Activate these agents, equilibrium or not, and return their switches as `Burst` does.

        They act `together`, each in view of the old state. Or they act in turn, which needs noise
        or `calls_each`, until there have been `most` switches.
        """
        if self.noisy or self.remembers or self.calls_each:
            return self._draw(agents, rng, together, most or len(agents))
        switches = np.zeros((len(agents), 4), np.int64)
        switches[:, 1] = agents
        switches[:, 2] = self.choice[agents]
        switches[:, 3] = self.tendencies(agents)
        switches = switches[switches[:, 2] != switches[:, 3]]
        if len(switches):
            self.assign(switches[:, 1], switches[:, 3])
        return switches

    def at_equilibrium(self) -> bool:
        """Whether no agent tends to switch."""
        return self.activate(NO_ORDER).equilibrated

    @cached_property
    def lasting_choices(self) -> list[int]:
        """The choices from which no noise leads away, once everyone plays them."""
        population = self.population
        return [
            number
            for number, choice in enumerate(population.choices)
            if not population.spread
            and all(self.conduct.keeps_consensus(rule, choice) for rule in population.strategies)
        ]

    def absorbed(self) -> bool:
        """Whether noise is shown never to change anything again, since all agree."""
        size = len(self.choice)
        agreed = any(self.counts[choice] == size for choice in self.lasting_choices)
        return agreed and self.holds_consensus()

    def holds_consensus(self) -> bool:
        """Whether neither a rule without noise nor a reward moves anyone off a consensus."""
        population = self.population
        if self.rivals is not None and self.rivals.any():
            return False
        if self.choice[0] != population.desired_index:
            priced = population.with_strategy(lambda strategy: strategy.priced)
            if (priced & buys(self.reward, population.price)).any():
                return False
        quiet = population.with_strategy(lambda strategy: not self.conduct.is_noisy(strategy))
        agents = np.flatnonzero(quiet)
        return len(agents) == 0 or bool((self.tendencies(agents) == self.choice[0]).all())

    def reconsider(self) -> bool:
        """Take note that a user's code has run. False means that these dynamics are stale."""
        return True

    def refuse_reentry(self) -> None:
        """Raise an `InputError` if a rule is being called, and so is itself the caller."""
        if self.busy:
            raise InputError(
                "a rule cannot change the run that calls it, nor ask who is satisfied; "
                "do that in the model's step"
            )

    def offer(self, agents: ArrayLike, rewards: ArrayLike) -> None:
        """Set the rewards of some agents."""
        self.refuse_reentry()
        who = np.asarray(agents, dtype=np.int64)
        self.reward[who] = rewards
        self.assign(who, self.choice[who])

    def remember(self, rewritten: Memories) -> None:
        """Replace the memories of some agents."""
        if rewritten:
            self.memory.update(rewritten)
            self.assign(list(rewritten), self.choice[list(rewritten)])

    @property
    def adopters(self) -> int:
        """How many agents play the desired choice."""
        return int(self.counts[self.population.desired_index])
