"""Python's side of a rule of one's own: answering the kernels, and noting what the rule read."""

from __future__ import annotations

import ctypes
import pickle
import warnings
from collections import defaultdict
from collections.abc import Generator, Hashable
from typing import Any, cast

import numpy as np

from .._util.errors import InputError
from ..games import CountGame, PairwiseGame
from ..kernels.calls import address_of
from ..kernels.graph import NOBODY
from ..population import Population
from ..rules import Strategy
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
    SIZE,
)
from .kernels.rules import World
from .surroundings import Surroundings
from .trees import Explorer, NoTree, TooLarge

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_FREE_RUNS = 1000  # of a rule, to find its trees. After that, one for two activations in Python.


class Answerer(State):
    """The state as the kernels hold it. They call back to have an agent asked or activated.

    Attributes:
        flags: What the agent being asked has read of itself, in the flags of `kernels.own`.
        generator: What an activated agent may draw from.
        held_back: In a round, the memories that are to change when it ends. Else None.
    """

    population: Population
    generator: np.random.Generator | None = None
    held_back: Memories | None = None
    exploring = False
    _error: BaseException | None = None
    _unchanged_at: tuple[int, int, int] | None = None

    def __init__(self, population: Population, world: World, memory: Memories) -> None:
        # One number is read several times faster from a memoryview than from an array.
        choice: Any = world.choice.data
        reward: Any = world.reward.data
        super().__init__(population, choice, reward, memory)
        self.flags, self.alike = 0, _all_play_alike(population)
        self.seen: Any = world.seen.reshape(-1).data
        self.number = float if population.network.weighted else int
        self._own, self._strategies = world.own, population.strategies
        self._place = population.strategy_index.data
        self._near: dict[int, list[AgentView]] = {}
        self._others: dict[int, AgentView] = {}
        self._readers: defaultdict[int, dict[int, None]] = defaultdict(dict)
        self._concerned: list[int] = []
        self._asked, self._erratic = 0, False
        self.explorer, self._acts = Explorer(population.choices), 0
        self._epoch = self._nodes = 0
        self._watched: dict[int, Surroundings] = {}
        self._server = self._serve()
        next(self._server)
        self._callback = _CALLBACK(self._server.send)
        world.own.status["python"] = address_of(self._callback)

    def failure(self) -> BaseException | None:
        """The error that has just ended a kernel, if it came from here."""
        error, self._error = self._error, None
        return error

    def refuse_reentry(self) -> None:
        """Raise an `InputError` if a rule is being asked, and so is itself the caller."""
        if self._server.gi_running:  # type: ignore[attr-defined]
            raise InputError("a rule cannot change the run that asks it, nor ask who is satisfied")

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
            others, near = self._others, self.population.network.neighbours(agent).tolist()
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
        tasks = self._ask, self._act, self._explore, self._first_reader, self._next_reader
        reply = 0
        while True:
            try:
                while True:
                    request = yield reply
                    reply = tasks[request & 7](request >> 3)
            except GeneratorExit:
                return
            except BaseException as error:
                self._error, reply = error, FAILED

    def _ask(self, agent: int) -> int:
        strategy = self._strategies[self._place[agent]]
        self.flags, self._asked = 0, self._asked + 1
        if self._asked & (self._asked - 1) or self._erratic:
            answer = self.tendency_by(strategy, agent)
        else:
            answer = self._ask_warily(strategy, agent)
        if self.drafts and self.rewritten():
            answer = RESTLESS
        if self.reads or self._erratic:
            self._note_reads(agent, strategy.remembers)
        return answer << SHIFT | self.flags

    def _ask_warily(self, strategy: Strategy, agent: int) -> int:
        """Ask twice, to catch a rule that keeps state of its own or draws in secret."""
        surroundings, label = Surroundings([strategy]), self.population.labels[agent]
        before = dict(getattr(label, "__dict__", {}))
        first, answer = self.tendency_by(strategy, agent), self.tendency_by(strategy, agent)
        wrote = any(vars(label).get(name) is not value for name, value in before.items())
        if first != answer or (self.reads and (wrote or surroundings.changed())):
            self._erratic = True
            warnings.warn(
                f"{strategy!r} changes something or draws at random when it is asked, so the same "
                "seed may give other results; keep state in agent.memory with remembers = True, "
                "and draw from agent.rng with draws = True",
                stacklevel=1,
            )
        return answer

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
        answer = self.follow(strategy, agent, self.generator) << SHIFT
        self._acts += 1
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

    def _explore(self, agent: int) -> int:
        strategy, nodes = self._strategies[self._place[agent]], self._own.nodes
        never, not_now = NOBODY << SHIFT | PERSONAL, PERSONAL
        if strategy.remembers:
            return never
        if self._epoch != self._own.status["epoch"][0]:
            self._epoch, self._nodes = self._own.status["epoch"][0], 1
            self._watched.clear()
        # A tree would freeze a rule's own state and any other source of chance. So the rule is
        # first run as written, and gets no tree if that or the search for one changes anything.
        kind = self._own.agents["kind"][agent]
        if kind not in self._watched:
            self._watched[kind] = Surroundings([strategy])
            return never if self._watched[kind].open else not_now
        if self.explorer.runs > _FREE_RUNS + self._acts // 2 or self._nodes == len(nodes):
            return not_now
        # Looking costs more than the search, so it is skipped if no rule has run since.
        watched, calls = self._watched[kind], (kind, self._acts, self._asked)
        if calls != self._unchanged_at and watched.changed():
            return never

        def run() -> int:
            choice = self.follow(strategy, agent, cast(np.random.Generator, self.explorer))
            if self.reads or self.flags & PERSONAL:
                raise NoTree
            return choice

        root, self.flags, self.exploring, self._unchanged_at = self._nodes, 0, True, None
        before = watched.numerical and _global_chance()
        try:
            tree = self.explorer.tree(run, root)
        except TooLarge:
            return not_now if self.reads else self.flags
        except (NoTree, Exception):  # a real error comes again when the rule is run as written
            return never
        finally:
            self.exploring = False
        if watched.changed() or (before and _global_chance() != before):
            return never
        self._unchanged_at = calls
        self._nodes = min(root + len(tree), len(nodes))
        if self._nodes == len(nodes):
            return not_now
        nodes[root : self._nodes] = tree
        return root << SHIFT | self.flags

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
    def label(self) -> Any:
        if self._state.exploring:
            raise NoTree  # before the rule can change what it keeps under the label
        return self._state.label_of(self._agent)

    @property
    def neighbours(self) -> list[AgentView]:
        state = self._state
        if not state.exploring:
            return state.neighbours_of(self._agent)
        state.flags |= SIZE
        return state.explorer.neighbours(len(state.population.network.neighbours(self._agent)))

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
        seen, number, counts = state.seen, state.number, {}
        for place, choice in enumerate(state.choices, self._agent * len(state.choices)):
            counts[choice] = number(seen[place])
        return counts

    def utility(self, choice: Hashable | None = None) -> float:
        state = self._state
        if not state.alike:
            return super().utility(choice)
        reads, state.reads = state.reads, set()
        earned, state.reads = super().utility(choice), reads
        state.flags |= COUNTS | REWARD | CHOICE * (choice is None)
        return earned


def _global_chance() -> Any:
    """The state of NumPy's global generator, which is only looked at."""
    return pickle.dumps(np.random.get_state(legacy=False))  # noqa: NPY002


def _all_play_alike(population: Population) -> bool:
    """Whether an agent's utilities follow from its counts and its reward, whoever it is."""
    game = population.game
    if type(game) is CountGame:
        return bool((game.needed == game.needed[0]).all())
    return type(game) is PairwiseGame and bool((game.payoffs == game.payoffs[0]).all())
