"""Cutting a problem without imitators into parts that can be solved one by one."""

from __future__ import annotations

import graphlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...._util.arrays import Flags, Floats, Ints
from ...problem import CascadeProblem
from ..cascade.costs import WinningCosts, winning_costs

_ROUNDS = 100


class Part(NamedTuple):
    """Holdouts whose order matters only among themselves."""

    agents: Ints
    influence: sparse.csr_array
    costs: WinningCosts

    def cost_of(self, order: Ints) -> float:
        """What it costs, ε aside, to win the members in this order."""
        place, edges = np.argsort(order), self.influence.tocoo()
        earlier = edges.data * (place[edges.col] < place[edges.row])
        seen = np.bincount(edges.row, earlier, len(order)).astype(np.float64)
        return float(self.costs.at(seen).sum())

    def select(self, members: Ints, helped: Floats | float = 0.0) -> Part:
        """The part of these members, who have already seen the weight `helped`."""
        influence = self.influence[members][:, members]
        return Part(self.agents[members], influence, self.costs.select(members, helped))


class Core(NamedTuple):
    """Some optimal plan wins the `part`, and then those who come `last`, for `last_cost`."""

    part: Part
    last: Ints
    last_cost: float

    def then_the_last(self, order: Ints) -> Ints:
        """An order of all holdouts, from one of the part's members."""
        return np.append(self.part.agents[order], self.last)


def core_of(problem: CascadeProblem) -> Core:
    """Those who are still to be won, less those who may as well come last."""
    influence = problem.population.network.influence()
    whole = Part(np.arange(influence.shape[0]), influence, winning_costs(problem.cascade))
    rest = whole.select(np.flatnonzero(problem.reachable & ~problem.cascade.agents["adopted"]))
    last, last_cost = [np.empty(0, np.int64)], 0.0
    for _ in range(_ROUNDS):
        late = _may_come_last(rest)
        if not late.any():
            break
        last_cost += float(rest.costs.at(rest.influence.sum(axis=1))[late].sum())
        last.append(rest.agents[late])
        rest = rest.select(np.flatnonzero(~late))
    return Core(rest, np.concatenate(last[::-1]), last_cost)


def _may_come_last(part: Part) -> Flags:
    """Agents, no two adjacent, that save by waiting for any neighbour all that it loses by that.

    If its cost is convex, waiting for several saves at least the sum. Else it may have only one.
    """
    edges = part.influence.tocoo()
    listener, speaker = edges.row, edges.col
    if len(listener) == 0:
        return np.ones(len(part.agents), np.bool_)
    costs, total = part.costs, part.influence.sum(axis=1)
    alone, at_best = costs.at(0 * total), costs.at(total)
    loss = np.where(costs.convex[listener], costs.rate[listener] * edges.data, alone[listener])
    without = total[speaker] - part.influence[speaker, listener]
    with np.errstate(invalid="ignore"):
        saving = costs.at(without, speaker) - at_best[speaker]
    additive = costs.convex | (np.bincount(speaker, minlength=len(total)) == 1)
    late = np.isfinite(at_best)
    late[speaker[~((saving >= loss) & np.isfinite(loss) & additive[speaker])]] = False
    clash = late[listener] & late[speaker]
    late[np.maximum(listener, speaker)[clash]] = False
    return late


def components(part: Part) -> Iterator[Part]:
    """The strong components, each after those that help it."""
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
