"""Activations, and an exact test for equilibrium that looks only near recent switches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.graph import NOBODY, TOLERANCE, Graph, audience
from ...kernels.jit import Array, helper, inline, kernel
from .own import (
    ACT,
    FIRST_READER,
    NEXT_READER,
    RESTLESS,
    REWROTE,
    SHIFT,
    Own,
    request,
    skip_content,
)
from .rules import KernelState, tendency


class Ledger(NamedTuple):
    """Who is unsatisfied, worked out only when someone asks, and only as far as needed.

    Row 0 of `pending` lists the agents whose tendency must be worked out again: they must be
    *asked*. An agent in row h has changed in a way that may concern everyone up to h edges away.

    If all agents are stubborn or coordinate between two choices, there is a quicker way. Each has
    `floors`: its tendency stays while the weight of its neighbours on each choice stays above
    them. So few must be asked again that it is done at once, and `unsatisfied` is up to date.
    """

    pending: Array
    pending_size: Array
    is_pending: Array
    unsatisfied: Array
    unsatisfied_size: Array
    place: Array  # where each agent stands in `unsatisfied`
    follower_start: Array  # compressed rows: who copies or follows each agent
    follower: Array
    counts: Array  # the number of agents on each choice
    floors: Array  # by agent and choice, or empty


@inline
def _file(ledger: Ledger, hops: int, i: int) -> None:
    """Add an agent to a row of `pending`, unless it is there."""
    # Without a branch, which could not be predicted. A row has one spare place for this.
    ledger.pending[hops, ledger.pending_size[hops]] = i
    ledger.pending_size[hops] += not ledger.is_pending[hops, i]
    ledger.is_pending[hops, i] = True


@inline
def _file_audience(ledger: Ledger, hops: int, graph: Graph, i: int) -> None:
    """As `_file` for each. Here and in `_move`, unsigned indices save Numba a test for each."""
    row = np.uintp(hops)
    size = np.uintp(ledger.pending_size[hops])
    for j in audience(graph, i):
        ledger.pending[row, size] = j
        size += np.uintp(not ledger.is_pending[row, np.uintp(j)])
        ledger.is_pending[row, np.uintp(j)] = True
    ledger.pending_size[hops] = size


@inline
def _record(ledger: Ledger, i: int, unsatisfied: bool) -> None:
    """Put an agent on the list of the unsatisfied, or take it off."""
    place = ledger.place[i]
    size = ledger.unsatisfied_size[0]
    if unsatisfied and place == NOBODY:
        ledger.unsatisfied[size] = i
        ledger.place[i] = size
        ledger.unsatisfied_size[0] += 1
    elif not unsatisfied and place != NOBODY:
        last = ledger.unsatisfied[size - 1]
        ledger.unsatisfied[place] = last
        ledger.place[last] = place
        ledger.place[i] = NOBODY
        ledger.unsatisfied_size[0] -= 1


@inline
def _set_floors(world: KernelState, floors: Array, i: int, wanted: int) -> None:
    """Solve `leads` for the weight on the wanted choice at which it may lose its clear lead."""
    leads = world.leads
    degree = world.seen[i, 0] + world.seen[i, 1]
    slope = leads[i, 2] - leads[i, 3]
    lead_alone = leads[i, 0] + leads[i, 1] * world.reward[i] + leads[i, 3 - wanted] * degree
    floor = (1 + lead_alone * (2 * wanted - 1)) / slope + TOLERANCE * degree
    sure = slope > 0 and world.seen[i, wanted] > floor
    floors[i, wanted], floors[i, 1 - wanted] = (floor, -np.inf) if sure else (np.inf, np.inf)


@inline
def _take(ledger: Ledger, hops: int) -> int:
    ledger.pending_size[hops] -= 1
    i = ledger.pending[hops, ledger.pending_size[hops]]
    ledger.is_pending[hops, i] = False
    return i


@inline
def _ask(world: KernelState, ledger: Ledger, i: int) -> None:
    wanted = tendency(world, i)
    _record(ledger, i, wanted != world.choice[i])
    if len(ledger.floors):
        _set_floors(world, ledger.floors, i, wanted)


@inline
def _follow_up(world: KernelState, ledger: Ledger, to_the_end: bool) -> None:
    """Work off pending changes: all of them, or until someone is found unsatisfied."""
    hops = 0
    while hops < len(ledger.pending) and (to_the_end or ledger.unsatisfied_size[0] == 0):
        if ledger.pending_size[hops] == 0:
            hops += 1
            continue
        i = _take(ledger, hops)
        if hops == 0:
            _ask(world, ledger, i)
            continue
        _file(ledger, hops - 1, i)
        _file_audience(ledger, hops - 1, world.graph, i)
        if ledger.pending_size[hops] == 0:  # a whole row at a time, so that nobody is asked twice
            hops -= 1


@inline
def _any_unsatisfied(world: KernelState, ledger: Ledger) -> int:
    while True:
        if ledger.unsatisfied_size[0] == 0:
            _follow_up(world, ledger, False)
            if ledger.unsatisfied_size[0] == 0:
                return NOBODY
        i = ledger.unsatisfied[ledger.unsatisfied_size[0] - 1]
        if tendency(world, i) != world.choice[i]:
            return i
        _record(ledger, i, False)


@inline
def _move(world: KernelState, ledger: Ledger, i: int, new: int) -> None:
    """Change a choice and what others see of it, and file those whose floor that reaches."""
    graph = world.graph
    old = world.choice[i]
    has_floors = len(ledger.floors) > 0
    world.choice[i] = new
    ledger.counts[old] -= 1
    ledger.counts[new] += 1
    for edge in range(np.uintp(graph.out_start[i]), np.uintp(graph.out_start[i + 1])):
        j = np.uintp(graph.out_agent[edge])
        weight = graph.out_weight[edge] if len(graph.out_weight) else 1.0
        world.seen[j, np.uintp(old)] -= weight
        world.seen[j, np.uintp(new)] += weight
        if has_floors and world.seen[j, np.uintp(old)] <= ledger.floors[j, np.uintp(old)]:
            _file(ledger, 0, graph.out_agent[edge])


@inline
def _outdate_readers(own: Own, ledger: Ledger, task: int, i: int) -> None:
    """Have those asked again whom Python names."""
    reader = request(own.status, task, i)
    while reader != NOBODY:
        own.agents[reader].known = 0
        _file(ledger, 0, reader)
        reader = request(own.status, NEXT_READER, i)


@inline
def _outdate(own: Own, graph: Graph, ledger: Ledger, i: int) -> None:
    """Forget the answers of rules in Python that may have read agent i."""
    own.agents[i].known = 0
    for j in audience(graph, i):
        own.agents[np.uintp(j)].known = 0
    if own.status[0].listed != NOBODY or own.agents[i].watched:
        _outdate_afar(own, ledger, i)


@helper
def _outdate_afar(own: Own, ledger: Ledger, i: int) -> None:
    status = own.status[0]
    while status.listed != NOBODY:
        _file(ledger, 0, status.listed)
        agent = own.agents[status.listed]
        agent.known, agent.listed, status.listed = 0, False, agent.next
    if own.agents[i].watched:
        own.agents[i].watched = False
        _outdate_readers(own, ledger, FIRST_READER, i)


@inline
def act(own: Own, ledger: Ledger, i: int) -> int:
    """Let a rule in Python draw and remember, and return its choice."""
    reply = request(own.status, ACT, i)
    if reply & REWROTE:
        _outdate_readers(own, ledger, NEXT_READER, i)
    return reply >> SHIFT


@inline
def switch(world: KernelState, ledger: Ledger, i: int, new: int) -> None:
    """Change an agent's choice, and note whom that may concern."""
    _move(world, ledger, i, new)
    _file(ledger, 0 if len(ledger.floors) else len(ledger.pending) - 1, i)
    for k in range(ledger.follower_start[i], ledger.follower_start[i + 1]):
        _file(ledger, 0, ledger.follower[k])
    if len(world.own.agents):
        _outdate(world.own, world.graph, ledger, i)


@inline
def note_switch(log: Array, row: int, step: int, i: int, old: int, new: int) -> None:
    """Fill in a row of the log."""
    log[row, 0] = step
    log[row, 1] = i
    log[row, 2] = old
    log[row, 3] = new


@kernel
def find_tendencies(world: KernelState, agents: Array, found: Array) -> None:
    """Fill in the tendency of each of these agents."""
    for k in range(len(agents)):
        found[k] = tendency(world, agents[k])


@kernel
def assign(world: KernelState, ledger: Ledger, agents: Array, choices: Array) -> None:
    """Set choices from outside. Setting an agent's own choice files a change of its reward."""
    for k in range(len(agents)):
        switch(world, ledger, agents[k], choices[k])


@kernel
def activate(
    world: KernelState, ledger: Ledger, order: Array, limit: int, log: Array
) -> tuple[int, int, bool]:
    """Activate `limit` agents: those in `order`, or unsatisfied ones if that is empty.

    Equilibrium is disproved by one unsatisfied agent, the witness, which is looked for anew only
    after a switch. Each switch adds a row to `log`: its place in the order, the agent, and both
    choices. It stops early when `log` is full.

    Returns:
        The number of activations, the number of switches, and whether it ended at equilibrium.
    """
    switches = 0
    step = 0
    changed = True
    witness = NOBODY
    while True:
        if changed:
            witness = _any_unsatisfied(world, ledger)
        if len(world.own.agents) and witness != NOBODY:
            step = skip_content(world.own, world.choice, order, step, min(limit, len(order)))
        if witness == NOBODY or step == limit:
            return step, switches, witness == NOBODY
        i = order[step] if len(order) else witness
        new = tendency(world, i)
        changed = new != world.choice[i]
        if changed:
            if new == RESTLESS:
                new = act(world.own, ledger, i)
            if new != world.choice[i]:
                note_switch(log, switches, step, i, world.choice[i], new)
                switches += 1
                switch(world, ledger, i, new)
                limit = step + 1 if switches == len(log) else limit
        step += 1


@kernel
def activate_with_floors(
    world: KernelState, ledger: Ledger, order: Array, limit: int, log: Array
) -> tuple[int, int, bool]:
    """As `activate`, for a ledger that has floors. It knows who would switch without asking."""
    switches = 0
    step = 0
    while True:
        while ledger.pending_size[0]:
            _ask(world, ledger, _take(ledger, 0))
        size = ledger.unsatisfied_size[0]
        if switches == len(log):
            return step, switches, size == 0
        while size and step < len(order) and ledger.place[order[step]] == NOBODY:
            step += 1
        if size == 0 or step == limit:
            return step, switches, size == 0
        i = order[step] if len(order) else ledger.unsatisfied[size - 1]
        note_switch(log, switches, step, i, world.choice[i], 1 - world.choice[i])
        _move(world, ledger, i, 1 - world.choice[i])
        _record(ledger, i, False)  # its own choice is not among those that it sees
        switches = switches + 1
        step = step + 1


@kernel
def update_unsatisfied(world: KernelState, ledger: Ledger) -> int:
    """Bring the list of unsatisfied agents up to date, and return its length."""
    _follow_up(world, ledger, True)
    return ledger.unsatisfied_size[0]
