"""The answers of rules that are written in Python, kept so that they are rarely asked.

An agent's last answer holds until something that it read has changed. Besides, most rules read
only the agent's choice, its reward and counts. Their answers go into a hash table under the values
read, and serve every agent of the same kind that meets those values. Python is called for the rest.
For a rule that draws, the table holds a decision tree in the place of an answer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.calls import call_for_int
from ...kernels.graph import COPY, NOBODY
from ...kernels.jit import Array, helper, inline
from .trees import NODE

OWN = COPY + 1
"""The rule code of an agent whose rule is written in Python."""

RESTLESS = -2
"""Stands for the tendency of an agent whose activation would change a memory."""

# What a kernel can request. A request is 8 × agent + one of these.
ASK, ACT, EXPLORE, FIRST_READER, NEXT_READER = range(5)
FAILED = -1 << 40

# The reply to the first three is a choice or a tree's root, shifted to make room for these flags.
CHOICE, REWARD, COUNTS, POPULATION, SIZE = (
    1,
    2,
    4,
    8,
    16,
)  # what the rule read; SIZE of `neighbours`
PERSONAL = 32  # it read something else, so that the answer serves nobody else
REWROTE = 64  # it changed a memory
SHIFT = 7

ASKED = np.dtype(
    [
        ("answer", "i4"),
        ("known", "i4"),  # the epoch in which `answer` was given, or 0 once it is outdated
        ("kind", "i4"),  # the first agent with an equal rule
        ("next", "i4"),  # in the list of those who read the whole population
        ("listed", "?"),
        ("watched", "?"),  # whether Python knows of readers of this agent
        ("reads", "u1"),  # of a kind's first agent: all that the kind has read so far
        ("treeless", "?"),  # and whether it has turned out to have no trees
    ],
    align=True,
)

STATUS = np.dtype([("python", "i8"), ("epoch", "i8"), ("entries", "i8"), ("listed", "i8")])

_HEAD = 6  # of a key: kind, epoch, what is read, choice, reward and size. Counts follow.


class Own(NamedTuple):
    """What is known of the rules in Python. A new epoch outdates all of it."""

    agents: Array  # empty if there are no such rules
    table: Array  # a power of two of rows, each a key and its answer, and one row of scratch
    counts: Array  # the number of agents on each choice
    status: Array
    nodes: Array  # of all trees. The first says that there is none.


def empty_own(counts: Array, agents: int, draws: bool) -> Own:
    """Room for the answers of this many agents, none of whom has been asked."""
    width = _HEAD + 2 * len(counts) + 1
    wanted = max(agents, 4096) * (4 if draws else 1)
    rows = 1 << min(wanted, max(2**21 // width, 2)).bit_length() - 1
    return Own(
        agents=np.zeros(agents, ASKED),
        table=np.zeros((rows + 1 if agents else 0, width)),
        counts=counts,
        status=np.array([(0, 1, 0, NOBODY)], STATUS),
        nodes=np.zeros(2**18 if agents and draws else 0, NODE),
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


@helper
def _work_out(own: Own, seen: Array, i: int, choice: int, reward: float) -> None:
    agent, status = own.agents[i], own.status[0]
    reply = look_up(own, ASK, seen, i, choice, reward, 0)
    agent.answer, agent.known = reply >> SHIFT, status.epoch
    if reply & POPULATION and not agent.listed:
        agent.listed, agent.next = True, status.listed
        status.listed = i


@helper
def look_up(own: Own, task: int, seen: Array, i: int, choice: int, reward: float, size: int) -> int:
    """Python's reply to `ASK` or `EXPLORE`, from the table if it is there."""
    table, kind = own.table, own.agents[own.agents[i].kind]
    row, last = _find(own, task, seen, i, choice, reward, size), table.shape[1] - 1
    if table[row, 0]:
        return int(table[row, last])
    reply = request(own.status, task, i)
    if not reply & PERSONAL:
        kind.reads = kind.reads | (reply & (PERSONAL - 1))
        _make_room(own)
        row = _find(own, task, seen, i, choice, reward, size)
        for k in range(last):
            table[row, k] = table[len(table) - 1, k]
        table[row, last] = reply
    return reply


@inline
def _make_room(own: Own) -> None:
    """Count an entry, and empty the table when it is half full."""
    own.status[0].entries += 1
    if 2 * own.status[0].entries >= len(own.table):
        own.status[0].entries = 1
        for row in range(len(own.table)):
            own.table[row, 0] = 0.0


@helper
def _find(own: Own, task: int, seen: Array, i: int, choice: int, reward: float, size: int) -> int:
    """Write agent i's key into the scratch row, and return the row that has it or is free."""
    table, key, choices = own.table, len(own.table) - 1, len(own.counts)
    kind = own.agents[i].kind
    reads = own.agents[kind].reads
    table[key, 0], table[key, 1], table[key, 2] = 8 * kind + task + 1, own.status[0].epoch, reads
    table[key, 3] = choice if reads & CHOICE else 0
    table[key, 4] = reward if reads & REWARD else 0.0
    table[key, 5] = size if reads & SIZE else 0
    for c in range(choices):
        table[key, _HEAD + c] = seen[i, c] if reads & COUNTS else 0.0
        table[key, _HEAD + choices + c] = own.counts[c] if reads & POPULATION else 0
    mixed, width = np.uint64(0), table.shape[1] - 1
    for k in range(width):
        mixed ^= np.float64(table[key, k]).view(np.uint64)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    row, k = np.int64(mixed >> np.uint64(40)) & (key - 1), 0
    while table[row, 0] and k < width:
        if table[row, k] == table[key, k]:
            k += 1
        else:
            row, k = (row + 1) & (key - 1), 0
    return row
