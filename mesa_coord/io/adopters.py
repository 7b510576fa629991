"""A file of who has adopted so far, as a campaign is told between its rounds."""

from __future__ import annotations

import codecs
import contextlib
import string
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._util.errors import InputError
from .._util.labels import name_keys
from ..population import Population
from . import cells
from .agents import is_label_name
from .answers import Cells, Reply, never_or_unknown, read_answers, unreadable
from .containers.decoding import decoded
from .containers.packing import file_bytes
from .gaps import EMPTY, Gaps, as_real, likely_codes
from .reading import headed_table
from .source import Source
from .table import key
from .times import is_time
from .within import as_known, find_columns, qualified, within_of


def read_adopters(
    path: str,
    population: Population,
    encoding: str | None = None,
    gaps: Gaps | None = None,
    notes: list[str] | None = None,
) -> list[int]:
    """The numbers of the agents in a list of labels, or of a table's rows that say `adopted`."""
    source = Source(path, [] if notes is None else notes, encoding, gaps=gaps or Gaps())
    source.within = within_of(population.labels)
    known = set(map(str, population.labels))
    try:
        labels = _listed(source, known)
        if labels is None:
            labels = _in_table(source, known)
        return list(map(population.network.index, as_known(labels, population.labels)))
    except InputError as error:
        raise source.error(error) from None


def _listed(source: Source, known: Collection[str]) -> list[str] | None:
    """The labels, if this is plain text with one on each line."""
    data = file_bytes(source)
    if not data.strip(codecs.BOM_UTF8 + string.whitespace.encode()):
        return []
    with contextlib.suppress(InputError):  # the reader of tables says why
        text = decoded(replace(source, notes=[]), data)
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if lines[0] not in known and lines[0].casefold() == "agent":
            return [line if line in known else line.strip('"') for line in lines[1:]]
        names = set(name_keys(list(known)))
        if any(line in known for line in lines) or names.issuperset(name_keys(lines)):
            return lines
    return None


def _in_table(source: Source, known: Collection[str]) -> list[str]:
    table = headed_table(source)
    names = list(map(key, table.names or []))
    ids = [j for j, name in enumerate(names) if name == "agent"]
    ids = ids or [j for j, name in enumerate(names) if is_label_name(name)]
    further = len(names) - 1 - len(find_columns(table, source.within) or [])
    if len(ids) != 1 or (further and names.count("adopted") != 1):
        raise InputError("give a label on each line, or a table with the columns agent and adopted")
    if further:
        texts = table.texts(table.cells[:, names.index("adopted")])
        agents = table.texts(table.cells[:, ids[0]])
        adopting = _adopting(
            source, Cells("adopted", texts, agents, source.gaps, table.rows.tolist())
        )
        table.keep(np.array([text in adopting for text in texts], bool))
    return qualified(table, cells.labels(table, ids[0], known), source.within, known)


def _adopting(source: Source, record: Cells) -> set[str]:
    """The texts that say yes. A time does, and 0 is one only among other times."""
    # News tells only of adopters, so it does not matter whether an empty cell is a no.
    answers = read_answers(replace(record, gaps=record.gaps.filled_from(Gaps.of(never=EMPTY))), [])
    times = [text for text, answer in answers.items() if answer is Reply.TIME]
    adopting = {text for text in answers if answers[text] not in (Reply.NO, Reply.UNKNOWN)}
    if wrong := [text for text in times if not is_time(text)]:
        raise unreadable(record, wrong, answers)
    coded = likely_codes(np.array(list(map(cells.number, adopting))))
    odd = [text for text in times if f"{cells.number(text):.15g}" in coded]
    zeros = [text for text, answer in answers.items() if answer is Reply.BEFORE and text[0] == "0"]
    for texts, cause in ((odd, "looks like a code"), (zeros, "may mean no, or adopted before")):
        if doubted := [text for text in texts if not record.is_real(text)]:
            remedies = never_or_unknown(doubted, record.name)
            adopted = as_real(record.name, *doubted, when="if that means adopted")
            raise record.error(
                doubted[0], f"{record.whose(doubted[0])} {cause}", *remedies, adopted
            )
    if unknown := record.total(text for text in answers if answers[text] is Reply.UNKNOWN):
        source.note(f"{unknown:,} whose outcome is unknown count as not having adopted so far")
    return adopting
