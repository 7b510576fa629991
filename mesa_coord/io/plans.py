"""Plans as files: a row per payee, with `agent` and `reward`. docs/control.md defines the format.

Every later release must read what any earlier one wrote, so columns may only be added.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._util.errors import InputError, checked_count, checked_kind, checked_number
from .._util.labels import near_miss
from ..allocation import PAYEE_SETTINGS, Kit, PlanRewards, kits_among
from ..network import Network
from ..population import Population
from ..settings import is_mapping
from . import cells, plan_cells
from .containers import only_part, open_parts
from .edges import Options
from .formats import read_format
from .output import GRAPH_FORMATS, output_format, table_text, write_graph, write_table
from .source import FilePath, Readable, Source, as_label, shown
from .table import Table, key
from .within import Member, as_known, qualified, within_of

if TYPE_CHECKING:
    import pandas as pd

_Value = TypeVar("_Value")

_TERMS = "plan_terms"
_CLAIM = "plan_claim"
_OWN_COLUMNS = ("agent", "reward", "seed", _TERMS, _CLAIM)
_KIT = "kit"  # in the column "offer"


def write_plan(
    path: FilePath,
    rewards: Any,
    seed: int | None = None,
    *,
    columns: pd.DataFrame | None = None,
    network: Network | None = None,
) -> None:
    """Write a plan atomically, at full precision, in the format that the file's name promises.

    Args:
        path: A workbook if it ends in .xlsx, a graph if in .graphml or .gexf, and else CSV.
        rewards: A `Plan` or its `rewards`, whose terms and claim are written too. Or else each
            payee's amount or `Kit`, in order of first payment.
        seed: The seed that settled the start, for rewards that are not a plan's.
        columns: Further columns, indexed by label. A table holds them for the paid agents, and
            a graph for all.
        network: Needed for a graph.

    Example:
        >>> mc.write_plan("plan.xlsx", {0: 0.25, 33: 0.5})
        >>> mc.read_plan("plan.xlsx", club)
        ({0: 0.25, 33: 0.5}, None)
    """
    rewards = _as_rewards(rewards)
    frame = _plan_frame(rewards, seed, columns)
    if output_format(path, graphs=True) not in GRAPH_FORMATS:
        write_table(path, frame)
        return
    network = checked_kind(network, Network, "a plan as a graph needs network=")
    attributes = {label: {"reward": 0.0, "paid": False} for label in network.labels}
    for label, row in ({} if columns is None else columns.to_dict("index")).items():
        attributes[network.labels[network.index(label)]] |= {str(k): v for k, v in row.items()}
    own = _plan_frame(rewards, seed, None).drop(columns=["agent", "reward"]).to_dict("records")
    for order, (label, reward) in enumerate(rewards.items()):
        paid: Any = {"reward": float(reward), "paid": True, "payment_order": order + 1}
        attributes[network.labels[network.index(label)]] |= paid | own[order]
    if own and not rewards:  # some node must keep the terms
        attributes[network.labels[0]] |= own[0]
    write_graph(path, network, attributes)


def plan_text(rewards: Any, seed: int | None = None, *, columns: pd.DataFrame | None = None) -> str:
    """The contents of a plan's file, as CSV."""
    return table_text(_plan_frame(_as_rewards(rewards), seed, columns))


def _as_rewards(given: Any) -> PlanRewards:
    import pandas as pd

    rewards = given if is_mapping(given) else getattr(given, "rewards", given)
    if not is_mapping(rewards) or isinstance(rewards, pd.DataFrame):
        kind = type(given).__name__
        raise InputError(f"rewards must be a mapping from labels, such as plan.rewards, not {kind}")
    return rewards if isinstance(rewards, PlanRewards) else PlanRewards(rewards.items())


def _plan_frame(
    rewards: PlanRewards, seed: int | None, columns: pd.DataFrame | None
) -> pd.DataFrame:
    """First what a field team needs, then the further columns, and last what the plan means."""
    import pandas as pd

    paid = list(rewards)
    amounts = [checked_number(f"the reward of {agent!r}", r) for agent, r in rewards.items()]
    frame = pd.DataFrame({"agent": list(map(str, paid)), "reward": amounts})
    if seed is not None:
        frame["seed"] = str(checked_count("the seed", seed))
    if any(isinstance(offer, Kit) for offer in rewards.values()):
        frame["offer"] = [
            _KIT if isinstance(offer, Kit) else "amount" for offer in rewards.values()
        ]
    further = _rows_of(columns, paid)
    known = {name: list(map(values.get, paid)) for name, values in rewards.by_payee.items()}
    if "menu" in known:
        known["menu"] = [plan_cells.menu_text(menu or {}) for menu in known["menu"]]
    members = [agent for agent in paid if isinstance(agent, Member)]
    if paid and members == paid:  # for those who go and pay
        parts = pd.DataFrame([dict(agent.group) | {"id": agent.id} for agent in members])
        known = parts.to_dict("list") | known
    for name, values in known.items():
        if key(name) not in {key(str(taken)) for taken in (*_OWN_COLUMNS, *frame, *further)}:
            frame[name] = values
    frame = pd.concat([frame, further], axis=1)
    if rewards.terms or rewards.claim:
        if not paid:  # a row without an agent keeps the terms
            frame = frame.reindex([0])
        frame[_TERMS] = plan_cells.terms_text(rewards.terms)
        frame[_CLAIM] = plan_cells.claim_text(rewards)
    return frame


def _rows_of(columns: pd.DataFrame | None, paid: list[Hashable]) -> pd.DataFrame:
    """A user's further columns, with a row for each payee."""
    import pandas as pd

    if columns is None:
        return pd.DataFrame()
    if not checked_kind(columns, pd.DataFrame).index.is_unique:
        raise InputError("columns must have one row per agent")
    for name in columns:
        if key(str(name)) in map(key, _OWN_COLUMNS):
            raise InputError(f"the plan has its own column {name!r}; leave it out of columns")
    place = {label: i for i, label in enumerate(columns.index)}
    rows = columns.reset_index(drop=True).reindex([place.get(agent, -1) for agent in paid])
    return rows.reset_index(drop=True)


def read_plan(path: Readable, population: Population) -> tuple[PlanRewards, int | None]:
    """Read a plan for a population.

    Returns:
        Each payee's amount or `Kit`, in the file's order, and the stored seed or None. The
        dictionary keeps the plan's terms and claim, if the file has them.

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
    rewards = _meaning(table, where)
    cells.drop_total(table, where["agent"], known)
    amounts = cells.numbers(table, where["reward"], "reward")
    kits = kits_among(population, amounts, np.array(_kits(table, where, rewards.terms), np.bool_))
    ids = cells.labels(table, where["agent"], known)
    ids = qualified(table, ids, within_of(population.labels), known)
    for i, text in enumerate(map(str, as_known(ids, list(known)))):
        if text not in known:
            hint = near_miss(text, written)
            raise table.error(f"agent {shown(text)} is not in the network{hint}", i)
        if alike[text] > 1:
            raise table.error(f"several agents' labels are written as {shown(text)}", i)
        if known[text] in rewards:
            raise table.error(f"agent {shown(text)} is paid in an earlier row too", i)
        if kits[i] and amounts[i] != 0:
            rewards[known[text]] = Kit() if np.isnan(amounts[i]) else Kit(amounts[i])
        elif np.isnan(amounts[i]):
            raise table.error("the reward is empty", i)
        else:
            rewards[known[text]] = float(amounts[i])
    if _TERMS in where:  # in older files, columns of these names are the user's own
        _read_payee_columns(table, where, rewards)
    if "seed" in where and (seed := _seed(table, where["seed"])) is not None:
        rewards.terms["seed"] = seed
    return rewards, rewards.terms.get("seed")


def _meaning(table: Table, where: Mapping[str, int]) -> PlanRewards:
    """The terms and the claim, with no offers yet. Rows that only keep them are dropped."""
    if _TERMS not in where:
        return PlanRewards()
    terms = _same_in_all(table, where[_TERMS], _TERMS, plan_cells.parse_terms)
    claimed = None
    if _CLAIM in where:
        claimed = _same_in_all(table, where[_CLAIM], _CLAIM, plan_cells.parse_claim)
    claim, inputs, column_names = claimed or (None, "", {})
    offers = zip(_texts(table, where["agent"]), _texts(table, where["reward"]), strict=True)
    table.keep(np.flatnonzero([_is_offer(agent, reward) for agent, reward in offers]))
    return PlanRewards((), terms, claim, inputs=inputs, column_names=column_names)


def _is_offer(agent: str, reward: str) -> bool:
    """A reward of 0 offers nothing, and nor does a row with neither an agent nor a reward."""
    return cells.number(reward) != 0 if reward else bool(agent)


def _same_in_all(
    table: Table, column: int, name: str, parse: Callable[[str], _Value]
) -> _Value | None:
    """What the cells of a column say, which must agree unless they are empty."""
    texts = _texts(table, column)
    filled = [i for i, text in enumerate(texts) if text]
    for i in filled:
        if texts[i] != texts[filled[0]]:
            raise table.error(f"{name} differs from an earlier row's, as if of another plan", i)
    return _parsed(table, filled[0], texts[filled[0]], parse) if filled else None


def _kits(table: Table, where: Mapping[str, int], terms: Mapping[str, Any]) -> list[bool]:
    """Whether each row offers a kit."""
    if terms.get("menu") == "price":
        return [True] * len(table)
    words = _texts(table, where["offer"]) if "offer" in where else [""] * len(table)
    return [word.lower() == _KIT for word in words]


def _read_payee_columns(table: Table, where: Mapping[str, int], rewards: PlanRewards) -> None:
    """Add the payees' settings and menus. A row that a user has added may lack them."""
    for name in PAYEE_SETTINGS.keys() & where.keys():
        values = zip(rewards, cells.numbers(table, where[name], name).tolist(), strict=True)
        rewards.by_payee[name] = {label: value for label, value in values if not np.isnan(value)}
    if rewards.terms.get("menu") != plan_cells.LISTED:
        return
    del rewards.terms["menu"]
    if not rewards:
        return
    texts = _texts(table, where["menu"]) if "menu" in where else []
    rows = [(i, label) for i, label in enumerate(rewards) if i < len(texts) and texts[i]]
    if not rows:
        raise table.source.error("the plan's offers are from a menu, but its column menu is gone")
    menus = {label: _parsed(table, i, texts[i], plan_cells.parse_menu) for i, label in rows}
    rewards.by_payee["menu"] = menus
    is_common = len(set(filter(None, texts))) == 1
    rewards.terms["menu"] = next(iter(menus.values())) if is_common else menus


def _texts(table: Table, column: int) -> list[str]:
    return list(table.texts(table.cells[:, column]))


def _parsed(table: Table, row: int, text: str, parse: Callable[[str], _Value]) -> _Value:
    try:
        return parse(text)
    except InputError as error:
        raise table.error(error.cause, row) from None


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
    if not len(paid) and _TERMS in (table.names or []):  # the node that keeps the terms gets 0
        paid = np.flatnonzero(np.array(_texts(table, table.column(_TERMS))) != "")
    elif "payment_order" in (table.names or []):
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
        if names.count(key(name)) > 1:
            raise table.source.error(f"two columns are named {name!r}", table.header_row)
    known_columns = (*_OWN_COLUMNS, *PAYEE_SETTINGS, "offer", "menu")
    return {name: names.index(key(name)) for name in known_columns if key(name) in names}


def _seed(table: Table, column: int) -> int | None:
    seed = None
    for i, text in enumerate(_texts(table, column)):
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
