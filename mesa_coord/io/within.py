"""Ids that count within a group, such as a village, and columns that make ids repeat.

With `--within village`, id 7 of village N is the agent `N_7`. A slash or a hyphen would read
better, but a spreadsheet would turn 3/7 into a date.
"""

from __future__ import annotations

import re
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .._util.arrays import Ints
from .source import option
from .table import Table, key

Group = tuple[tuple[str, str], ...]
"""The name and the value of each column of `--within`."""

WAVE = re.compile(r".*(wave|round|event(name)?|timepoint|visit|phase)(id|no|nr|number)?|year")
GROUP = re.compile(
    r".*(village|vill?|sch(ool)?|class(room)?|site|cluster|community|district|group|team|firm|hospital"
    r"|city|town|region|network|ego)(id|uuid|no|nr|number|code|name)?"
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
    label.group, label.id = group, own
    return label


def ids_of(labels: Iterable[str]) -> list[str]:
    """The labels without their groups."""
    return [getattr(label, "id", label) for label in labels]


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
    cells = table.cells[:, list(map(table.column, within))]
    for i, j in np.argwhere(cells == 0)[:1].tolist():
        raise table.error(f"the {within[j]} is empty, and --within needs it in every row", i)
    numbers = combined(*cells.T)
    first = np.unique(numbers, return_index=True)[1]
    groups = [tuple(zip(within, table.texts(cells[i]), strict=True)) for i in first]
    if len(set(map(_prefix, groups))) < len(groups):
        raise table.source.error("two groups of --within differ only in - and _; rename one")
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
    """What to say if a column tells apart the rows of each id, and whether it names groups."""
    repeats = len(ids) - len(np.unique(ids))
    if not repeats or not table.names:
        return "", False
    found = []
    for j in list(candidates)[:200]:
        name, values = key(table.names[j]), len(np.unique(table.cells[:, j]))
        left = len(ids) - 1 - int(combined(ids, table.cells[:, j]).max())
        is_named = bool(GROUP.fullmatch(name) or WAVE.fullmatch(name))
        in_blocks = not left and 2 * values <= len(ids) <= 4 * repeats
        if name and (left < repeats if is_named else in_blocks):
            found.append((not is_named, not GROUP.fullmatch(name), values, j))
    if not found:
        return "", False
    column = min(found)[-1]
    return advice_on(table, column), not min(found)[1]


def advice_on(table: Table, column: int) -> str:
    """The two things that a column may be, under whose values the same ids come up."""
    name = table.spelt(column)
    advice = [
        f"{option('within', *table.source.within, name)} if the ids restart in each",
        f"{option('wave', name)} if they are the same agents each time",
    ]
    either = ", or ".join(advice[:: -1 if WAVE.fullmatch(key(name)) else 1])
    either = either if table.names else "the columns a header, to name it as --within or --wave"
    return (
        f"the same ids come up under several values of column {table.title(column)}; give {either}"
    )


def _prefix(group: Group) -> str:
    """No value keeps an underscore, so that no two groups and ids give one label."""
    return "".join(f"{value.replace('_', '-')}_" for _, value in group)
