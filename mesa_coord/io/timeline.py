"""All the times of a record on one clock: of adoption, of waves, of windows, and of its end."""

from __future__ import annotations

import contextlib

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from .._util.errors import InputError, raise_together
from . import slips
from .answers import Cells, Reply, short_years, unreadable
from .cells import number
from .clock import Timescale, clock_for, positions
from .gaps import is_gap, is_like_a_code, is_no_answer, means_never
from .source import shown, some
from .table import key
from .times import durations, read_times
from .waves import is_baseline, wave_order

NO_END = 10**6
"""The last period of an agent that never leaves."""

_WINDOWS = ("entered", "left")


class Timeline:
    """The periods of a record.

    Attributes:
        clock: None if the record has no times at all.
        periods: How many the study has.
        horizon: The last period that a cell names, which may lie after the study's end.
        period_of: For each time in the column of adoption.
        waves: Each row's wave, or "" for the study's end.
        guessed_order: The waves, if only their names and rows put them in order.
    """

    def __init__(
        self,
        cells: Cells,
        answers: dict[str, Reply],
        further: dict[str, Cells],
        agents: Ints,
        notes: list[str],
    ) -> None:
        self.clock: Timescale | None = None
        self.periods = self.horizon = 1
        self.period_of: dict[str, int] = {}
        self.waves = further["waves"].texts if "waves" in further else [""] * len(cells.texts)
        self.guessed_order: list[str] = []
        self._cells = cells
        self._answers = answers
        self._further = further
        self._notes = notes
        if "waves" in further:
            raise_together([slips.lone_wave(further["waves"])])
        self._order = wave_order(self.waves, agents if "waves" in further else None)
        self._later = [wave for wave in self._order if not is_baseline(wave)]
        self._seen_by = dict.fromkeys(self._order, 0)
        self._bounds: dict[str, dict[str, int]] = {}

    def count(self, period: float | str | None, end: str | None, clock: Timescale | None) -> None:
        """Find the clock, unless one is given, and put every time on it."""
        self._period = clock.length if clock else period
        adoptions = [text for text, answer in self._answers.items() if answer is Reply.TIME]
        windows = {role: self._bounds_in(role) for role in _WINDOWS if role in self._further}
        bounds = list(dict.fromkeys(text for texts in windows.values() for text in texts))
        own = adoptions or self._later or bounds
        if not own:
            return
        times, bound_times, ending = self._read(own, bounds, end, named=own is self._later)
        if adoptions:
            self._refuse_slips(adoptions, times, ending, early=clock is None, timed=bool(period))
        if end is not None and not (own is self._later and end in own):
            raise_together([slips.far_end(self._cells, end, times, ending)])

        self.clock = clock or self._own_clock(times, bound_times, ending, own is self._later)
        numbers = dict(zip(own, self.clock.periods_of(times).tolist(), strict=True))
        self.horizon = self.periods = max(1, *numbers.values())
        if end is not None:
            self.periods = max(1, int(self.clock.periods_of(ending)[0]))
            self.horizon = max(self.horizon, self.periods)
        self.clock.starts(self.periods)  # which refuses too many
        if bounds:
            found = dict(zip(bounds, self.clock.periods_of(bound_times).tolist(), strict=True))
            self._bounds = {role: {t: found[t] for t in texts} for role, texts in windows.items()}
        if adoptions:
            self.period_of = numbers
            self._place_waves_beside_times(self.clock)
            if early := [text for text in adoptions if not numbers[text]]:
                whose = self._cells.whose(early[0])
                self._notes.append(f"times such as {whose} lie before the fitted record began")
        elif own is self._later:
            self._seen_by |= numbers

    def seen_by(self, wave: str, answer: Reply) -> int:
        """The period up to which a row of this wave speaks."""
        seen = self._seen_by.get(wave, self.horizon)
        is_unplaced = not seen and self.period_of and not is_baseline(wave)
        return self.horizon if is_unplaced and answer is Reply.YES else seen

    def window(self, role: str, blank: int) -> Ints:
        """For each row, the period in the column `entered` or `left`."""
        if role not in self._further:
            return np.full(len(self.waves), blank)
        known = self._bounds.get(role, {})
        texts = self._further[role].texts
        return np.array([0 if _is_before(text) else known.get(text, blank) for text in texts], int)

    def _bounds_in(self, role: str) -> list[str]:
        """The distinct times in the column of a window."""
        cells = self._further[role]

        def is_time(text: str) -> bool:
            named = cells.gaps.is_missing(text, cells.name) or cells.gaps.is_never(text, cells.name)
            worded = is_no_answer(text) or means_never(text) or _is_before(text)
            return not (is_gap(text) or named or worded)

        return list(filter(is_time, cells.counts))

    def _read(
        self, own: list[str], bounds: list[str], end: str | None, named: bool
    ) -> tuple[pd.Index, pd.Index, pd.Index]:
        """The record's own times, those of its windows, and its end. Waves may be `named`."""
        ends = [] if end is None else [end]
        if named and read_times(own, self._period, []).hasnans:
            return self._counted_waves(own, bounds, ends)
        years = short_years(self._cells, self._answers)
        own_texts = [years.get(text, text) for text in own]
        with contextlib.suppress(InputError):  # together, one date may show how another is meant
            notes: list[str] = []
            times = read_times([*own_texts, *bounds, *ends], self._period, notes)
            if not times.hasnans:
                self._notes += notes
                ending = len(own) + len(bounds)
                return times[: len(own)], times[len(own) : ending], times[ending:]
        times = read_times(own_texts, self._period, self._notes)
        self._refuse_unreadable(own, times.isna().tolist())
        bound_times, ending_time = (
            read_times(texts, self._period, self._notes) if texts else times[:0]
            for texts in (bounds, ends)
        )
        other_kind = type(bound_times) is not type(times)
        self._refuse_unreadable(bounds, (bound_times.isna() | other_kind).tolist())
        if ending_time.hasnans or type(ending_time) is not type(times):
            cause = f"`until` must be the number or date at which the study ends, not {end!r}"
            raise InputError(cause, about="until")
        return times, bound_times, ending_time

    def _counted_waves(
        self, waves: list[str], bounds: list[str], ends: list[str]
    ) -> tuple[pd.Index, pd.Index, pd.Index]:
        """Waves that have only names can only be counted."""
        self.guessed_order = self._order if len(waves) > 1 else []
        self._notes.append(f"took the waves in the order {some(self._order)}")
        self._refuse_unreadable(bounds, [text not in waves for text in bounds])
        if not set(ends) <= set(waves):
            raise InputError(f"`until` must be one of the waves {some(waves)}", about="until")
        own, windows, ending = (
            pd.Index([waves.index(text) + 1 for text in texts], float)
            for texts in (waves, bounds, ends)
        )
        return own, windows, ending

    def _refuse_unreadable(self, texts: list[str], is_wrong: list[bool]) -> None:
        wrong = [text for text, bad in zip(texts, is_wrong, strict=True) if bad]
        if len(wrong) > len(texts) / 2:  # a code can keep a notation from being known
            wrong = list(filter(is_like_a_code, texts)) or wrong
        for cells in (self._further.get(role) for role in _WINDOWS):
            if wrong and cells and wrong[0] in cells.counts and wrong[0] not in self._answers:
                cause = f"{cells.whose(wrong[0])} is no time like the others of the record"
                raise cells.error(wrong[0], cause)
        if wrong:
            raise unreadable(self._cells, wrong, self._answers)

    def _refuse_slips(
        self, texts: list[str], times: pd.Index, ending: pd.Index, early: bool, timed: bool
    ) -> None:
        """Times after the study's end change nothing, so they are not asked about."""
        within = positions(times) <= positions(ending).min(initial=np.inf)
        if within.any():
            texts = [text for text, kept in zip(texts, within, strict=True) if kept]
            doubt = slips.far_time(self._cells, texts, times[within], early)
            if early and not timed:
                doubt = doubt or slips.time_off_the_grid(self._cells, texts, times[within])
            raise_together([doubt])

    def _own_clock(
        self, times: pd.Index, bounds: pd.Index, ending: pd.Index, of_waves: bool
    ) -> Timescale:
        """It begins with the record's own times, and tells the windows within them apart too."""
        if of_waves and self._order == self._later:
            self._notes.append(
                f"those who had adopted by wave {shown(self._later[0])} count as adopting in the "
                "first period; if that wave came before the study, call it 0 or baseline"
            )
        inside = bounds[(times.min() <= bounds) & (bounds <= times.max())]
        everything = times.append(inside).append(ending)
        if of_waves and self._order != self._later and durations(self._later) is not None:
            # Waves such as month_6 count from the baseline, so that is where the study begins.
            clock = clock_for(everything.insert(0, 0.0), self._period, self._notes)
            return clock._replace(first=min(float(clock.length), float(times.min())))
        return clock_for(everything, self._period, self._notes)

    def _place_waves_beside_times(self, clock: Timescale) -> None:
        """Up to which period each wave speaks. If it is on another scale, only the last does."""
        starts = clock.starts(self.periods)
        waves = read_times(self._later, self._period, []) if self._later else None
        is_alike = waves is not None and type(waves) is type(starts) and not waves.hasnans
        if waves is not None and is_alike and waves[0] <= starts[-1] <= waves[-1]:
            seen = starts.searchsorted(waves, "right").tolist()
            self._seen_by |= zip(self._later, seen, strict=True)
        self._seen_by |= dict.fromkeys(self._order[-1:], self.horizon)


def _is_before(text: str) -> bool:
    return key(text) == "before" or number(text) == 0
