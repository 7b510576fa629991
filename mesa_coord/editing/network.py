"""A network whose edges and agents can be edited."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..kernels.graph import NOBODY
from ..network import Network
from .columns import writable

_Row = dict[int, float]


class DraftNetwork(Network):
    """An original network, and the rows of it that have been edited. It checks nothing.

    Rows know agents by *keys*, which never change: an agent's number in the original, or the next
    free one. Renumbering an agent therefore touches no row. Of a network's methods, those that
    concern one agent work here.

    Attributes:
        key: Each agent's key. Whoever adds or removes an agent resizes this, as all other columns.
        number: Each key's present number, or `NOBODY`.
    """

    original: Network
    key: Ints
    number: Ints
    _keys_given: int
    _into: dict[int, _Row]
    _out_of: dict[int, _Row]

    def __init__(self, original: Network) -> None:
        into: dict[int, _Row] = {}
        vars(self).update(
            {name: getattr(original, name) for name in ("labels", "directed", "weighted")},
            degree=original.degree,
            positions=original.positions,
            _numbers=original._numbers,
            original=original,
            key=np.arange(len(original), dtype=np.int32),
            number=np.arange(len(original), dtype=np.int32),
            _keys_given=len(original),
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

    def weights(self, agent: int) -> Floats:
        """The weight of each of an agent's `neighbours`."""
        row = self._row(self.key.item(agent))
        return np.array(list(row.values()))[self.number[list(row)].argsort()]

    def audience(self, agent: int) -> Ints:
        """The numbers of those whom an agent influences."""
        return self.number[list(self._row(self.key.item(agent), outward=True))]

    def has_edge(self, source: int, target: int) -> bool:
        """Whether the first agent influences the second."""
        return self.key.item(source) in self._open(self.key.item(target))

    def set_edge(self, source: int, target: int, weight: float) -> None:
        """Give an edge this weight. With 0 it is removed."""
        tail, head = self.key.item(source), self.key.item(target)
        for row, other in ((self._open(head), tail), (self._open(tail, outward=True), head)):
            row[other] = weight
            if not weight:
                del row[other]
        self._recount(target)
        if not self.directed:
            self._recount(source)

    def add(self, label: Hashable) -> None:
        """Make the last row of the columns an agent without edges."""
        labels, key = self._own_labels(), self._keys_given
        if key == len(self.number):
            vars(self)["number"] = np.resize(self.number, 2 * key)
        vars(self)["_keys_given"] = key + 1
        self._numbers[label] = self.number[key] = len(labels)
        labels.append(label)
        self.key[-1], self.degree[-1] = key, 0.0
        self._into[key] = {}
        self._out_of[key] = {}

    def remove(self, agent: int) -> None:
        """Drop an agent and its edges, and number the last agent as it was. The columns follow."""
        labels, key, audience = self._own_labels(), self.key.item(agent), self.audience(agent)
        for outward in (False, True) if self.directed else (False,):
            rows, opposite = (self._out_of, self._into) if outward else (self._into, self._out_of)
            for other in self._row(key, outward).keys() & opposite.keys():
                del opposite[other][key]
            rows.pop(key, None)
        self.number[key] = NOBODY
        if self.weighted:
            for other in audience.tolist():
                self._recount(other)
        else:
            self.degree[audience] -= 1
        del self._numbers[labels[agent]]
        last = labels.pop()
        if agent < len(labels):
            labels[agent] = last
            self._numbers[last] = self.number[self.key[-1]] = agent

    def finished(self) -> Network:
        """The network as it is now."""
        original, rows = self.original, self._into
        if not rows and self.labels is original.labels:
            return original
        graph, edited = original.arrays, np.fromiter(rows, np.int32, len(rows))
        lengths, chain = np.diff(graph.in_start), itertools.chain.from_iterable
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
        row = (self._out_of if outward else self._into).get(key)
        if row is not None:
            return row
        graph = self.original.arrays
        start, ends, weights = graph[3:] if outward else graph[:3]
        edges = slice(start[key], start[key + 1])
        alive = self.number[ends[edges]] != NOBODY
        others = ends[edges][alive].tolist()
        if self.weighted:
            return dict(zip(others, weights[edges][alive].tolist(), strict=True))
        return dict.fromkeys(others, 1.0)

    def _open(self, key: int, outward: bool = False) -> _Row:
        """As `_row`, but kept, so that it can be edited."""
        row = (self._out_of if outward else self._into)[key] = self._row(key, outward)
        return row

    def _recount(self, agent: int) -> None:
        row = self._row(self.key.item(agent))
        writable(self, "degree")[agent] = math.fsum(row.values()) if self.weighted else len(row)

    def _own_labels(self) -> Any:
        if self.labels is self.original.labels:
            vars(self).update(labels=list(self.labels), _numbers=self._numbers.copy())
        return self.labels
