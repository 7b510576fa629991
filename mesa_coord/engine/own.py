"""Python's side of a closed rule: answering the kernels, and noting what the rule read."""

from __future__ import annotations

import ctypes
from collections import defaultdict
from collections.abc import Generator, Hashable
from typing import Any

import numpy as np

from ..games import CountGame, PairwiseGame
from ..kernels.calls import address_of
from ..kernels.graph import NOBODY
from ..population import Population
from ..state import EVERYONE, AgentView, Memories, State
from .kernels.own import (
    CHOICE,
    COUNTS,
    FAILED,
    PERSONAL,
    POPULATION,
    RESTLESS,
    REWARD,
    REWROTE,
    SHIFT,
)
from .kernels.rules import KernelState

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Answerer(State):
    """The state as the kernels hold it. They call back to have an agent asked or activated.

    Attributes:
        flags: What the agent being asked has read of itself, in the flags of `kernels.own`.
        held_back: In a round, the memories that are to change when it ends. Else None.
    """

    population: Population
    held_back: Memories | None = None
    _error: BaseException | None = None

    def __init__(self, population: Population, world: KernelState, memory: Memories) -> None:
        # One number is read several times faster from a memoryview than from an array.
        choice: Any = world.choice.data
        reward: Any = world.reward.data
        super().__init__(population, choice, reward, memory)
        self.flags = 0
        self.alike = _all_play_alike(population)
        self.seen: Any = world.seen.reshape(-1).data
        self.number = float if population.network.weighted else int
        self._own = world.own
        self._strategies = population.strategies
        self._place = population.strategy_index.data
        self._near: dict[int, list[AgentView]] = {}
        self._others: dict[int, AgentView] = {}
        self._readers: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._concerned: list[int] = []
        self._server = self._serve()
        next(self._server)
        self._callback = _CALLBACK(self._server.send)
        world.own.status["python"] = address_of(self._callback)

    def failure(self) -> BaseException | None:
        """The error that has just ended a kernel, if it came from here."""
        error = self._error
        self._error = None
        return error

    def readers_of(self, agents: list[int]) -> list[int]:
        """Those who read these agents without being their neighbours, or who read `EVERYONE`."""
        readers = [reader for agent in agents for reader in self._readers.get(agent, ())]
        if EVERYONE in agents:
            readers += np.flatnonzero(self._own.agents["listed"]).tolist()
        return readers

    def view(self, agent: int) -> AgentView:
        """The view that the rule of the agent being asked gets."""
        return _Asked(self, agent)

    def neighbours_of(self, agent: int) -> list[AgentView]:
        """Views of those who influence the agent."""
        self.reads.add(agent)
        if agent not in self._near:
            others = self._others
            near = self.population.network.neighbours(agent).tolist()
            self._near[agent] = [
                others.get(j) or others.setdefault(j, AgentView(self, j)) for j in near
            ]
        return self._near[agent].copy()

    def neighbour_counts(self, agent: int) -> list[float]:
        """For each choice, the number or weight of the agent's neighbours who play it."""
        self.reads.add(agent)
        self.reads.update(self.population.network.neighbours(agent).tolist())
        size = len(self.choices)
        return list(map(self.number, self.seen[agent * size : (agent + 1) * size]))

    def population_counts(self) -> list[int]:
        """For each choice, the number of agents who play it."""
        self.flags |= POPULATION
        return self._own.counts.tolist()

    def _serve(self) -> Generator[int, int, None]:
        """A generator, so that Ctrl-C always falls within the `try`. `ctypes` would swallow it."""
        tasks = self._ask, self._act, self._first_reader, self._next_reader
        reply = 0
        while True:
            try:
                while True:
                    request = yield reply
                    reply = tasks[request & 7](request >> 3)
            except GeneratorExit:
                return
            except BaseException as error:
                self._error = error
                reply = FAILED

    def _ask(self, agent: int) -> int:
        strategy = self._strategies[self._place[agent]]
        self.flags = 0
        answer = self.follow(strategy, agent)
        if self.drafts and self.rewritten():
            answer = RESTLESS
        if self.reads:
            self._note_reads(agent, strategy.remembers)
        return answer << SHIFT | self.flags

    def _note_reads(self, agent: int, remembers: bool) -> None:
        """The kernels see to an agent's own changes and its neighbours'. Watch the others here."""
        reads = self.reads
        self.flags |= PERSONAL | POPULATION * (EVERYONE in reads)
        reads -= {agent, EVERYONE}
        if reads and not remembers:
            reads.difference_update(self.population.network.neighbours(agent).tolist())
        for other in reads:
            if other not in self._readers:
                self._own.agents["watched"][other] = True
            self._readers[other][agent] = None

    def _act(self, agent: int) -> int:
        strategy = self._strategies[self._place[agent]]
        answer = self.follow(strategy, agent) << SHIFT
        if not self.drafts:
            return answer
        rewritten = self.rewritten()
        if self.held_back is not None:
            self.held_back.update(rewritten)
            return answer
        self.memory.update(rewritten)
        for other in rewritten:
            self._concerned += [other, *self._readers.pop(other, ())]
        return answer | REWROTE

    def _first_reader(self, agent: int) -> int:
        self._concerned += self._readers.pop(agent, ())
        return self._next_reader(agent)

    def _next_reader(self, _: int) -> int:
        return self._concerned.pop() if self._concerned else NOBODY


class _Asked(AgentView):
    """The agent being asked. What it reads of itself is flagged, since others may meet the same."""

    __slots__ = ()
    _state: Answerer

    @property
    def choice(self) -> Any:
        state = self._state
        state.flags |= CHOICE
        return state.choices[state.choice[self._agent]]

    @property
    def degree(self) -> float:
        self._state.flags |= COUNTS  # whose sum it is
        return float(self._state.population.network.degree[self._agent])

    @property
    def reward(self) -> float:
        self._state.flags |= REWARD
        return float(self._state.reward[self._agent])

    @property
    def tolerance(self) -> float:
        self._state.flags |= COUNTS if self._state.alike else PERSONAL
        return float(self._state.population.tolerance[self._agent])

    def neighbour_counts(self) -> dict[Any, float]:
        state = self._state
        state.flags |= COUNTS
        seen = state.seen
        number = state.number
        counts = {}
        for place, choice in enumerate(state.choices, self._agent * len(state.choices)):
            counts[choice] = number(seen[place])
        return counts

    def utility(self, choice: Hashable | None = None) -> float:
        state = self._state
        if not state.alike:
            return super().utility(choice)
        reads = state.reads
        state.reads = set()
        earned = super().utility(choice)
        state.reads = reads
        state.flags |= COUNTS | REWARD | CHOICE * (choice is None)
        return earned


def _all_play_alike(population: Population) -> bool:
    """Whether an agent's utilities follow from its counts and its reward, whoever it is."""
    game = population.game
    if type(game) is CountGame:
        return bool((game.needed == game.needed[0]).all())
    return type(game) is PairwiseGame and bool((game.payoffs == game.payoffs[0]).all())
