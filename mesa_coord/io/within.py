"""Ids that count within a group, such as a village, and columns that make ids repeat.

Within the column village, id 7 of village N is the agent `N_7`. A slash or a hyphen would read
better, but a spreadsheet would turn 3/7 into a date.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .._util.arrays import Ints
from .._util.errors import Message, Remedy
from .._util.labels import name_keys, one_spelling
from .source import listing
from .table import Table, key

Group = tuple[tuple[str, str], ...]
"""The name and the value of each column within which ids count."""

_REPEATED_SHARE = 0.1  # of the ids; fewer repeats are slips, and no column explains them
_MOST_CANDIDATES = 200

WAVE = re.compile(r".*(wave|(?<!g)round|event(name)?|timepoint|visit|phase)(id|no|nr|number)?|year")
GROUP = re.compile(
    r".*(village|vill?|sch(ool)?|class(room)?|site|cluster|community|district|group|team|firm|hospital"
    r"|city|town|region|commune|hamlet|psu|network|ego)(id|uuid|no|nr|number|code|name)?"
)


class Member(str):
    """A label that remembers the group and the id of which it was made."""

    __slots__ = ("group", "id")
    group: Group
    id: str

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def member(group: Group, own: str) -> Member:
    """The label of an id within a group."""
    label = Member(_prefix(group) + own)
    label.group = group
    label.id = own
    return label


def ids_of(labels: Iterable[str]) -> list[str]:
    """The labels without their groups."""
    return [getattr(label, "id", label) for label in labels]


def label_keys(labels: Sequence[str]) -> Sequence[Hashable]:
    """For each label, what it shares with all other spellings of its group and its id."""
    if Member not in set(map(type, labels)):
        return name_keys(labels)
    keys = name_keys(ids_of(labels))
    groups = {getattr(label, "group", ()) for label in labels}
    prefixes = {group: _prefix(group, name_keys) for group in groups}
    return [
        prefixes[getattr(label, "group", ())] + own for label, own in zip(labels, keys, strict=True)
    ]


def as_known(labels: Sequence[str], known: Sequence[Hashable]) -> list[Hashable]:
    """The labels, each as the one known agent whose name it spells. Any other stays as it is."""
    exact = set(known)
    if exact.issuperset(labels):
        return list(labels)
    keys = label_keys([label if isinstance(label, str) else str(label) for label in known])
    counts = Counter(keys)
    only = {name: label for name, label in zip(keys, known, strict=True) if counts[name] == 1}
    pairs = zip(labels, label_keys(labels), strict=True)
    return [label if label in exact else only.get(name, label) for label, name in pairs]


def in_one_spelling(table: Table, column: int) -> Ints:
    """The cells of a column, with each name in its commonest spelling."""
    cells = table.cells[:, column]
    distinct, counts = np.unique(cells, return_counts=True)
    distinct = distinct[np.argsort(-counts, kind="stable")]
    texts = table.texts(distinct)
    cell_of = dict(zip(texts, distinct.tolist(), strict=True))
    respelt = np.zeros(len(table.words), np.int32)
    respelt[distinct] = [cell_of[text] for text in one_spelling(texts)]
    return respelt[cells]


def within_of(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """The columns within which the ids of these labels count."""
    return tuple(name for name, _ in getattr(next(iter(labels), ""), "group", ()))


def find_columns(table: Table, names: Sequence[str]) -> list[int] | None:
    """The columns with these names, if the table's header has them all."""
    keys = list(map(key, table.names or []))
    found = [keys.index(key(name)) for name in names if key(name) in keys]
    return found if len(found) == len(names) else None


def row_groups(table: Table, within: Sequence[str]) -> tuple[list[Group], Ints]:
    """The distinct groups, and the number of each row's."""
    cells = np.column_stack([in_one_spelling(table, table.column(name)) for name in within])
    for i, j in np.argwhere(cells == 0)[:1].tolist():
        raise table.error(f"the {within[j]} is empty, and ids count within it", i)
    numbers = combined(*cells.T)
    first = np.unique(numbers, return_index=True)[1]
    groups = [tuple(zip(within, table.texts(cells[i]), strict=True)) for i in first]
    if len(set(map(_prefix, groups))) < len(groups):
        raise table.source.error("the names of two groups differ only in - and _; rename one")
    return groups, numbers


def qualified(
    table: Table, ids: list[str], within: Sequence[str], known: Container[str]
) -> list[str]:
    """The label of each row's id. One that is `known` already, as in our own files, stays."""
    if not within or find_columns(table, within) is None:
        return ids
    groups, numbers = row_groups(table, within)
    rows = zip(numbers.tolist(), ids, strict=True)
    return [own if own in known else member(groups[number], own) for number, own in rows]


def combined(*columns: Any) -> Ints:
    """One number from 0 for each distinct row of some columns."""
    import pandas as pd

    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = pd.factorize(np.asarray(column))[0]
        numbers = pd.factorize(numbers * (own.max(initial=0) + 1) + own)[0]
    return numbers


def why_repeated(table: Table, ids: Ints, candidates: Iterable[int]) -> tuple[str, bool]:
    """What to say if a column tells apart the rows of many ids, and whether it names groups."""
    distinct = len(np.unique(ids))
    repeats = len(ids) - distinct
    if repeats < _REPEATED_SHARE * distinct or not repeats or not table.names:
        return "", False
    found = []
    for j in list(candidates)[:_MOST_CANDIDATES]:
        name = key(table.names[j])
        values = len(np.unique(table.cells[:, j]))
        told_apart = int(combined(ids, table.cells[:, j]).max()) + 1 - distinct
        names_groups = bool(GROUP.fullmatch(name))
        is_named = names_groups or bool(WAVE.fullmatch(name))
        tells_all = told_apart >= repeats - repeats // 50
        if is_named:
            fits = told_apart >= max(1, _REPEATED_SHARE * distinct)
        else:
            fits = tells_all and 2 * values <= len(ids) <= 4 * repeats
        if name and fits:
            # Of the start and the end of an interval, the end is when the answer was given.
            found.append((not names_groups, not tells_all, not is_named, values, -j))
    if not found:
        return "", False
    return advice_on(table, -min(found)[-1]), not min(found)[0]


def advice_on(table: Table, column: int) -> Message:
    """The two things that a column may be, under whose values the same ids come up."""
    name = table.spelt(column)
    cause = f"the same ids come up under several values of column {table.title(column)}"
    if not table.names:
        return Message(f"{cause}; if they restart in each, the file needs a header")
    restart = Remedy("if the ids restart in each", within=listing(*table.source.within, name))
    same = Remedy("if they are the same agents each time", wave=name)
    if table.source.wave:
        return Message(cause, restart)
    return Message(cause, *((same, restart) if WAVE.fullmatch(key(name)) else (restart, same)))


def _prefix(group: Group, spelt: Callable[[list[str]], list[str]] = list) -> str:
    """No value keeps an underscore, so that no two groups and ids give one label."""
    values = spelt([value for _, value in group])
    return "".join(f"{value.replace('_', '-')}_" for value in values)
