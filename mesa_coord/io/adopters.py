"""A file of who has adopted so far, as a campaign is told between its rounds."""

from __future__ import annotations

import contextlib
from collections.abc import Container
from pathlib import Path

import numpy as np

from .._util.errors import InputError
from ..population import Population
from . import cells
from .agents import is_label_name
from .answers import Answer, codes_among, either_option, read_answers, unreadable
from .gaps import Gaps
from .reading import headed_table
from .source import Source, shown
from .table import key
from .times import is_time
from .within import find_columns, qualified, within_of


def read_adopters(
    path: str,
    population: Population,
    encoding: str | None = None,
    gaps: Gaps | None = None,
    notes: list[str] | None = None,
) -> list[int]:
    """The numbers of the agents in a list of labels, or of a table's rows that say `adopted`."""
    source = Source(path, [] if notes is None else notes, encoding, gaps=gaps or Gaps())
    source.within, known = within_of(population.labels), set(map(str, population.labels))
    labels = _listed(path, known, encoding)
    try:
        if labels is None:
            labels = _in_table(source, known)
        return [population.network.index(label) for label in labels]
    except InputError as error:
        named = str(error).startswith(source.name)
        raise (error if named else source.error(error)) from None


def _listed(path: str, known: Container[str], encoding: str | None) -> list[str] | None:
    """The labels, if this is plain text with one on each line."""
    with contextlib.suppress(OSError, UnicodeError, LookupError):  # the reader of tables says why
        text = Path(path).read_text(encoding or "utf-8-sig")
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if lines and lines[0] not in known and lines[0].casefold() == "agent":
            return [line if line in known else line.strip('"') for line in lines[1:]]
        if not lines or any(line in known for line in lines):
            return lines
    return None


def _in_table(source: Source, known: Container[str]) -> list[str]:
    table = headed_table(source)
    names = list(map(key, table.names or []))
    ids = [j for j, name in enumerate(names) if name == "agent"]
    ids = ids or [j for j, name in enumerate(names) if is_label_name(name)]
    further = len(names) - 1 - len(find_columns(table, source.within) or [])
    if len(ids) != 1 or (further and names.count("adopted") != 1):
        raise InputError("give a label on each line, or a table with the columns agent and adopted")
    if further:
        texts = table.texts(table.cells[:, names.index("adopted")])
        adopting = _adopting(source, texts, table.texts(table.cells[:, ids[0]]))
        table.keep(np.array([text in adopting for text in texts], bool))
    return qualified(table, cells.labels(table, ids[0], known), source.within, known)


def _adopting(source: Source, texts: list[str], agents: list[str]) -> set[str]:
    """The texts that say yes. A time does, and 0 is one only among other times."""
    answers = read_answers(texts, "adopted", source.gaps, [])
    times = [text for text, answer in answers.items() if answer is Answer.TIME]
    adopting = {text for text in answers if answers[text] not in (Answer.NO, Answer.UNKNOWN)}
    if wrong := [text for text in times if not is_time(text)]:
        raise unreadable(wrong, f"agent {agents[texts.index(wrong[0])]!r}", answers)
    if codes := codes_among(list(adopting)):
        raise InputError(
            f"{' and '.join(codes)} in column 'adopted' looks like a code; {either_option(codes)}; "
            "if it is a time of adoption, write yes"
        )
    zeros = [text for text, answer in answers.items() if answer is Answer.BEFORE and text[0] == "0"]
    if zeros:
        source.note(
            f"warning: beside times such as {shown(times[0])}, 0 means adopted before; if it "
            "means no, give --never 0"
        )
    if unknown := sum(answers[text] is Answer.UNKNOWN for text in texts):
        source.note(f"{unknown:,} whose outcome is unknown count as not having adopted so far")
    return adopting
