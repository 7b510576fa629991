"""Hearsay in a rating: an offer sways its taker's audience, whether or not the taker adopts.

A negative sway puts the audience off. Each of the audience gets a trial of its own, so what they
would win only together is left out.
"""

from __future__ import annotations

import numpy as np

from .....kernels.graph import weight_at
from .....kernels.jit import helper
from .....worlds.kernels import World, kit_of
from .rating import Rating, charge, gain
from .timeline import bring_forward, undo
from .trials import DrawnWorld, Trials, find_lacks, lack_of, push_of, try_adoption


@helper
def apply_hearsay(world: World, trials: Trials, rating: Rating, drawn: DrawnWorld) -> None:
    """Lower the world's errors, in place, by what each agent hears of the drawn offers."""
    graph = world.graph
    for row in range(len(rating.agents)):
        i = rating.agents[row]
        heard = drawn.hearsay * trials.sizes[row, trials.drawn[row]]
        if heard == 0:
            continue
        for edge in range(graph.out_start[i], graph.out_start[i + 1]):
            for t in range(len(drawn.errors)):
                drawn.errors[t, graph.out_agent[edge]] -= heard * weight_at(graph.out_weight, edge)


@helper
def _charge_unswayed(
    trials: Trials, rating: Rating, row: int, missed: float, sway: float, lack: float
) -> None:
    """Charge the levels that, in place of the drawn one, would not make up for a hearer's lack."""
    size = trials.sizes[row, trials.drawn[row]]
    count = rating.levels.shape[1]
    for level in range(count):
        trials.refusals[level] = sway * (trials.sizes[row, level] - size) <= lack
    charge(rating, row, missed, trials.refusals, count)


@helper
def rate_hearsay(
    world: World,
    trials: Trials,
    rating: Rating,
    drawn: DrawnWorld,
    row: int,
    total: float,
    won: int,
) -> None:
    """Charge a row with what another offer to its agent would have won among the audience."""
    graph = world.graph
    times = trials.times
    i = rating.agents[row]
    size = trials.sizes[row, trials.drawn[row]]
    best = trials.sizes[row, -1] if drawn.hearsay > 0 else 0.0
    if size == best:
        return
    for edge in range(graph.out_start[i], graph.out_start[i + 1]):
        j = graph.out_agent[edge]
        sway = drawn.hearsay * weight_at(graph.out_weight, edge)  # of an offer of size 1
        most_help = sway * (best - size)
        push = push_of(trials.rewards[j], drawn.money, kit_of(drawn.kit, j))
        world.counters[0].work += 4 + len(trials.lacks)
        if len(times.period):
            find_lacks(world, trials, drawn, j, 0.0)
            changes = 0
            reached = total
            for t in range(times.period[j] - 2, -1, -1):
                lack = trials.lacks[t] - push
                if not lack < most_help:  # then all levels lose alike
                    break
                if t > 0 and trials.lacks[t - 1] == trials.lacks[t]:  # one trial serves both
                    continue
                changes, more = bring_forward(world, times, rating.values, j, t + 1, changes)
                _charge_unswayed(trials, rating, row, gain(rating, reached, more), sway, lack)
                reached += more
            undo(world, times, changes)
        elif not np.isnan(world.meters[j].need):
            lack = lack_of(world.agents[j], world.meters[j].seen, drawn.errors[0, j], drawn.money)
            lack -= push
            if lack < most_help:
                more = try_adoption(world, trials.known, rating.values, j, won)
                _charge_unswayed(trials, rating, row, gain(rating, total, more), sway, lack)
