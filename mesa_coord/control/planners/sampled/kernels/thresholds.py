"""Rating rewards where nobody imitates, so that an agent's error decides only when it adopts.

Where an agent holds out, a trial shows what its adoption would have won. Its own normal error can
be integrated out: the normal distribution gives the chance that each reward misses that gain.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .....kernels.chance import draw
from .....kernels.graph import weight_at
from .....kernels.jit import Array, Record, helper, inline, kernel
from .....worlds.kernels import KIT, Tally, World, adopt, kit_of, record, spread, tell
from .rating import MOST_WEIGHT, Rating, add_loss, gain, level_at
from .timeline import Timeline, bring_forward, lay_out, undo

_LARGE = 32  # a cascade that is worth remembering
_HOPELESS = 1e200
_REACH, _STEPS = 7.0, 64
_TAIL = ndtr(_REACH - np.arange(2 * _REACH * _STEPS + 2) / _STEPS)


class Trials(NamedTuple):
    """What the trials need beside a world."""

    uncertainty: Array  # the standard deviation of each agent's own error
    least_error: Array  # of all its errors together
    rewards: Array  # scratch: those drawn
    known: Array  # scratch: the value of the large cascade that an agent is known to start, or 0
    tails: Array  # scratch: the chance of holding out at each level
    lacks: Array  # scratch: by period, by how much an agent's threshold is too high to have adopted
    line: Timeline


@inline
def _tail(z: float) -> float:
    """The chance that a standard normal exceeds z."""
    place = (min(max(z, -_REACH), _REACH) + _REACH) * _STEPS
    k = np.uint32(place)
    return _TAIL[k] + (place - k) * (_TAIL[k + np.uint32(1)] - _TAIL[k])


@inline
def _lack(agent: Record, seen: float, common: float, money: float) -> float:
    """By how much an agent's threshold is too high, if its own error is 0.

    Infinite if it cannot adopt at all, and else finite, so that a kit can make up for it.
    """
    if np.isnan(common):
        return np.inf
    if agent.rate > 0:
        lack = (agent.need - seen) / agent.rate + common
    else:
        lack = agent.price * (1 - 1e-12) + common
    return min(lack - money * agent.offered, _HOPELESS)


@helper
def _trial(world: World, known: Array, values: Array, i: int, mark: int) -> float:
    """The value won if holdout i adopted. It stops on meeting a known, far larger cascade."""
    graph, meters = world.graph, world.meters
    told, size, won, rest = mark, adopt(world, i, mark), 0.0, 0.0
    while told < size and rest == 0:
        j = world.order[told]
        if known[j] > 4 * won:
            rest = known[j]
        else:
            size = tell(world, j, size)
            told, won = told + 1, won + values[j]
    for k in range(mark, size):
        meters[world.order[k]].need = world.needs[k]
    for j in world.order[mark:told]:
        for edge in range(np.uint64(graph.out_start[j]), np.uint64(graph.out_start[j + 1])):
            meters[np.uint32(graph.out_agent[edge])].seen -= weight_at(graph.out_weight, edge)
    return won + rest


@helper
def _charge(
    world: World,
    trials: Trials,
    rating: Rating,
    row: int,
    missed: float,
    lack: float,
    common: float,
    money: float,
    kit: float,
) -> None:
    """Charge each level with what a holdout missed, as far as it makes holding out likelier."""
    if lack == np.inf:
        return
    i = rating.agents[row]
    agent, tails = world.agents[i], trials.tails
    scale = 1 / max(trials.uncertainty[i], 1e-100)
    least = (trials.least_error[i] - common) * scale if trials.least_error[i] > -np.inf else -np.inf
    shift = max(least - 4.0, 0.0)  # keeps a limit that lies far out within the table
    count, holding = 0, 0.0
    while count < rating.levels.shape[1]:
        reward = rating.levels[row, count]
        push = kit if reward == KIT else money * reward
        z = (push - lack) * scale
        if push == 0 and agent.rate == 0 and agent.offered == 0:
            z = -np.inf  # even a price below 0 takes some reward
        tails[count] = _tail(max(z, least) - shift)
        if tails[count] < 1e-9:
            break
        holding += rating.chances[row, count] * tails[count]
        count += 1
    scale = 1 / max(holding, 1e-12)
    for level in range(count):
        loss = missed / rating.attention[row] * min(tails[level] * scale, MOST_WEIGHT)
        add_loss(rating, row, level, loss)
    world.counters[0].work += 8 + 2 * count


@helper
def _rate_delay(
    world: World,
    trials: Trials,
    rating: Rating,
    row: int,
    total: float,
    errors: Array,
    own: float,
    money: float,
    kit: float,
) -> None:
    """Charge a row with what each period in which its agent held out has cost by the deadline."""
    i, line = rating.agents[row], trials.line
    seen, lack, size = 0.0, np.inf, 0
    for t in range(line.period[i] - 1):
        seen += line.heard[i, t]
        common = errors[min(t, len(errors) - 1), i] - own
        trials.lacks[t] = lack = min(lack, _lack(world.agents[i], seen, common, money))
    for t in range(line.period[i] - 2, -1, -1):
        size, more = bring_forward(world, line, rating.values, i, size)
        if more > 0:
            missed, common = gain(rating, total, more), errors[0, i] - own
            _charge(world, trials, rating, row, missed, trials.lacks[t], common, money, kit)
            total += more
    undo(world, line, size)


@kernel
def rate_levels(
    world: World,
    trials: Trials,
    rating: Rating,
    errors: Array,
    own: Array,
    money: Array,
    kit: Array,
    tally: Tally,
) -> None:
    """For each world, draw the rewards, add the outcome to the tally and add up the losses."""
    counters, timed = world.counters[0], len(trials.line.period) > 0
    for k in range(len(errors)):
        for row in range(len(rating.agents)):
            level = level_at(rating, row, draw(counters))
            trials.rewards[rating.agents[row]] = rating.levels[row, level]
        won, total = spread(world, trials.rewards, errors[k], money[k], kit[k]), rating.first
        record(world, won, tally, k)
        for i in world.order[:won]:
            total += rating.values[i]
        if not timed and gain(rating, total, np.inf) <= 0:
            continue
        if timed:
            lay_out(world, trials.line, won, trials.rewards, errors[k], money[k], kit[k])
        trials.known[:] = 0
        before, share = counters.work, draw(counters)
        for row in range(len(rating.agents)):
            i = rating.agents[row]
            share += rating.attention[row]
            if share < 1:
                continue
            share -= 1
            if timed:
                _rate_delay(
                    world,
                    trials,
                    rating,
                    row,
                    total,
                    errors[k],
                    own[k, i],
                    money[k],
                    kit_of(kit[k], i),
                )
            elif not np.isnan(world.meters[i].need):
                more = _trial(world, trials.known, rating.values, i, won)
                trials.known[i] = more if more >= _LARGE else 0
                common = errors[k, 0, i] - own[k, i]
                lack = _lack(world.agents[i], world.meters[i].seen, common, money[k])
                _charge(
                    world,
                    trials,
                    rating,
                    row,
                    gain(rating, total, more),
                    lack,
                    common,
                    money[k],
                    kit_of(kit[k], i),
                )
        counters.rating_work += counters.work - before
