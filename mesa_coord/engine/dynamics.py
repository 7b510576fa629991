"""A population in motion, by agent and choice number: compiled, or in Python for users' rules."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints
from .._util.pickles import Stored
from ..kernels.graph import NOBODY
from ..kernels.jit import Array
from ..population import Population
from ..scheduler import BLOCK
from ..state import EVERYONE, State
from .compiled import build_ledger, build_world, noise_records
from .kernels import dynamics as kernels
from .kernels import noise as noisy_kernels
from .kernels.dynamics import Ledger
from .kernels.rules import World
from .noise import is_noisy

_WAVE = 256
_NO_ORDER = np.empty(0, np.int64)


class Burst(NamedTuple):
    """Some activations. A row of `switches` is a place among them, an agent, old and new choice."""

    activations: int
    switches: Ints
    equilibrated: bool


class Dynamics(Stored, ABC):
    """The changing choices and rewards of a population. `choice` and `reward` are not copied.

    If the population is `noisy`, then tendencies, and so all that is said here about unsatisfied
    agents and equilibria, are those of its noise-free counterpart.
    """

    noisy = False

    def __init__(self, population: Population, choice: Ints, reward: Floats) -> None:
        self.population, self.choice, self.reward = population, choice, reward
        self.counts = np.bincount(choice, minlength=len(population.choices))
        self.noisy = is_noisy(population)

    @abstractmethod
    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""

    @abstractmethod
    def unsatisfied(self) -> Ints:
        """The agents that tend to switch, in no particular order."""

    @abstractmethod
    def take_unsatisfied(self) -> Ints:
        """As `unsatisfied`, but forget them until they switch or their tendency may change.

        The caller must then keep track: `at_equilibrium` and `activate` overlook them.
        """

    @abstractmethod
    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now."""

    @abstractmethod
    def _draw(self, order: Ints, rng: np.random.Generator, together: bool) -> Ints:
        """Activate these agents with noise. If `together`, only return their switches."""

    @abstractmethod
    def _activate(self, order: Ints, limit: int) -> Burst:
        """Activate up to `limit` agents: those in `order`, or unsatisfied ones if it is empty."""

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch."""
        return len(self.unsatisfied())

    def activate(self, order: Ints) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium."""
        return self._activate(order, len(order))

    def revise(self, agents: Ints, rng: np.random.Generator, together: bool) -> Ints:
        """Activate these agents, equilibrium or not, and return their switches as `Burst` does.

        They act in turn, which needs noise, or `together`, each in view of the old state.
        """
        if self.noisy:
            switches = self._draw(agents, rng, together)
        else:
            switches = np.zeros((len(agents), 4), np.int64)
            switches[:, 1], switches[:, 2] = agents, self.choice[agents]
            switches[:, 3] = self.tendencies(agents)
            switches = switches[switches[:, 2] != switches[:, 3]]
        if together and len(switches):
            self.assign(switches[:, 1], switches[:, 3])
        return switches

    def at_equilibrium(self) -> bool:
        """Whether no agent tends to switch."""
        return self._activate(_NO_ORDER, 0).equilibrated

    def settle(self, limit: int) -> Burst:
        """Activate unsatisfied agents, until none is left or `limit` have been active."""
        bursts: list[Burst] = []
        done = 0
        while not bursts or (not bursts[-1].equilibrated and done < limit):
            bursts.append(self._settle_some(min(limit - done, BLOCK)))
            bursts[-1].switches[:, 0] += done
            done += bursts[-1].activations
        return Burst(done, np.concatenate([b.switches for b in bursts]), bursts[-1].equilibrated)

    def _settle_some(self, most: int) -> Burst:
        return self._activate(_NO_ORDER, most)

    def offer(self, agents: ArrayLike, rewards: ArrayLike) -> None:
        """Set the rewards of some agents."""
        who = np.asarray(agents, dtype=np.int64)
        self.reward[who] = rewards
        self.assign(who, self.choice[who])

    @property
    def adopters(self) -> int:
        """How many agents play the desired choice."""
        return int(self.counts[self.population.desired_index])


class CompiledDynamics(Dynamics):
    """Built-in rules, run by the kernels."""

    @cached_property
    def _world(self) -> World:
        return build_world(self.population, self.choice, self.reward)

    @cached_property
    def _ledger(self) -> Ledger:
        return build_ledger(self._world, rarely_read=self.noisy)._replace(counts=self.counts)

    @cached_property
    def _noise(self) -> Array:
        return noise_records(self.population)

    def __getstate__(self) -> dict[str, Any]:
        # A copy builds the kernels' arrays anew.
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        who, what = np.array(agents, dtype=np.int64), np.array(choices, dtype=np.int64)
        kernels.assign(self._world, self._ledger, who, what)

    def unsatisfied(self) -> Ints:
        """The agents that tend to switch, in no particular order."""
        return self._ledger.unsatisfied[: self.unsatisfied_count()].copy()

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch."""
        if len(self._ledger.floors):  # then this asks everyone, and needs no further kernel
            self.at_equilibrium()
            return int(self._ledger.unsatisfied_size[0])
        return kernels.update_unsatisfied(self._world, self._ledger)

    def take_unsatisfied(self) -> Ints:
        """As `unsatisfied`, but forget them until they switch or their tendency may change."""
        taken = self.unsatisfied()
        self._ledger.place[taken], self._ledger.unsatisfied_size[0] = NOBODY, 0
        return taken

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now."""
        found = np.empty(len(agents), np.int64)
        kernels.find_tendencies(self._world, np.array(agents, dtype=np.int64), found)
        return found

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool) -> Ints:
        log = np.empty((len(order), 4), np.int64)
        draws = rng.random(noisy_kernels.MOST_DRAWS * len(order))
        switches, used = noisy_kernels.activate(
            self._world, self._ledger, self._noise, order, draws, together, log
        )
        # Put back what was not used, as if the numbers had been drawn one by one.
        cast(np.random.PCG64, rng.bit_generator).advance(int(used) - len(draws))
        return log[:switches]

    def _settle_some(self, most: int) -> Burst:
        if len(self._ledger.floors) == 0:
            return super()._settle_some(most)
        count = self.unsatisfied_count()
        if count < _WAVE or most < _WAVE:
            return super()._settle_some(min(most, _WAVE))
        # Many are taken by number, since their edges then follow each other in memory.
        return self.activate(np.sort(self._ledger.unsatisfied[:count][-most:]).astype(np.int64))

    def _activate(self, order: Ints, limit: int) -> Burst:
        log = np.empty((limit, 4), np.int64)
        activate = kernels.activate_with_floors if len(self._ledger.floors) else kernels.activate
        made, switches, done = activate(self._world, self._ledger, order, limit, log)
        return Burst(made, log[:switches], done)


class PythonDynamics(Dynamics):
    """Any rule, run as written. After a switch only those who read that agent are asked again."""

    def __init__(self, population: Population, choice: Ints, reward: Floats) -> None:
        super().__init__(population, choice, reward)
        self._state = State(population, choice, reward)
        # Dicts serve as sets whose order survives copying.
        self._readers: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._stale = dict.fromkeys(range(population.size))
        self._unsatisfied: dict[int, int] = {}

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        for i, new in zip(np.asarray(agents).tolist(), np.asarray(choices).tolist(), strict=True):
            self.counts[self.choice[i]] -= 1
            self.counts[new] += 1
            self.choice[i] = new
            for j in (i, *self._readers.pop(i, ()), *self._readers.pop(EVERYONE, ())):
                self._stale[j] = None
                self._unsatisfied.pop(j, None)

    def unsatisfied(self) -> Ints:
        """The agents that tend to switch, in no particular order."""
        return np.fromiter(self._unsatisfied, np.int64, self.unsatisfied_count())

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch."""
        for i in list(self._stale):
            self._ask(i)
        return len(self._unsatisfied)

    def take_unsatisfied(self) -> Ints:
        """As `unsatisfied`, but forget them until they switch or their tendency may change."""
        taken = self.unsatisfied()
        self._unsatisfied = {}
        return taken

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now."""
        return np.array([self._state.tendency(i) for i in agents.tolist()], dtype=np.int64)

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool) -> Ints:
        log = []
        for step, i in enumerate(order.tolist()):
            new = self._state.revise(i, rng)
            if new != self.choice[i]:
                log.append((0 if together else step, i, self.choice[i], new))
                if not together:
                    self.assign([i], [new])
        return np.array(log, dtype=np.int64).reshape(-1, 4)

    def _ask(self, i: int) -> None:
        tendency = self._state.tendency(i)
        del self._stale[i]
        for j in self._state.reads:
            self._readers[j][i] = None
        if tendency != self.choice[i]:
            self._unsatisfied[i] = tendency

    def _any_unsatisfied(self) -> bool:
        while self._stale and not self._unsatisfied:
            i, _ = self._stale.popitem()  # trims the dict, which finding its last key would not
            self._stale[i] = None
            self._ask(i)
        return bool(self._unsatisfied)

    def _activate(self, order: Ints, limit: int) -> Burst:
        step, log, agents = 0, [], order.tolist()
        while self._any_unsatisfied() and step < limit:
            i = agents[step] if agents else next(reversed(self._unsatisfied))
            if i in self._stale:
                self._ask(i)
            if i in self._unsatisfied:
                log.append((step, i, self.choice[i], self._unsatisfied[i]))
                self.assign([i], [self._unsatisfied[i]])
            step += 1
        return Burst(step, np.array(log, dtype=np.int64).reshape(-1, 4), not self._unsatisfied)


def dynamics_for(
    population: Population, choice: Ints | None = None, reward: Floats | None = None
) -> Dynamics:
    """The fastest dynamics that are true to the population, by default at its start."""
    kind = CompiledDynamics if population.compiled else PythonDynamics
    return kind(
        population,
        population.start.copy() if choice is None else choice,
        np.zeros(population.size) if reward is None else reward,
    )
