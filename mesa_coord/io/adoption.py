"""Records of adoption: for each agent, the periods between which it adopted.

A date, a yes, a no and a gap all say as much, more or less narrowly. So does each wave of a panel,
and an agent's interval is then what its rows have in common. All times of a record are put on one
clock. The checks look only at agents with a row, so no outsider can switch one off.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Flags, Ints
from .._util.errors import InputError, Message, Remedy, raise_together
from . import slips
from .answers import Cells, Reply, cell_texts, read_answers
from .cells import number, yes_or_no
from .clock import Timescale as Timescale
from .doubts import with_all_doubts
from .gaps import NO_CODES, TIES, UNLISTED, Gaps, as_real, in_column, is_gap
from .source import counted, shown
from .table import key
from .timeline import NO_END as NO_END
from .timeline import Timeline
from .waves import wave_names

NO_ROW = "\0"
"""Stands in a column for an agent that has no row."""

_FEW_OUTSIDERS = 0.05  # of all agents; what is assumed of fewer hardly moves a fit
_FEWEST_OUTSIDERS = 5


class Column(NamedTuple):
    """A further column of a record, with a cell beside each of the column of adoption."""

    name: Hashable
    cells: Iterable[Any]


@dataclass(frozen=True)
class Adoptions:
    """When each agent adopted. Period 0 is before the study, and `periods + 1` is not by its end.

    Attributes:
        earliest: The first period in which each agent may have adopted.
        latest: The last one.
        starts: The number or date at which each period starts.
        length: Of a period: a number, or a unit such as "month". None if there are no times.
        notes: What was assumed.
        entered: The first period in which each agent could adopt. It may lie after the record.
        left: The last such period, or `NO_END`.
        gave_up: How many said no after they had said yes. They still count as adopters.
    """

    earliest: Ints
    latest: Ints
    starts: pd.Index
    length: float | str | None
    notes: list[str]
    entered: Ints
    left: Ints
    gave_up: int

    @property
    def periods(self) -> int:
        """How long the study was. A record of only yes and no has one period."""
        return len(self.starts)

    @property
    def dated(self) -> bool:
        """Whether the record has times or waves, and not only yes and no."""
        return self.length is not None

    @property
    def clock(self) -> Timescale | None:
        """How its times are counted, if it has any."""
        return None if self.length is None else Timescale(self.starts[0], self.length)

    @property
    def adopted(self) -> Flags:
        """Who is known to have adopted by the end."""
        return self.latest <= self.periods

    @property
    def unknown(self) -> Flags:
        """Who may or may not have adopted by the end."""
        return (self.earliest <= self.periods) & ~self.adopted


class Rows(NamedTuple):
    """What a file says about the rows of its record.

    Attributes:
        agents: The number of each row's agent.
        numbers: The number of each row in the file.
        waves: Each row's wave, if it is a panel.
        events: The names of columns that may say whose time is that of an adoption.
        surveyed: How many agents have no row here, but one of their own in the network's file.
    """

    agents: Ints
    numbers: Sequence[int] | None = None
    waves: Column | None = None
    events: Sequence[str] = ()
    surveyed: int = 0


def read_adoptions(
    cells: Iterable[Any] | None,
    labels: Sequence[Hashable],
    column: Hashable = "adopted",
    *,
    period: float | str | None = None,
    until: Any = None,
    gaps: Gaps | None = None,
    entered: Column | None = None,
    left: Column | None = None,
    event: Column | None = None,
    clock: Timescale | None = None,
    rows: Rows | None = None,
) -> Adoptions:
    """Read a column of adoption.

    Args:
        cells: One for each agent, in the order of `labels`. Agents beyond the last, and those with
            `NO_ROW`, have no row. None if nobody has adopted yet.
        labels: For messages.
        column: The column's name, for messages and codes.
        period: The length of a period. Default: as fine as the times.
        until: When observation ended. Default: at the last time or wave.
        gaps: The codes for unknown and for never, and the odd values that are real.
        entered: When each agent could first adopt.
        left: When it could last adopt.
        event: Whether each time is that of an adoption, or only when the agent was last seen.
        clock: To count periods by, in the place of the record's own.
        rows: If the cells are those of a file, and not one for each agent.
    """
    size = len(labels) if rows is None else len(rows.agents)
    texts = [""] * size if cells is None else cell_texts(cells)
    rows = rows or Rows(np.arange(len(texts)))
    present = [i for i, text in enumerate(texts) if text != NO_ROW]
    agents = rows.agents[present]
    owners = [labels[agent] for agent in agents.tolist()]
    numbers = None if rows.numbers is None else [rows.numbers[i] for i in present]

    def as_cells(given: Column) -> Cells:
        own = cell_texts(given.cells)
        own = ["" if i >= len(own) or own[i] == NO_ROW else own[i] for i in present]
        return Cells(str(given.name), own, owners, gaps or Gaps(), numbers)

    waves = rows.waves and Column(rows.waves.name, wave_names(cell_texts(rows.waves.cells)))
    further = {"waves": waves, "entered": entered, "left": left, "event": event}
    own = as_cells(Column(column, texts))
    others = {role: as_cells(given) for role, given in further.items() if given is not None}
    end = None if until is None else cell_texts([until])[0]

    def read(how: Mapping[str, Any]) -> Adoptions:
        codes = own.gaps.with_answers(how)
        record = _Record(
            replace(own, gaps=codes),
            {role: replace(other, gaps=codes) for role, other in others.items()},
            labels,
            rows._replace(agents=agents),
        )
        return record.adoptions(how["period"], end, clock, checked=cells is not None)

    return with_all_doubts(read, {"period": period} | NO_CODES)


class _Record:
    """The rows of a record, and the steps from their cells to each agent's interval."""

    def __init__(
        self, cells: Cells, further: dict[str, Cells], labels: Sequence[Hashable], rows: Rows
    ) -> None:
        self.cells = cells
        self.further = further
        self.labels = labels
        self.rows = rows
        self.notes: list[str] = []
        self.has_row = np.zeros(len(labels), bool)
        self.has_row[rows.agents] = True

    def adoptions(
        self, period: float | str | None, end: str | None, clock: Timescale | None, checked: bool
    ) -> Adoptions:
        cells = self.cells
        further = self.further
        timed = "event" in further or (period is not None and not further)
        answers = read_answers(cells, self.notes, timed)
        line = Timeline(cells, answers, further, self.rows.agents, self.notes)
        doubt = self._doubt_about_outsiders() if checked else None
        try:
            line.count(period, end, clock)
        except InputError as error:
            raise_together([error, doubt])
        said = self._with_events([answers[text] for text in cells.texts])
        earliest, latest, gave_up = self._intervals(said, line)
        if line.guessed_order:
            adopted = int((latest <= line.horizon).sum())
            order = slips.waves_out_of_order(further["waves"], line.guessed_order, gave_up, adopted)
            raise_together([order])
        entered, left = self._windows(earliest, latest, line)
        if end is None and "event" not in further and line.period_of:
            raise_together([self._doubt_that_all_adopt(answers, earliest, latest, line), doubt])
        raise_together([doubt])
        last = line.periods
        self._note_the_outcome(earliest, latest, last, line.horizon, end)
        if cells.gaps.is_missing(UNLISTED, cells.name):
            earliest[~self.has_row] = 1
        else:
            earliest[~self.has_row] = last + 1
        starts = line.clock.starts(last) if line.clock else pd.Index([1.0])
        return Adoptions(
            np.minimum(earliest, last + 1),
            np.minimum(latest, last + 1),
            starts,
            line.clock.length if line.clock else None,
            self.notes,
            entered,
            left,
            gave_up,
        )

    def _with_events(self, said: list[Reply]) -> list[Reply]:
        """Beside a column of events, a time without one is a no until then."""
        if (event := self.further.get("event")) is None:
            return said
        is_inverse = key(event.name).startswith("censor")
        happened = {text: yes_or_no(text) for text in event.counts}
        for text, flag in happened.items():
            if flag is None and not (is_gap(text) or event.gaps.is_missing(text, event.name)):
                raise event.error(text, f"{event.whose(text)} must say yes or no")
        with_events = []
        for answer, text in zip(said, event.texts, strict=True):
            if happened[text] is None:
                with_events.append(Reply.UNKNOWN)
            elif happened[text] == is_inverse:
                with_events.append(Reply.NO)
            else:
                with_events.append(Reply.YES if answer in (Reply.NO, Reply.UNKNOWN) else answer)
        return with_events

    def _intervals(self, said: list[Reply], line: Timeline) -> tuple[Ints, Ints, int]:
        """Each agent's first and last possible period, and how many gave up after a yes."""
        never = line.horizon + 1

        def interval(answer: Reply, text: str, wave: str) -> tuple[int, int]:
            seen = line.seen_by(wave, answer)
            if answer is Reply.TIME:
                return line.period_of[text], line.period_of[text]
            if answer is Reply.BEFORE:
                return 0, 0
            if answer is Reply.YES:
                return min(seen, 1), seen
            if answer is Reply.NO:
                return line.period_of.get(text, seen) + 1, never
            return 1, never

        agents = self.rows.agents
        cases = list(zip(said, self.cells.texts, line.waves, strict=True))
        known = {case: interval(*case) for case in set(cases)}
        first, final = np.array([known[case] for case in cases], np.int64).reshape(-1, 2).T
        latest = np.full(len(self.labels), never)
        np.minimum.at(latest, agents, final)
        possible = first <= latest[agents]
        earliest = np.zeros(len(self.labels), np.int64)
        np.maximum.at(earliest, agents[possible], first[possible])

        against = [i for i in np.flatnonzero(~possible & (first > 1)) if self.cells.texts[i]]
        quitters = list(dict.fromkeys(agents[i] for i in against if said[i] is Reply.NO))
        if quitters:
            self.notes.append(
                f"warning: {counted(len(quitters), 'agent')} gave up after adopting, such as "
                f"{self.labels[quitters[0]]!r}; the model has no giving up, so they stay adopters"
            )
        if unsure := list(dict.fromkeys(agents[i] for i in against if said[i] is Reply.TIME)):
            self.notes.append(
                f"the waves give several times of adoption for {counted(len(unsure), 'agent')}, "
                f"such as {self.labels[unsure[0]]!r}; the earliest counts"
            )
        return earliest, latest, len(quitters)

    def _windows(self, earliest: Ints, latest: Ints, line: Timeline) -> tuple[Ints, Ints]:
        """When each agent could adopt. Its interval is narrowed to that, in place."""
        agents = self.rows.agents
        entered = np.zeros(len(self.labels), np.int64)
        np.maximum.at(entered, agents, line.window("entered", blank=0))
        left = np.full(len(self.labels), NO_END)
        np.minimum.at(left, agents, line.window("left", blank=NO_END))
        adopted = (latest > 0) & (latest <= line.horizon)
        for wrong, role, cause in (
            (left < entered, "left", "comes before it entered"),
            (adopted & (latest < entered), "entered", "comes after it adopted"),
            (adopted & (earliest > left), "left", "comes before it adopted"),
        ):
            for i in np.flatnonzero(wrong[agents])[:1].tolist():
                own = self.further[role].only(i)
                raise own.error(own.texts[0], f"the time {own.whose(own.texts[0])} {cause}")
        earliest[adopted] = np.maximum(earliest, entered)[adopted]
        latest[adopted] = np.minimum(latest, left)[adopted]
        held_out = latest > line.horizon
        earliest[held_out] = np.minimum(earliest, left + 1)[held_out]
        return np.maximum(entered, 1), left

    def _doubt_about_outsiders(self) -> InputError | None:
        """Nobody asked an agent without a row, so many of them cannot be taken for holdouts."""
        gaps = self.cells.gaps
        name = self.cells.name
        absent = np.flatnonzero(~self.has_row)
        if not len(absent) or gaps.is_missing(UNLISTED, name) or gaps.is_never(UNLISTED, name):
            return None
        who = f"{counted(len(absent), 'agent')}, such as {self.labels[absent[0]]!r}"
        unknown = Remedy("if their outcome is unknown", missing=UNLISTED)
        if len(absent) < max(_FEWEST_OUTSIDERS, _FEW_OUTSIDERS * len(self.labels)):
            said = f"the table has no row for {who}, who count as never adopting"
            self.notes.append(Message(said, unknown))
            return None
        remedies = [unknown, Remedy("if they have not adopted", never=UNLISTED)]
        if self.rows.numbers is not None and self.rows.surveyed < len(absent):
            outside = in_column(TIES, [UNLISTED])
            remedies.insert(0, Remedy("if they are no part of the study", missing=outside))
        return InputError(f"the table has no row for {who}", *remedies)

    def _doubt_that_all_adopt(
        self, answers: dict[str, Reply], earliest: Ints, latest: Ints, line: Timeline
    ) -> InputError | None:
        """Records often write never as 0, as the period after the last, or beside an event."""
        cells = self.cells
        has_row = self.has_row
        holdouts = has_row & (latest > line.horizon) & (earliest > 1)
        surveyed = 0 if cells.gaps.is_missing(UNLISTED, cells.name) else self.rows.surveyed
        left = int(holdouts.sum()) + surveyed
        zeros = [text for text in answers if answers[text] is Reply.BEFORE and number(text) == 0]
        if doubt := slips.zeros_for_never(cells, zeros, left):
            return doubt
        unknown = [text for text in answers if answers[text] is Reply.UNKNOWN]
        if doubt := slips.unknown_for_never(cells, unknown, left):
            return doubt

        periods = np.where((earliest == latest) & (latest <= line.horizon), latest, 0)
        groups = [getattr(label, "group", None) for label in self.labels]
        crowded = slips.crowded_period(periods, holdouts, groups)
        few_left = left <= max(1, _FEW_OUTSIDERS * has_row.sum())
        events = [
            Remedy("if that column says who adopted", event=name)
            for name in self.rows.events[: int(few_left)]
        ]
        last = line.horizon if crowded is None else crowded
        texts = [text for text, period in line.period_of.items() if period == last]
        if not texts or any(map(cells.is_real, texts)) or (surveyed and not few_left):
            return None
        code = max(texts, key=cells.counts.__getitem__)
        spelt = code.removesuffix(".0")
        right = as_real(cells.name, spelt, when="if they do all adopt")
        never = Remedy("if that means never", never=spelt)
        if crowded is not None and (events or 2 * cells.counts[code] > cells.total(texts)):
            where = "in some group " if crowded < line.horizon or not few_left else ""
            cause = f"by column {cells.name!r}, {where}all who are left adopt at {shown(code)}"
            return cells.error(code, cause, *events, never, right)
        if events:
            return InputError(f"by column {cells.name!r} everybody adopts", *events, right)
        if not left and not unknown and len(line.period_of) > 1 and has_row.all():
            self.notes.append(Message(f"warning: by column {cells.name!r} everybody adopts", never))
        return None

    def _note_the_outcome(
        self, earliest: Ints, latest: Ints, last: int, horizon: int, end: str | None
    ) -> None:
        if late := int(((last < earliest) & (latest <= horizon)).sum()):
            self.notes.append(f"{late:,} adopt after {end}, and count as not having adopted")
        adopted = latest[self.has_row] <= last
        has_holdouts = (earliest[self.has_row][~adopted] > 1).any()
        if adopted.any() and not adopted.all() and not has_holdouts:
            said = f"warning: by column {self.cells.name!r} nobody is known to have held out"
            self.notes.append(Message(said, Remedy("for a code that means so", never=...)))
