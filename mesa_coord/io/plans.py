"""Plans as files: `agent,reward`, and a `seed` if the start had to be settled.

Every later release must read what any earlier one wrote, so columns may only be added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..errors import checked_count, checked_number
from ..population import Population
from . import cells
from .output import atomic_write, table_text
from .source import FilePath, Source, as_label, shown
from .splitting import read_table
from .table import Table, key


def write_plan(path: FilePath, rewards: Mapping[Any, float], seed: int | None = None) -> None:
    """Write a plan atomically, at full precision.

    Args:
        path: The CSV file.
        rewards: Each paid agent's reward, in order of first payment.
        seed: The seed that settled the start, if the start was no equilibrium.
    """
    text = plan_text(rewards, seed)
    with atomic_write(path) as file:
        file.write(text.encode())


def plan_text(rewards: Mapping[Any, float], seed: int | None = None) -> str:
    """The contents of a plan's file."""
    import pandas as pd

    amounts = [checked_number(f"the reward of {agent!r}", r) for agent, r in rewards.items()]
    frame = pd.DataFrame({"agent": [str(agent) for agent, _ in rewards.items()], "reward": amounts})
    if seed is not None:
        frame["seed"] = str(checked_count("the seed", seed))
    return table_text(frame)


def read_plan(path: FilePath, population: Population) -> tuple[dict[Hashable, float], int | None]:
    """Read a plan for a population.

    Returns:
        Each paid agent's reward, in the file's order, and the stored seed or None.
    """
    source = Source(path)
    table = read_table(source, source.text())
    written = list(map(as_label, population.labels))
    known = dict(zip(written, population.labels, strict=True))
    alike = Counter(written) if len(known) < len(written) else Counter[str]()
    where = _columns(table, known)
    cells.drop_total(table, where["agent"], known)
    amounts = cells.numbers(table, where["reward"], "reward")
    rewards: dict[Hashable, float] = {}
    for i, text in enumerate(cells.labels(table, where["agent"], known)):
        if text not in known:
            twin = cells.lookalike(text, known)
            hint = f" (did you mean {shown(twin)}?)" if twin else ""
            raise table.error(f"agent {shown(text)} is not in the network{hint}", i)
        if alike[text] > 1:
            raise table.error(f"several agents' labels are written as {shown(text)}", i)
        if known[text] in rewards:
            raise table.error(f"agent {shown(text)} is paid in an earlier row too", i)
        if np.isnan(amounts[i]):
            raise table.error("the reward is empty", i)
        rewards[known[text]] = float(amounts[i])
    return rewards, _seed(table, where["seed"]) if "seed" in where else None


def _columns(table: Table, known: Mapping[str, Hashable]) -> dict[str, int]:
    table.find_header(lambda names: {"agent", "reward"} <= set(map(key, names)), known=known)
    for i in np.flatnonzero(table.doubtful).tolist():
        # A comment has no reward. A row that has one is a payment, and must not be lost.
        table.doubtful[i] = not any(map(cells.is_number, table.row(i)[1:]))
    cells.drop_unknown_comments(table, known)
    first = table.row(0) if len(table) else []
    if not table.names and (len(first) < 2 or (first[1] and not cells.is_number(first[1]))):
        raise table.source.error("a plan needs the columns agent and reward", 1)
    table.square_up()
    if not table.names:
        if table.width != 2:
            raise table.error("cannot tell what the columns are; add the header agent,reward", 0)
        return {"agent": 0, "reward": 1}
    names = [key(name) for name in table.names]
    for name in ("agent", "reward", "seed"):
        if names.count(name) > 1:
            raise table.source.error(f"two columns are named {name!r}", table.header_row)
    return {name: j for j, name in enumerate(names)}


def _seed(table: Table, column: int) -> int | None:
    seed = None
    for i, text in enumerate(table.texts(table.cells[:, column])):
        if not text:
            continue
        # pandas and spreadsheets write 3.0 or 3E+00, but they round a long number that way.
        short = (value := cells.number(text)).is_integer() and 0 <= value < 1e6
        if not (short or (text.isdecimal() and len(text) < 1000)):
            raise table.error(f"the seed must be a whole number, not {shown(text)}", i)
        whole = int(value if short else text)
        if seed not in (None, whole):
            raise table.error(f"the seed is {whole} here, but {seed} in an earlier row", i)
        seed = whole
    return seed
