"""The answers of rules that are written in Python, kept so that they are rarely asked.

An agent's last answer holds until something that it read has changed. Besides, most rules read
only the agent's choice, its reward and counts. Their answers go into a hash table under the values
read, and serve every agent of the same kind that meets those values. Python is called for the rest.
Only closed rules are run in this way; see `inspection.conduct`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.calls import call_for_int
from ...kernels.graph import COPY, NOBODY
from ...kernels.jit import Array, helper, inline

OWN = COPY + 1
"""The rule code of an agent whose rule is written in Python."""

RESTLESS = -2
"""Stands for the tendency of an agent whose activation would change a memory."""

# What a kernel can request. A request is 8 × agent + one of these.
ASK, ACT, FIRST_READER, NEXT_READER = range(4)
FAILED = -1 << 40

# The reply to the first two is a choice, shifted to make room for these flags.
CHOICE, REWARD, COUNTS, POPULATION = 1, 2, 4, 8  # what the rule read
PERSONAL = 16  # it read something else, so that the answer serves nobody else
REWROTE = 32  # it changed a memory
SHIFT = 6

ASKED = np.dtype(
    [
        ("answer", "i4"),
        ("known", "i4"),  # the epoch in which `answer` was given, or 0 once it is outdated
        ("kind", "i4"),  # the first agent with an equal rule
        ("next", "i4"),  # in the list of those who read the whole population
        ("listed", "?"),
        ("watched", "?"),  # whether Python knows of readers of this agent
        ("reads", "u1"),  # of a kind's first agent: all that the kind has read so far
    ],
    align=True,
)

STATUS = np.dtype([("python", "i8"), ("epoch", "i8"), ("entries", "i8"), ("listed", "i8")])

# A row of the table has the head of a key, the reply, the neighbours' counts and the population's.
_Head = tuple[float, float, float, float]
_REPLY = 4
_COUNTS = 5
_ODD = 1.3247179572447460  # no simple fraction, so that sums with it rarely meet


class Own(NamedTuple):
    """What is known of the rules in Python. A new epoch outdates all of it."""

    agents: Array  # empty if there are no such rules
    table: Array  # a power of two of rows, each with a key and its reply
    counts: Array  # the number of agents on each choice
    status: Array


def empty_own(counts: Array, agents: int) -> Own:
    """Room for the answers of this many agents, none of whom has been asked."""
    width = _COUNTS + 2 * len(counts)
    wanted = max(agents, 4096)
    rows = 1 << min(wanted, max(2**21 // width, 2)).bit_length() - 1
    return Own(
        agents=np.zeros(agents, ASKED),
        table=np.zeros((rows if agents else 0, width)),
        counts=counts,
        status=np.array([(0, 1, 0, NOBODY)], STATUS),
    )


@helper
def request(status: Array, task: int, i: int) -> int:
    """Python's reply to a request about agent i."""
    reply = call_for_int(status[0].python, 8 * i + task)
    if reply == FAILED:
        raise RuntimeError  # Python has kept the real error
    return reply


@inline
def own_tendency(own: Own, seen: Array, i: int, choice: int, reward: float) -> int:
    """The choice that agent i would take now, or `RESTLESS`."""
    if own.agents[i].known != own.status[0].epoch:
        _work_out(own, seen, i, choice, reward)
    return own.agents[i].answer


@inline
def skip_content(own: Own, choice: Array, order: Array, step: int, end: int) -> int:
    """The next step at which an agent is active who is not known to keep its choice."""
    epoch = own.status[0].epoch
    while step < end:
        i = np.uintp(order[step])
        if own.agents[i].known != epoch or own.agents[i].answer != choice[i]:
            break
        step += 1
    return step


@helper
def _work_out(own: Own, seen: Array, i: int, choice: int, reward: float) -> None:
    agent = own.agents[i]
    status = own.status[0]
    row = _find(own, _head(own, i, choice, reward), seen, i)
    reply = (
        int(own.table[row, _REPLY]) if own.table[row, 0] else _learn(own, seen, i, choice, reward)
    )
    agent.answer = reply >> SHIFT
    agent.known = status.epoch
    if reply & POPULATION and not agent.listed:
        agent.listed = True
        agent.next = status.listed
        status.listed = i


@helper
def _learn(own: Own, seen: Array, i: int, choice: int, reward: float) -> int:
    table = own.table
    kind = own.agents[own.agents[i].kind]
    status = own.status[0]
    reply = request(own.status, ASK, i)
    if reply & PERSONAL:
        return reply
    kind.reads = kind.reads | (reply & (PERSONAL - 1))
    status.entries += 1
    if 2 * status.entries >= len(table):  # half full, so start anew
        status.entries = 1
        for row in range(len(table)):
            table[row, 0] = 0.0
    head = _head(own, i, choice, reward)
    row = _find(own, head, seen, i)
    table[row, 0], table[row, 1], table[row, 2], table[row, 3] = head
    table[row, _REPLY] = reply
    for c in range(len(own.counts)):
        table[row, _COUNTS + c] = seen[i, c]
        table[row, _COUNTS + len(own.counts) + c] = own.counts[c]
    return reply


@inline
def _head(own: Own, i: int, choice: int, reward: float) -> _Head:
    """The start of agent i's key, with 0 for what its kind has never read."""
    kind = own.agents[i].kind
    reads = own.agents[kind].reads
    itself = choice if reads & CHOICE else 0
    when = (own.status[0].epoch << SHIFT) + reads
    return kind + 1.0, float(when), float(itself), reward if reads & REWARD else 0.0


@inline
def _find(own: Own, head: _Head, seen: Array, i: int) -> int:
    """The row that has agent i's key, or else the free one where it belongs."""
    table = own.table
    choices = len(own.counts)
    reads = int(head[1])
    near = choices * (reads & COUNTS > 0)
    far = choices * (reads & POPULATION > 0)
    whole = head[0] * _ODD + head[1] / _ODD + head[2]
    counted = head[3]
    for c in range(near):
        counted = counted * _ODD + seen[i, c]
    for c in range(far):
        whole = whole * _ODD + own.counts[c]
    row = (_mixed(whole) + _mixed(counted)) & (len(table) - 1)
    while table[row, 0]:
        same = (table[row, 0], table[row, 1], table[row, 2], table[row, 3]) == head
        for c in range(near):
            same = same and table[row, _COUNTS + c] == seen[i, c]
        for c in range(far):
            same = same and table[row, _COUNTS + choices + c] == own.counts[c]
        if same:
            break
        row = (row + 1) & (len(table) - 1)
    return row


@inline
def _mixed(number: float) -> int:
    bits = np.float64(number).view(np.uint64)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(bits >> np.uint64(40)))
