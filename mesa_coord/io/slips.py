"""Times that are likelier a slip or a code than meant, and that would change what others mean.

The first and last time set the length of the study, and so what every "no" means. The finest sets
the length of a period. Each check gives a question, or None.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, Remedy
from .answers import Cells, never_or_unknown
from .cells import number
from .clock import finest_length, positions
from .gaps import as_gap, as_real, likely_codes
from .source import shown, some

_FAR_STEPS = 20  # a gap of so many steps, and of twice the study, is far for any number of cells
_LONE_STEPS = 3.5  # for a lone cell, so is one of so many steps and of a third of the study
_FAR_END_STEPS = 10
_LONE_SHARE = 0.02
_ENOUGH_CELLS = 8  # to show what is usual
_MOST_ON_A_GRID = 60  # distinct times
_FEWEST_IN_A_CROWD = 5
_CROWD_PER_HOLDOUT = 5
_RECENT_PERIODS = 3
_UNLIKELY = 0.01
_UNLIKELY_IN_A_GROUP = 1e-6  # since there are many groups, and adoption may sweep one
_ROWS_PER_WAVE = 5
_MOST_SLIPS = 3
_MANY_GIVING_UP = 1 / 3  # of the adopters
_ORDER = "order"  # as a code, it stands for the order of the waves


def far_time(cells: Cells, texts: list[str], times: pd.Index, early: bool) -> InputError | None:
    """Ask about times that lie far after all others, or before them if `early` ones matter."""
    doubted = np.array([not cells.is_real(text) for text in texts])
    places = positions(times)
    # Only a number that stands for itself can be a code, and so not 98 for 1998.
    values = np.where(np.array(list(map(number, texts))) == places, places, np.nan)
    codes = np.isin(values, list(map(float, likely_codes(values)))) & doubted
    odd = codes if codes.any() else _far_side(places, np.array([cells.counts[t] for t in texts]))
    if not (odd & doubted).any():
        return None
    is_late = places[odd].max() > places[~odd].max()
    if not (is_late or early or codes.any()):
        return None
    far = [texts[k] for k in sorted(np.flatnonzero(odd & doubted), key=places.__getitem__)]
    right = as_real(cells.name, *(text.removesuffix(".0") for text in far), when="if it is right")
    never, unknown = never_or_unknown(far, cells.name)
    if len(far) > _MOST_SLIPS and not codes.any():
        cause = (
            f"the times fall into two runs far apart, one from {cells.whose(far[0])}; if they "
            "are dates or short years, write them like 2024-03-31 or 2024"
        )
        return cells.error(far[0], cause, right)
    # A program writes its first day, such as 1970-01-01, where it has no date.
    is_shared = cells.counts[far[0]] > _MOST_SLIPS
    remedies = [never, unknown, right] if is_late or is_shared or codes.any() else [right, unknown]
    side = "after" if is_late else "before"
    cause = (
        f"the time {cells.whose(far[0])} lies long {side} all others; correct it if it is a slip"
    )
    return cells.error(far[0], cause, *remedies)


def far_end(cells: Cells, until: str, times: pd.Index, end: pd.Index) -> InputError | None:
    """Ask about an end of the study that lies far after the last of its times."""
    rest = np.unique(positions(times))
    if not _is_far(positions(end)[0] - rest[-1], rest, _FAR_END_STEPS) or cells.is_real(until):
        return None
    cause = f"`until` is {until}, long after the last time in column {cells.name!r}"
    return InputError(cause, Remedy("if it is right", real=until), about="until")


def time_off_the_grid(cells: Cells, texts: list[str], times: pd.Index) -> InputError | None:
    """Ask about the one cell without which all periods would be longer."""
    others = cells.total(texts) - 1
    if not 4 <= len(texts) <= _MOST_ON_A_GRID or others < max(_ENOUGH_CELLS, 2 * (len(texts) - 1)):
        return None
    fine = finest_length(times)
    for k, text in enumerate(texts):
        is_lone = cells.counts[text] == 1 and not cells.is_real(text)
        if is_lone and _is_longer(coarse := finest_length(times.delete(k)), fine):
            return cells.error(
                text,
                f"only the time {cells.whose(text)} falls between the periods of all others; "
                "correct it if it is a slip",
                Remedy("if it belongs in one of those", period=_as_option(coarse)),
                Remedy("if periods are that short", period=_as_option(fine)),
            )
    return None


def lone_wave(waves: Cells) -> InputError | None:
    """Ask about a wave that only one row has, since it would be a period for everyone."""
    sizes = [size for wave, size in waves.counts.items() if wave]
    if not sizes or np.median(sizes) < _ROWS_PER_WAVE:
        return None
    for wave, size in waves.counts.items():
        if wave and size == 1 and not waves.is_real(wave):
            cause = f"no other row has the wave {waves.whose(wave)}; correct it if it is a slip"
            return waves.error(wave, cause, as_real(waves.name, wave, when="if it is right"))
    return None


def waves_out_of_order(
    waves: Cells, order: list[str], gave_up: int, adopted: int
) -> InputError | None:
    """Waves with mere names follow the rows. If many then give up, that order may be wrong."""
    if gave_up < max(_FEWEST_IN_A_CROWD, _MANY_GIVING_UP * adopted) or waves.is_real(_ORDER):
        return None
    return InputError(
        f"if the waves came in the order {some(order)}, {gave_up:,} of {adopted:,} adopters give "
        f"up; if not, write their numbers or dates in column {waves.name!r}",
        as_real(waves.name, _ORDER, when="if that is their order"),
    )


def unknown_for_never(cells: Cells, unknown: list[str], holdouts: int) -> InputError | None:
    """Surveys skip the question of when for those who have not adopted, and mark it as missing."""
    unnamed = [text for text in unknown if text and not cells.gaps.is_missing(text, cells.name)]
    if holdouts > 1 or cells.total(unnamed) < _FEWEST_IN_A_CROWD:
        return None
    code = max(unnamed, key=cells.counts.__getitem__)
    cause = f"by column {cells.name!r} hardly anyone holds out, and {shown(code)} stands for "
    cause += f"{cells.counts[code]:,} of the agents"
    unknown_too = as_gap(cells.name, *unnamed)
    return cells.error(code, cause, Remedy("if that means never", never=code), unknown_too)


def crowded_period(periods: Ints, holdouts: Flags, groups: Sequence[Hashable]) -> int | None:
    """The period in which all who are left adopt, far faster than any did before.

    Many studies write never as the last period plus one, and some only in some of their groups.

    Args:
        periods: When each agent adopted, or 0 if it did not or the time is unknown.
        holdouts: Who is known not to have adopted.
        groups: Each agent's group.
    """
    if _chance_of_the_crowd(periods, holdouts) < _UNLIKELY:
        return int(periods.max())
    members = defaultdict(list)
    for agent, group in enumerate(groups):
        members[group].append(agent)
    for own in members.values() if len(members) > 1 else ():
        if _chance_of_the_crowd(periods[own], holdouts[own]) < _UNLIKELY_IN_A_GROUP:
            return int(periods[own].max())
    return None


def zeros_for_never(cells: Cells, zeros: list[str], holdouts: int) -> InputError | None:
    """Among times, 0 means before the study. But if nobody is left, it may well mean never."""
    count = cells.total(zeros)
    if not count or cells.is_real(zeros[0]) or holdouts > (count > 2) + count // _CROWD_PER_HOLDOUT:
        return None
    return cells.error(
        zeros[0],
        f"by column {cells.name!r} hardly anyone holds out, and {shown(zeros[0])} stands for "
        f"{count:,} of the agents",
        Remedy("if that means never", never="0"),
        as_real(cells.name, "0", when="if they had adopted before the study"),
        as_gap(cells.name, "0"),
    )


def _chance_of_the_crowd(periods: Ints, holdouts: Flags) -> float:
    """That so many adopt in the last period, at the highest rate of the few before it."""
    adopting = np.bincount(periods)[1:]
    left = int(holdouts.sum())
    if np.count_nonzero(adopting) < 2:
        return 1.0
    crowd = int(adopting[-1])
    if crowd < _FEWEST_IN_A_CROWD or left > crowd // _CROWD_PER_HOLDOUT:
        return 1.0
    at_risk = adopting[::-1].cumsum()[::-1] + left
    rate = (adopting / at_risk)[:-1][-_RECENT_PERIODS:].max()
    return float(bdtrc(crowd - 1, crowd + left, rate))


def _far_side(places: Floats, counts: Ints) -> Flags:
    """The times beyond the widest gap, on the side that has fewer, if that gap is too wide."""
    distinct = np.unique(places)
    if len(distinct) < 2:
        return np.zeros(len(places), bool)
    later = places > distinct[np.diff(distinct).argmax()]
    sides = (later, ~later)
    odd = min(sides, key=lambda side: (len(np.unique(places[side])), counts[side].sum()))
    rest = np.unique(places[~odd])
    gap = np.diff(distinct).max()
    usual = counts[~odd].sum()
    if usual >= _ENOUGH_CELLS and counts[odd].sum() <= max(2, _LONE_SHARE * usual):
        steps = np.diff(rest) if len(rest) > 1 else np.ones(1)
        return odd & (gap > max(_LONE_STEPS * steps.min(), 2 * steps.max(), np.ptp(rest) / 3))
    return odd & (len(rest) > 2 and _is_far(gap, rest, _FAR_STEPS))


def _is_far(gap: float, rest: Floats, steps: int) -> bool:
    step = np.diff(rest).min() if len(rest) > 1 else 1.0
    return bool(gap > max(2 * np.ptp(rest), steps * step))


def _is_longer(one: float | str, other: float | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one != other
    return one > 1.5 * other  # and so not by rounding


def _as_option(length: float | str) -> str:
    return length if isinstance(length, str) else f"{length:.6g}"
