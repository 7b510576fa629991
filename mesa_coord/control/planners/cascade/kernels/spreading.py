"""Cascades in populations where, after a reward, agents only ever switch to the desired choice.

A trial adds to `order` and is undone by `rewind`, so it costs only what it reaches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....kernels.chance import draw
from .....kernels.graph import (
    RATIONAL_IMITATION,
    Graph,
    audience,
    buys,
    imitates,
    neighbours,
    weight_at,
)
from .....kernels.jit import Array, Record, helper, inline, kernel

PRICED = 4
"""The rule code of agents that follow a count of neighbours unless they are bought."""

# The two numbers that the innermost loop needs, kept apart so that they stay in the cache.
METER = np.dtype([("seen", "f8"), ("need", "f8")])

AGENT = np.dtype(
    [
        ("adopted", "?"),
        ("imitated", "?"),  # whether an imitator, perhaps itself, looks at its earning
        ("queued", "?"),  # whether it is among the `changed_earners`
        ("rule", "i1"),
        ("top_holdout", "i4"),  # an imitator's best-earning holdout, when last looked up
        ("model", "i4"),  # and its best-earning adopter
        ("first_item", "i4"),  # of its menu
        ("top_adopter", "f8"),  # no adopter around an imitator earns more than this
        ("adopter_base", "f8"),  # an adopter earns base + slope × seen + reward × games
        ("adopter_slope", "f8"),
        ("holdout_base", "f8"),  # a holdout earns base - slope × seen
        ("holdout_slope", "f8"),
        ("reward", "f8"),
        ("offered", "f8"),  # the part of the reward that was there before the plan
        ("games", "f8"),
        ("gap", "f8"),  # holding out beats adopting by gap - slope × seen - reward × games
        ("slope", "f8"),
        ("tolerance", "f8"),  # negative where a tie goes to the desired choice
        ("earning_tolerance", "f8"),  # likewise
        ("price", "f8"),
        ("cost", "f8"),  # infinite if it may not be paid
        ("time", "f8"),  # when it adopted
    ],
    align=True,
)

TALLY = np.dtype(
    [
        ("size", "i8"),  # of `order`
        ("spread", "i8"),  # how much of `order` has reached its neighbours' meters
        ("changed_earners", "i8"),  # how many there are
        ("adopters", "i8"),
        ("work", "i8"),  # edges visited
        ("clock", "f8"),  # the `time` of the next adoption
        ("random", "u8"),  # the state of the random numbers
        ("payees", "i8"),
        ("max_paid", "i8"),
        ("fee", "f8"),
    ]
)


_WORK_PER_ADOPTER = 8
"""What an adoption takes besides its edges, in the time of one edge."""


class Cascade(NamedTuple):
    """Who has adopted, and what it would take for each of the others."""

    graph: Graph
    agents: Array
    meters: Array  # an agent adopts by itself once the adopters it has `seen` exceed its `need`
    order: Array  # those who adopted, in turn
    changed_earners: Array  # agents whose earning changed, and whose imitators have not looked yet
    tally: Array
    menu: Array  # as `Offers.items`
    imitators: bool
    counts: bool  # whether agents need a number of neighbours, which it is enough to reach
    epsilon: float


@inline
def reply_need(agent: Record) -> float:
    """The weight of adopting neighbours above which adopting is the better reply."""
    if agent.rule == PRICED and buys(agent.reward, agent.price):
        return -np.inf
    lacking = agent.gap + agent.tolerance
    if agent.games > 0:
        lacking -= agent.reward * agent.games
    if agent.slope > 0:
        return lacking / agent.slope
    # Neighbours make no difference to this agent, so it adopts either always or never.
    return -np.inf if lacking < 0 else np.inf


@inline
def earning_at(agent: Record, adopted: bool, seen: float) -> float:
    """What an agent earns on one side, with this weight of adopting neighbours."""
    if adopted:
        return agent.adopter_base + agent.adopter_slope * seen + agent.reward * agent.games
    return agent.holdout_base - agent.holdout_slope * seen


@inline
def earning(cascade: Cascade, i: int) -> float:
    """What agent i earns now."""
    return earning_at(cascade.agents[i], cascade.agents[i].adopted, cascade.meters[i].seen)


@inline
def reset_need(cascade: Cascade, i: int) -> None:
    """Bring a meter up to date after a change of the agent's side or reward."""
    agent = cascade.agents[i]
    if agent.adopted or imitates(agent.rule):
        cascade.meters[i].need = np.inf  # an imitator adopts through `_reconsider` instead
    else:
        cascade.meters[i].need = reply_need(agent)


@inline
def note_earning_change(cascade: Cascade, i: int) -> None:
    """Note that the imitators around i must look again."""
    agent = cascade.agents[i]
    if agent.imitated and not agent.queued:
        agent.queued = True
        cascade.changed_earners[cascade.tally[0].changed_earners] = i
        cascade.tally[0].changed_earners += 1


@inline
def adopt(cascade: Cascade, i: int) -> None:
    """Turn a holdout into an adopter. `spread` then tells its neighbours."""
    tally = cascade.tally[0]
    agent = cascade.agents[i]
    agent.adopted = True
    agent.time = tally.clock
    agent.top_adopter = np.inf
    cascade.meters[i].need = np.inf
    cascade.order[tally.size] = i
    tally.size += 1
    tally.adopters += 1
    tally.clock += 1


@inline
def withdraw(cascade: Cascade, i: int) -> None:
    """Turn an adopter back into a holdout."""
    graph = cascade.graph
    meters = cascade.meters
    cascade.agents[i].adopted = False
    cascade.tally[0].adopters -= 1
    reset_need(cascade, i)
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        meters[graph.out_agent[edge]].seen -= weight_at(graph.out_weight, edge)


@helper
def compare_earnings(cascade: Cascade, i: int) -> float:
    """Look up a holdout's `top_adopter` and `top_holdout`, and return what the latter earns."""
    top_adopter = -np.inf
    top_holdout = i
    level = earning(cascade, i)
    near = neighbours(cascade.graph, i)
    for j in near:
        earned = earning(cascade, j)
        if cascade.agents[j].adopted:
            if earned > top_adopter:
                top_adopter = earned
                cascade.agents[i].model = j
        elif earned > level:
            top_holdout = j
            level = earned
    cascade.agents[i].top_adopter = top_adopter
    cascade.agents[i].top_holdout = top_holdout
    cascade.tally[0].work += len(near)
    return level


@helper
def compare_all_earnings(cascade: Cascade, levels: Array) -> None:
    """For each imitator that holds out, write what an adopter must earn to win it."""
    for i in range(len(cascade.agents)):
        if imitates(cascade.agents[i].rule) and not cascade.agents[i].adopted:
            levels[i] = compare_earnings(cascade, i)


@inline
def _reconsider(cascade: Cascade, i: int, adopter_earning: float) -> None:
    """Let an imitator adopt if it has reason to, now that an adopter around it earns this much."""
    agent = cascade.agents[i]
    if agent.adopted or not imitates(agent.rule):
        return
    agent.top_adopter = max(agent.top_adopter, adopter_earning)
    if agent.rule == RATIONAL_IMITATION and cascade.meters[i].seen <= reply_need(agent):
        return
    # Mostly the holdout that earned most still beats every adopter, which saves a look around.
    if (
        not cascade.agents[agent.top_holdout].adopted
        and agent.top_adopter - earning(cascade, agent.top_holdout) <= agent.earning_tolerance
    ):
        return
    level = compare_earnings(cascade, i)
    if agent.top_adopter - level > agent.earning_tolerance:
        adopt(cascade, i)


@helper
def _alert_imitators(cascade: Cascade) -> None:
    """Let each agent whose earning changed look around again, and its audience too."""
    tally = cascade.tally[0]
    for i in cascade.changed_earners[: tally.changed_earners]:
        cascade.agents[i].queued = False
        earned = earning(cascade, i) if cascade.agents[i].adopted else -np.inf
        _reconsider(cascade, i, -np.inf)
        listeners = audience(cascade.graph, i)
        for j in listeners:
            _reconsider(cascade, j, earned)
        tally.work += 2 * len(listeners)
    tally.changed_earners = 0


@helper
def spread(cascade: Cascade) -> None:
    """Run the cascade to its end."""
    graph = cascade.graph
    meters = cascade.meters
    tally = cascade.tally[0]
    while tally.spread < tally.size or tally.changed_earners:
        # Imitators look only when all meters are up to date, since earnings are read from those.
        if tally.spread == tally.size:
            _alert_imitators(cascade)
            continue
        i = cascade.order[tally.spread]
        tally.spread += 1
        first = graph.out_start[i]
        last = graph.out_start[i + 1]
        tally.work += last - first + _WORK_PER_ADOPTER
        for edge in range(first, last):
            j = graph.out_agent[edge]
            meters[j].seen += weight_at(graph.out_weight, edge)
            if meters[j].seen > meters[j].need:
                adopt(cascade, j)
        if cascade.imitators:
            note_earning_change(cascade, i)
            for j in audience(graph, i):
                note_earning_change(cascade, j)


@inline
def wake(cascade: Cascade, i: int) -> None:
    """Let an agent and its imitators respond to a change that no neighbour's switch caused."""
    reset_need(cascade, i)
    if cascade.meters[i].seen > cascade.meters[i].need:
        adopt(cascade, i)
    note_earning_change(cascade, i)


@helper
def rewind(cascade: Cascade, size: int) -> None:
    """Undo adoptions until `order` has this size."""
    tally = cascade.tally[0]
    for i in cascade.order[size : tally.size]:
        withdraw(cascade, i)
    tally.size = size
    tally.spread = size


@kernel
def offer(cascade: Cascade, agents: Array, rewards: Array) -> None:
    """Raise these agents' rewards to these amounts, and run the cascade."""
    for k in range(len(agents)):
        cascade.agents[agents[k]].reward = rewards[k]
    for i in agents:
        wake(cascade, i)
    spread(cascade)


@inline
def random_share(cascade: Cascade) -> float:
    """A random number between 0 and 1, both excluded."""
    return draw(cascade.tally[0])


@inline
def random_below(cascade: Cascade, count: int) -> int:
    """A random whole number from 0 to count - 1."""
    return int(random_share(cascade) * count)
