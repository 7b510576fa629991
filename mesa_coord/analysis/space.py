"""The exact fate of a small population, from the graph of all its states."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._util.arrays import Flags, Ints
from .._util.errors import InputError, checked_count, checked_kind
from ..engine.compiled import build_ledger, build_world
from ..engine.inspection.conduct import Conduct
from ..engine.kernels.dynamics import Ledger, assign
from ..engine.kernels.rules import KernelState, tendency
from ..engine.noise import is_noisy, refuse_memory
from ..kernels.jit import Array, kernel
from ..population import Population
from ..scheduler import Choices
from ..settings import PerAgent
from ..state import State

if TYPE_CHECKING:
    import pandas as pd

MOST_STATES = 1 << 20
MOST_STATES_IN_PYTHON = 1 << 14
_MOST_SWITCHES = 1 << 30  # the graph's indices have 32 bits
_SLICE = 1 << 14  # states per call to the kernel, which cannot be interrupted


class States(Sequence[Mapping[Hashable, Hashable]]):
    """A list of states, each of which maps labels to choices."""

    def __init__(self, population: Population, numbers: Ints) -> None:
        self._population = population
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return States(self._population, self._numbers[place])
        return Choices(self._population, _decode(self._population, self._numbers[place]))

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 8 else f"<{len(self):,} states>"

    def to_frame(self) -> pd.DataFrame:
        """A row per state and a column per agent."""
        import pandas as pd

        names = np.fromiter(self._population.choices, object)
        columns = pd.Index(self._population.labels, tupleize_cols=False)
        return pd.DataFrame(names[_decode(self._population, self._numbers)], columns=columns)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Where a population can end up under random activation.

    Attributes:
        states: The number of states.
        equilibria: The states in which no agent tends to switch.
        closed_sets: The smallest sets of states that are never left and hold no equilibrium.
    """

    states: int
    equilibria: States
    closed_sets: tuple[States, ...]
    _population: Population = field(repr=False)
    _at_risk: Flags = field(repr=False)

    @property
    def settles(self) -> bool:
        """Whether it almost surely reaches an equilibrium from every start."""
        return not self.closed_sets

    def settles_from(self, state: PerAgent[Hashable] | None = None) -> bool:
        """Whether it almost surely reaches an equilibrium from a state, by default its start."""
        population = self._population
        choice = population.start if state is None else population.encode(state)
        return not self._at_risk[choice @ _place_values(population)]


def state_space(population: Population, *, max_states: int | None = None) -> StateSpace:
    """Find all equilibria, and all sets of states that never settle, by visiting every state.

    Args:
        population: A small population.
        max_states: More states than this are refused. Default: 2²⁰, or 2¹⁴ for a population
            with a rule of your own.

    Examples:
        >>> space = mc.state_space(mc.Population.from_graph(nx.path_graph(2), threshold=0.5))
        >>> space.settles, space.equilibria
        (True, [{0: 'A', 1: 'A'}, {0: 'B', 1: 'B'}])
    """
    checked_kind(population, Population, "for a graph use Population.from_graph")
    if is_noisy(population):
        raise InputError("a noisy population has no equilibria; give it rules without noise")
    refuse_memory(population, "the state space holds only choices")
    if any(map(Conduct(population).reads_run, population.strategies)):
        raise InputError(
            "a rule reads choices or time from a model, and so cannot be asked about other states"
        )
    choices = len(population.choices)
    size = population.size
    default = MOST_STATES if population.compiled else MOST_STATES_IN_PYTHON
    limit = default if max_states is None else checked_count("max_states", max_states, 1)
    limit = min(limit, _MOST_SWITCHES // size)
    if size > math.log2(max(limit, 1)) or choices**size > limit:
        raise InputError(
            f"{size:,} agents with {choices} choices have {choices}^{size} states, and the limit "
            f"is {limit:,}; check() and simulate() work at any size"
        )
    switches = _switch_graph(population)
    count, component = csgraph.connected_components(switches, connection="strong")
    exits = np.diff(switches.indptr)
    sources = np.repeat(component, exits)
    closed = np.ones(count, np.bool_)
    closed[sources[sources != component[switches.indices]]] = False
    trapped = np.flatnonzero(closed[component] & (exits > 0))
    trapped = trapped[np.argsort(component[trapped], kind="stable")]
    at_risk = np.zeros(len(exits), np.bool_)
    sets = []
    if len(trapped):
        sets = np.split(trapped, np.flatnonzero(np.diff(component[trapped])) + 1)
        firsts = [states[0] for states in sets]
        at_risk = np.isfinite(csgraph.dijkstra(switches.T, indices=firsts, min_only=True))
    return StateSpace(
        states=len(exits),
        equilibria=States(population, np.flatnonzero(exits == 0)),
        closed_sets=tuple(States(population, s) for s in sorted(sets, key=lambda s: s[0])),
        _population=population,
        _at_risk=at_risk,
    )


def _place_values(population: Population) -> Ints:
    """A state's number has the choices as its digits, the first agent's leading."""
    return len(population.choices) ** np.arange(population.size, dtype=np.int64)[::-1]


def _decode(population: Population, numbers: Ints) -> Ints:
    return numbers[..., None] // _place_values(population) % len(population.choices)


def _switch_graph(population: Population) -> sparse.csr_array:
    """The graph with an edge from each state to those that one activation can change it to."""
    tendencies = _tendencies(population)
    targets = []
    exits = [np.zeros(1, np.int64)]
    for first in range(0, len(tendencies), _SLICE):
        rows = tendencies[first : first + _SLICE]
        numbers = np.arange(first, first + len(rows))
        jumps = (rows - _decode(population, numbers)) * _place_values(population)
        targets.append((numbers[:, None] + jumps)[jumps != 0].astype(np.int32))
        exits.append(np.count_nonzero(jumps, axis=1))
    ends = np.concatenate(targets)
    starts = np.cumsum(np.concatenate(exits), dtype=np.int32)
    return sparse.csr_array((np.ones(len(ends)), ends, starts), shape=(len(tendencies),) * 2)


def _tendencies(population: Population) -> Ints:
    """Every agent's tendency in every state."""
    choices = len(population.choices)
    size = population.size
    table = np.empty((choices**size, size), np.int32)
    state = State(population, np.zeros(size, np.int32))
    if population.compiled:
        counts = np.bincount(state.choice, minlength=choices)
        world = build_world(population, state.choice, state.reward, counts)
        ledger = build_ledger(world)
        agents = np.arange(size)
        for first in range(0, len(table), _SLICE):
            numbers = np.arange(first, min(first + _SLICE, len(table)))
            _fill(world, ledger, agents, _decode(population, numbers), table[first:])
    else:
        for number, state.choice[:] in enumerate(product(range(choices), repeat=size)):
            table[number] = [state.tendency(agent) for agent in range(size)]
    return table


@kernel
def _fill(world: KernelState, ledger: Ledger, agents: Array, states: Array, table: Array) -> None:
    for row in range(len(states)):
        for i in agents:
            if world.choice[i] != states[row, i]:
                assign(world, ledger, agents[i : i + 1], states[row, i : i + 1])
        for i in agents:
            table[row, i] = tendency(world, i)
