"""What the cells of a column of adoption say: before, yes, no, unknown or a time.

Three things depend on the whole column: what an empty cell means, whether 0 and 1 are no and yes,
and the century of a short year. Where a few stray cells would decide one, they are named instead.
"""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from .._util.errors import Cell, InputError, Message, Remedy
from .cells import number, yes_or_no
from .gaps import EMPTY, GAPS, Gaps, as_gap, as_real, in_column, is_gap, is_no_answer, means_never
from .source import counted, shown, some
from .table import key
from .times import full_years, is_time

_LIKE_EMPTY = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "-", "."}
_NUMBER_OF_A_LABEL = re.compile(r"^-?\d+[.:)] +(?=\D+$)")  # Stata's numlabel writes "1. Yes"
_MARKS_PER_STRAY = 10  # with so many ones or yeses for each time, the times are the slips
_FEWEST_MARKS = 5
_MOST_CODES = 5


class Reply(Enum):
    """What a cell says of an agent's adoption."""

    BEFORE = "before"
    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"
    TIME = "time"


@dataclass
class Cells:
    """A column of a record, with all that it takes to name one of its cells.

    Attributes:
        agents: The label of each cell's agent.
        rows: The row of each cell in its file, if it has one.
    """

    name: str
    texts: list[str]
    agents: Sequence[Hashable]
    gaps: Gaps
    rows: Sequence[int] | None = None
    counts: Counter[str] = field(init=False)

    def __post_init__(self) -> None:
        self.counts = Counter(self.texts)

    def whose(self, text: str) -> str:
        """As in "'2032' of agent 'ann' in column 'adopted'", for the first cell with this text."""
        agent = self.agents[self.texts.index(text)]
        return f"{shown(text)} of agent {agent!r} in column {self.name!r}"

    def error(self, text: str, cause: str, *remedies: Remedy) -> InputError:
        """The error about the first cell with this text."""
        row = None if self.rows is None else int(self.rows[self.texts.index(text)])
        return InputError(cause, *remedies, cell=Cell(None, row or None, self.name, text))

    def only(self, i: int) -> Cells:
        """The cell with this index, alone."""
        rows = None if self.rows is None else self.rows[i : i + 1]
        return Cells(self.name, self.texts[i : i + 1], self.agents[i : i + 1], self.gaps, rows)

    def is_real(self, text: str) -> bool:
        """Whether the user has said that this text is meant as it stands."""
        return self.gaps.is_real(text, self.name)

    def total(self, texts: Iterable[str]) -> int:
        """How many cells hold one of these texts."""
        return sum(map(self.counts.__getitem__, texts))


def cell_texts(cells: Iterable[Any]) -> list[str]:
    """The cells of a data frame as a file would hold them."""
    return [cell.strip() if isinstance(cell, str) else _text(cell) for cell in cells]


def read_answers(cells: Cells, notes: list[str], timed: bool = False) -> dict[str, Reply]:
    """The answer of each distinct text. Unless the column is `timed`, 0 and 1 alone are no and yes.

    Whatever is no known word counts as a time, so the caller must check that it is one.
    """
    said = {text: _answer(text, cells.name, cells.gaps) for text in cells.counts}
    answers = {text: answer for text, answer in said.items() if answer is not None}
    years = short_years(cells, answers)
    values = {t: number(years.get(t, t)) for t in answers if answers[t] is Reply.TIME}
    if len(values) > 2:  # among times, a cross may as well strike the question out
        answers |= {text: Reply.TIME for text in answers if _is_cross(text, answers[text])}
    if not timed:
        _refuse_times_among_marks(cells, answers, values)
    are_marks = not timed and set(values.values()) <= {0, 1}
    for text, value in values.items():
        if are_marks:
            answers[text] = Reply.YES if value else Reply.NO
        elif value == 0:
            answers[text] = Reply.BEFORE
    if empty := [text for text in said if text not in answers]:
        answers |= dict.fromkeys(empty, _meaning_of_empty(cells, answers, empty, notes))
    if unknown := cells.total(text for text in answers if answers[text] is Reply.UNKNOWN):
        notes.append(
            f"the outcome is unknown in {counted(unknown, 'cell')} of column {cells.name!r}"
        )
    return answers


def short_years(cells: Cells, answers: dict[str, Reply]) -> dict[str, str]:
    """The four digits of each time that is a year written with two."""
    times = {text: cells.counts[text] for text in answers if answers[text] is Reply.TIME}
    return full_years(times, cells.is_real)


def never_or_unknown(codes: Iterable[str], column: str) -> tuple[Remedy, Remedy]:
    """The answers for some texts that may stand for never or for unknown."""
    codes = [text.removesuffix(".0") for text in codes]
    each = "if they mean" if len(codes) > 1 else "if that means"
    return (
        Remedy(f"{each} never", never=in_column("", codes)),
        Remedy(f"{each} unknown", missing=in_column(column, codes)),
    )


def unreadable(cells: Cells, texts: list[str], answers: dict[str, Reply]) -> InputError:
    """The error for texts that are neither an answer nor a time."""
    # If nothing else says that an agent has adopted, then one of these must.
    others = {answer for text, answer in answers.items() if text not in texts}
    may_be_codes = len(texts) <= _MOST_CODES and not others <= {Reply.NO, Reply.UNKNOWN}
    return cells.error(
        texts[0],
        f"cannot read the period {cells.whose(texts[0])}; write yes, no, before, unknown, or all "
        "times as numbers above 0 or all as dates like 2024-03-31",
        *(never_or_unknown(texts, cells.name) if may_be_codes else ()),
    )


def _is_cross(text: str, answer: Reply) -> bool:
    return answer is Reply.YES and text.lower() == "x"


def _refuse_times_among_marks(
    cells: Cells, answers: dict[str, Reply], values: dict[str, float]
) -> None:
    """One 2 among zeros and ones would make each 0 an adoption before the study."""
    times = [text for text, value in values.items() if value not in (0, 1)]
    strays = [text for text in times if not cells.is_real(text)]
    yeses = cells.total(t for t in answers if answers[t] is Reply.YES or values.get(t) == 1)
    zeros = cells.total(text for text, value in values.items() if value == 0)
    few = cells.total(times) <= max(1, yeses // _MARKS_PER_STRAY)
    if strays and few and yeses + zeros >= _FEWEST_MARKS:
        if not all(map(is_time, strays)):
            raise unreadable(cells, [text for text in strays if not is_time(text)], answers)
        raise cells.error(
            strays[0],
            f"{cells.whose(strays[0])} stands among cells that say only yes or no",
            *never_or_unknown(strays, cells.name),
            as_real(cells.name, *strays, when="if the column holds times"),
        )


def _meaning_of_empty(
    cells: Cells, answers: dict[str, Reply], empty: list[str], notes: list[str]
) -> Reply:
    """Most records say never by silence. One that mostly says it in so many words does not."""
    noes = [text for text in answers if answers[text] is Reply.NO and key(text) != "never"]
    if not noes:
        if spelt := list(filter(None, empty)):
            said = f"took {some(spelt)} in column {cells.name!r} for not having adopted"
            notes.append(Message(said, as_gap(cells.name, *spelt)))
        return Reply.NO
    if cells.total(noes) > 2 * cells.total(empty):
        said = f"column {cells.name!r} says no with {shown(noes[0])}, so empty cells are unknown"
        notes.append(Message(said, Remedy("if they mean no too", never=EMPTY)))
        return Reply.UNKNOWN
    raise cells.error(
        noes[0],
        f"{cells.whose(noes[0])} says no, so it is unclear what "
        f"{counted(cells.total(empty), 'empty cell')} of that column may mean",
        Remedy("if empty cells mean no too", never=EMPTY),
        Remedy("if empty cells mean unknown", missing=in_column(cells.name, [EMPTY])),
    )


def _answer(text: str, column: str, gaps: Gaps) -> Reply | None:
    """None if the cell is empty."""
    empty = text.casefold() in _LIKE_EMPTY
    for spelling in (text, EMPTY) if empty else (text,):
        if gaps.is_never(spelling, column):
            return Reply.NO
        if gaps.is_missing(spelling, column):
            return Reply.UNKNOWN
    if empty:
        return None
    text = _NUMBER_OF_A_LABEL.sub("", text)
    if text in GAPS or is_no_answer(text) or key(text) == "dk":
        return Reply.UNKNOWN
    if not re.search(r"\d", text) and (said := yes_or_no(text)) is not None:
        return Reply.YES if said else Reply.NO
    if means_never(text):
        return Reply.NO
    return {"before": Reply.BEFORE, "adopted": Reply.YES}.get(key(text), Reply.TIME)


def _text(cell: Any) -> str:
    if is_gap(cell):
        return ""
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, datetime.date | np.datetime64):
        return pd.Timestamp(cell).strftime("%Y-%m-%d")
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
