"""What the cells of a column of adoption say: before, yes, no, unknown or a time."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from .._util.errors import InputError
from .cells import number, yes_or_no
from .gaps import GAPS, Gaps, is_gap, is_no_answer, likely_codes, means_never, missing_option
from .source import counted, option, shown, some
from .table import key

NO_ROW = "\0"
"""Stands in a column for an agent that has no row."""

_LIKE_EMPTY = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "-", "."}


class Answer(Enum):
    """What a cell says of an agent's adoption."""

    BEFORE = "before"
    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"
    TIME = "time"


def cell_texts(cells: Iterable[Any]) -> list[str]:
    """The cells of a data frame as a file would hold them."""
    return [cell.strip() if isinstance(cell, str) else _text(cell) for cell in cells]


def read_answers(
    texts: list[str], column: str, gaps: Gaps, notes: list[str], timed: bool = False
) -> dict[str, Answer]:
    """The answer of each distinct text. Unless the column is `timed`, 0 and 1 alone are no and yes.

    Whatever is no known word counts as a time, so the caller must check that it is one.
    """
    counts = Counter(texts)
    said = {text: _answer(text, column, gaps) for text in counts if text != NO_ROW}
    values = {text: number(text) for text, answer in said.items() if answer is Answer.TIME}
    marks = not timed and set(values.values()) <= {0, 1}
    for text, value in values.items():
        if marks:
            said[text] = Answer.YES if value else Answer.NO
        elif value == 0:
            said[text] = Answer.BEFORE
    answers = {text: answer or Answer.NO for text, answer in said.items()}

    # A record that has a way to say no does not say it by silence too.
    noes = [text for text, answer in said.items() if answer is Answer.NO and key(text) != "never"]
    if noes and (empty := [text for text, answer in said.items() if answer is None]):
        answers |= dict.fromkeys(empty, Answer.UNKNOWN)
        notes.append(
            f"column {column!r} says no with {shown(noes[0])}, so the outcome is unknown in its "
            f"{counted(sum(map(counts.__getitem__, empty)), 'empty cell')}; if they mean no too, "
            "give --never empty"
        )
    elif unknown := [text for text, answer in answers.items() if answer is Answer.UNKNOWN]:
        cells = counted(sum(map(counts.__getitem__, unknown)), "cell")
        notes.append(f"the outcome is unknown in {cells} of column {column!r}")
    if not noes and (spelt := [text for text, answer in said.items() if text and answer is None]):
        notes.append(
            f"took {some(spelt)} in column {column!r} for not having adopted; if the outcome is "
            f"unknown there, give {missing_option(column, *spelt)}"
        )
    if absent := counts[NO_ROW]:
        lost = gaps.is_missing("unlisted", column)
        answers[NO_ROW] = Answer.UNKNOWN if lost else Answer.NO
        notes.append(
            f"{counted(absent, 'agent')} {'has' if absent == 1 else 'have'} no row, and "
            + (
                "their outcome is unknown"
                if lost
                else "count as never adopting; if their outcome is unknown, give --missing unlisted"
            )
        )
    return answers


def codes_among(times: list[str]) -> list[str]:
    """The times that look like codes, as 98 and 99 do among the periods 1 to 7."""
    return likely_codes(np.array(list(map(number, times))))


def either_option(codes: Iterable[str]) -> str:
    """The advice for some texts that may stand for never or for unknown."""
    codes = list(codes)[:12]
    return (
        f"give {option('never', *codes)} if that means never, or {option('missing', *codes)} if "
        "it means unknown" + "; the two options can share them" * (len(codes) > 1)
    )


def unreadable(texts: list[str], whose: str, answers: dict[str, Answer]) -> InputError:
    """The error for texts that are neither an answer nor a time. The first is `whose`."""
    # If nothing else says that an agent has adopted, then one of these must.
    others = {answer for text, answer in answers.items() if text not in texts}
    codes = len(texts) < 6 and not others <= {Answer.NO, Answer.UNKNOWN}
    return InputError(
        f"cannot read the period {shown(texts[0])} of {whose}; write yes, no, before, unknown, or "
        "all times as numbers above 0 or all as dates like 2024-03-31"
        + (f"; or {either_option(texts)}" if codes else "")
    )


def _answer(text: str, column: str, gaps: Gaps) -> Answer | None:
    """None if the cell is empty, which is how most records say never."""
    empty = text.casefold() in _LIKE_EMPTY
    for spelling in (text, "empty") if empty else (text,):
        if gaps.is_never(spelling, column):
            return Answer.NO
        if gaps.is_missing(spelling, column):
            return Answer.UNKNOWN
    if empty:
        return None
    if text in GAPS or is_no_answer(text) or key(text) == "dk":
        return Answer.UNKNOWN
    if not re.search(r"\d", text) and (said := yes_or_no(text)) is not None:
        return Answer.YES if said else Answer.NO
    if means_never(text):
        return Answer.NO
    return {"before": Answer.BEFORE, "adopted": Answer.YES}.get(key(text), Answer.TIME)


def _text(cell: Any) -> str:
    if is_gap(cell):
        return ""
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, datetime.date | np.datetime64):
        return pd.Timestamp(cell).strftime("%Y-%m-%d")
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
