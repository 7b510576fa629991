"""The front door: from files to a network, and from there to a population."""

from __future__ import annotations

import functools
import importlib
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._util.arrays import Floats
from .._util.errors import InputError, checked_count, checked_kind, unknown
from .._util.labels import near_miss
from ..network import Network
from ..population import Population, Settings
from . import cells
from .agents import Agents, below_header, list_agents
from .containers import open_table
from .edges import Edges, Options
from .filling import filled_population
from .finding import Files
from .gaps import GAPS, Codes, Gaps, likely_codes
from .joining import adopt_labels_of, drop_gaps, joined_network
from .layouts import layout_name
from .repeats import without_repeats
from .source import Readable, Source, counted, shown
from .table import Table, key

if TYPE_CHECKING:
    import pandas as pd

    from .adoption import Adoptions

_OF_ADOPTION = re.compile(r"adopt|^toa$|uptake|takeup|joined|enrol|signup|firstuse")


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
    _reversed: bool = False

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

    @property
    def nomination(self) -> tuple[str, str] | None:
        """A respondent and someone whom it names, if the network was read from a survey."""
        if not self._edges.nominated or not len(kept := self._kept()):
            return None
        u, v = (self._edges.labels[end] for end in self._edges.ends[kept[0]])
        return (v, u) if self._reversed else (u, v)

    @property
    def likely_adopted(self) -> str | None:
        """The column that seems to say who adopted when: by its name, or else by its words."""
        if self._agents is None:
            return None
        table, names = self._agents.table, self.columns
        found = [name for name in names if key(name) == "adopted"]
        found += [name for name in names if _OF_ADOPTION.search(key(name))]
        words = ((name, set(map(key, table.sample(table.column(name))))) for name in names)
        found = found or [name for name, said in words if said & {"before", "never"}]
        return found[0] if found else None

    @property
    def gaps(self) -> Gaps:
        """The codes of `missing` and `never` with which the agents table is read."""
        return (self._agents.table.source if self._agents else self._source).gaps

    def with_gaps(self, gaps: Gaps) -> Reading:
        """The same, but the columns of the agents table are read with these codes."""
        if self._agents is None:
            return self
        table = replace(self._agents.table, source=replace(self._agents.table.source, gaps=gaps))
        return replace(self, _agents=replace(self._agents, table=table))

    def likely_codes(self, column: str) -> list[str]:
        """The numbers in a column that look like codes for a gap, such as 98, 99 or -999."""
        agents, j = self._find(column)
        texts = agents.table.distinct_texts(agents.table.cells[:, j])
        return likely_codes(np.array(list(map(cells.number, texts))))

    def texts(self, column: str) -> list[str]:
        """A column of the agents table, in the order of the network's labels; "" for gaps."""
        agents, j = self._find(column)
        table = cells.without_gaps(agents.table, j, GAPS)
        texts = np.array(table.texts(table.cells[:, 1]), object)
        return self._per_agent(agents, column, texts, "").tolist()

    def numbers(self, column: str) -> Floats:
        """As `texts`, but as numbers in any notation, with NaN for gaps."""
        agents, j = self._find(column)
        table = cells.without_gaps(agents.table, j)
        values = cells.numbers(table, 1, f"value of {column!r}", low=-math.inf, coded=True)
        return self._per_agent(agents, column, values, math.nan)

    def values(self, column: str) -> Floats | list[str]:
        """A column as `numbers` if it holds nothing else, and otherwise as `texts`."""
        agents, j = self._find(column)
        table = cells.without_gaps(agents.table.draft(), j)
        texts = table.distinct_texts(table.cells[:, 1])
        return self.numbers(column) if all(map(cells.is_number, texts)) else self.texts(column)

    def adoptions(
        self, column: str, period: float | str | None = None, until: Any = None
    ) -> Adoptions:
        """When each agent adopted, by a column of times, of yes and no, or of both."""
        from .adoption import read_adoptions

        agents, j = self._find(column)
        table, labels = agents.table, self.network.labels
        texts, waves = np.array(cells.without_thousands(table, j), object), None
        if agents.waves is None:
            texts = self._per_agent(agents, column, texts, "")[: self.listed]
        else:
            waves = np.array(list(map(self.network.index, agents.labels))), agents.waves
        gaps = table.source.gaps
        try:
            return read_adoptions(
                texts, labels, table.spelt(j), period=period, until=until, gaps=gaps, waves=waves
            )
        except InputError as error:
            raise table.source.error(error) from None

    def population(self, fit: Any = None, **settings: Unpack[Settings]) -> Population:
        """The population. `settings` apply wherever the files say nothing. Adds to `notes`.

        `value` and `groups` may name a column of the agents table. With a `fit`, which is a stored
        one's file or an `AdoptionModel`, thresholds come from that.
        """
        if fit is not None:  # by name, since estimation lies above this layer
            model = importlib.import_module("mesa_coord.estimation").read_fit(fit)
            return model.population(self, **settings)
        if isinstance(column := settings.get("value"), str):
            settings["value"] = self._worth(column)
        if isinstance(groups := settings.get("groups"), str):
            settings["groups"] = self._groups(groups)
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
    within: str | Sequence[str] | None = None,
    wave: str | None = None,
    missing: Codes = None,
    never: Codes = None,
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
        within: The column, or columns, within which ids count, such as that of the village.
        wave: The column that tells the waves of a panel apart.
        missing: Codes for a missing value, as in "98,-999". "income=-9" holds for one column.
        never: Codes that say in a column of adoption that an agent has not adopted.

    Example:
        >>> mc.io.read_network(b"name,friend1,friend2\nann,bo,cy\nbo,cy,", reverse=True).summary
        "read 3 agents and 3 directed edges, none isolated (adjacency list or survey); 'bo' inf..."
    """
    said: list[str] = []
    if encoding is not None:
        checked_kind(encoding, str, "encoding is a name, such as cp1251")
    given = Source(network, said, encoding, gaps=Gaps.of(missing, never))
    given.within, given.wave = _names(within), None if wave is None else str(wave)
    files = Files(given, agents, None if sheet is None else str(sheet))
    table = files.agents.table() if files.agents else None
    body = functools.cache(lambda: below_header(table))
    options = Options(
        directed=bool(directed or reverse),
        weight=None if weight is None else str(weight),
        layout=None if layout is None else layout_name(str(layout)),
        columns=_column_names(columns),
        relation=None if relation is None else str(relation),
        reverse=bool(reverse),
        listed=functools.cache(lambda: _texts_in(body())),
        agents=body,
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
    if given.wave and not (listed and listed.waves) and not edges.waved:
        known = (listed and listed.table.names) or []
        raise InputError(f"no table has the column {wave!r} of --wave{near_miss(wave, known)}")
    drop_gaps(source, edges, listed)
    joined = joined_network(source, edges, listed).also_known_as(aliases)
    return Reading(joined, title, said, source, edges, listed, bool(reverse))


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
    within: str | Sequence[str] | None = None,
    wave: str | None = None,
    missing: Codes = None,
    never: Codes = None,
    fit: Any = None,
    **settings: Unpack[Settings],
) -> Population:
    """Read a population. Labels are text, also those that look like numbers.

    The arguments are those of `read_network`, and `settings` apply wherever the files say nothing.
    What was dropped or assumed is added to the list `notes`, or else issued as a warning.
    `fit` is a stored fit's file, or an `AdoptionModel`, to take the thresholds from.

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
        within=within,
        wave=wave,
        missing=missing,
        never=never,
    )
    population = reading.population(fit, **settings)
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


def _texts_in(table: Table | None) -> set[str]:
    return set(table.distinct_texts(table.cells)) if table else set()


def _names(given: str | Sequence[str | int] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    names = (
        given
        if isinstance(given, Iterable) and not isinstance(given, str)
        else str(given).split(",")
    )
    return tuple(str(name).strip() for name in names)


def _column_names(columns: str | Sequence[str | int] | None) -> tuple[str, ...]:
    names = _names(columns)
    if columns is not None and (len(names) < 2 or not all(names)):
        raise InputError(f"--columns needs two names or numbers, as in from,to; not {columns!r}")
    return names
