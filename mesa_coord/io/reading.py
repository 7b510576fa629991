"""The front door: from files to a network, and from there to a population."""

from __future__ import annotations

import difflib
import functools
import math
import os
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..arrays import Floats
from ..errors import InputError, unknown
from ..network import Network
from ..population import Population, Settings
from . import cells
from .agents import Agents, list_agents, without_repeats
from .cells import loose_label
from .edge_layout import Listed
from .edges import Edges, read_edge_list
from .filling import filled_population
from .graphs import BUILT_IN, read_builtin, read_graph
from .source import Readable, Source, counted, shown
from .splitting import split_table
from .table import key

if TYPE_CHECKING:
    import pandas as pd


@dataclass(repr=False)
class Reading:
    """A network and its agents table as they were read, before any setting is interpreted.

    Attributes:
        network: With the agents of the table first, in its order.
        layout: The layout or format in which the network was found.
        notes: A line for whatever was dropped, ignored or assumed.
    """

    network: Network
    layout: str
    notes: list[str]
    _source: Source
    _edges: Edges
    _agents: Agents | None

    def __repr__(self) -> str:
        return "\n".join([self.summary, *self.notes])

    @property
    def summary(self) -> str:
        """One line: the layout, agents, edges and isolated agents, and who influences whom."""
        network = self.network
        edge = "weighted " * network.weighted + "directed " * network.directed + "edge"
        sizes = f"{counted(len(network), 'agent')} and {counted(network.edge_count, edge)}"
        return f"read {sizes} ({self.layout})"

    @property
    def columns(self) -> list[str]:
        """The names of the agents table's columns, but for that of the labels."""
        if self._agents is None:
            return []
        names = self._agents.table.names or []
        return [name for j, name in enumerate(names) if name and j != self._agents.label_column]

    @property
    def listed(self) -> int:
        """How many agents have a row in the agents table. They come first."""
        return len(set(self._agents.labels)) if self._agents else 0

    def texts(self, column: str) -> list[str]:
        """A column of the agents table, in the order of the network's labels; "" for gaps."""
        agents, j = self._find(column)
        texts = np.array(agents.table.texts(agents.table.cells[:, j]), object)
        return self._per_agent(agents, column, texts, "").tolist()

    def numbers(self, column: str) -> Floats:
        """As `texts`, but as numbers in any notation, with NaN for gaps."""
        agents, j = self._find(column)
        values = cells.numbers(agents.table, j, f"value of {column!r}", low=-math.inf)
        return self._per_agent(agents, column, values, math.nan)

    def population(self, **settings: Unpack[Settings]) -> Population:
        """The population. `settings` apply wherever the files say nothing. Adds to `notes`."""
        population = filled_population(
            self._source, self._edges, self.network, self._agents, settings
        )
        self.notes[:] = dict.fromkeys(self.notes)
        return population

    def _find(self, column: str) -> tuple[Agents, int]:
        if self._agents is None or not self._agents.table.names:
            raise InputError(f"the column {column!r} needs an agents table with a header")
        table, names = self._agents.table, self._agents.table.names
        found = [j for j, name in enumerate(names) if name == column]
        found = found or [j for j, name in enumerate(names) if key(name) == key(column)]
        if not found:
            raise table.source.error(unknown(table.column_word, column, self.columns))
        if len(found) > 1:
            raise table.source.error(f"two columns are named {column!r}", table.header_row)
        return self._agents, found[0]

    def _per_agent(self, agents: Agents, column: str, values: Any, gap: object) -> Any:
        values = without_repeats(replace(agents, columns={column: values})).columns[column]
        self.notes[:] = dict.fromkeys(self.notes)
        return np.append(values, np.full(len(self.network) - len(values), gap, values.dtype))


def read_network(
    network: Readable,
    agents: Readable | None = None,
    *,
    directed: bool = False,
    weight: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """Read a network, and perhaps an agents table, which need hold no thresholds."""
    said: list[str] = []
    source = Source(network, said, encoding)
    table = None
    if agents is not None:
        table_source = Source(agents, said, encoding)
        table = split_table(table_source, table_source.text())
    texts = functools.cache(lambda: set(table.words[1:]) if table else set())
    edges = _read_edges(source, directed, None if weight is None else str(weight), texts)
    if table is None:
        table = edges.attributes
    elif edges.attributes is not None:
        source.note(f"ignored the nodes' attributes in favour of {table.source.name}")
    listed = None if table is None else list_agents(table, set(edges.labels))
    layout = "edge list" if edges.rows is not None else "graph"
    return Reading(_network(source, edges, listed), layout, said, source, edges, listed)


def read_population(
    network: Readable,
    agents: Readable | None = None,
    *,
    directed: bool = False,
    weight: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
    **settings: Unpack[Settings],
) -> Population:
    """Read a population from files. Labels are text, also those that look like numbers."""
    reading = read_network(network, agents, directed=directed, weight=weight, encoding=encoding)
    population = reading.population(**settings)
    if notes is not None:
        notes.extend(reading.notes)
    elif reading.notes:
        warnings.warn("\n".join(reading.notes), stacklevel=2)
    return population


def read_table(
    source: Readable, *, sheet: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """Read any table with a header, as text cells."""
    import pandas as pd

    file = Source(source, [], encoding)
    table = split_table(file, file.text())
    table.find_header(lambda names: False)
    table.take_header()
    table.square_up()
    return pd.DataFrame(np.array(table.words, object)[table.cells], columns=table.names)


def _read_edges(source: Source, directed: bool, weight: str | None, listed: Listed) -> Edges:
    name = source.path
    if isinstance(name, str) and not os.path.isfile(name):
        if name in BUILT_IN:
            return read_builtin(name, directed, weight)
        if not os.path.exists(name):
            close = difflib.get_close_matches(name.lower(), BUILT_IN, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"built in are {', '.join(BUILT_IN)}"
            raise source.error(f"no such file ({hint})")
    text = source.text()
    return read_graph(source, text, directed, weight) or read_edge_list(
        source, text, directed, weight, listed
    )


def _network(source: Source, edges: Edges, listed: Agents | None) -> Network:
    """The agents of the table in its order, then any others in theirs."""
    labels, ends = edges.labels, edges.ends
    if listed is not None:
        number = {label: i for i, label in enumerate(dict.fromkeys(listed.labels))}
        rows = len(number)
        places = np.array([number.setdefault(label, len(number)) for label in labels], np.int32)
        isolated = len(number) - len(labels)
        if labels and isolated == rows:
            raise listed.table.error(
                f"none of these agents is in the network: its labels look like {shown(labels[0])}, "
                f"not like {shown(listed.labels[0])}",
                0,
            )
        if isolated:
            example = list(number)[np.bincount(places, minlength=len(number)).argmin()]
            listed.table.source.note(
                f"{counted(isolated, 'agent')} in no edge, such as {shown(example)}"
            )
        labels, ends = list(number), places[ends]
    try:
        network = Network(labels, ends[:, 0], ends[:, 1], edges.weights, directed=edges.directed)
    except InputError as error:
        raise source.error(error) from None
    for note in network.notes:
        added = network.weighted and note.startswith("merged")
        source.note(f"{note}, adding the weights" if added else note)
    _note_odd_labels(source, labels)
    return network


def _note_odd_labels(source: Source, labels: list[str]) -> None:
    """Labels are taken as they are, but those that look like slips deserve a word."""
    unusual = [label for label in labels if not label.isdecimal() or label[0] == "0"]
    words = [label for label in unusual if not label.isdecimal()]
    if 0 < len(words) <= len(labels) / 5:
        source.note(f"the labels are whole numbers, but for {len(words):,} like {shown(words[0])}")
    if unusual not in ([], ["0"]):
        known, seen = set(labels), dict[str, str]()
        for label in unusual:
            loose = loose_label(label)
            twin = loose if loose in known else seen.setdefault(loose, label)
            if twin != label:
                source.note(f"took {shown(twin)} and {shown(label)} as different agents")
                return
