"""Menus: the rewards that may be offered, and what each costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import cells
from .containers import open_table
from .output import unescaped
from .source import Readable, Source
from .table import key

if TYPE_CHECKING:
    import pandas as pd


def read_menu(source: Readable, *, encoding: str | None = None) -> pd.DataFrame:
    r"""Read a menu of offers.

    Returns:
        The columns `reward` and `cost` as numbers, and `agent` as text if the file has it.
        An empty label is "".

    Example:
        >>> mc.io.read_menu(b"reward;cost\n0,25;10\n0,5;25").values.tolist()
        [[0.25, 10.0], [0.5, 25.0]]
    """
    import pandas as pd

    file = Source(source, [], encoding)
    table = open_table(file)
    table.find_header(_is_header)
    if not _is_header(table.names or []):
        raise file.error("a menu needs the header reward,cost, and may have a column agent")
    table.square_up()
    if not len(table):
        raise file.error("the menu has no offers")
    names = [key(name) for name in table.names or []]
    menu: dict[str, Any] = {}
    for name in ("reward", "cost"):
        menu[name] = cells.numbers(table, names.index(name), name)
        for i in np.flatnonzero(np.isnan(menu[name]))[:1].tolist():
            raise table.error(f"the {name} is empty", i)
    if "agent" in names:
        menu["agent"] = list(map(unescaped, table.texts(table.cells[:, names.index("agent")])))
    return pd.DataFrame(menu)


def _is_header(names: list[str]) -> bool:
    return {"reward", "cost"} <= set(map(key, names))
