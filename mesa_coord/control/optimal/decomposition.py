"""Cutting a problem without imitators into parts that can be solved one by one."""

from __future__ import annotations

import graphlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Flags, Floats, Ints
from ..problem import CascadeProblem
from ..refine.ordering import cost_lines

_ROUNDS = 100


class Part(NamedTuple):
    """Holdouts whose order matters only among themselves.

    Having seen a weight s of earlier members, one costs base - rate × s, or nothing if s > need.
    """

    agents: Ints
    influence: sparse.csr_array
    need: Floats
    base: Floats
    rate: Floats

    def costs(self, seen: Floats, who: Ints | slice = slice(None)) -> Floats:
        """What members cost, ε aside, having seen these weights."""
        line = np.maximum(self.base[who] - self.rate[who] * seen, 0.0)
        return np.where(seen > self.need[who], 0.0, line)

    def seen_in(self, order: Ints) -> Floats:
        """The weight that each member sees when they adopt in this order."""
        place, edges = np.argsort(order), self.influence.tocoo()
        earlier = edges.data * (place[edges.col] < place[edges.row])
        return np.bincount(edges.row, earlier, len(order)).astype(np.float64)

    def select(self, members: Ints, helped: Floats | float = 0.0) -> Part:
        """The part of these members, who have already seen the weight `helped`."""
        rate, influence = self.rate[members], self.influence[members][:, members]
        base = np.maximum(self.base[members] - rate * helped, 0.0)
        return Part(self.agents[members], influence, self.need[members] - helped, base, rate)


class Split(NamedTuple):
    """Some optimal plan wins the `parts` in turn, then those who come `last`, for `last_cost`."""

    parts: Iterator[Part]
    last: Ints
    last_cost: float


def split(problem: CascadeProblem) -> Split:
    """Set aside those who may as well come last, and split the rest into strong components."""
    influence = problem.population.network.influence()
    whole = Part(np.arange(influence.shape[0]), influence, *cost_lines(problem.cascade))
    rest = whole.select(np.flatnonzero(problem.reachable & ~problem.cascade.agents["adopted"]))
    last, last_cost = [np.empty(0, np.int64)], 0.0
    for _ in range(_ROUNDS):
        late = _may_come_last(rest)
        if not late.any():
            break
        last_cost += float(rest.costs(rest.influence.sum(axis=1))[late].sum())
        last.append(rest.agents[late])
        rest = rest.select(np.flatnonzero(~late))
    return Split(_components(rest), np.concatenate(last[::-1]), last_cost)


def _may_come_last(part: Part) -> Flags:
    """Agents, no two adjacent, that save by waiting for any neighbour all that it loses by that.

    A cost is convex in what is seen, so waiting for several saves at least the sum. A price is not.
    """
    edges = part.influence.tocoo()
    listener, speaker = edges.row, edges.col
    if len(listener) == 0:
        return np.ones(len(part.agents), np.bool_)
    total = part.influence.sum(axis=1)
    stepwise = (part.rate == 0) | np.isinf(part.base)
    loss = np.where(stepwise[listener], part.base[listener], part.rate[listener] * edges.data)
    without = total[speaker] - part.influence[speaker, listener]
    with np.errstate(invalid="ignore"):
        saving = part.costs(without, speaker) - part.costs(total[speaker], speaker)
    late = np.isfinite(part.costs(total))
    late[speaker[~(saving >= loss) | stepwise[speaker]]] = False
    clash = late[listener] & late[speaker]
    late[np.maximum(listener, speaker)[clash]] = False
    return late


def _components(part: Part) -> Iterator[Part]:
    if len(part.agents) == 0:
        return
    count, label = csgraph.connected_components(part.influence, connection="strong")
    edges = part.influence.tocoo()
    across = label[edges.row] != label[edges.col]
    helped = np.bincount(edges.row[across], edges.data[across], len(label)).astype(np.float64)
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(
        dict.fromkeys(range(count), ())
    )
    for later, earlier in zip(*(label[end[across]].tolist() for end in edges.coords), strict=True):
        sorter.add(later, earlier)
    groups = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
    for k in sorter.static_order():
        yield part.select(groups[k], helped[groups[k]])
