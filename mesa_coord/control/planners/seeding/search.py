"""From a model and limits to seeds: how many sets to draw, and how long to search."""

from __future__ import annotations

import math

import numpy as np

from ...._util.progress import progress_bar
from ...clock import Clock
from .certificate import certify
from .sample import Sampler
from .selection import Limits, Selection

_COVERED, _LEAST = 160, 30
"""The seeds are to cover `_COVERED` × (`_LEAST` + the log of the ways to choose them) sets."""

_FEWEST_MEMBERS, _MOST_MEMBERS = 2 * 10**5, 3 * 10**7  # in a sample, at about 12 bytes each
_MEMBERS_PER_AGENT = 10_000
_LARGEST_SAMPLE = 2**30  # members, whatever the effort, since they are counted in 32 bits
_FIRST = 32  # sets
_PILOT, _FRESH = 1 / 32, 1 / 12  # of the final sample
_WORK, _FAIR_WORK = 10**8, 10**9
_SMALL = 1000  # agents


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
    count, mean_size, final, guarantee = _FIRST, 16.0, False, None
    selection = Selection(sampler.draw(count, rng), limits, rng)
    with clock.until_interrupted(), progress_bar(progress, "drawing sets", None, "sets") as bar:
        began = clock.elapsed
        while not final:
            sets = count * len(selection.sample.groups)
            mean_size = 1 + len(selection.sample.members) / sets
            in_time = clock.remaining / 2 / max(clock.elapsed - began, 1e-9)
            growth = max(min(_growth(selection, sets * mean_size, effort), in_time), 1.0)
            final, began = growth * _PILOT <= 1.5 and count > _FIRST, clock.elapsed
            count = math.ceil(count * (growth if final else np.clip(growth * _PILOT, 1.5, 32)))
            bar.total = bar.n + count * len(selection.sample.groups)
            selection = Selection(sampler.draw(count, rng, mean_size, bar.update), limits, rng)
        plain = limits.groups is None and not limits.fair and limits.goal == math.inf
        # With equal costs the greedy's seeds are hardly ever bettered, except in small networks.
        if not (plain and limits.equal_costs and sampler.size > _SMALL * effort):
            work = (_FAIR_WORK if limits.fair else _WORK) + 5 * len(selection.sample.members)
            selection.improve(effort * work, clock.part(0.7))
        if plain and len(selection.seeds):
            count = math.ceil(max(count * _FRESH, min(count / 4, 2**14)))
            guarantee = certify(selection, sampler.draw(count, rng, mean_size))
    return selection, guarantee


def _growth(pilot: Selection, members: float, effort: float) -> float:
    """How many times larger the final sample should be than a pilot with so many members."""
    size, count = len(pilot.limits.cost), len(pilot.seeds)
    choices = math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
    wanted = _COVERED * (_LEAST + choices) * math.sqrt(len(pilot.sample.groups))
    needed = members * wanted / max(pilot.covered, 1) if count else 0.0
    needed = min(needed, _MEMBERS_PER_AGENT * size)  # for when there is next to nothing to win
    return min(effort * np.clip(needed, _FEWEST_MEMBERS, _MOST_MEMBERS), _LARGEST_SAMPLE) / members
