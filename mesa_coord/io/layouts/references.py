"""Ends that point to a row of the agents table, as the repeated questions of a form do."""

from __future__ import annotations

import re

from ..._util.errors import Remedy
from ..table import Table, key

_REFERENCE = re.compile(r"parent(index|key)|submission(id|uuid)")


def reference_column(names: list[str]) -> int | None:
    """The column that is called like _parent_index, unless another is called like child_index."""
    keys = list(map(key, names))
    for j, name in enumerate(keys):
        if (found := _REFERENCE.fullmatch(name)) and f"child{found[1]}" not in keys:
            return j
    return None


def referred_column(name: str, names: list[str]) -> int | None:
    """Which of another table's columns a `reference_column` with this name points to."""
    wanted = re.sub("^(parent|submission)", "", key(name))
    keys = list(map(key, names))
    return keys.index(wanted) if wanted in keys and reference_column(names) is None else None


def referred_labels(table: Table, ends: list[int], agents: Table | None) -> dict[str, str]:
    """For each text of the first end, the agent's label in the notation of the second end."""
    own = referred_column(table.spelt(ends[0]), agents.names or []) if agents else None
    if agents is None or own is None:
        table.source.note(
            f"warning: column {table.title(ends[0])} seems to point to the rows of another table, "
            "but is taken for labels",
            Remedy("for that table", agents=...),
        )
        return {}
    others = set(table.sample(ends[1]))
    columns = [agents.texts(column) for column in agents.cells.T[:200]]
    best = max(range(len(columns)), key=lambda j: (len(others & set(columns[j])), j != own))
    if best == own or others.isdisjoint(columns[best]):
        return {}
    table.source.note(
        f"column {table.title(ends[0])} points to rows of {agents.source.name}, so took their "
        f"{agents.title(best)}"
    )
    return dict(zip(columns[own], columns[best], strict=True))
