"""Dynamics in which rules of one's own are called at every activation."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints, frozen
from ..kernels.binding import bound
from ..kernels.graph import NOBODY
from ..kernels.jit import INTERPRETED, Array
from ..rules import FunctionStrategy, Strategy, Stubborn, is_marked_compiled
from ..state import Memories, explain
from .base import Burst, Dynamics
from .compiled import build_world, noise_records
from .drawing import RuleGenerator, chance_of
from .inspection.conduct import Conduct, function_of, kinds_of
from .kernels import noise as kernels
from .kernels.own import RESTLESS
from .kernels.rules import KernelState
from .reusing import CompiledDynamics
from .views import ViewedState

_LEAST_STRETCH = 64  # activations between two tests for equilibrium, if there are fewer agents
_NO_SWITCHES = np.empty((0, 4), np.int64)


def is_compiled(strategy: Strategy) -> bool:
    """Whether the rule's function has the decorator `compiled`."""
    return is_marked_compiled(function_of(strategy)[0]) and not INTERPRETED


class CallingDynamics(CompiledDynamics):
    """The kernels hold the state, and run the rules that are built in or compiled.

    If there are no others, the loop over the activations is theirs too. Else it is in Python.

    No answer is kept, so it is not known who is unsatisfied. The test for equilibrium asks agents
    until it finds one, and comes only after a stretch of activations. Those that turn out to have
    come after the equilibrium changed nothing, and are taken back.
    """

    calls_each = True
    _witness = 0  # where the last search for an unsatisfied agent ended
    _last_change = NOBODY  # the last step of `_loop` that changed a choice or a memory
    _rng: np.random.Generator | None = None
    _DERIVED = (
        *CompiledDynamics._DERIVED,
        "watchful",
        *("_entries", "_viewed", "_direct", "_rng", "_kernels", "_quiet", "_in_python"),
    )

    @cached_property
    def _world(self) -> KernelState:
        world = build_world(self.population, self.choice, self.reward, self.counts, asks=False)
        if self.conduct.counts_neighbours:
            return world
        # Then a switch need not be told to the neighbours, which on a dense network is most work.
        nobody = frozen(np.zeros_like(world.graph.out_start))
        return world._replace(graph=world.graph._replace(out_start=nobody))

    @cached_property
    def _entries(self) -> list[Any]:
        """For each strategy its compiled form, or None."""
        strategies = self.population.strategies
        if not self.conduct.compiled:
            return [None] * len(strategies)
        from .compiler import CompiledRule  # late, since it teaches Numba new types

        made: dict[int, CompiledRule] = {}
        kinds = kinds_of(strategies)
        for kind, strategy in zip(kinds, strategies, strict=True):
            if kind not in made and is_compiled(strategy):
                made[kind] = CompiledRule(strategy, self.conduct, self.population, self._world)
        # A rule that writes may change their parameters at any time.
        return [None if self.conduct.writes else made.get(kind) for kind in kinds]

    @cached_property
    def _noise(self) -> Array:
        noise = noise_records(self.population)
        addresses = [(0, 0) if entry is None else entry.addresses for entry in self._entries]
        by_agent = np.array(addresses)[self.population.strategy_index]
        noise["entry"] = by_agent[:, 0]
        noise["scene"] = by_agent[:, 1]
        return noise

    @cached_property
    def _in_python(self) -> list[Strategy | None]:
        """Each strategy, or None if the kernels run it."""
        conduct = self.conduct
        return [
            strategy if conduct.writes or (conduct.reach(strategy) and not entry) else None
            for strategy, entry in zip(self.population.strategies, self._entries, strict=True)
        ]

    @cached_property
    def _viewed(self) -> ViewedState:
        conduct = self.conduct
        rng = RuleGenerator(self._any_rng().bit_generator) if self.noisy else None
        copies_lists = conduct.changes_lists or conduct.writes
        return ViewedState(self.population, self._world, self.memory, rng, copies_lists)

    @cached_property
    def _direct(self) -> list[Any]:
        """Each agent's function, if an activation is no more than calling that. Else None."""
        functions = list(map(_direct_function, self._in_python))
        direct = [functions[place] for place in self.population.strategy_index.tolist()]
        for paid in np.flatnonzero(self.reward).tolist():
            direct[paid] = None
        return direct

    @cached_property
    def _kernels(self) -> tuple[Callable[[int], int], Callable[[int], None]]:
        """The choice that the kernels give an agent, and their switch of an agent to a choice."""
        given = self.kernel_arguments(self._any_rng(), np.empty(0))
        return bound(kernels.bound_choice, given), bound(kernels.bound_switch, given)

    @cached_property
    def _quiet(self) -> Dynamics:
        """The dynamics of the rules without their noise, which lag until they are asked."""
        rules = [
            self.conduct.counterpart(rule) or Stubborn() for rule in self.population.strategies
        ]
        population = self.population.starting_from(self.choice)
        population._set(strategies=tuple(rules))
        conduct = Conduct(population)
        if conduct.noisy:  # a counterpart draws after all, so nothing is known of tendencies
            population._set(strategies=(Stubborn(),) * len(rules))
            conduct = Conduct(population)
        kind = CallingDynamics if conduct.called else CompiledDynamics
        return kind(population, self.choice.copy(), self.reward.copy(), self.memory, conduct)

    @cached_property
    def in_kernels(self) -> bool:  # type: ignore[override]
        """Whether an activation needs no Python."""
        return not any(self._in_python)

    @cached_property
    def watchful(self) -> bool:  # type: ignore[override]
        """Whether a compiled rule holds copies of its parameters."""
        return any(self._entries)

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        if "_viewed" not in vars(self):
            super().assign(agents, choices)
            return
        self.refuse_reentry()
        state = self._viewed
        switch = self._kernels[1]
        pairs = zip(np.asarray(agents).tolist(), np.asarray(choices).tolist(), strict=True)
        for agent, new in pairs:
            switch(state.views[agent]._first + new)
            state.views[agent].choice = state.choices[new]
            if state.reward[agent]:
                self._direct[agent] = None

    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium or `most` switches."""
        if self._find_unsatisfied() == NOBODY:
            return Burst(0, _NO_SWITCHES, True)
        if len(order) == 0:
            return Burst(0, _NO_SWITCHES, False)
        stretch = order[: max(len(self.choice), _LEAST_STRETCH)]
        self._last_change = NOBODY
        switches = self._draw(stretch, self._any_rng(), False, most or len(stretch))
        needed = 1 + max([self._last_change, *switches[-1:, 0].tolist()])
        if needed and self._find_unsatisfied() == NOBODY:
            return Burst(needed, switches, True)
        return Burst(needed if len(switches) == most else len(stretch), switches, False)

    def settle(self, limit: int) -> Burst:
        """Activate unsatisfied agents, until none is left or `limit` have been active."""
        log = [_NO_SWITCHES]
        done = 0
        while len(agents := self._list()) and done < limit:
            agents = agents[: limit - done]
            log.append(self._draw(agents, self._any_rng(), False, len(agents)))
            log[-1][:, 0] += done
            done += len(agents)
        return Burst(done, np.concatenate(log), len(agents) == 0)

    def take_unsatisfied(self) -> Ints:
        """As `unsatisfied`."""
        return self._list()

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""
        if self.noisy:
            return self._caught_up().tendencies(agents)
        found = self.choice.astype(np.int64)
        switches = self._probe(np.asarray(agents, np.int64), len(agents))
        found[switches[:, 1]] = switches[:, 3]
        return found[agents]

    def reviser(self, rng: np.random.Generator, totals: Floats) -> Callable[[int], int]:
        """A function that does `revise_one`, and then adds the counts to `totals`, if any."""
        self._draw_from(rng)
        if self.in_kernels:
            return super().reviser(rng, totals)
        state = self._viewed
        direct = self._direct
        switch = self._kernels[1]
        counts = self.counts.data
        sums = totals.data
        places = range(len(totals))

        def revise(agent: int) -> int:
            # This does what `_loop` does, without the setting up that only pays for many.
            choose = direct[agent]
            if choose is None or self.busy:
                switches = self._loop((agent,), False, 1)
                left = switches[2] if switches else NOBODY
            else:
                view = state.views[agent]
                self.busy = True
                try:
                    answer = choose(view)
                    new = NOBODY if answer is view.choice else state.number_of(answer, agent)
                except AttributeError as error:
                    explain(error)
                    raise
                finally:
                    self.busy = False
                left = NOBODY if new in (NOBODY, state.choice[agent]) else state.choice[agent]
                if left != NOBODY:
                    switch(view._first + new)
                    view.choice = state.choices[new]
            for place in places:
                sums[place] += counts[place]
            return left

        return revise

    def kernel_arguments(self, rng: np.random.Generator, totals: Floats) -> kernels.Arguments:
        """All that a kernel needs to activate agents with noise."""
        self._draw_from(rng)
        return super().kernel_arguments(rng, totals)

    def _list(self) -> Ints:
        if self.noisy:
            return self._caught_up().unsatisfied()
        return self._probe(np.arange(len(self.choice)), len(self.choice))[:, 1]

    def _caught_up(self) -> Dynamics:
        self.refuse_reentry()
        if self._quiet.conduct.outdated():
            del self._quiet
        quiet = self._quiet
        differ = (quiet.choice != self.choice) | (quiet.reward != self.reward)
        changed = np.flatnonzero(differ | quiet.remembers)
        quiet.reward[changed] = self.reward[changed]
        quiet.assign(changed, self.choice[changed])
        return quiet

    def _find_unsatisfied(self) -> int:
        """An unsatisfied agent, or `NOBODY`. The search goes on from where the last one ended."""
        size = len(self.choice)
        asked = 0
        while asked < size:
            more = min(max(asked, _LEAST_STRETCH), size - asked)
            agents = np.arange(self._witness + asked, self._witness + asked + more) % size
            found = self._probe(agents, 1)
            if len(found):
                self._witness = int(found[0, 1])
                return self._witness
            asked += more
        return NOBODY

    def _probe(self, agents: Ints, most: int) -> Ints:
        """The first switches that these agents would make. Nothing changes."""
        if self.in_kernels:
            return self._draw_in_kernel(agents, self._any_rng(), kernels.NEVER, most)
        return _rows(self._loop(agents.data, True, most, probing=True))

    def _any_rng(self) -> np.random.Generator:
        """For rules that do not draw, since the kernels need some generator all the same."""
        if self._rng is None:
            self._draw_from(np.random.default_rng(0))
        assert self._rng is not None
        return self._rng

    def _draw_from(self, rng: np.random.Generator) -> None:
        if rng is self._rng:
            return
        vars(self).pop("_kernels", None)
        if self.noisy:
            vars(self).pop("_viewed", None)
            vars(self).pop("_direct", None)
        for entry in filter(None, self._entries):
            entry.draw_from(chance_of(rng))
        self._rng = rng

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        self._draw_from(rng)
        if self.in_kernels:
            timing = kernels.AT_ONCE if together else kernels.IN_TURN
            return self._draw_in_kernel(order, rng, timing, most)
        return _rows(self._loop(order.data, together, most))

    def _loop(self, order: Any, together: bool, most: int, probing: bool = False) -> list[int]:
        """Activate agents as `_draw` does, and return the rows of their switches end to end."""
        self.refuse_reentry()
        state = self._viewed
        views = state.views
        direct = self._direct
        switch = self._kernels[1]
        keeps_time = (self.conduct.live or self.conduct.writes) and not together
        numbers = state.numbers
        names = state.choices
        choice = state.choice
        full = 4 * most
        log: list[int] = []
        if not together:
            self.log_under_way = log
        held_back: Memories = {}
        self.busy = True
        try:
            for step, agent in enumerate(order):
                if keeps_time:
                    self.under_way = step
                view = views[agent]
                choose = direct[agent]
                if choose is None:
                    new = self._revise(agent)
                    if state.drafts and (rewritten := state.rewritten()):
                        (held_back if together else self.memory).update(rewritten)
                        self._last_change = step
                        new = RESTLESS if probing else new
                else:
                    answer = choose(view)
                    if answer is view.choice:
                        continue
                    try:
                        new = numbers[answer]
                    except (KeyError, TypeError):
                        new = state.number_of(answer, agent)
                old = choice[agent]
                if new == old:
                    continue
                log += 0 if together else step, agent, old, new
                if not together:
                    switch(view._first + new)
                    view.choice = names[new]
                if len(log) == full:
                    break
        except AttributeError as error:
            explain(error)
            raise
        finally:
            self.busy = False
        self.under_way = 0
        if together and not probing:
            self.memory.update(held_back)
            for agent, new in zip(log[1::4], log[3::4], strict=True):
                switch(views[agent]._first + new)
                views[agent].choice = state.choices[new]
        return log

    def _revise(self, agent: int) -> int:
        """An activation that is more than a call, or is one for the kernels."""
        state = self._viewed
        if self._in_python[self.population.strategy_index[agent]] is None:
            state.drafts = {}
            return self._kernels[0](agent)
        new = state.revise(agent, state.rng)
        state._remembers = False  # for the rules that are called directly
        return new


def _direct_function(strategy: Strategy | None) -> Any:
    if strategy is None or strategy.mistakes or strategy.remembers:
        return None
    return strategy.function if type(strategy) is FunctionStrategy else strategy.choose


def _rows(log: list[int]) -> Ints:
    return np.fromiter(log, np.int64, len(log)).reshape(-1, 4)
