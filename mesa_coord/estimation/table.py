"""A network, in whatever form it is given, joined to the table of what was observed."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._util.arrays import Flags
from .._util.errors import InputError, checked_kind, unknown
from ..io import Reading
from ..io.adoption import NO_ROW, Adoptions, read_adoptions
from ..io.answers import cell_texts
from ..io.cells import as_number, yes_or_no
from ..io.gaps import Gaps, is_gap, warn_of_codes
from ..io.table import key
from ..network import Network
from ..population import Population

CARRIED_OVER = ("cost", "payable")
"""Settings that plans read, and that a fit has nothing to say about."""

NO_GROUP = "(no group)"


class Table:
    """The columns of an agents table, each in the order of the network's labels.

    Attributes:
        gaps: The given codes for missing and for never, and those with which a file was read.
        notes: Gains a line for whatever is assumed.
    """

    def __init__(self, source: Any, agents: pd.DataFrame | None, gaps: Gaps | None = None) -> None:
        self.notes: list[str] = []
        self.gaps, self.network = gaps or Gaps(), _as_network(source)
        self._reading: Reading | None = None
        if isinstance(source, Reading) and agents is None:
            own, more = source.gaps, self.gaps
            missing, never = more.missing - own.never, more.never - own.missing
            self.gaps = Gaps(own.missing | missing, own.never | never)
            self._reading = source.with_gaps(self.gaps)
            self.columns: list[Hashable] = list(self._reading.columns)
            return
        if agents is None and isinstance(source, nx.Graph):
            agents = pd.DataFrame([data for _, data in source.nodes(data=True)])
            agents["agent"] = list(source)
        elif agents is None:
            agents = pd.DataFrame({"agent": list(self.network.labels)})
        frame = checked_kind(agents, pd.DataFrame, "agents is the table of who adopted when")
        for name in frame.columns[frame.columns.duplicated()]:
            raise InputError(f"two columns are named {name!r}")
        self.network, self._frame = _aligned(self.network, frame, self.notes)
        self.columns = [name for name in frame.columns if name != "agent"]

    def find(self, name: Hashable) -> Hashable | None:
        """The column of this name, whatever its case and spacing, if there is one."""
        alike = (column for column in self.columns if key(str(column)) == key(str(name)))
        return name if name in self.columns else next(alike, None)

    def cells(self, name: Hashable) -> list[Any]:
        """A column, with None for every gap."""
        if self._reading:
            cells = list(self._reading.values(str(name)))
            return [None if is_gap(cell) else cell for cell in cells]
        cells = self._column(name, None)
        for i, text in enumerate(cell_texts(cells)):
            if is_gap(cells[i]) or self.gaps.is_missing(text, str(name)):
                cells[i] = None
        if pd.api.types.is_numeric_dtype(self._frame[self.find(name)]):
            self.notes += warn_of_codes(np.array(cells, float), name)
        return cells

    def is_categorical(self, name: Hashable) -> bool:
        """Whether a data frame says that the column holds categories."""
        return not self._reading and self._frame[self.find(name)].dtype == "category"

    def groups(self, name: Hashable) -> list[Hashable]:
        """Each agent's group. Those without one make one more."""
        cells = self._reading.texts(str(name)) if self._reading else self._column(name, None)
        return [NO_GROUP if is_gap(cell) else cell for cell in cells]

    def flags(self, name: Hashable) -> Flags:
        """A column of yes and no. A gap is a no."""
        texts = cell_texts(self.cells(name))
        said = [yes_or_no(text) if text else False for text in texts]
        if None in said:
            i = said.index(None)
            raise InputError(
                f"column {name!r} must say yes or no, but says {texts[i]!r} "
                f"of agent {self.network.labels[i]!r}"
            )
        return np.array(said, bool)

    def surveyed(self, name: Hashable, required: bool) -> Flags | None:
        """Who was asked for their ties, if a column says that some were and some were not."""
        if self.find(name) is None:
            return None
        try:
            asked = self.flags(name)
        except InputError:
            if required:
                raise
            return None
        return asked if 0 < asked.sum() < len(asked) else None

    def worth(self, name: Hashable) -> list[float]:
        """A column of what each agent is worth."""
        if None in (cells := self.cells(name)):
            agent = self.network.labels[cells.index(None)]
            raise InputError(f"agent {agent!r} has no value in {name!r}; write 0 if it has none")
        return [as_number(cell) for cell in cells]

    def adoptions(self, name: Hashable, period: float | str | None, until: Any) -> Adoptions:
        """When each agent adopted."""
        if self._reading:
            return self._reading.adoptions(str(name), period, until)
        cells, labels = self._column(name, NO_ROW), self.network.labels
        return read_adoptions(cells, labels, name, period=period, until=until, gaps=self.gaps)

    def carried_over(self) -> dict[str, list[float]]:
        """Each agent's cost, and whether it may be paid, if the table says. Both default to 1."""
        found = (name for name in CARRIED_OVER if self.find(name) is not None)
        return {name: [as_setting(cell) for cell in self.cells(name)] for name in found}

    def _column(self, name: Hashable, no_row: object) -> list[Any]:
        if (found := self.find(name)) is None:
            raise unknown("column", name, self.columns)
        by_agent = dict(zip(self._frame.index, self._frame[found].tolist(), strict=True))
        return [by_agent.get(i, no_row) for i in range(len(self.network))]


def as_setting(cell: Any) -> float:
    """A cost, or whether an agent may be paid, as a table writes it. A gap is 1."""
    said = True if is_gap(cell) else yes_or_no(cell)
    return as_number(cell) if said is None else float(said)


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
