"""Covering sets with seeds: a lazy greedy, and a search that replaces a few seeds at a time.

Each set counts for the group of its root. A *cell* is an agent together with one group whose sets
it is in, and sets list cells. So what every agent would add to every group is always at hand.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .....kernels.chance import draw
from .....kernels.graph import NOBODY
from .....kernels.heap import Heap, drop, put
from .....kernels.jit import Array, Record, helper, inline, kernel

GROUP = np.dtype([("covered", "i8"), ("base", "f8"), ("per_set", "f8"), ("worth", "f8")])
"""The share of a group's `worth` that adopts is `base`, and `per_set` more for each covered set."""

QUOTA = np.dtype([("paid", "i8"), ("least", "i8"), ("most", "i8"), ("first", "i8")])
"""A group's limits on its seeds. Its `least` lowest costs start at `Cover.cheapest[first]`."""

STATE = np.dtype(
    [
        ("count", "i8"),  # of seeds
        ("most", "i8"),
        ("missing", "i8"),  # the seeds that are still owed to groups
        ("budget", "f8"),
        ("committed", "f8"),  # what is spent, or set aside for the missing seeds
        ("least_budget", "f8"),  # what is set aside while there are no seeds
        ("least_cost", "f8"),  # of any agent
        ("total", "f8"),  # the share of all worth that adopts
        ("goal", "f8"),
        ("floor", "f8"),  # up to this, the worst group's share comes before the total
        ("best_count", "i8"),
        ("idle", "i8"),  # the steps since the best seeds were found
        ("work", "i8"),
        ("random", "u8"),
    ]
)

_TIE_BREAK = 1e-9  # what the total counts for, beside the groups' shortfalls

# With these floors, seeds that add nothing still rank by cost, and free ones by gain.
_LEAST_GAIN = 1e-100
_LEAST_COST = 1e-200

_WORK_PER_SCORE = 8  # for each agent and cell, in visits to a member of a set
_REMOVE_ANOTHER = 0.5  # the chance that a step takes out one more seed, so two on average


class Cover(NamedTuple):
    """Sets, limits and the current seeds.

    Attributes:
        set_start: With `set_cells`, the cells of each set in compressed rows.
        cell_start: With `cell_sets`, the sets of each cell.
        first_cell: Where each agent's cells start.
        gain: For each cell, how many of its sets no seed covers.
        hits: For each set, how many seeds it holds.
        quota_of: The place in `quotas` of each agent's group.
        barred: Who is a seed already, or may not become one.
        best: The best seeds so far, and `merit` what makes them so; see `_merit`.
        removed: Room for the seeds that a step of the search takes out.
    """

    set_start: Array
    set_cells: Array
    cell_start: Array
    cell_sets: Array
    first_cell: Array
    cell_group: Array
    gain: Array
    hits: Array
    groups: Array
    cost: Array
    quota_of: Array
    quotas: Array
    cheapest: Array
    barred: Array
    seeds: Array
    best: Array
    merit: Array
    removed: Array
    state: Array


@inline
def _set_aside(cover: Cover, agent: int) -> float:
    """The money that is kept for the next seed of the agent's group, or -1 if none is owed."""
    quota = cover.quotas[cover.quota_of[agent]]
    return cover.cheapest[quota.first + quota.paid] if quota.paid < quota.least else -1.0


@helper
def _count(cover: Cover, agent: int, step: int) -> None:
    """Count an agent in as a seed if `step` is 1, or out if it is -1."""
    state = cover.state[0]
    quota = cover.quotas[cover.quota_of[agent]]
    # What is set aside for this seed is read while it is not counted, whichever way it goes.
    quota.paid += min(step, 0)
    aside = _set_aside(cover, agent)
    quota.paid += max(step, 0)
    if aside >= 0:
        state.missing -= step
    state.committed += step * (cover.cost[agent] - max(aside, 0.0))
    state.count += step
    if not state.count:  # rounding errors must not pile up
        state.committed = state.least_budget
    cover.barred[agent] = step > 0
    # A set is covered or uncovered when it gets its first seed or loses its last.
    turning_point = 1 if step > 0 else 0
    for cell in range(cover.first_cell[agent], cover.first_cell[agent + 1]):
        changed = 0
        work = cover.cell_start[cell + 1] - cover.cell_start[cell]
        for each in cover.cell_sets[cover.cell_start[cell] : cover.cell_start[cell + 1]]:
            cover.hits[each] += step
            if cover.hits[each] == turning_point:
                changed += step
                work += cover.set_start[each + 1] - cover.set_start[each]
                for at in range(cover.set_start[each], cover.set_start[each + 1]):
                    cover.gain[cover.set_cells[at]] -= step
        cover.groups[cover.cell_group[cell]].covered += changed
        state.work += work
    state.total = 0.0
    for group in cover.groups:
        state.total += group.worth * (group.base + group.per_set * group.covered)


@inline
def _add(cover: Cover, agent: int) -> None:
    cover.seeds[cover.state[0].count] = agent
    _count(cover, agent, 1)


@inline
def _keep_first(cover: Cover, count: int) -> None:
    while cover.state[0].count > count:
        _count(cover, cover.seeds[cover.state[0].count - 1], -1)


@inline
def _has_room(state: Record) -> bool:
    """Whether a seed may be added besides those that are owed."""
    affordable = state.committed + state.least_cost <= state.budget
    return affordable and state.count + state.missing < state.most and state.total < state.goal


@helper
def _score(cover: Cover, agent: int, level: float, fee: float) -> float:
    """What an agent adds for its cost and a notional fee, or -1 if it cannot or need not be a seed.

    What counts most is how it cuts the squared shortfalls of the groups' shares from `level`.
    """
    state = cover.state[0]
    quota = cover.quotas[cover.quota_of[agent]]
    aside = _set_aside(cover, agent)
    cost = cover.cost[agent]
    if cover.barred[agent] or state.committed + (cost - max(aside, 0.0)) > state.budget:
        return -1.0
    gain = 0.0
    for cell in range(cover.first_cell[agent], cover.first_cell[agent + 1]):
        group = cover.groups[cover.cell_group[cell]]
        rise = group.per_set * cover.gain[cell]
        shortfall = max(level - group.base - group.per_set * group.covered, 0.0)
        closed = min(rise, shortfall)
        # The first part is shortfall² - (shortfall - closed)².
        gain += closed * (2 * shortfall - closed) + _TIE_BREAK * group.worth * rise
    if aside < 0 and not (gain > 0 and quota.paid < quota.most and _has_room(state)):
        return -1.0
    # Once the goal is met, the seeds that are still owed go to the cheapest.
    if state.total >= state.goal:
        gain = 0.0
    return (gain + _LEAST_GAIN) / max(cost + fee, _LEAST_COST)


@helper
def _fill(cover: Cover, heap: Heap, level: float, fee: float) -> None:
    """Add the seed with the best score while any fits. Scores only fall, so most are left stale."""
    state = cover.state[0]
    while True:
        before = state.count
        for agent in range(len(cover.cost)):
            score = _score(cover, agent, level, fee)
            if score >= 0:
                put(heap, agent, score, 0)
        state.work += _WORK_PER_SCORE * (len(cover.cost) + len(cover.gain))
        while heap.size[0] and (state.missing or _has_room(state)):
            agent = heap.entries[0].agent
            score = _score(cover, agent, level, fee)
            if 0 <= score < heap.entries[0].score:  # it was stale, so another may be better
                put(heap, agent, score, 0)
                continue
            drop(heap, agent)
            if score >= 0:
                _add(cover, agent)
        for at in range(heap.size[0]):
            heap.place[heap.entries[at].agent] = NOBODY
        heap.size[0] = 0
        # More is set aside for a group's later seeds, so one who was too dear may fit now.
        if not state.missing or state.count == before:
            return


@helper
def _merit(cover: Cover) -> tuple[float, float, float]:
    """The worst share up to the floor, the total up to the goal, and minus the cost."""
    state = cover.state[0]
    worst = state.floor
    cost = 0.0
    if state.missing:
        return -math.inf, 0.0, 0.0
    for group in cover.groups:
        worst = min(worst, group.base + group.per_set * group.covered)
    for agent in cover.seeds[: state.count]:
        cost += cover.cost[agent]
    state.committed = cost  # which clears the rounding errors of adding and removing
    return worst, min(state.total, state.goal), -cost


@helper
def _note(cover: Cover) -> tuple[float, float, float]:
    """Keep the seeds if they are the best so far, and return their merit."""
    state = cover.state[0]
    merit = _merit(cover)
    if merit > (cover.merit[0], cover.merit[1], cover.merit[2]):
        cover.merit[0], cover.merit[1], cover.merit[2] = merit
        state.best_count = state.count
        state.idle = 0
        for at in range(state.count):
            cover.best[at] = cover.seeds[at]
    return merit


@kernel
def place(cover: Cover, kept: int, seeds: Array) -> None:
    """Keep the first few seeds, and add these."""
    _keep_first(cover, kept)
    for agent in seeds:
        _add(cover, agent)


@kernel
def fill(cover: Cover, heap: Heap, level: float, fee: float) -> float:
    """Add seeds greedily, and return the worst group's share."""
    _fill(cover, heap, level, fee)
    return _note(cover)[0]


@kernel
def search(
    cover: Cover, heap: Heap, until: int, patience: int, fee: float, temperature: float
) -> None:
    """Take out a few seeds at random and fill up again, until the work or the patience runs out.

    A step is undone if it is worse. Fairness has many local optima, so there a step may lose
    about `temperature` times the share that a seed adds, as in simulated annealing.
    """
    state = cover.state[0]
    merit = _merit(cover)
    while state.work < until and state.idle < patience and state.count:
        state.idle += 1
        per_seed = 0.0
        gone = 0
        for group in cover.groups:
            per_seed += group.per_set * group.covered / (len(cover.groups) * state.count)
        while state.count and (not gone or draw(state) < _REMOVE_ANOTHER):
            at = int(draw(state) * state.count)
            cover.removed[gone] = cover.seeds[at]
            cover.seeds[at] = cover.seeds[state.count - 1]
            _count(cover, cover.removed[gone], -1)
            gone += 1
        kept = state.count
        first = cover.removed[0]
        # For fairness, aim a little above the worst group's share.
        level = 0.0
        if state.floor:
            level = merit[0] + 2 * per_seed * draw(state)
        # The fee has the given median and a wide spread, so cheap and dear seeds both get a turn.
        drawn_fee = fee * (1 / draw(state) - 1) ** 2
        cover.barred[first] = True  # or the greedy would often put back just what was taken
        _fill(cover, heap, level, drawn_fee)
        cover.barred[first] = False
        new = _note(cover)
        accepted = new >= merit
        if not accepted and state.floor:
            # The Metropolis rule, in which the total counts half as much as the worst share.
            loss = merit[0] - new[0] + (merit[1] - new[1]) / 2
            accepted = loss < -temperature * per_seed * math.log(draw(state))
        if accepted:
            merit = new
        else:
            _keep_first(cover, kept)
            for agent in cover.removed[:gone]:
                _add(cover, agent)
