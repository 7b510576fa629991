"""The waves of a panel, in their order in time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from .._util.labels import one_spelling
from .times import durations, full_years, read_times

_BASELINE = re.compile(r"(?i)(base|pre(?![a-z])|pretest|before|(\D*[^\W\d])?[ _-]?0(_arm_\d+)?$)")
_MOST_NAMES = 100  # of waves whose order is worth seeking, pair by pair
_ENDLINE = re.compile(r"(?i)end|post|final|after")


def is_baseline(wave: str) -> bool:
    """Whether a wave came before the study, as one called 0 or baseline did."""
    return bool(_BASELINE.match(wave))


def wave_names(cells: Sequence[str]) -> list[str]:
    """Each row's wave in one spelling, and with four digits if it is a year."""
    waves = one_spelling(cells)
    years = full_years(Counter(waves), is_real=lambda _: True)
    return [years.get(wave, wave) for wave in waves]


def wave_order(waves: Sequence[str], agents: Ints | None = None) -> list[str]:
    """The distinct waves from first to last: by their times, their names, or the order of rows.

    `agents` has the agent of each row.
    """
    distinct = [wave for wave in dict.fromkeys(waves) if wave]
    first = [wave for wave in distinct if is_baseline(wave)]
    later = [wave for wave in distinct if not is_baseline(wave)]
    if later and not (times := read_times(later, None, [])).hasnans:
        return first + [later[k] for k in times.argsort(kind="stable")]
    if agents is not None and len(later) <= _MOST_NAMES:
        later = _as_rows_have_them(later, waves, agents)
    middle = [wave for wave in later if not _ENDLINE.match(wave)]
    last = [wave for wave in later if _ENDLINE.match(wave)]
    return first + _by_their_numbers(middle) + _by_their_numbers(last)


def _as_rows_have_them(names: list[str], waves: Sequence[str], agents: Ints) -> list[str]:
    """A wave comes before another if it does so among the rows of most agents that have both."""
    rows = pd.DataFrame({"agent": agents, "wave": waves, "row": range(len(waves))})
    places = rows.pivot_table("row", "agent", "wave", "min")
    places = places.reindex(columns=names).to_numpy(float)
    before = np.array([(places < column[:, None]).sum(axis=0) for column in places.T])
    earlier_waves = (before > before.T).sum(axis=1) if names else np.zeros(0)
    return [names[k] for k in np.argsort(earlier_waves, kind="stable")]


def _by_their_numbers(names: list[str]) -> list[str]:
    """Those with numbers in the order of these, if they can be compared. The others stay put."""
    numbered = [name for name in names if re.search(r"\d", re.sub(r"_arm_\d+$", "", name))]
    spans = durations(numbered)
    if spans is not None and not np.isnan(spans).any():
        ordered = [numbered[k] for k in spans.argsort(kind="stable")]
    elif len({re.sub(r"\d+", "", name) for name in numbered}) == 1:
        ordered = sorted(numbered, key=lambda name: list(map(int, re.findall(r"\d+", name))))
    else:
        return names
    return [ordered.pop(0) if name in numbered else name for name in names]
