"""A draft in motion."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints
from ..engine.drawing import RuleGenerator
from ..engine.dynamics import Burst, CompiledDynamics, Dynamics
from ..engine.inspection.conduct import Conduct
from ..engine.kernels.own import RESTLESS
from ..engine.rivals import RivalState
from ..games import PublicGoods
from ..kernels.graph import NOBODY
from ..population import Population
from ..rules import StrategyLike
from ..state import EVERYONE, Memories
from .population import PopulationDraft

_EDGES_PER_ACTIVATION = 100  # finishing handles about so many in the time of one in Python
_LEAST_WORK = 100  # and takes as long as so many activations, however small the network is


class DraftDynamics(Dynamics):
    """Takes over from the kernels, and runs the rules as written.

    After a switch or an edit, only those whom it can concern are *stale*, and are asked again.
    An agent that has not been asked here has the tendency that the earlier dynamics found. That
    holds until something changes which it read then, and the earlier dynamics know who read what.
    If they do not, everyone is stale. A live rule counts as having read `EVERYONE`.

    Args:
        earlier: The dynamics so far. They must not be used afterwards.
        population: Theirs, without rival rewards folded in.
    """

    _state: RivalState
    _inherited: tuple[Ints, Ints] | None = None  # the earlier unsatisfied, until someone asks
    _rng: Any = None

    def __init__(self, earlier: CompiledDynamics, population: Population) -> None:
        # The base's __init__ would visit every agent.
        self.draft = PopulationDraft(population)
        self.population = self.draft.population
        self.rivals = earlier.rivals
        self.choice = earlier.choice
        self.reward = earlier.reward
        self.memory = earlier.memory
        self.counts = earlier.counts
        self.noisy = self.draft.noisy > 0
        self.remembers = any(strategy.remembers for strategy in population.strategies)
        for name in ["choice", "reward"] + ["rivals"] * (self.rivals is not None):
            self.draft.carry(self, name)
        # Dicts serve as sets that keep their order.
        self._readers: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._stale: dict[int, None] = {}
        self._unsatisfied: dict[int, int] = {}  # with their tendencies
        self._earlier = earlier
        self._touched: list[int] = []  # keys whose earlier readers are not yet stale
        self._ever_touched: set[int] = set()
        self._activations = 0  # since the last edit
        # Changes are only listed at first, since in a noisy run nobody may ever ask.
        self._switched: set[int] = set()
        self._altered: set[int] = set()
        self._all_stale = earlier.calls_each or not earlier.reconsider()
        self._earlier_knows = not self._all_stale
        if self._earlier_knows:
            agents = earlier.unsatisfied()
            self._inherited = agents, earlier.tendencies(agents)
        self._state = RivalState(self.population, self)

    @property
    def conduct(self) -> Conduct:
        """How the rules must be run."""
        return self.draft.conduct

    def worth_finishing(self, activations: int, asking: bool) -> bool:
        """Whether these activations, those since the last edit and the open questions cost more."""
        self._activations += activations
        if self._activations <= _LEAST_WORK and not asking:
            return False
        questions = len(self._stale) + len(self._switched) + len(self._altered) if asking else 0
        size = len(self.choice)
        work = (size + 2 * self.draft.network.original.edge_count) / _EDGES_PER_ACTIVATION
        return size > 0 and self._activations + questions > _LEAST_WORK + work

    def reconsider(self) -> bool:
        """Take note that a user's code has run, and may have changed a rule or what it reads."""
        if self.conduct.outdated():
            self._inspect_anew()
        elif self.conduct.live:
            self._switched.add(EVERYONE)
        return True

    def set_edge(self, source: int, target: int, weight: float) -> None:
        """Add an edge or change its weight. With 0 it is removed."""
        self.draft.set_edge(source, target, weight)
        self._altered.add(source)
        self._altered.add(target)
        self._activations = 0

    def set_settings(self, agent: int, given: dict[str, Any]) -> None:
        """Change some of an agent's settings."""
        self.draft.set_settings(agent, given)
        self._edited([agent])

    def set_strategy(self, agent: int, given: StrategyLike) -> None:
        """Swap an agent's strategy."""
        self.draft.set_strategy(agent, given)
        self._note_strategies(agent)
        self._edited([agent])

    def add_agent(
        self,
        label: Hashable,
        choice: int,
        like: int | None,
        edges: Mapping[int, float],
        settings: dict[str, Any],
    ) -> None:
        """Add an agent as `PopulationDraft` does. It has no reward and no memory."""
        try:
            self.draft.add_agent(label, like, edges, settings)
        finally:
            self._edited([])  # the arrays may have moved, even for an agent that is refused
        self._note_strategies(len(self.choice) - 1)
        self.choice[-1] = self.population.start[-1] = choice
        self.reward[-1] = 0.0
        if self.rivals is not None:
            self.rivals[-1] = 0.0
        self.counts[choice] += 1
        self._edited([len(self.choice) - 1, *edges])
        self._switched.add(EVERYONE)
        if self.conduct.overlooks(label):
            self._inspect_anew()

    def remove_agent(self, agent: int) -> None:
        """Remove an agent that the draft lets go. The last agent takes its number."""
        last = len(self.choice) - 1
        network = self.draft.network
        self._switched.add(agent)
        self._altered.add(last)
        self._follow_changes()  # while the numbers still hold
        self.counts[self.choice[agent]] -= 1
        audience = [agent if i == last else i for i in self.draft.remove_agent(agent).tolist()]
        self.memory.pop(agent, None)
        if agent < last:
            for by_agent in (self.memory, self._readers):
                if last in by_agent:
                    by_agent[agent] = by_agent.pop(last)
            audience.append(agent)
            if self.draft.far_seeing:  # a rule of one's own sees the order of its neighbours
                audience += network.audience(agent).tolist()
        del self._stale[last]
        self._note_strategies()
        self._edited(audience)

    def unsatisfied_count(self) -> int:
        """How many agents tend to switch, without listing them."""
        self._ask_all()
        return len(self._unsatisfied)

    def offer_for(self, choice: int, agents: Ints, rewards: Floats) -> None:
        """Set some agents' rewards for another choice than the desired one."""
        if self.rivals is None:
            self.rivals = np.zeros((len(self.choice), len(self.counts)))
            self.draft.carry(self, "rivals")
        self.rivals[agents, choice] = rewards
        self._edited(agents.tolist())

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        for i, new in zip(np.asarray(agents).tolist(), np.asarray(choices).tolist(), strict=True):
            self.assign_one(i, new)

    def assign_one(self, agent: int, choice: int) -> None:
        """Set one agent's choice."""
        if self.busy:
            self.refuse_reentry()
        counts: Any = self.counts.data
        counts[self.choice.item(agent)] -= 1
        counts[choice] += 1
        self.choice[agent] = choice
        self._switched.add(agent)

    def revise_one(self, agent: int, rng: np.random.Generator) -> int:
        """Activate one agent, and return the choice that it left, or `NOBODY`."""
        old = self.choice.item(agent)
        new = self._revise(agent, rng)
        if self._state.drafts:
            self.remember(self._state.rewritten())
        if new == old:
            return NOBODY
        self.assign_one(agent, new)
        return old

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now, or `RESTLESS`."""
        return np.array([self._tendency(i) for i in agents.tolist()], dtype=np.int64)

    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Activate these agents in turn, stopping early at an equilibrium or `most` switches."""
        step = 0
        agents = order.tolist()
        log: list[tuple[int, int, int, int]] = []
        self.log_under_way = log
        while self._any_unsatisfied() and step < len(agents) and len(log) != most:
            i = agents[step]
            if i in self._stale:
                self._ask(i)
            new = self._unsatisfied.get(i, self.choice[i])
            if new == RESTLESS:
                new = self._state.tendency(i)
                self.remember(self._state.rewritten())
            if new != self.choice[i]:
                log.append((step, i, self.choice[i], new))
                self.assign_one(i, int(new))
            step += 1
        return Burst(step, np.array(log, dtype=np.int64).reshape(-1, 4), not self._unsatisfied)

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        log: list[tuple[int, int, int, int]] = []
        self.log_under_way = log
        rewritten = Memories()
        for step, i in enumerate(order.tolist()):
            self.under_way = 0 if together else step
            new = self._revise(i, rng)
            (rewritten.update if together else self.remember)(self._state.rewritten())
            if new != self.choice[i]:
                log.append((0 if together else step, i, self.choice[i], new))
                if not together:
                    self.assign_one(i, int(new))
                if len(log) == most:
                    break
        self.under_way = 0
        self.remember(rewritten)
        for _, i, _, new in log if together else ():
            self.assign_one(i, new)
        return np.array(log, dtype=np.int64).reshape(-1, 4)

    def _revise(self, agent: int, rng: np.random.Generator) -> int:
        if self._rng is None or self._rng.bit_generator is not rng.bit_generator:
            self._rng = RuleGenerator(rng.bit_generator)
        self.refuse_reentry()
        self.busy = True
        try:
            return self._state.revise(agent, self._rng)
        finally:
            self.busy = False

    def _edited(self, agents: Iterable[int]) -> None:
        """Take note of a change in these agents that leaves their choices as they are."""
        self._state.choice = self.choice
        self._state.reward = self.reward
        self._state.rivals = self.rivals
        self._altered.update(agents)
        self._activations = 0

    def _inspect_anew(self) -> None:
        self.draft.count_strategies()
        self._state = RivalState(self.population, self)
        self._all_stale = True
        self._note_strategies()

    def _note_strategies(self, changed: int | None = None) -> None:
        self.noisy = self.draft.noisy > 0
        vars(self).pop("lasting_choices", None)
        if changed is not None:
            self.remembers |= bool(self.population.strategy_of(changed).remembers)

    def _follow_changes(self) -> None:
        """Mark those as stale whom the listed changes may concern."""
        if self._switched:
            self._touch([*self._switched, EVERYONE])
        if self.draft.far_seeing or isinstance(self.population.game, PublicGoods):
            self._touch(self._altered)
        else:
            self._outdate(self._altered)
        self._switched.clear()
        self._altered.clear()

    def _touch(self, agents: Iterable[int]) -> None:
        """Have these agents asked again, and all who read them."""
        keys = self.draft.network.key
        for i in agents:
            key = i if i == EVERYONE else keys.item(i)
            if key not in self._ever_touched and key < len(self.draft.network.original):
                self._ever_touched.add(key)
                self._touched.append(key)
            self._outdate([i, *self._readers.pop(i, ())])

    def _outdate(self, agents: Iterable[int]) -> None:
        size = len(self.choice)
        for i in agents:
            if NOBODY < i < size:  # a reader may have left since
                self._stale[i] = None
                self._unsatisfied.pop(i, None)

    def _catch_up(self) -> None:
        self.refuse_reentry()
        self._follow_changes()
        if self._all_stale:
            self._outdate(range(len(self.choice)))
            self._all_stale = self._earlier_knows = False
            self._inherited = None
        if self._inherited is not None:
            (keys, tendencies) = self._inherited
            self._inherited = None
            agents = self.draft.network.number[keys].tolist()
            self._unsatisfied = dict(zip(agents, tendencies.tolist(), strict=True))
            for outdated in (NOBODY, *self._stale):
                self._unsatisfied.pop(outdated, None)
        if self._touched and self._earlier_knows:
            readers = _readers_in(self._earlier, self._touched)
            self._outdate(self.draft.network.number[readers].tolist())
        self._touched = []

    def _list(self) -> Ints:
        self._ask_all()
        return np.fromiter(self._unsatisfied, np.int64)

    def _ask_all(self) -> None:
        self._catch_up()
        for i in list(self._stale):
            self._ask(i)

    def _tendency(self, i: int) -> int:
        self.busy = True
        try:
            tendency = self._state.tendency(i)
        finally:
            self.busy = False
        if self.conduct.live:
            self._state.reads.add(EVERYONE)
        return RESTLESS if self._state.rewritten() else tendency

    def _ask(self, i: int) -> None:
        tendency = self._tendency(i)
        del self._stale[i]
        for j in self._state.reads:
            self._readers[j][i] = None
        if tendency != self.choice[i]:
            self._unsatisfied[i] = tendency

    def _any_unsatisfied(self) -> bool:
        self._catch_up()
        while self._stale and not self._unsatisfied:
            i, _ = self._stale.popitem()  # trims the dict, which finding its last key would not
            self._stale[i] = None
            self._ask(i)
        return bool(self._unsatisfied)


def _readers_in(earlier: CompiledDynamics, agents: list[int]) -> Ints:
    """Those whose tendency, when all were last asked, may have hung on these or on `EVERYONE`."""
    ledger = earlier._ledger
    graph = earlier._world.graph
    near = np.array([i for i in agents if i != EVERYONE], np.int64)
    found = [near, _rows(ledger.follower_start, ledger.follower, near)]
    for _ in range(len(ledger.pending) - 1):  # as many edges as a built-in rule can see along
        near = np.unique(_rows(graph.out_start, graph.out_agent, near))
        found.append(near)
    if earlier._state is not None:
        found.append(np.array(earlier._state.readers_of(agents), np.int64))
    return np.concatenate(found)


def _rows(start: Ints, entries: Ints, rows: Ints) -> Ints:
    """The entries of some compressed rows."""
    return np.concatenate([entries[:0], *(entries[start[i] : start[i + 1]] for i in rows.tolist())])
