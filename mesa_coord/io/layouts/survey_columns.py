"""Which column of a survey holds the respondent, and which hold the nominees of each question."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ..cells import MISSING, is_number
from ..edges import Options
from ..table import TOP, Table, key
from .header import AN_END, is_named_by
from .nominations import names_in

NOMINEE = re.compile(r"friend|nomin|^nom$|alter|advi[cs]|neighbo|contact|peer|target|choice")
_RESPONDENT = re.compile(
    r"(respondent|who|ego|student|pupil|person|agent|node|vertex|user|source|from)?(id|name|label)?"
)


def find_header(table: Table, options: Options) -> None:
    """Take the header if there is one. Its words never come up again, and are unlike labels."""
    top = table.cells[: TOP + 1_000_000 // table.width]
    counts = np.bincount(top.ravel(), minlength=len(table.words))
    labels = set(table.texts(table.cells[-200:, 0])[1:]) - {""}
    stems, numbered = set(map(_stem, labels)), all(map(is_number, labels))
    titles = 0
    for i in range(min(TOP, len(table) - 1)):
        row = table.row(i)
        names = list(filter(None, row))
        fresh = counts[table.cells[i][table.cells[i] != 0]].max() == 1
        fresh = fresh and not is_number(names[0]) and names[0] not in options.listed()
        familiar = _RESPONDENT.fullmatch(key(row[0])) or series(row).keys() - stems
        if table.headed or is_named_by(options, row) or (fresh and len(names) > 1 and familiar):
            table.drop_titles(i)
            table.take_header()
            return
        spaced = " " in names[0] and len(names) == 1 and not any(" " in text for text in labels)
        if not (fresh and (numbered or spaced)):
            break
        titles = i + 1
    if titles and np.count_nonzero(table.cells[titles - 1]) == table.width:
        table.drop_titles(titles - 1)
        table.take_header()
    else:
        table.drop_titles(titles)


def series(names: list[str]) -> dict[str, list[int]]:
    """The columns that differ only in a number, as friend1 and friend2 do, by what they share."""
    found = defaultdict(list)
    for j, name in enumerate(names):
        if re.search(r"\d", name) and not is_number(name):
            found[_stem(name)].append(j)
    return {stem: columns for stem, columns in found.items() if len(columns) > 1}


def respondent_column(table: Table) -> int:
    """The column that holds the most labels which a series of nominees holds too."""
    if not table.names:
        return int(table.cells[:1000].any(axis=0).argmax())
    grouped = [j for columns in series(table.names).values() for j in columns]
    others = [j for j in range(table.width) if j not in grouped] or [0]
    nominees = {text.removesuffix(".0") for j in grouped[:50] for text in table.sample(j)}

    def merit(j: int) -> tuple[bool, bool, int]:
        name, labels = key((table.names or [])[j]), set(table.sample(j))
        shared = len(nominees & labels)
        # A data frame's nameless index may count just as the labels do.
        return (
            bool(name and _RESPONDENT.fullmatch(name) and shared),
            shared > 0,
            2 * shared + bool(name),
        )

    return max(others[:50], key=merit)


def questions(table: Table, respondent: int) -> dict[str, list[int]]:
    """The columns of nominees by question: a series, or one column with lists in its cells."""
    labels = set(table.texts(table.distinct(table.cells[:, respondent])))
    found = {}
    for stem, columns in series(table.names or []).items():
        if {text for j in columns for text in table.sample(j)} <= {"0", "1", "0.0", "1.0"}:
            continue  # marks, and not labels
        is_pair = len(columns) == 2 and AN_END.fullmatch(stem) and not NOMINEE.search(stem)
        if NOMINEE.search(stem) or (not is_pair and share_known(table, columns, labels) > 0.5):
            found[stem] = columns
    for j in range(min(table.width, 200)):
        if j != respondent and holds_lists(table, j, labels):
            found[table.spelt(j)] = [j]
    return found


def holds_lists(table: Table, column: int, labels: set[str]) -> bool:
    """Whether cells name several respondents at once."""
    cells = {cell: names_in(cell, labels) for cell in set(table.sample(column))}
    pieces = [name for cell, names in cells.items() if names != [cell] for name in names]
    # 1,5 may be one and a half, and 1 234 a thousand and more.
    numbers = 2 * sum(map(is_number, cells)) >= len(cells) and table.width > 2
    return not numbers and 2 * sum(name in labels for name in pieces) > len(pieces)


def share_known(table: Table, columns: list[int], labels: set[str]) -> float:
    """The share of the distinct texts in some columns that are respondents."""
    texts = {text.removesuffix(".0") for j in columns for text in table.sample(j)} - MISSING
    return len(texts & labels) / max(len(texts), 1)


def _stem(name: str) -> str:
    return key(re.sub(r"\d+(?=\D*$)", "", name))
