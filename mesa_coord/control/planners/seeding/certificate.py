"""How near the best a choice of seeds is proven to be."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaincinv

from ...._util.arrays import Floats, Ints
from .sample import Sample
from .selection import Limits, Selection

CONFIDENCE = 0.99
"""The chance that a certificate is true."""

_PREFIXES = 7  # how many beginnings of the seeds give an upper bound; each takes a pass over all


def certify(selection: Selection, fresh: Sample, confidence: float = CONFIDENCE) -> float:
    """A share of what the best seeds add, which the selected ones add at least.

    The selection's own sample flatters its seeds, so a `fresh` one bounds what they add from below.
    The best seeds do not depend on the selection's sample, so that one can bound them from above.
    The sizes of both samples must have been fixed before they were drawn.
    """
    risk = (1 - confidence) / 2  # for each of the two bounds
    drawn = selection.sample.drawn
    covered = fresh.covered_by(selection.seeds, len(selection.limits.cost))
    least = _least_chance(covered, fresh.drawn, risk)
    most = 1 - _least_chance(drawn - most_covered(selection), drawn, risk)
    return min(least / most, 1.0)


def most_covered(selection: Selection) -> float:
    """No seeds within the budget and the cap cover more of the selection's sample.

    By submodularity they cover at most what any other seeds do, plus what each would add to those
    alone. The mean of several such bounds is one too, and is often lower than each.
    """
    limits = selection.limits
    own = selection.covered
    allowed = np.flatnonzero(np.isfinite(limits.cost) & (limits.cost <= limits.budget))
    cost = limits.cost[allowed]
    bounds = []
    all_covered = 0
    all_gains = np.zeros(len(allowed))
    for count, (covered, gains) in enumerate(selection.prefixes(_PREFIXES), 1):
        all_covered += covered
        all_gains += gains[allowed]
        bounds.append(covered + _best_sum(gains[allowed], cost, limits))
        bounds.append((all_covered + _best_sum(all_gains, cost, limits)) / count)
    if limits.equal_costs:  # the greedy's own bound, which a few prefixes may miss
        bounds.append(own / (1 - math.exp(-1)))
    return min(bounds)


def _best_sum(gains: Floats | Ints, cost: Floats, limits: Limits) -> float:
    """At least the highest sum of gains within the limits: by the cap, or a fractional knapsack."""
    left_out = max(len(gains) - limits.most, 0)
    by_cap = float(np.partition(np.append(gains, 0), left_out)[left_out + 1 :].sum())
    if limits.budget == np.inf:
        return by_cap
    # The knapsack takes all who are free, and then the others by their gain for the money.
    free = cost == 0
    order = np.flatnonzero(~free)[np.argsort(-gains[~free] / cost[~free])]
    spent = np.append(0, np.cumsum(cost[order]))
    won = np.append(0, np.cumsum(gains[order]))
    return min(by_cap, float(gains[free].sum() + np.interp(limits.budget, spent, won)))


def _least_chance(hits: float, trials: int, risk: float) -> float:
    """The Clopper–Pearson lower limit.

    With one hit fewer it also holds for the mean of unequal chances, as stratified roots have
    (Hoeffding, 1956).
    """
    if hits <= 1:
        return 0.0
    return float(betaincinv(hits - 1, trials - hits + 2, risk))
