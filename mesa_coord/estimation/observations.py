"""Joining a network, in whatever form it is given, and the table of what was observed."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import Any

import networkx as nx
import pandas as pd
from scipy import sparse

from .._util.errors import InputError, checked_kind, unknown
from ..io import Reading
from ..io.cells import is_number
from ..network import Network
from ..population import Population

# Settings that `control` reads, and that a fit has nothing to say about.
CARRIED_OVER = ("cost", "payable")


def join(
    source: Any, agents: pd.DataFrame | None, columns: Collection[Hashable], notes: list[str]
) -> tuple[Network, pd.DataFrame]:
    """The network, and these columns with a row per agent in the order of its labels."""
    if isinstance(source, Reading) and agents is None:
        network, rows = source.network, source.listed
        carried = [name.lower() for name in source.columns if name.lower() in CARRIED_OVER]
        table = pd.DataFrame({name: _column(source, str(name)) for name in [*columns, *carried]})
    else:
        network = _as_network(source)
        if agents is None and isinstance(source, nx.Graph):
            agents = pd.DataFrame([data for _, data in source.nodes(data=True)])
            agents["agent"] = list(source)
        table = checked_kind(agents, pd.DataFrame, "agents is the table of who adopted when")
        for name in columns:
            if name not in table.columns:
                raise unknown("column", name, table.columns)
        for name in table.columns[table.columns.duplicated()]:
            raise InputError(f"two columns are named {name!r}")
        network, table = _aligned(network, table, notes)
        rows, table = len(table), table.reindex(range(len(network)))
    if rows < len(network):
        notes.append(f"{len(network) - rows:,} agents have no row, and count as never adopting")
    return network, table


def _column(reading: Reading, name: str) -> Any:
    """Only the reader sees the whole file, and so whether a comma marks thousands or decimals."""
    texts = reading.texts(name)
    return reading.numbers(name) if all(map(is_number, set(texts) - {""})) else texts


def _as_network(source: Any) -> Network:
    if isinstance(source, Population | Reading):
        return source.network
    if isinstance(source, nx.Graph):
        return Network.from_graph(source)
    hint = "give a NetworkX graph, a Population, or files read by read_network"
    return checked_kind(source, Network, hint)


def _aligned(
    network: Network, table: pd.DataFrame, notes: list[str]
) -> tuple[Network, pd.DataFrame]:
    """The table indexed by agent number, and the network with those whom only the table lists."""
    listed = table["agent"].tolist() if "agent" in table.columns else table.index.tolist()
    number = {label: i for i, label in enumerate(network.labels)}
    # Labels read from a file are text, while pandas reads the same ones as numbers.
    by_text = {str(label): label for label in number}
    labels = [label if label in number else by_text.get(str(label), label) for label in listed]
    strangers = [label for label in labels if label not in number]
    if len(strangers) == len(labels) or (strangers and "agent" not in table.columns):
        raise InputError(
            "the table needs a column 'agent', or an index, with the network's labels, "
            f"which look like {network.labels[0]!r}"
        )
    places = pd.Index([number.setdefault(label, len(number)) for label in labels])
    if places.has_duplicates:
        raise InputError(f"agent {labels[places.duplicated().argmax()]!r} has two rows")
    if strangers:
        notes.append(f"{len(strangers):,} agents are in no edge, such as {strangers[0]!r}")
        matrix = network.influence()
        edges = matrix.tocoo() if network.directed else sparse.triu(matrix)
        weights = edges.data if network.weighted else None
        network = Network(list(number), edges.col, edges.row, weights, directed=network.directed)
    return network, table.set_axis(places)
