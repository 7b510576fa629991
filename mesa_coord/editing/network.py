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
from .columns import writable

_Row = dict[int, float]


class DraftNetwork(Network):
    """An original network, and the edges that differ from it. It checks nothing.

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
    _into: dict[int, _Row]  # by key: the weights that differ, with 0 for an edge that was cut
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
            _graph=original.arrays,
            _into=into,
            _out_of={} if original.directed else into,
        )

    def __repr__(self) -> str:
        return f"DraftNetwork({len(self):,} agents)"

    def neighbours(self, agent: int) -> Ints:
        """The numbers of those who influence an agent, ascending."""
        near = self._ends(self.key.item(agent), outward=False)
        near.sort()
        return near

    def weights(self, agent: int) -> Floats:
        """The weight of each of an agent's `neighbours`."""
        row = self._row(self.key.item(agent))
        return np.array(list(row.values()))[self.number[list(row)].argsort()]

    def audience(self, agent: int) -> Ints:
        """The numbers of those whom an agent influences."""
        return self._ends(self.key.item(agent), outward=True)

    def has_edge(self, source: int, target: int) -> bool:
        """Whether the first agent influences the second."""
        tail, head = self.key.item(source), self.key.item(target)
        weight = self._into.get(head, {}).get(tail)
        return self._in_original(tail, head) if weight is None else weight > 0

    def set_edge(self, source: int, target: int, weight: float, is_new: bool) -> None:
        """Give an edge this weight. With 0 it is removed."""
        tail, head = self.key.item(source), self.key.item(target)
        into, out_of = self._into.setdefault(head, {}), self._out_of.setdefault(tail, {})
        if weight or self._in_original(tail, head):
            into[tail] = out_of[head] = weight
        else:
            del into[tail], out_of[head]
        writable(self, "degree")
        for agent in (target,) if self.directed else (source, target):
            self._weigh(agent, 1 if is_new else 0 if weight else -1)

    def add(self, label: Hashable, edges: Mapping[int, float]) -> None:
        """Make the last row of the columns an agent, with edges of these weights into it."""
        labels, key = self._own_labels(), self._keys_given
        if key == len(self.number):
            vars(self)["number"] = np.resize(self.number, 2 * key)
        vars(self)["_keys_given"] = key + 1
        self._numbers[label] = self.number[key] = len(labels)
        labels.append(label)
        row = self._into[key] = {self.key.item(other): weight for other, weight in edges.items()}
        self.key[-1], self.degree[-1] = key, math.fsum(row.values())
        for other, weight in row.items():
            self._out_of.setdefault(other, {})[key] = weight
        for other in () if self.directed else edges:
            self._weigh(other, 1)

    def remove(self, agent: int, audience: Ints) -> None:
        """Drop an agent and its edges, and number the last agent as it was. The columns follow."""
        labels, key = self._own_labels(), self.key.item(agent)
        for rows, opposite in ((self._into, self._out_of), (self._out_of, self._into)):
            for other in rows.pop(key, ()):
                del opposite[other][key]
        self.number[key] = NOBODY
        for other in audience.tolist():
            self._weigh(other, -1)
        del self._numbers[labels[agent]]
        last = labels.pop()
        if agent < len(labels):
            labels[agent] = last
            self._numbers[last] = self.number[self.key[-1]] = agent

    def finished(self) -> Network:
        """The network as it is now."""
        original, rows = self.original, {key: self._row(key) for key in self._into}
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

    def _original_row(self, key: int, outward: bool) -> tuple[Ints, Floats]:
        start, ends, weights = self._graph[3:] if outward else self._graph[:3]
        edges = slice(start[key], start[key + 1]) if key + 1 < len(start) else slice(0)
        return ends[edges], weights[edges]

    def _in_original(self, tail: int, head: int) -> bool:
        tails, _ = self._original_row(head, outward=False)
        place = tails.searchsorted(tail)
        return bool(place < len(tails) and tails[place] == tail)

    def _ends(self, key: int, outward: bool) -> Ints:
        """The numbers at the other ends of an agent's edges."""
        if key in (self._out_of if outward else self._into):
            return self.number[list(self._row(key, outward))]
        ends = self.number[self._original_row(key, outward)[0]]
        return ends[ends != NOBODY]

    def _row(self, key: int, outward: bool = False) -> _Row:
        """The weights of an agent's edges, by the key of their other end."""
        ends, weights = self._original_row(key, outward)
        alive = self.number[ends] != NOBODY
        row = dict.fromkeys(ends[alive].tolist(), 1.0)
        if self.weighted:
            row = dict(zip(row, weights[alive].tolist(), strict=True))
        row |= (self._out_of if outward else self._into).get(key, {})
        return {other: weight for other, weight in row.items() if weight}

    def _weigh(self, agent: int, more_neighbours: int) -> None:
        if self.weighted:  # added up anew, since rounding would not let a running sum return to 0
            self.degree[agent] = math.fsum(self._row(self.key.item(agent)).values())
        else:
            self.degree[agent] += more_neighbours

    def _own_labels(self) -> Any:
        if self.labels is self.original.labels:
            vars(self).update(labels=list(self.labels), _numbers=self._numbers.copy())
        return self.labels
