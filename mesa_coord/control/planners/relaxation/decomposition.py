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
"""The most rounds of setting agents aside. A long path would lose only its ends in each."""


class Subproblem(NamedTuple):
    """Holdouts whose order matters only among themselves."""

    agents: Ints
    influence: sparse.csr_array
    costs: WinningCosts

    def cost_of(self, order: Ints) -> float:
        """What it costs, ε aside, to win the members in this order."""
        place = np.argsort(order)
        edges = self.influence.tocoo()
        earlier = edges.data * (place[edges.col] < place[edges.row])
        seen = np.bincount(edges.row, earlier, len(order)).astype(np.float64)
        return float(self.costs.at(seen).sum())

    def select(self, members: Ints, helped: Floats | float = 0.0) -> Subproblem:
        """The part of these members, who have already seen the weight `helped`."""
        influence = self.influence[members][:, members]
        return Subproblem(self.agents[members], influence, self.costs.select(members, helped))


class Core(NamedTuple):
    """Some optimal plan wins the `part`, and then those who come `last`, for `last_cost`."""

    part: Subproblem
    last: Ints
    last_cost: float

    def then_the_last(self, order: Ints) -> Ints:
        """An order of all holdouts, from one of the part's members."""
        return np.append(self.part.agents[order], self.last)


def core_of(problem: CascadeProblem) -> Core:
    """Those who are still to be won, less those who may as well come last."""
    influence = problem.population.network.influence()
    whole = Subproblem(np.arange(influence.shape[0]), influence, winning_costs(problem.cascade))
    rest = whole.select(np.flatnonzero(problem.reachable & ~problem.cascade.agents["adopted"]))
    last = [np.empty(0, np.int64)]
    last_cost = 0.0
    for _ in range(_ROUNDS):
        late = _may_come_last(rest)
        if not late.any():
            break
        # They hear all their neighbours who are left. Setting them aside may free others in turn.
        last_cost += float(rest.costs.at(rest.influence.sum(axis=1))[late].sum())
        last.append(rest.agents[late])
        rest = rest.select(np.flatnonzero(~late))
    return Core(rest, np.concatenate(last[::-1]), last_cost)


def _may_come_last(part: Subproblem) -> Flags:
    """Agents, no two of them adjacent, whom some optimal plan wins last.

    An agent may come last if, by waiting for any one neighbour, it saves at least what that one
    loses by going first. With a convex cost, waiting for several saves at least the sum of those
    savings. With any other cost that may fail, so then the agent may have only one listener.
    """
    edges = part.influence.tocoo()
    listener = edges.row
    speaker = edges.col
    if len(listener) == 0:
        return np.ones(len(part.agents), np.bool_)
    costs = part.costs
    total = part.influence.sum(axis=1)
    alone = costs.at(0 * total)
    at_best = costs.at(total)
    # For each edge: the most that the listener loses, and the least that the speaker saves.
    loss = np.where(costs.convex[listener], costs.rate[listener] * edges.data, alone[listener])
    without = total[speaker] - part.influence[speaker, listener]
    with np.errstate(invalid="ignore"):
        saving = costs.at(without, speaker) - at_best[speaker]
    additive = costs.convex | (np.bincount(speaker, minlength=len(total)) == 1)
    late = np.isfinite(at_best)
    worth_waiting = (saving >= loss) & np.isfinite(loss) & additive[speaker]
    late[speaker[~worth_waiting]] = False
    # Of two neighbours only one can come last.
    clash = late[listener] & late[speaker]
    late[np.maximum(listener, speaker)[clash]] = False
    return late


def components(part: Subproblem) -> Iterator[Subproblem]:
    """The strong components, each after those that help it."""
    if len(part.agents) == 0:
        return
    count, label = csgraph.connected_components(part.influence, connection="strong")
    edges = part.influence.tocoo()
    across = label[edges.row] != label[edges.col]
    # Help from another component always comes in time, since that one is won first.
    helped = np.bincount(edges.row[across], edges.data[across], len(label)).astype(np.float64)
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(
        dict.fromkeys(range(count), ())
    )
    listeners = label[edges.row[across]].tolist()
    speakers = label[edges.col[across]].tolist()
    for later, earlier in zip(listeners, speakers, strict=True):
        sorter.add(later, earlier)
    groups = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
    for k in sorter.static_order():
        yield part.select(groups[k], helped[groups[k]])
