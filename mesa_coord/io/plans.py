"""Plans as files: `agent,reward`, and a `seed` if the start had to be settled.

Every later release must read what any earlier one wrote, so columns may only be added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.errors import InputError, checked_count, checked_kind, checked_number
from .._util.labels import near_miss
from ..network import Network
from ..population import Population
from ..settings import is_mapping
from . import cells
from .containers import only_part, open_parts
from .edges import Options
from .formats import read_format
from .output import GRAPH_FORMATS, output_format, table_text, write_graph, write_table
from .source import FilePath, Readable, Source, as_label, shown
from .table import Table, key
from .within import Member, qualified, within_of

if TYPE_CHECKING:
    import pandas as pd

_OWN_COLUMNS = ("agent", "reward", "seed")


def write_plan(
    path: FilePath,
    rewards: Mapping[Any, float],
    seed: int | None = None,
    *,
    columns: pd.DataFrame | None = None,
    network: Network | None = None,
) -> None:
    """Write a plan atomically, at full precision, in the format that the file's name promises.

    Args:
        path: A workbook if it ends in .xlsx, a graph if in .graphml or .gexf, and else CSV.
        rewards: Each paid agent's reward, in order of first payment.
        seed: The seed that settled the start, if the start was no equilibrium.
        columns: Further columns, indexed by label. A table holds them for the paid agents, and
            a graph for all.
        network: Needed for a graph.

    Example:
        >>> mc.write_plan("plan.xlsx", {0: 0.25, 33: 0.5})
        >>> mc.read_plan("plan.xlsx", club)
        ({0: 0.25, 33: 0.5}, None)
    """
    frame = _plan_frame(rewards, seed, columns)
    if output_format(path, graphs=True) not in GRAPH_FORMATS:
        write_table(path, frame)
        return
    network = checked_kind(network, Network, "a plan as a graph needs network=")
    attributes = {label: {"reward": 0.0, "paid": False} for label in network.labels}
    for label, row in ({} if columns is None else columns.to_dict("index")).items():
        attributes[network.labels[network.index(label)]] |= {str(k): v for k, v in row.items()}
    for order, (label, reward) in enumerate(rewards.items(), 1):
        paid: Any = {"reward": float(reward), "paid": True, "payment_order": order}
        if seed is not None:
            paid["seed"] = frame["seed"][0]
        attributes[network.labels[network.index(label)]] |= paid
    write_graph(path, network, attributes)


def plan_text(
    rewards: Mapping[Any, float], seed: int | None = None, *, columns: pd.DataFrame | None = None
) -> str:
    """The contents of a plan's file, as CSV."""
    return table_text(_plan_frame(rewards, seed, columns))


def _plan_frame(
    rewards: Mapping[Any, float], seed: int | None, columns: pd.DataFrame | None
) -> pd.DataFrame:
    import pandas as pd

    if not is_mapping(rewards) or isinstance(rewards, pd.DataFrame):
        kind = type(rewards).__name__
        raise InputError(f"rewards must be a mapping from labels, such as plan.rewards, not {kind}")
    paid = [agent for agent, _ in rewards.items()]
    amounts = [checked_number(f"the reward of {agent!r}", r) for agent, r in rewards.items()]
    frame = pd.DataFrame({"agent": list(map(str, paid)), "reward": amounts})
    if seed is not None:
        frame["seed"] = str(checked_count("the seed", seed))
    if paid and all(isinstance(agent, Member) for agent in paid):  # for those who go and pay
        parts = pd.DataFrame([dict(agent.group) | {"id": agent.id} for agent in paid])
        taken = {*_OWN_COLUMNS, *(key(str(name)) for name in getattr(columns, "columns", ()))}
        frame = frame.join(parts[[name for name in parts if key(name) not in taken]])
    if columns is None:
        return frame
    if not checked_kind(columns, pd.DataFrame).index.is_unique:
        raise InputError("columns must have one row per agent")
    for name in columns:
        if key(str(name)) in _OWN_COLUMNS:
            raise InputError(f"the plan has its own column {name!r}; leave it out of columns")
    place = {label: i for i, label in enumerate(columns.index)}
    rows = columns.reset_index(drop=True).reindex([place.get(agent, -1) for agent in paid])
    return pd.concat([frame, rows.reset_index(drop=True)], axis=1)


def read_plan(path: Readable, population: Population) -> tuple[dict[Hashable, float], int | None]:
    """Read a plan for a population.

    Returns:
        Each paid agent's reward, in the file's order, and the stored seed or None.

    Example:
        >>> mc.read_plan(pd.DataFrame({"agent": [33, 0], "reward": [0.5, 0.25]}), club)
        ({33: 0.5, 0: 0.25}, None)
    """
    checked_kind(population, Population, "read_plan takes the file first")
    table = _plan_table(Source(path))
    written = list(map(as_label, population.labels))
    known = dict(zip(written, population.labels, strict=True))
    alike = Counter(written) if len(known) < len(written) else Counter[str]()
    known = population.network.aliases | known
    where = _columns(table, known)
    cells.drop_total(table, where["agent"], known)
    amounts = cells.numbers(table, where["reward"], "reward")
    rewards: dict[Hashable, float] = {}
    ids = cells.labels(table, where["agent"], known)
    for i, text in enumerate(qualified(table, ids, within_of(population.labels), known)):
        if text not in known:
            hint = near_miss(text, written)
            raise table.error(f"agent {shown(text)} is not in the network{hint}", i)
        if alike[text] > 1:
            raise table.error(f"several agents' labels are written as {shown(text)}", i)
        if known[text] in rewards:
            raise table.error(f"agent {shown(text)} is paid in an earlier row too", i)
        if np.isnan(amounts[i]):
            raise table.error("the reward is empty", i)
        rewards[known[text]] = float(amounts[i])
    return rewards, _seed(table, where["seed"]) if "seed" in where else None


def _plan_table(source: Source) -> Table:
    """The rows of a table, or the paid nodes of a graph in their order of payment."""
    parts = open_parts(source)
    content = parts[0].content
    graph = read_format(source, content, Options()) if isinstance(content, str) else None
    if graph is None:
        return only_part(source, parts).table()
    table = graph[0].attributes
    if table is None or "reward" not in (table.names or []):
        raise source.error("as a plan, a graph needs the node attribute reward")
    paid = np.flatnonzero(cells.numbers(table, table.column("reward"), "reward") > 0)
    if "payment_order" in (table.names or []):
        order = cells.numbers(table, table.column("payment_order"), "payment_order")
        paid = np.union1d(paid, np.flatnonzero(order > 0))
        paid = paid[order[paid].argsort(kind="stable")]
    table.keep(paid)
    return table


def _is_header(names: list[str]) -> bool:
    return {"agent", "reward"} <= set(map(key, names))


def _columns(table: Table, known: Mapping[str, Hashable]) -> dict[str, int]:
    if table.names is None:
        table.find_header(_is_header, known=known)
    for i in np.flatnonzero(table.doubtful).tolist():
        # A comment has no reward. A row that has one is a payment, and must not be lost.
        table.doubtful[i] = not any(map(cells.is_number, table.row(i)[1:]))
    cells.drop_unknown_comments(table, known)
    first = table.row(0) if len(table) else []
    bare = len(first) > 1 and (not first[1] or cells.is_number(first[1]))
    if not (_is_header(table.names) if table.names else bare):
        raise table.source.error("a plan needs the columns agent and reward", 1)
    table.square_up()
    if not table.names:
        if table.width != 2:
            raise table.error("cannot tell what the columns are; add the header agent,reward", 0)
        return {"agent": 0, "reward": 1}
    names = [key(name) for name in table.names]
    for name in _OWN_COLUMNS:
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
