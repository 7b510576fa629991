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
from .....worlds.kernels import Tally, World, adopt, record, spread, tell
from .rating import MOST_WEIGHT, Rating, add_loss, gain, level_at
from .timeline import Timeline, bring_forward, lay_out, undo

_LARGE = 32  # a cascade that is worth remembering
_REACH, _STEPS = 7.0, 64
_TAIL = ndtr(_REACH - np.arange(2 * _REACH * _STEPS + 2) / _STEPS)


class Trials(NamedTuple):
    """What the trials need beside a world."""

    uncertainty: Array  # the standard deviation of each agent's own error
    least_error: Array  # of all its errors together
    rewards: Array  # scratch: those drawn
    known: Array  # scratch: the value of the large cascade that an agent is known to start, or 0
    tails: Array  # scratch: the chance of holding out at each level
    lacks: Array  # scratch: by period, the reward that an agent lacks to have adopted by then
    line: Timeline


@inline
def _tail(z: float) -> float:
    """The chance that a standard normal exceeds z."""
    place = (min(max(z, -_REACH), _REACH) + _REACH) * _STEPS
    k = np.uint32(place)
    return _TAIL[k] + (place - k) * (_TAIL[k + np.uint32(1)] - _TAIL[k])


@inline
def _lack(agent: Record, seen: float, common: float, money: float) -> float:
    """The further reward above which an agent adopts, if its own error is 0."""
    if agent.rate > 0:
        lack = min(((agent.need - seen) / agent.rate + common) / money, agent.price * (1 - 1e-9))
        return lack - agent.offered
    return agent.price * (1 - 1e-12) + common - agent.offered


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
) -> None:
    """Charge each level with what a holdout missed, as far as it makes holding out likelier."""
    i = rating.agents[row]
    agent, tails = world.agents[i], trials.tails
    scale = 1 / max(trials.uncertainty[i], 1e-100)
    least = (trials.least_error[i] - common) * scale
    shift = max(least - 4.0, 0.0)  # keeps a limit that lies far out within the table
    count, holding = 0, 0.0
    while count < rating.levels.shape[1]:
        z = (rating.levels[row, count] - lack) * scale * max(money, 1e-50)
        if count == 0 and agent.rate == 0 and agent.offered == 0:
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
            _charge(world, trials, rating, row, missed, trials.lacks[t], common, money)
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
    tally: Tally,
) -> None:
    """For each world, draw the rewards, add the outcome to the tally and add up the losses."""
    counters, timed = world.counters[0], len(trials.line.period) > 0
    for k in range(len(errors)):
        for row in range(len(rating.agents)):
            level = level_at(rating, row, draw(counters))
            trials.rewards[rating.agents[row]] = rating.levels[row, level]
        won, total = spread(world, trials.rewards, errors[k], money[k]), rating.first
        record(world, won, tally, k)
        for i in world.order[:won]:
            total += rating.values[i]
        if not timed and gain(rating, total, np.inf) <= 0:
            continue
        if timed:
            lay_out(world, trials.line, won, trials.rewards, errors[k], money[k])
        trials.known[:] = 0
        before, share = counters.work, draw(counters)
        for row in range(len(rating.agents)):
            i = rating.agents[row]
            share += rating.attention[row]
            if share < 1:
                continue
            share -= 1
            if timed:
                _rate_delay(world, trials, rating, row, total, errors[k], own[k, i], money[k])
            elif not np.isnan(world.meters[i].need):
                more = _trial(world, trials.known, rating.values, i, won)
                trials.known[i] = more if more >= _LARGE else 0
                common = errors[k, 0, i] - own[k, i]
                lack = _lack(world.agents[i], world.meters[i].seen, common, money[k])
                _charge(
                    world, trials, rating, row, gain(rating, total, more), lack, common, money[k]
                )
        counters.rating_work += counters.work - before
