"""A population in motion, by agent and choice number."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints
from .._util.pickles import Stored
from ..kernels.binding import bound
from ..kernels.calls import address_of
from ..kernels.graph import NOBODY
from ..kernels.jit import Array
from ..population import Population
from ..scheduler import BLOCK
from ..state import Memories, State
from .compiled import build_ledger, build_world, compiled_rules, noise_records
from .kernels import dynamics as kernels
from .kernels import noise as noisy_kernels
from .kernels.dynamics import Ledger
from .kernels.own import OWN
from .kernels.rules import World
from .kernels.trees import Chance
from .noise import is_noisy, remembers
from .own import Answerer
from .surroundings import Surroundings

_WAVE = 256
_DERIVED = {"_world", "_ledger", "_noise", "_state", "_surroundings", "_pooled"}
_NO_ORDER = np.empty(0, np.int64)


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
    """

    noisy = remembers = False
    rivals: Floats | None = None
    _state: State | None = None  # in which rules are asked in Python, once one has been

    def __init__(
        self, population: Population, choice: Ints, reward: Floats, memory: Memories | None = None
    ) -> None:
        self.population, self.choice, self.reward = population, choice, reward
        self.memory: Memories = {} if memory is None else memory
        self.counts = np.bincount(choice, minlength=len(population.choices))
        self.noisy, self.remembers = is_noisy(population), remembers(population)

    @abstractmethod
    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""

    @abstractmethod
    def _list(self) -> Ints:
        """The unsatisfied agents as far as is known, in an array that may be reused."""

    @abstractmethod
    def _forget_answers(self, ask_again: bool) -> None:
        """Trust no earlier answer of a rule in Python, and perhaps list the unsatisfied anew."""

    @abstractmethod
    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""

    @abstractmethod
    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        """Activate these agents with noise and memory. If `together`, switch nobody yet."""

    @abstractmethod
    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium or `most` switches."""

    def unsatisfied(self) -> Ints:
        """The agents that tend to switch, in no particular order."""
        return self._list().copy() if self.unsatisfied_count() else np.empty(0, np.int64)

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch."""
        return len(self._list()) or (len(self._list()) if self._doubt() else 0)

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

        They act `together`, each in view of the old state. Or they act in turn, which needs noise,
        until there have been `most` switches.
        """
        if self.noisy or self.remembers:
            switches = self._draw(agents, rng, together, most or len(agents))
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
        if not self.activate(_NO_ORDER).equilibrated:
            return False
        return not self._doubt() or self.activate(_NO_ORDER).equilibrated

    def reconsider(self) -> None:
        """Take note that a user's code has run, and may have changed what the rules can see."""
        if self._state is not None:
            changed = self._surroundings.changed()
            if changed:
                del self._surroundings
            if self._surroundings.open or changed or self._state.read_attributes:
                self._forget_answers(ask_again=changed or self._state.read_attributes)

    @cached_property
    def _surroundings(self) -> Surroundings:
        rules = zip(self.population.strategies, compiled_rules(self.population), strict=True)
        return Surroundings([strategy for strategy, built_in in rules if not built_in])

    def _doubt(self) -> bool:
        """Have the rules asked again if they see things that can change unnoticed, and say so."""
        doubtful = self._state is not None and self._surroundings.open
        if doubtful:
            self._forget_answers(ask_again=True)
        return doubtful

    def offer(self, agents: ArrayLike, rewards: ArrayLike) -> None:
        """Set the rewards of some agents."""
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


class CompiledDynamics(Dynamics):
    """Any rule, run by the kernels. They call back for what they do not know of one in Python."""

    _state: Answerer | None = None
    _pooled = False  # whether strategies that look equal share their answers

    def __getstate__(self) -> dict[str, Any]:
        # A copy works out the rest anew.
        return {
            name: value for name, value in super().__getstate__().items() if name not in _DERIVED
        }

    @cached_property
    def _world(self) -> World:
        world = build_world(self.population, self.choice, self.reward, self.counts)
        if len(world.own.agents):
            self._state = Answerer(self.population, world, self.memory)
            self._pooled = len(self._surroundings.marks) > 1
            world.own.agents["kind"] = self._kinds()
        return world

    @cached_property
    def _ledger(self) -> Ledger:
        return build_ledger(self._world, rarely_read=self.noisy)

    @cached_property
    def _noise(self) -> Array:
        return noise_records(self.population)

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        who, what = np.array(agents, dtype=np.int64), np.array(choices, dtype=np.int64)
        self._run(kernels.assign, self._world, self._ledger, who, what)

    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium or `most` switches."""
        return self._activate(order, len(order), most or len(order))

    def settle(self, limit: int) -> Burst:
        """Activate unsatisfied agents, until none is left or `limit` have been active."""
        bursts: list[Burst] = []
        done = 0
        while not bursts or (not bursts[-1].equilibrated and done < limit):
            bursts.append(self._settle_some(min(limit - done, BLOCK)))
            bursts[-1].switches[:, 0] += done
            done += bursts[-1].activations
        return Burst(done, np.concatenate([b.switches for b in bursts]), bursts[-1].equilibrated)

    def take_unsatisfied(self) -> Ints:
        """As `unsatisfied`, but forget them until they switch or their tendency may change.

        The caller must then keep track: `at_equilibrium` and `activate` overlook them.
        """
        taken = self._list().copy()
        self._ledger.place[taken], self._ledger.unsatisfied_size[0] = NOBODY, 0
        return taken

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""
        found = np.empty(len(agents), np.int64)
        self._run(kernels.find_tendencies, self._world, np.array(agents, dtype=np.int64), found)
        return found

    def reviser(self, rng: np.random.Generator, totals: Floats) -> Callable[[int], int]:
        """A function that does `revise_one`, and then adds the counts to `totals`."""
        given = noisy_kernels.Alone(
            self._world, self._ledger, self._noise, self._chance(rng), totals
        )
        revise = bound(noisy_kernels.activate_one, given)
        return revise if self._state is None else partial(self._run, revise)

    def _run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel, and pass on the error of a rule that it asks."""
        if self._state is None:
            return kernel(*arguments)
        self._state.refuse_reentry()
        try:
            return kernel(*arguments)
        except RuntimeError as stopped:
            error = self._state.failure() or stopped
        self._forget_answers(ask_again=True)
        raise error

    def _kinds(self) -> Ints:
        """For each agent, the first one whose rule is the same."""
        kinds = np.arange(len(self.population.strategies))
        if self._pooled:
            own = [k for k, rule in enumerate(compiled_rules(self.population)) if not rule]
            marks = np.array(self._surroundings.marks)
            kinds[own] = np.where(marks < 0, own, len(kinds) + marks)
        kinds = kinds[self.population.strategy_index]
        first = np.full(kinds.max() + 1, len(kinds))
        np.minimum.at(first, kinds, np.arange(len(kinds)))
        return first[kinds]

    def _forget_answers(self, ask_again: bool) -> None:
        own, ledger = self._world.own, self._ledger
        own.status["epoch"] += 1
        if self._pooled:  # one of them may have been changed
            self._pooled = False
            own.agents["kind"] = self._kinds()
        if ask_again:
            agents = np.flatnonzero((self._world.agents["rule"] == OWN) & ~ledger.is_pending[0])
            ledger.pending[0, ledger.pending_size[0] :][: len(agents)] = agents
            ledger.pending_size[0] += len(agents)
            ledger.is_pending[0, agents] = True

    def _list(self) -> Ints:
        ledger = self._ledger
        if len(ledger.floors):  # then this asks everyone, and needs no further kernel
            self._activate(_NO_ORDER, 0)
        else:
            self._run(kernels.update_unsatisfied, self._world, ledger)
        return ledger.unsatisfied[: ledger.unsatisfied_size[0]]

    def _chance(self, rng: np.random.Generator) -> Chance:
        if self._state is not None:
            self._state.generator = rng
        bits: Any = rng.bit_generator.ctypes
        return Chance(
            bits.state_address, address_of(bits.next_double), address_of(bits.next_uint32)
        )

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        log, rewritten = np.empty((most, 4), np.int64), Memories()
        given = self._world, self._ledger, self._noise, self._chance(rng), order
        state = self._state
        try:
            if state is not None and together:
                state.held_back = rewritten
            count = self._run(noisy_kernels.activate, *given, together, log)
        finally:
            if state is not None:
                state.held_back = None
        self.remember(rewritten)
        return log[:count]

    def _settle_some(self, most: int) -> Burst:
        if len(self._ledger.floors) == 0:
            return self._activate(_NO_ORDER, most)
        count = self.unsatisfied_count()
        if count < _WAVE or most < _WAVE:
            return self._activate(_NO_ORDER, min(most, _WAVE))
        # Many are taken by number, since their edges then follow each other in memory.
        return self.activate(np.sort(self._ledger.unsatisfied[:count][-most:]).astype(np.int64))

    def _activate(self, order: Ints, limit: int, most: int = BLOCK) -> Burst:
        """Activate up to `limit` agents: those in `order`, or unsatisfied ones if it is empty."""
        log = np.empty((min(limit, most), 4), np.int64)
        activate = kernels.activate_with_floors if len(self._ledger.floors) else kernels.activate
        made, switches, done = self._run(activate, self._world, self._ledger, order, limit, log)
        return Burst(made, log[:switches], done)


PythonDynamics = CompiledDynamics  # old pickles have a rule of one's own under this name


def dynamics_for(population: Population, reward: Floats | None = None) -> CompiledDynamics:
    """The dynamics of a population at its start."""
    offered = np.zeros(population.size) if reward is None else reward
    return CompiledDynamics(population, population.start.copy(), offered)
