"""A network, in whatever form it is given, joined to the table of what was observed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._util.arrays import Flags
from .._util.errors import InputError, checked_kind, unknown
from .._util.labels import one_spelling
from ..io import Reading
from ..io.adoption import NO_ROW, Adoptions, Column, Timescale, read_adoptions
from ..io.answers import cell_texts
from ..io.cells import as_number, yes_or_no
from ..io.gaps import Gaps, in_column, is_gap, likely_codes, refuse_codes
from ..io.table import key
from ..network import Network
from ..population import Population
from ..settings import AGENT_SETTINGS

NO_GROUP = "(no group)"


class AgentColumns:
    """The columns of an agents table, each in the order of the network's labels.

    Attributes:
        network: With those whom only the table lists.
        columns: Their names.
        gaps: The given codes, and those with which a file was read.
        reading: The files as they were read, if the table is theirs.
        notes: Gains a line for whatever is assumed.
    """

    def __init__(self, source: Any, agents: pd.DataFrame | None, gaps: Gaps | None = None) -> None:
        self.notes: list[str] = []
        self.gaps = gaps or Gaps()
        self.network = _as_network(source)
        self.reading: Reading | None = None
        if isinstance(source, Reading) and agents is None:
            self.gaps = source.gaps.filled_from(self.gaps)
            self.reading = source.with_gaps(self.gaps)
            self.columns: list[Hashable] = list(self.reading.columns)
            return
        if agents is None and isinstance(source, nx.Graph):
            agents = pd.DataFrame([data for _, data in source.nodes(data=True)])
            agents["agent"] = list(source)
        elif agents is None:
            agents = pd.DataFrame({"agent": list(self.network.labels)})
        frame = checked_kind(agents, pd.DataFrame, "agents is the table of who adopted when")
        if frame.columns.has_duplicates:
            name = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"two columns are named {name!r}")
        self.network, self._frame = _aligned(self.network, frame, self.notes)
        self.columns = [name for name in frame.columns if name != "agent"]

    def source(self) -> tuple[Any, pd.DataFrame | None]:
        """A network and a table that give these columns again, whatever becomes of the user's."""
        if self.reading:
            return self.reading, None
        labels = [self.network.labels[i] for i in self._frame.index]
        return self.network, self._frame.assign(agent=pd.Series(labels, self._frame.index, object))

    def find(self, name: Hashable) -> Hashable | None:
        """The column of this name, whatever its case and spacing, if there is one."""
        alike = (column for column in self.columns if key(str(column)) == key(str(name)))
        return name if name in self.columns else next(alike, None)

    def cells(self, name: Hashable) -> list[Any]:
        """A column, with None for every gap."""
        if self.reading:
            cells = list(self.reading.values(str(name)))
            return [None if is_gap(cell) else cell for cell in cells]
        cells = self._column(name, None)
        for i, text in enumerate(cell_texts(cells)):
            if is_gap(cells[i]) or self.gaps.is_missing(text, str(name)):
                cells[i] = None
        if pd.api.types.is_numeric_dtype(self._frame[self.find(name)]):
            refuse_codes(np.array(cells, float), name, self.gaps)
        return cells

    def take_as_real(self, name: Hashable, is_real: Callable[[float], bool]) -> None:
        """Do not doubt these numbers of a column, even if they look like codes among the rest."""
        if self.reading:
            codes = self.reading.likely_codes(str(name))
        else:
            codes = likely_codes(np.array([as_number(cell) for cell in self._column(name, None)]))
        real = [code for code in codes if is_real(float(code))]
        real = [code for code in real if not self.gaps.is_missing(code, str(name))]
        if real:
            self.gaps = self.gaps.filled_from(Gaps.of(real=in_column(name, real)))
            self.reading = self.reading and self.reading.with_gaps(self.gaps)

    def is_categorical(self, name: Hashable) -> bool:
        """Whether a data frame says that the column holds categories."""
        return not self.reading and self._frame[self.find(name)].dtype == "category"

    def groups(self, name: Hashable) -> list[Hashable]:
        """Each agent's group. Those without one make one more."""
        cells = self.reading.texts(str(name)) if self.reading else self._column(name, None)
        if all(isinstance(cell, str) or is_gap(cell) for cell in cells):
            cells = one_spelling(["" if is_gap(cell) else cell for cell in cells])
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
        if self.reading:
            return self.reading.worth(str(name)).tolist()
        cells = self.cells(name)
        if None in cells:
            agent = self.network.labels[cells.index(None)]
            raise InputError(f"agent {agent!r} has no value in {name!r}; write 0 if it has none")
        return [as_number(cell) for cell in cells]

    def adoptions(
        self,
        name: Hashable | None,
        period: float | str | None,
        until: Any,
        timing: Mapping[str, Hashable],
        clock: Timescale | None = None,
    ) -> Adoptions:
        """When each agent adopted. `timing` names the columns `entered`, `left` and `event`."""
        if self.reading:
            names = {role: str(column) for role, column in timing.items()}
            column = None if name is None else str(name)
            return self.reading.adoptions(column, period, until, clock=clock, **names)
        columns: dict[str, Any] = {
            role: Column(str(column), self._column(column, None)) for role, column in timing.items()
        }
        return read_adoptions(
            None if name is None else self._column(name, NO_ROW),
            self.network.labels,
            name,
            period=period,
            until=until,
            gaps=self.gaps,
            clock=clock,
            **columns,
        )

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The `given` settings, and those in the table about which a fit has nothing to say.

        A given one replaces its column. In files, as without a fit, one number fills only the gaps.
        """
        found = dict(given)
        for name, setting in AGENT_SETTINGS.items():
            if not setting.by_name or name == "uncertainty" or self.find(name) is None:
                continue
            if name not in given or (self.reading and isinstance(given[name], int | float)):
                gap = given.get(name, setting.default)
                found[name] = [as_setting(cell, gap) for cell in self.cells(name)]
        if self.reading and self.reading.outsiders:
            found.setdefault("has_row", self.reading.has_row)
        return found

    def _column(self, name: Hashable, no_row: object) -> list[Any]:
        found = self.find(name)
        if found is None:
            raise unknown("column", name, self.columns)
        by_agent = dict(zip(self._frame.index, self._frame[found].tolist(), strict=True))
        return [by_agent.get(i, no_row) for i in range(len(self.network))]


def as_setting(cell: Any, default: float) -> float:
    """A number or a flag, as a table writes it."""
    if is_gap(cell):
        return float(default)
    said = yes_or_no(cell)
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
    if strangers:  # they join the network, without ties
        notes.append(f"{len(strangers):,} agents are in no edge, such as {strangers[0]!r}")
        matrix = network.influence()
        edges = matrix.tocoo() if network.directed else sparse.triu(matrix)
        weights = edges.data if network.weighted else None
        network = Network(list(number), edges.col, edges.row, weights, directed=network.directed)
    return network, table.set_axis(places)
