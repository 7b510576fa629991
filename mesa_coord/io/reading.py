"""The front door: from files to a network, and from there to a population."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._util.arrays import Floats
from .._util.errors import InputError, checked_count, checked_kind, unknown
from ..network import Network
from ..population import Population, Settings
from . import cells
from .agents import Agents, list_agents, listed_texts, without_repeats
from .containers import open_table
from .edges import Edges, Options
from .filling import filled_population
from .finding import Files
from .joining import adopt_labels_of, joined_network
from .layouts import layout_name
from .source import Readable, Source, counted, shown
from .table import Table, key

if TYPE_CHECKING:
    import pandas as pd

    from .adoption import Adoptions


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
        influence = network.influence()
        linked = (network.degree > 0) | (np.bincount(influence.indices, minlength=len(network)) > 0)
        isolated = f"{len(network) - int(linked.sum()):,}" if not linked.all() else "none"
        line = f"read {sizes}, {isolated} isolated ({self.layout})"
        if network.directed and network.edge_count:
            u, v = (shown(self._edges.labels[end]) for end in self._edges.ends[self._kept()[0]])
            line += f"; {u} influences {v}, and so on (--reverse turns that round)"
        return line

    def preview(self, rows: int = 5) -> pd.DataFrame:
        """The first edges as they were read: `source`, `target` and perhaps `weight`."""
        import pandas as pd

        edges, first = self._edges, self._kept()[: checked_count("rows", rows)]
        labels = [[edges.labels[end] for end in pair] for pair in edges.ends[first]]
        frame = pd.DataFrame(labels, columns=["source", "target"])
        return frame if edges.weights is None else frame.assign(weight=edges.weights[first])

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

    def values(self, column: str) -> Floats | list[str]:
        """A column as `numbers` if it holds nothing else, and otherwise as `texts`."""
        texts = self.texts(column)
        return self.numbers(column) if all(map(cells.is_number, set(texts) - {""})) else texts

    def adoptions(
        self, column: str, period: float | str | None = None, until: Any = None
    ) -> Adoptions:
        """When each agent adopted, by a column of times, of yes and no, or of both."""
        from .adoption import read_adoptions

        texts, labels = self.texts(column)[: self.listed], self.network.labels
        return read_adoptions(texts, labels, column, period=period, until=until)

    def population(self, **settings: Unpack[Settings]) -> Population:
        """The population. `settings` apply wherever the files say nothing. Adds to `notes`.

        `value` and `groups` may name a column of the agents table.
        """
        if isinstance(column := settings.get("value"), str):
            settings["value"] = self._worth(column)
        if isinstance(column := settings.get("groups"), str):
            settings["groups"] = self._groups(column)
        population = filled_population(
            self._source, self._edges, self.network, self._agents, settings
        )
        self.notes[:] = dict.fromkeys(self.notes)
        return population

    def _worth(self, column: str) -> Floats:
        values = self.numbers(column)
        for i in np.flatnonzero(np.isnan(values)).tolist():
            agent = shown(str(self.network.labels[i]))
            raise InputError(f"agent {agent} has no value in {column!r}; write 0 if it has none")
        return values

    def _groups(self, column: str) -> list[str]:
        groups = self.texts(column)
        if gaps := groups.count(""):
            self.notes.append(f"put {counted(gaps, 'agent')} without {column!r} in one more group")
        return [group or "(no group)" for group in groups]

    def _kept(self) -> Any:
        ends, weights = self._edges.ends, self._edges.weights
        return np.flatnonzero((ends[:, 0] != ends[:, 1]) & (weights is None or weights > 0))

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
        self._agents.used.add(found[0])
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
    layout: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    relation: str | None = None,
    sheet: str | None = None,
    reverse: bool = False,
) -> Reading:
    r"""Read a network, and perhaps an agents table, which need hold no thresholds.

    Args:
        network: A file's name or contents, an open file, a DataFrame, a graph of NetworkX or
            igraph, or one of karate, les-miserables and florentine.
        agents: A table with a row per agent. Default: a sheet or file beside the network in its
            workbook or archive, or the nodes' attributes.
        directed: Whether the row u,v means only that u influences v.
        weight: The column or attribute of the edges' weights.
        encoding: Of text that is not Unicode.
        layout: One of `LAYOUTS`, if the table leaves a doubt.
        columns: The names or numbers, from 1, of an edge's two ends, or of a respondent and its
            nominees: "A,B" or a sequence.
        relation: Which of several relations to read.
        sheet: The sheet, or the file of an archive, and after a comma that of the agents.
        reverse: Whether the row u,v means only that v influences u, as in a survey.

    Example:
        >>> mc.io.read_network(b"name,friend1,friend2\nann,bo,cy\nbo,cy,", reverse=True).summary
        "read 3 agents and 3 directed edges, none isolated (adjacency list or survey); 'bo' inf..."
    """
    said: list[str] = []
    if encoding is not None:
        checked_kind(encoding, str, "encoding is a name, such as cp1251")
    files = Files(Source(network, said, encoding), agents, None if sheet is None else str(sheet))
    table = files.agents_table()
    options = Options(
        directed=bool(directed or reverse),
        weight=None if weight is None else str(weight),
        layout=None if layout is None else layout_name(str(layout)),
        columns=_column_names(columns),
        relation=None if relation is None else str(relation),
        reverse=bool(reverse),
        listed=functools.cache(lambda: listed_texts(table)),
    )
    source, edges, title = files.edges(options)
    if reverse:
        edges.ends = edges.ends[:, ::-1]
    aliases = {}
    if table is None:
        table = edges.attributes
    else:
        aliases = adopt_labels_of(source, edges, options.listed)
        if edges.attributes is not None:
            source.note(f"ignored the nodes' attributes in favour of {table.source.name}")
    listed = None if table is None else list_agents(table, set(edges.labels))
    joined = joined_network(source, edges, listed).also_known_as(aliases)
    return Reading(joined, title, said, source, edges, listed)


def read_population(
    network: Readable,
    agents: Readable | None = None,
    *,
    directed: bool = False,
    weight: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
    layout: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    relation: str | None = None,
    sheet: str | None = None,
    reverse: bool = False,
    **settings: Unpack[Settings],
) -> Population:
    """Read a population. Labels are text, also those that look like numbers.

    The arguments are those of `read_network`, and `settings` apply wherever the files say nothing.
    What was dropped or assumed is added to the list `notes`, or else issued as a warning.

    Example:
        >>> edges = pd.DataFrame({"source": ["ann", "bo"], "target": ["bo", "cy"]})
        >>> agents = pd.DataFrame({"agent": ["cy", "bo", "ann"], "threshold": [0.2, 0.5, 0.7]})
        >>> mc.read_population(edges, agents).labels
        ('cy', 'bo', 'ann')
    """
    if notes is not None:
        checked_kind(notes, list, "notes is a list that gains the remarks")
    reading = read_network(
        network,
        agents,
        directed=directed,
        weight=weight,
        encoding=encoding,
        layout=layout,
        columns=columns,
        relation=relation,
        sheet=sheet,
        reverse=reverse,
    )
    population = reading.population(**settings)
    if notes is not None:
        notes.extend(reading.notes)
    elif reading.notes:
        warnings.warn("\n".join(reading.notes), stacklevel=2)
    return population


def read_table(
    source: Readable, *, sheet: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    r"""Read any table with a header, as text cells.

    Example:
        >>> mc.io.read_table(b"Round 1\nagent;adopted\n007;yes").to_dict("records")
        [{'agent': '007', 'adopted': 'yes'}]
    """
    import pandas as pd

    table = headed_table(Source(source, [], encoding), None if sheet is None else str(sheet))
    return pd.DataFrame(np.array(table.words, object)[table.cells], columns=table.names)


def headed_table(source: Source, sheet: str | None = None) -> Table:
    """A table whose header is its first row of full width."""
    table = open_table(source, sheet)
    widest = int(table.ends()[:1000].max())
    if not table.find_header(lambda names: any(names[widest - 1 :])):
        table.take_header()
    table.square_up()
    return table


def _column_names(columns: str | Sequence[str | int] | None) -> tuple[str, ...]:
    if columns is None:
        return ()
    given = columns.split(",") if isinstance(columns, str) else columns
    names = tuple(str(name).strip() for name in given) if isinstance(given, Iterable) else ()
    if len(names) < 2 or not all(names):
        raise InputError(f"--columns needs two names or numbers, as in from,to; not {columns!r}")
    return names
