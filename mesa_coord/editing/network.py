"""A network whose edges and agents can be edited."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..kernels.graph import NOBODY, Graph
from ..network import Network

_Row = dict[int, float]


class DraftNetwork(Network):
    """An original network, and the edges of those agents that were looked at. It checks nothing.

    Edges know agents by *keys*, which never change: an agent's number in the original, or the next
    free one. Renumbering an agent therefore touches no edge. Of a network's methods, those that
    concern one agent work here.

    Attributes:
        key: Each agent's key. Whoever adds or removes an agent resizes this, as all other columns.
        number: Each key's present number, or `NOBODY`.
    """

    original: Network
    key: Ints
    number: Ints
    _keys_given: int
    _graph: Graph
    _into: dict[int, _Row]  # by key: the weights of all edges, for some agents
    _out_of: dict[int, _Row]
    _labels_near: dict[int, list[Hashable]]  # by number, until an edge changes
    _renumbered = False  # whether some agent's key is not its number

    def __init__(self, original: Network) -> None:
        into: dict[int, _Row] = {}
        vars(self).update(
            {name: getattr(original, name) for name in ("labels", "directed", "weighted")},
            degree=original.degree.copy(),
            positions=original.positions,
            _numbers=original._numbers,
            original=original,
            key=np.arange(len(original), dtype=np.int32),
            number=np.arange(len(original), dtype=np.int32),
            _keys_given=len(original),
            _graph=original.arrays,
            _labels_near={},
            _into=into,
            _out_of={} if original.directed else into,
        )

    def __repr__(self) -> str:
        return f"DraftNetwork({len(self):,} agents)"

    def neighbours(self, agent: int) -> Ints:
        """The numbers of those who influence an agent, ascending."""
        near = self.number[list(self._row(self.key.item(agent)))]
        near.sort()
        return near

    def neighbour_labels(self, agent: int) -> list[Hashable]:
        """The labels of an agent's `neighbours`."""
        known = self._labels_near.get(agent)
        if known is None:
            row = self._row(self.key.item(agent))
            numbers = sorted(map(self.number.item, row) if self._renumbered else row)
            known = self._labels_near[agent] = list(map(self.labels.__getitem__, numbers))
        return known.copy()

    def weights(self, agent: int) -> Floats:
        """The weight of each of an agent's `neighbours`."""
        row = self._row(self.key.item(agent))
        return np.array(list(row.values()))[self.number[list(row)].argsort()]

    def audience(self, agent: int) -> Ints:
        """The numbers of those whom an agent influences."""
        return self.number[list(self._row(self.key.item(agent), outward=True))]

    def has_edge(self, source: int, target: int) -> bool:
        """Whether the first agent influences the second."""
        return self.key.item(source) in self._row(self.key.item(target))

    def set_edge(self, source: int, target: int, weight: float) -> int:
        """Give an edge this weight, or remove it with 0. Returns the gain in edges."""
        tail = self.key.item(source) if self._renumbered else source
        head = self.key.item(target) if self._renumbered else target
        into = self._into.get(head) or self._row(head)
        out_of = self._out_of.get(tail) or self._row(tail, outward=True)
        self._labels_near.pop(source, None)
        self._labels_near.pop(target, None)
        if weight:
            gain = 0 if tail in into else 1
            into[tail] = out_of[head] = weight
        elif tail in into:
            gain = -1
            del into[tail], out_of[head]
        else:
            return 0
        return gain

    def degree_of(self, agent: int) -> float:
        """The sum of an agent's weights. A running sum would not return to 0, for rounding."""
        return math.fsum(self._row(self.key.item(agent)).values())

    def add(self, label: Hashable, edges: Mapping[int, float]) -> None:
        """Make the last row of the columns an agent, with edges of these weights into it."""
        labels = self._own_labels()
        key = self._keys_given
        if key == len(self.number):
            vars(self)["number"] = np.resize(self.number, 2 * key)
        vars(self)["_keys_given"] = key + 1
        self._numbers[label] = self.number[key] = len(labels)
        labels.append(label)
        row = self._into[key] = {self.key.item(other): weight for other, weight in edges.items()}
        self.key[-1] = key
        self._labels_near.clear()
        if self.directed:
            self._out_of[key] = {}
        for other, weight in row.items():
            self._row(other, outward=True)[key] = weight

    def remove(self, agent: int) -> None:
        """Drop an agent and its edges, and number the last agent as it was. The columns follow."""
        labels = self._own_labels()
        key = self.key.item(agent)
        for outward, opposite in ((False, self._out_of), (True, self._into)):
            for other in self._row(key, outward):
                # A row that has not been looked at will leave out those who are gone.
                opposite.get(other, {}).pop(key, None)
        self._into.pop(key, None)
        self._out_of.pop(key, None)
        self.number[key] = NOBODY
        self._labels_near.clear()
        vars(self)["_renumbered"] = True
        del self._numbers[labels[agent]]
        last = labels.pop()
        if agent < len(labels):
            labels[agent] = last
            self._numbers[last] = self.number[self.key[-1]] = agent

    def finished(self) -> Network:
        """The network as it is now."""
        original = self.original
        rows = self._into
        if not rows and self.labels is original.labels:
            return original
        graph = original.arrays
        edited = np.fromiter(rows, np.int32, len(rows))
        lengths = np.diff(graph.in_start)
        chain = itertools.chain.from_iterable
        untouched = np.ones(self._keys_given, np.bool_)
        untouched[edited] = False
        kept = np.repeat(untouched[: len(original)], lengths)
        old_heads = np.repeat(self.number[: len(original)], lengths)[kept]
        new_heads = np.repeat(self.number[edited], np.fromiter(map(len, rows.values()), np.int64))
        heads = np.concatenate([old_heads, new_heads])
        new_tails = np.fromiter(chain(rows.values()), np.int32)
        tails = self.number[np.concatenate([graph.in_agent[kept], new_tails])]
        once = (tails != NOBODY) & (heads != NOBODY if self.directed else tails < heads)
        weights = None
        if self.weighted:
            new_weights = np.fromiter(chain(row.values() for row in rows.values()), np.float64)
            weights = np.concatenate([graph.in_weight[kept], new_weights])[once]
        network = Network(
            self.labels,
            tails[once],
            heads[once],
            weights,
            directed=self.directed,
            positions=self.positions,
        )
        network._set(weight_name=original.weight_name, _numbers=self._numbers)
        return network

    def _row(self, key: int, outward: bool = False) -> _Row:
        """The weights of an agent's edges, by the key of their other end."""
        rows = self._out_of if outward else self._into
        if key not in rows:
            start, ends, weights = self._graph[3:] if outward else self._graph[:3]
            edges = slice(start[key], start[key + 1])
            others = ends[edges].tolist()
            if self.weighted:
                row = dict(zip(others, weights[edges].tolist(), strict=True))
            else:
                row = dict.fromkeys(others, 1.0)
            if self._renumbered:
                row = {other: row[other] for other in row if self.number.item(other) != NOBODY}
            rows[key] = row
        return rows[key]

    def _own_labels(self) -> Any:
        if self.labels is self.original.labels:
            vars(self).update(labels=list(self.labels), _numbers=self._numbers.copy())
        return self.labels
