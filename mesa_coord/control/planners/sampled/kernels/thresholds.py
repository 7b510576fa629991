"""Rating rewards where nobody imitates, so that an agent's error decides only when it adopts.

Where an agent holds out, a trial shows what its adoption would have won. Its own normal error can
be integrated out: the normal distribution gives the chance that each reward misses that gain.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .....kernels.chance import draw
from .....kernels.jit import Array, helper, inline, kernel
from .....worlds.kernels import Tally, World, kit_of, record, spread
from .hearsay import apply_hearsay, rate_hearsay
from .rating import Rating, charge, gain, level_at
from .timeline import bring_forward, lay_out, undo
from .trials import DrawnWorld, Trials, find_lacks, lack_of, push_of, try_adoption

# A table of the normal distribution's upper tail, which is quicker than working it out.
_REACH = 7.0  # standard deviations to either side
_STEPS = 64  # in each of them
_TAIL = ndtr(_REACH - np.arange(2 * _REACH * _STEPS + 2) / _STEPS)
_FARTHEST_LIMIT = 4.0  # a limit on an error that lies further out is moved here, within the table
_NEGLIGIBLE = 1e-9


@inline
def _tail(z: float) -> float:
    """The chance that a standard normal exceeds z."""
    place = (min(max(z, -_REACH), _REACH) + _REACH) * _STEPS
    k = np.uint32(place)
    return _TAIL[k] + (place - k) * (_TAIL[k + np.uint32(1)] - _TAIL[k])


@helper
def _charge_refusals(
    world: World,
    trials: Trials,
    rating: Rating,
    drawn: DrawnWorld,
    row: int,
    missed: float,
    lack: float,
) -> None:
    """Charge each level with what a holdout missed, as far as it makes holding out likely.

    The `lack` is without the agent's own error.
    """
    if lack == np.inf:
        return
    i = rating.agents[row]
    agent = world.agents[i]
    scale = 1 / max(trials.uncertainty[i], 1e-100)
    least = -np.inf  # of its own error, in standard deviations
    if trials.least_error[i] > -np.inf:
        least = (trials.least_error[i] - (drawn.errors[0, i] - drawn.own[i])) * scale
    shift = max(least - _FARTHEST_LIMIT, 0.0)
    kit = kit_of(drawn.kit, i)
    count = 0
    while count < rating.levels.shape[1]:
        push = push_of(rating.levels[row, count], drawn.money, kit)
        z = (push - lack) * scale
        if push == 0 and agent.rate == 0 and agent.offered == 0:
            z = -np.inf  # even a price below 0 takes some reward
        trials.refusals[count] = _tail(max(z, least) - shift)
        if trials.refusals[count] < _NEGLIGIBLE:
            break
        count += 1
    charge(rating, row, missed, trials.refusals, count)
    world.counters[0].work += 8 + 2 * count


@helper
def _rate_holdout(
    world: World,
    trials: Trials,
    rating: Rating,
    drawn: DrawnWorld,
    row: int,
    total: float,
    won: int,
) -> None:
    """Charge a row with what it has cost in the end that its agent held out."""
    i = rating.agents[row]
    more = try_adoption(world, trials.known, rating.values, i, won)
    common = drawn.errors[0, i] - drawn.own[i]
    lack = lack_of(world.agents[i], world.meters[i].seen, common, drawn.money)
    _charge_refusals(world, trials, rating, drawn, row, gain(rating, total, more), lack)


@inline
def _least_push_above(rating: Rating, drawn: DrawnWorld, row: int, lack: float) -> float:
    """What the first level of a row that is enough takes off a threshold, or -1 if none is."""
    kit = kit_of(drawn.kit, rating.agents[row])
    for level in range(rating.levels.shape[1]):
        push = push_of(rating.levels[row, level], drawn.money, kit)
        if push > lack:
            return push
    return -1.0


@helper
def _rate_delay(
    world: World, trials: Trials, rating: Rating, drawn: DrawnWorld, row: int, total: float
) -> None:
    """Charge a row with what each period in which its agent held out has cost by the deadline."""
    i = rating.agents[row]
    times = trials.times
    find_lacks(world, trials, drawn, i, drawn.own[i])
    # Fresh thresholds for many periods would take many trials. But without an error of its own,
    # one trial serves all the periods in which the same levels are enough for the agent.
    in_strides = len(drawn.errors) > 1 and trials.uncertainty[i] == 0
    changes = 0
    t = times.period[i] - 2
    while t >= 0:
        if in_strides:
            push = _least_push_above(rating, drawn, row, trials.lacks[t])
            if push < 0:  # then all levels lose alike
                break
            while t > 0 and trials.lacks[t - 1] < push:
                t -= 1
        changes, more = bring_forward(world, times, rating.values, i, t + 1, changes)
        if more > 0:
            missed = gain(rating, total, more)
            _charge_refusals(world, trials, rating, drawn, row, missed, trials.lacks[t])
            total += more
        t -= 1
    undo(world, times, changes)


@kernel
def rate_levels(
    world: World,
    trials: Trials,
    rating: Rating,
    errors: Array,
    own: Array,
    money: Array,
    kit: Array,
    hearsay: Array,
    tally: Tally,
) -> None:
    """For each world, draw the rewards, add the outcome to the tally and add up the losses."""
    counters = world.counters[0]
    timed = len(trials.times.period) > 0
    for k in range(len(errors)):
        drawn = DrawnWorld(errors[k], own[k], money[k], kit[k], hearsay[k])
        for row in range(len(rating.agents)):
            level = level_at(rating, row, draw(counters))
            trials.drawn[row] = level
            trials.rewards[rating.agents[row]] = rating.levels[row, level]
        if drawn.hearsay != 0:
            apply_hearsay(world, trials, rating, drawn)

        won = spread(world, trials.rewards, drawn.errors, drawn.money, drawn.kit)
        record(world, won, tally, k)
        total = rating.first
        for i in world.order[:won]:
            total += rating.values[i]
        if timed:
            lay_out(world, trials.times, won, trials.rewards, drawn.errors, drawn.money, drawn.kit)
        elif gain(rating, total, np.inf) <= 0:  # nothing is left to win
            continue

        # Systematic sampling rates each row in its share of the worlds, with one random number.
        trials.known[:] = 0
        before = counters.work
        turn = draw(counters)
        for row in range(len(rating.agents)):
            turn += rating.attention[row]
            if turn < 1:
                continue
            turn -= 1
            if timed:
                _rate_delay(world, trials, rating, drawn, row, total)
            elif not np.isnan(world.meters[rating.agents[row]].need):
                _rate_holdout(world, trials, rating, drawn, row, total, won)
            if drawn.hearsay != 0:
                rate_hearsay(world, trials, rating, drawn, row, total, won)
        counters.rating_work += counters.work - before
