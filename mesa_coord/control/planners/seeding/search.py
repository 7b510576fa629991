"""From a model and limits to seeds: how many sets to draw, and how long to search."""

from __future__ import annotations

import math

import numpy as np

from ...._util.progress import progress_bar
from ...clock import Clock
from .certificate import certify
from .sample import GUESSED_SET_SIZE, Sampler
from .selection import Limits, Selection

# As in IMM, the more ways there are to choose the seeds, the more sets they must cover.
_COVERED_PER_LOG_CHOICE = 160
_SPARE_LOG_CHOICES = 30  # so that even a single seed is chosen from a fair sample

# The size of a sample, in members, which take about 12 bytes each.
_FEWEST_MEMBERS = 2 * 10**5
_MOST_MEMBERS = 3 * 10**7
_MEMBERS_PER_AGENT = 10_000
_LARGEST_SAMPLE = 2**30  # whatever the effort, since they are counted in 32 bits

# Pilot samples grow until they are a small share of the final one, which they then size well.
_FIRST_SETS = 32
_PILOT_SHARE = 1 / 32
_LEAST_GROWTH = 1.5  # a pilot that would grow less is the last
_MOST_GROWTH = 32  # since a small pilot's estimate is rough

# The certificate's sample judges only one choice of seeds, so it can be smaller.
_FRESH_SHARE = 1 / 12
_SMALL_FRESH_SHARE = 1 / 4  # a larger share is cheap, up to the next number of sets
_SMALL_FRESH_SETS = 2**14

# The work of the local search at the default effort, in visits to members.
_WORK = 10**8
_FAIR_WORK = 10**9  # more, since fairness has many local optima
_WORK_PER_MEMBER = 5
_SEARCH_TIME = 0.7  # of what is left, so that some remains for the certificate

_SMALL_NETWORK = 1000  # agents


def choose(
    sampler: Sampler,
    limits: Limits,
    rng: np.random.Generator,
    effort: float,
    clock: Clock,
    progress: bool = False,
) -> tuple[Selection, float | None]:
    """The seeds that win the most within the limits, and their certificate if one holds.

    Small pilot samples tell how many sets are needed. They are then thrown away, since the
    certificate needs a sample whose size does not depend on what is in it.
    """
    count = _FIRST_SETS
    mean_size = GUESSED_SET_SIZE
    guarantee = None
    selection = Selection(sampler.draw(count, rng), limits, rng)
    with clock.until_interrupted(), progress_bar(progress, "drawing sets", None, "sets") as bar:
        began = clock.elapsed
        final = False
        while not final:
            sets = count * len(selection.sample.groups)
            mean_size = 1 + len(selection.sample.members) / sets
            # The final sample may take half of the time that is left, at the last one's pace.
            in_time = clock.remaining / 2 / max(clock.elapsed - began, 1e-9)
            growth = max(min(_growth(selection, sets * mean_size, effort), in_time), 1.0)
            final = growth * _PILOT_SHARE <= _LEAST_GROWTH and count > _FIRST_SETS
            if not final:
                growth = np.clip(growth * _PILOT_SHARE, _LEAST_GROWTH, _MOST_GROWTH)
            count = math.ceil(count * growth)
            began = clock.elapsed
            bar.total = bar.n + count * len(selection.sample.groups)
            selection = Selection(sampler.draw(count, rng, mean_size, bar.update), limits, rng)

        plain = limits.groups is None and not limits.fair and limits.goal == math.inf
        # With equal costs the greedy's seeds are hardly ever bettered, except in small networks.
        if not (plain and limits.equal_costs and sampler.size > _SMALL_NETWORK * effort):
            work = _FAIR_WORK if limits.fair else _WORK
            work += _WORK_PER_MEMBER * len(selection.sample.members)
            selection.improve(effort * work, clock.part(_SEARCH_TIME))

        if plain and len(selection.seeds):
            cheap = min(count * _SMALL_FRESH_SHARE, _SMALL_FRESH_SETS)
            fresh = sampler.draw(math.ceil(max(count * _FRESH_SHARE, cheap)), rng, mean_size)
            guarantee = certify(selection, fresh)
    return selection, guarantee


def _growth(pilot: Selection, members: float, effort: float) -> float:
    """How many times larger the final sample should be than a pilot with so many members."""
    size = len(pilot.limits.cost)
    count = len(pilot.seeds)
    log_choices = math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
    wanted = _COVERED_PER_LOG_CHOICE * (_SPARE_LOG_CHOICES + log_choices)
    wanted *= math.sqrt(len(pilot.sample.groups))
    needed = members * wanted / max(pilot.covered, 1) if count else 0.0
    needed = min(needed, _MEMBERS_PER_AGENT * size)  # for when there is next to nothing to win
    return min(effort * np.clip(needed, _FEWEST_MEMBERS, _MOST_MEMBERS), _LARGEST_SAMPLE) / members
