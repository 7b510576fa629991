"""Menus: the rewards that may be offered, and what each costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import cells
from .output import unescaped
from .source import Readable, Source
from .splitting import split_table
from .table import key

if TYPE_CHECKING:
    import pandas as pd


def read_menu(source: Readable, *, encoding: str | None = None) -> pd.DataFrame:
    """Read a menu of offers.

    Returns:
        The columns `reward` and `cost` as numbers, and `agent` as text if the file has it.
        An empty label is "".
    """
    import pandas as pd

    file = Source(source, [], encoding)
    table = split_table(file, file.text())
    if not table.find_header(lambda names: {"reward", "cost"} <= set(map(key, names))):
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
