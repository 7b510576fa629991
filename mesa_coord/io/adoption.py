"""Records of adoption: for each agent, the periods between which it adopted.

A date, a yes, a no and a gap all say as much, more or less narrowly. So does each wave of a panel,
and an agent's interval is then what its rows have in common.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Flags, Ints
from .._util.errors import InputError
from .answers import (
    NO_ROW,
    Answer,
    cell_texts,
    codes_among,
    either_option,
    read_answers,
    unreadable,
)
from .cells import number
from .gaps import Gaps, is_like_a_code
from .source import counted, option, shown, some
from .times import Periods, count_periods, positions, read_times

__all__ = ["NO_ROW", "Adoptions", "read_adoptions", "wave_order"]

_BASELINE = re.compile(r"(?i)(base|pre(?![a-z])|pretest|before|(\D*[^\W\d])?[ _-]?0(_arm_\d+)?$)")
_ENDLINE = re.compile(r"(?i)end|post|final|after")


@dataclass(frozen=True)
class Adoptions:
    """When each agent adopted. Period 0 is before the study, and `periods + 1` is not by its end.

    Attributes:
        earliest: The first period in which each agent may have adopted.
        latest: The last one.
        starts: The number or date at which each period starts.
        length: Of a period: a number, or a unit such as "month". None if there are no times.
        notes: What was assumed.
    """

    earliest: Ints
    latest: Ints
    starts: pd.Index
    length: float | str | None
    notes: list[str]

    @property
    def periods(self) -> int:
        """How long the study was. A record of only yes and no has one period."""
        return len(self.starts)

    @property
    def dated(self) -> bool:
        """Whether the record has times or waves, and not only yes and no."""
        return self.length is not None

    @property
    def adopted(self) -> Flags:
        """Who is known to have adopted by the end."""
        return self.latest <= self.periods

    @property
    def unknown(self) -> Flags:
        """Who may or may not have adopted by the end."""
        return (self.earliest <= self.periods) & ~self.adopted


def read_adoptions(
    cells: Iterable[Any],
    labels: Sequence[Hashable],
    column: Hashable = "adopted",
    *,
    period: float | str | None = None,
    until: Any = None,
    gaps: Gaps | None = None,
    waves: tuple[Ints, list[str]] | None = None,
) -> Adoptions:
    """Read a column of adoption.

    Args:
        cells: One for each agent, in the order of `labels`. Agents beyond the last have no row.
        labels: For messages.
        column: The column's name, for messages and codes.
        period: The length of a period. Default: as fine as the times.
        until: When observation ended. Default: at the last adoption or wave.
        gaps: The codes for unknown and for never.
        waves: If agents have several cells: each cell's agent by number, and its wave.
    """
    texts = cell_texts(cells)
    agents, rounds = waves or (np.arange(len(texts)), [""] * len(texts))
    absent = np.setdiff1d(np.arange(len(labels)), agents)
    agents = np.append(agents, absent)
    record = _Record(
        str(column), labels, agents, texts + [NO_ROW] * len(absent), rounds + [""] * len(absent)
    )
    return record.adoptions(period, until, gaps or Gaps())


def wave_order(waves: Iterable[str]) -> list[str]:
    """The distinct waves from first to last: by their times, their names, or else as they come."""
    distinct = [wave for wave in dict.fromkeys(waves) if wave]
    later = [wave for wave in distinct if not _BASELINE.match(wave)]
    if later and not (times := read_times(later, None, [])).hasnans:
        later = [later[k] for k in times.argsort(kind="stable")]
    else:
        numbers = {wave: re.findall(r"\d+", wave) for wave in later}
        alike = len({re.sub(r"\d+", "", wave) for wave in later if numbers[wave]}) == 1
        later.sort(key=lambda w: (bool(_ENDLINE.match(w)), alike and list(map(int, numbers[w]))))
    return [wave for wave in distinct if _BASELINE.match(wave)] + later


@dataclass
class _Record:
    """The rows of a record: each has an agent, a text, and a wave or "" for the study's end."""

    column: str
    labels: Sequence[Hashable]
    agents: Ints
    texts: list[str]
    waves: list[str]

    def adoptions(self, period: float | str | None, until: Any, gaps: Gaps) -> Adoptions:
        self.notes: list[str] = []
        self.period, self.end = period, None if until is None else cell_texts([until])[0]
        order = wave_order(self.waves)
        timed = period is not None and not order
        self.answers = read_answers(self.texts, self.column, gaps, self.notes, timed)
        times = [text for text, answer in self.answers.items() if answer is Answer.TIME]
        if times:
            found = self._of_times(times)
            period_of = dict(zip(times, found.numbers.tolist(), strict=False))
            seen_by = self._waves_beside_times(order, found)
        elif later := [wave for wave in order if not _BASELINE.match(wave)]:
            found, period_of = self._of_waves(order, later), {}
            seen_by = dict.fromkeys(order, 0) | dict(zip(later, found.numbers, strict=False))
        else:
            found, period_of, seen_by = None, {}, dict.fromkeys(order, 0)
        starts = pd.Index([1.0]) if found is None else found.starts
        earliest, latest = self._intervals(period_of, seen_by, len(starts))
        last = len(starts) if found is None or self.end is None else int(found.numbers[-1])
        if late := int(((last < latest) & (latest <= len(starts)) & (earliest > last)).sum()):
            self.notes.append(f"{late:,} adopt after {until}, and count as not having adopted")
        if len(times) > 1 and self.end is None and latest.max() <= last:
            self._doubt_that_all_adopt(latest, period_of)
        elif earliest.max() <= last < latest.max() and latest.min() <= last:
            self.notes.append(
                f"warning: by column {self.column!r} nobody is known to have held out; if some of "
                "the unknown have, name their code with --never"
            )
        earliest, latest = np.minimum(earliest, last + 1), np.minimum(latest, last + 1)
        return Adoptions(earliest, latest, starts[:last], found and found.length, self.notes)

    def _of_times(self, texts: list[str]) -> Periods:
        """The periods of the times of adoption, and last that of the study's end."""
        times = self._read(texts)
        if wrong := [text for text, bad in zip(texts, times.isna(), strict=False) if bad]:
            if len(wrong) > len(texts) / 2:  # a code can keep a notation from being known
                wrong = list(filter(is_like_a_code, texts)) or wrong
            agent = self.labels[self.agents[self.texts.index(wrong[0])]]
            raise unreadable(wrong, f"agent {agent!r} in column {self.column!r}", self.answers)
        places, codes = positions(times), codes_among(texts)
        if self.period is None and (far := _far_off(texts, places[: len(texts)], codes)):
            raise InputError(
                f"in column {self.column!r} the period {' and '.join(far)} lies far from all "
                f"others; {either_option(far)}; if it is right, give the length of a --period"
            )
        if codes:
            self.notes.append(
                f"warning: took {' and '.join(codes)} in column {self.column!r} for a period, "
                f"though it looks like a code; {either_option(codes)}"
            )
        return count_periods(times, self.period, self.notes)

    def _of_waves(self, order: list[str], later: list[str]) -> Periods:
        """The periods of the waves after the baseline, and last that of the study's end."""
        if read_times(later, self.period, []).hasnans:  # names, which can only be counted
            self.notes.append(f"took the waves in the order {some(order)}")
            if self.end not in (None, *later):
                raise InputError(f"until must be one of the waves {some(later)}")
            places = [*range(len(later)), *([later.index(self.end)] if self.end else [])]
            times = pd.Index(places, float) + 1
        else:
            times = self._read(later)
        if order == later:
            self.notes.append(
                f"those who had adopted by wave {shown(later[0])} count as adopting in the first "
                "period; if that wave came before the study, call it 0 or baseline"
            )
        return count_periods(times, self.period, self.notes)

    def _read(self, texts: list[str]) -> pd.Index:
        """The times, and then the study's end, which may be written as they are or otherwise."""
        if self.end is None:
            return read_times(texts, self.period, self.notes)
        with contextlib.suppress(InputError):
            notes: list[str] = []
            if not (together := read_times([*texts, self.end], self.period, notes)).hasnans:
                self.notes += notes
                return together
        times, end = (read_times(some, self.period, self.notes) for some in (texts, [self.end]))
        if not times.hasnans and (end.hasnans or type(end) is not type(times)):
            raise InputError(
                f"until must be the number or date at which the study ends, not {self.end!r}"
            )
        return times.append(end)

    def _waves_beside_times(self, order: list[str], found: Periods) -> dict[str, int]:
        """Up to which period each wave speaks. If it is on another scale, only the last does."""
        last = len(found.starts)
        later = [wave for wave in order if not _BASELINE.match(wave)]
        seen_by = dict.fromkeys(order, 0)
        if later and not (waves := read_times(later, self.period, [])).hasnans:
            starts = found.starts
            if type(waves) is type(starts) and waves[0] <= starts[-1] <= waves[-1]:
                seen_by |= zip(later, starts.searchsorted(waves, "right").tolist(), strict=True)
        return seen_by | dict.fromkeys(order[-1:], last)

    def _intervals(
        self, period_of: dict[str, int], seen_by: dict[str, int], last: int
    ) -> tuple[Ints, Ints]:
        """Each agent's first and last possible period. Of rows that disagree, the earliest yes."""

        def interval(text: str, wave: str) -> tuple[int, int]:
            answer, by = self.answers[text], seen_by.get(wave, last)
            if answer is Answer.TIME:
                return period_of[text], period_of[text]
            if answer is Answer.YES and period_of and not by and not _BASELINE.match(wave):
                by = last
            return {
                Answer.BEFORE: (0, 0),
                Answer.YES: (min(by, 1), by),
                Answer.NO: (by + 1, last + 1),
                Answer.UNKNOWN: (1, last + 1),
            }[answer]

        rows = list(zip(self.texts, self.waves, strict=True))
        known = {row: interval(*row) for row in set(rows)}
        first, final = np.array([known[row] for row in rows], np.int64).T
        earliest, latest = np.zeros(len(self.labels), np.int64), np.full(len(self.labels), last + 1)
        np.minimum.at(latest, self.agents, final)
        possible = first <= latest[self.agents]
        np.maximum.at(earliest, self.agents[possible], first[possible])
        against = [i for i in np.flatnonzero(~possible & (first > 1)).tolist() if self.texts[i]]
        if against:
            self.notes.append(
                f"the waves disagree on {counted(len(set(self.agents[against])), 'agent')}, such "
                f"as {self.labels[self.agents[against[0]]]!r}; the earliest adoption counts"
            )
        return earliest, latest

    def _doubt_that_all_adopt(self, latest: Ints, period_of: dict[str, int]) -> None:
        """Records often write never as 0, or as the period after the last."""
        counts = np.bincount(latest)
        final = [text for text, period in period_of.items() if period == len(counts) - 1]
        if len(final) == 1 and counts[-1] >= max(3 * counts[1:-1].max(initial=0), 10):
            raise InputError(
                f"by column {self.column!r} all the {counts[-1]:,} who are left adopt in the last "
                f"period; give {option('never', *final)} if that means never, or "
                f"{option('until', *final)} if it is right"
            )
        code = next((text for text in self.answers if number(text) == 0), final[-1])
        self.notes.append(
            f"warning: by column {self.column!r} everybody adopts; if {shown(code)} means never, "
            f"give {option('never', code)}"
        )


def _far_off(texts: list[str], places: Any, codes: list[str]) -> list[str]:
    """The codes, or else the first or last time, if they lie far from all other times."""
    coded = np.array([f"{number(text):.15g}" in codes for text in texts])
    for odd in (coded, places == places.max(), places == places.min()):
        rest = np.unique(places[~odd])
        if odd.any() and len(rest) >= (1 if odd is coded else 3):
            step = np.diff(rest).min() if len(rest) > 1 else 1
            distances = np.abs(places[odd, None] - rest).min(axis=1)
            if distances.max() > max(2 * np.ptp(rest), 20 * step):
                return [texts[k] for k in sorted(np.flatnonzero(odd), key=places.__getitem__)]
    return []
