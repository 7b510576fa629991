"""Dynamics that keep each answer until something that it hangs on has changed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints
from ..kernels.binding import bound
from ..kernels.graph import NOBODY
from ..kernels.jit import Array
from ..scheduler import BLOCK
from ..state import Memories
from .base import NO_ORDER, Burst, Dynamics
from .compiled import build_ledger, build_world, noise_records
from .drawing import chance_of
from .inspection.conduct import kinds_of
from .kernels import dynamics as kernels
from .kernels import noise as noisy_kernels
from .kernels.dynamics import Ledger
from .kernels.rules import KernelState
from .own import Answerer

_WAVE = 256
_ORDER_TIMING_LOG = types.int64[::1], types.int64, types.int64[:, ::1]


class CompiledDynamics(Dynamics):
    """Built-in and closed rules, run by the kernels, which call back for answers that they lack."""

    _state: Answerer | None = None
    _bound_to: tuple[np.random.Generator, Callable[..., int]] | None = None
    _DERIVED: ClassVar[tuple[str, ...]] = (
        *Dynamics._DERIVED,
        "_world",
        "_ledger",
        "_noise",
        "_state",
        "_bound_to",
        "in_kernels",
    )

    @cached_property
    def in_kernels(self) -> bool:  # type: ignore[override]
        """Whether an activation needs no Python."""
        return len(self._world.own.agents) == 0

    @cached_property
    def _world(self) -> KernelState:
        world = build_world(self.population, self.choice, self.reward, self.counts)
        if len(world.own.agents):
            self._state = Answerer(self.population, world, self.memory)
            world.own.agents["kind"] = self._kinds()
        return world

    @cached_property
    def _ledger(self) -> Ledger:
        return build_ledger(self._world, rarely_read=self.noisy or self.calls_each)

    @cached_property
    def _noise(self) -> Array:
        return noise_records(self.population)

    def reconsider(self) -> bool:
        """Whether these dynamics still fit the rules, after a user's code has run."""
        conduct = self.conduct
        # Those that an earlier release has pickled may be of the wrong kind.
        fitting = self.noisy == conduct.noisy and (self.calls_each or not conduct.called)
        return fitting and not conduct.outdated()

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        who = np.array(agents, dtype=np.int64)
        what = np.array(choices, dtype=np.int64)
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
        self._ledger.place[taken] = NOBODY
        self._ledger.unsatisfied_size[0] = 0
        return taken

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""
        found = np.empty(len(agents), np.int64)
        self._run(kernels.find_tendencies, self._world, np.array(agents, dtype=np.int64), found)
        return found

    def reviser(self, rng: np.random.Generator, totals: Floats) -> Callable[[int], int]:
        """A function that does `revise_one`, and then adds the counts to `totals`."""
        revise = bound(noisy_kernels.activate_one, self.kernel_arguments(rng, totals))
        return revise if self._state is None else partial(self._run, revise)

    def kernel_arguments(self, rng: np.random.Generator, totals: Floats) -> noisy_kernels.Arguments:
        """All that a kernel needs to activate agents with noise."""
        return noisy_kernels.Arguments(
            self._world, self._ledger, self._noise, chance_of(rng), totals
        )

    def _run(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel, and pass on the error of a rule that it asks."""
        self.refuse_reentry()
        if self._state is None:
            return kernel(*arguments)
        self.busy = True
        try:
            return kernel(*arguments)
        except RuntimeError as stopped:
            error = self._state.failure() or stopped
        finally:
            self.busy = False
        self._ask_everyone_again()
        raise error

    def _kinds(self) -> Ints:
        """For each agent, the first one whose rule is the same."""
        kinds = np.array(kinds_of(self.population.strategies))[self.population.strategy_index]
        first = np.full(kinds.max() + 1, len(kinds))
        np.minimum.at(first, kinds, np.arange(len(kinds)))
        return first[kinds]

    def _ask_everyone_again(self) -> None:
        ledger = self._ledger
        self._world.own.status["epoch"] += 1
        size = len(self.choice)
        ledger.pending[0, :size] = np.arange(size)
        ledger.pending_size[0] = size
        ledger.is_pending[0] = True

    def _list(self) -> Ints:
        ledger = self._ledger
        if len(ledger.floors):  # then this asks everyone, and needs no further kernel
            self._activate(NO_ORDER, 0)
        else:
            self._run(kernels.update_unsatisfied, self._world, ledger)
        return ledger.unsatisfied[: ledger.unsatisfied_size[0]]

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        timing = noisy_kernels.AT_ONCE if together else noisy_kernels.IN_TURN
        self._activator(rng)  # which also makes the state
        state = self._state
        rewritten = Memories()
        try:
            if state is not None and together:
                state.held_back = rewritten
            switches = self._draw_in_kernel(order, rng, timing, most)
        finally:
            if state is not None:
                state.held_back = None
        self.remember(rewritten)
        return switches

    def _draw_in_kernel(
        self, order: Ints, rng: np.random.Generator, timing: int, most: int
    ) -> Ints:
        log = self._new_log(min(most, len(order)), timing == noisy_kernels.IN_TURN)
        order = np.ascontiguousarray(order, np.int64)
        return log[: self._run(self._activator(rng), order, timing, log)]

    def _new_log(self, rows: int, in_turn: bool) -> Ints:
        """Room for switches. Those that are made in turn stand even if a user's rule fails."""
        if not in_turn or (self.in_kernels and not self.calls_each):
            return np.empty((rows, 4), np.int64)
        self.log_under_way = np.zeros((rows, 4), np.int64)
        return self.log_under_way

    def _activator(self, rng: np.random.Generator) -> Callable[..., int]:
        if self._bound_to is None or self._bound_to[0] is not rng:
            given = self.kernel_arguments(rng, np.empty(0))
            self._bound_to = rng, bound(noisy_kernels.activate, given, *_ORDER_TIMING_LOG)
        return self._bound_to[1]

    def _settle_some(self, most: int) -> Burst:
        if len(self._ledger.floors) == 0:
            return self._activate(NO_ORDER, most)
        count = self.unsatisfied_count()
        if count < _WAVE or most < _WAVE:
            return self._activate(NO_ORDER, min(most, _WAVE))
        # Many are taken by number, since their edges then follow each other in memory.
        return self.activate(np.sort(self._ledger.unsatisfied[:count][-most:]).astype(np.int64))

    def _activate(self, order: Ints, limit: int, most: int = BLOCK) -> Burst:
        """Activate up to `limit` agents: those in `order`, or unsatisfied ones if it is empty."""
        log = self._new_log(min(limit, most), in_turn=True)
        activate = kernels.activate_with_floors if len(self._ledger.floors) else kernels.activate
        made, switches, done = self._run(activate, self._world, self._ledger, order, limit, log)
        return Burst(made, log[:switches], done)
