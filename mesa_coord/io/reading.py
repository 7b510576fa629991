"""A network and its agents table as they were read, and what can be asked of them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, Message, Remedy, checked_count, unknown
from .._util.labels import one_spelling
from .._util.openers import OPENERS
from .._util.pickles import Stored
from ..network import Network
from ..population import Population, Settings
from ..spread import IndependentCascade, LinearThreshold, as_spread
from . import cells, habits
from .agents import Agents
from .containers import open_table
from .edges import Edges
from .filling import filled_population
from .gaps import EMPTY, GAPS, TIES, UNLISTED, Gaps, in_column, likely_codes
from .probabilities import spread_network
from .repeats import without_repeats
from .source import Readable, Source, counted, shown
from .table import Table, key
from .within import ids_of

if TYPE_CHECKING:
    import pandas as pd

    from .adoption import Adoptions, Timescale

_OF_ADOPTION = re.compile(r"adopt|^toa$|uptake|takeup|joined|enrol|signup|firstuse")
_OF_EVENTS = re.compile(r"event|status|censor(ed)?|adopt(ed|er|ion)?|fail(ed|ure)?|observed")


@dataclass(repr=False)
class Reading(Stored):
    """A network and its agents table as they were read, before any setting is interpreted.

    Attributes:
        network: With the agents of the table first, in its order.
        layout: The layout or format in which the network was found.
        notes: A line for whatever was dropped, ignored or assumed.
        options: How it was read, in a form that JSON holds, for the `like` of `read_network`.
        outsiders: The labels of those whom others name, but who have no row of their own.
    """

    network: Network
    layout: str
    notes: list[str]
    _source: Source
    _edges: Edges
    _agents: Agents | None
    _reversed: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    outsiders: Sequence[str] = ()
    _only_surveyed: int = 0  # respondents without a row in the agents table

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
            u, v = (shown(self._edges.labels[end]) for end in self._edges.ends[self._edges.kept[0]])
            line += f"; {u} influences {v}, and so on (`reverse` turns that round)"
            return Message(line, about="reverse")
        return line

    def preview(self, rows: int = 5) -> pd.DataFrame:
        """The first edges as they were read: `source`, `target` and perhaps `weight`."""
        import pandas as pd

        edges = self._edges
        first = self._edges.kept[: checked_count("rows", rows)]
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
        return len(self._agents.numbers) if self._agents else 0

    @property
    def has_row(self) -> Flags:
        """For each agent, whether it is none of the `outsiders`."""
        has_row = np.ones(len(self.network), bool)
        if self.outsiders:
            has_row[list(map(self.network.index, self.outsiders))] = False
        return has_row

    @property
    def nomination(self) -> tuple[str, str] | None:
        """A respondent and someone whom it names, if the network was read from a survey."""
        if not self._edges.nominated or not len(kept := self._edges.kept):
            return None
        u, v = (self._edges.labels[end] for end in self._edges.ends[kept[0]])
        return (v, u) if self._reversed else (u, v)

    @property
    def likely_adopted(self) -> str | None:
        """The column that seems to say who adopted when: by its name, or else by its words."""
        if self._agents is None:
            return None
        table = self._agents.table
        names = self.columns
        found = [name for name in names if key(name) == "adopted"]
        found += [name for name in names if _OF_ADOPTION.search(key(name))]
        words = ((name, set(map(key, table.sample(table.column(name))))) for name in names)
        found = found or [name for name, said in words if said & {"before", "never"}]
        return found[0] if found else None

    @property
    def gaps(self) -> Gaps:
        """The codes of `missing`, `never` and `real` with which the agents table is read."""
        return (self._agents.table.source if self._agents else self._source).gaps

    def with_gaps(self, gaps: Gaps) -> Reading:
        """The same, but the columns of the agents table are read with these codes."""
        if self._agents is None:
            return self
        table = replace(self._agents.table, source=replace(self._agents.table.source, gaps=gaps))
        return replace(self, _agents=replace(self._agents, table=table))

    def check_like(self, options: Mapping[str, Any]) -> None:
        """Refuse if it was read without one of these `options` of a fit's reading."""
        habits.refuse_left_out(self.options, options)
        theirs = habits.codes_of(options)
        own = self._source.gaps
        both = own.filled_from(theirs)
        codes = [own_id for own_id in ids_of(self.outsiders) if both.is_missing(own_id, TIES)]
        if self.outsiders and both.is_missing_only_in(UNLISTED, TIES):
            codes = [UNLISTED]
        if codes:
            cause = "the fit's network was read without some nominees that this one has"
            raise InputError(cause, Remedy(missing=in_column(TIES, dict.fromkeys(codes))))

    def likely_codes(self, column: str) -> list[str]:
        """The numbers in a column that look like codes for a gap, such as 98, 99 or -999."""
        agents, j = self._find(column)
        texts = agents.table.distinct_texts(agents.table.cells[:, j])
        return likely_codes(np.array(list(map(cells.number, texts))))

    def texts(self, column: str) -> list[str]:
        """A column of the agents table, in the order of the network's labels; "" for gaps.

        Texts that differ only in case, accents or zeros all get the commonest spelling.
        """
        agents, j = self._find(column)
        table = cells.without_gaps(agents.table, j, GAPS)
        texts = table.texts(table.cells[:, 1])
        if self.options.get("spellings") != "keep":
            texts = one_spelling(texts)
        return self._per_agent(agents, column, np.array(texts, object), "").tolist()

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

    def worth(self, column: str) -> Floats:
        """A column of what each agent is worth. One that is named as missing counts as the mean."""
        values = self.numbers(column)
        agents, j = self._find(column)
        unknown_worth = np.isnan(values)
        written = {
            label
            for label, cell in zip(agents.labels, agents.table.cells[:, j], strict=True)
            if cell
        }
        for i in np.flatnonzero(unknown_worth).tolist():
            label = self.network.labels[i]
            code = EMPTY if i < self.listed else UNLISTED
            if unknown_worth.all() or not (label in written or self.gaps.is_missing(code, column)):
                raise InputError(
                    f"agent {shown(str(label))} has no value in {column!r}; write 0 if it has none",
                    Remedy("if such agents count as average", missing=in_column(column, [code])),
                )
        if unknown_worth.any():
            values[unknown_worth] = mean = float(np.nanmean(values))
            whose = counted(int(unknown_worth.sum()), "agent")
            self.notes.append(f"warning: took the mean, {mean:.4g}, for the {column!r} of {whose}")
        return values

    def adoptions(
        self,
        column: str | None,
        period: float | str | None = None,
        until: Any = None,
        *,
        entered: str | None = None,
        left: str | None = None,
        event: str | None = None,
        clock: Timescale | None = None,
    ) -> Adoptions:
        """When each agent adopted, by a column of times, of yes and no, or of both.

        Args:
            column: None if nobody has adopted yet.
            period: The length of a period. Default: as fine as the times.
            until: When observation ended. Default: at the last time or wave.
            entered: The column that says when each agent could first adopt.
            left: The column that says when it could last adopt.
            event: The column that says whether a time is that of an adoption.
            clock: That of another record, to count the periods by.
        """
        from .adoption import Column, Rows, read_adoptions

        agents = self._find(column or entered or left or "")[0]
        table = agents.table

        def whole(name: str | None) -> Column | None:
            if name is None:
                return None
            j = self._find(name)[1]
            texts = cells.without_thousands(table, j)
            if agents.waves is None:  # then an agent's rows must agree
                self._per_agent(agents, name, np.array(texts, object), "")
            return Column(table.spelt(j), texts)

        record = whole(column)
        rows = Rows(
            np.array(list(map(agents.numbers.__getitem__, agents.labels))),
            table.rows.tolist(),
            None if agents.waves is None else Column(table.source.wave, agents.waves),
            [name for name in self.columns if name != column and self._may_be_events(name)],
            self._only_surveyed,
        )
        further = {"entered": whole(entered), "left": whole(left), "event": whole(event)}
        try:
            return read_adoptions(
                None if record is None else record.cells,
                self.network.labels,
                "adopted" if record is None else record.name,
                period=period,
                until=until,
                gaps=self.gaps,
                clock=clock,
                rows=rows,
                **further,
            )
        except InputError as error:
            raise table.source.error(error) from None

    def population(self, fit: Any = None, **settings: Unpack[Settings]) -> Population:
        """The population. `settings` apply wherever the files say nothing. Adds to `notes`.

        `value` and `groups` may name a column of the agents table. With a `fit`, which is a stored
        one's file or an `AdoptionModel`, thresholds come from that.
        """
        given: Any = dict(settings)
        if self.outsiders:
            given.setdefault("has_row", self.has_row)
        if fit is not None:
            return OPENERS["fit"](fit).population(self, **given)
        for name, read in (("value", self.worth), ("groups", self._groups)):
            if isinstance(column := given.get(name), str):
                given[name] = read(column)
                given["column_names"] = {name: column, **given.get("column_names", {})}
        network = self._network_for(given.get("spread"))
        population = filled_population(self._source, self._edges, network, self._agents, given)
        self.notes[:] = dict.fromkeys(self.notes)
        return population

    def _network_for(self, spread: Any) -> Network:
        """In the classic models of spread, weights are no strengths that add up."""
        model = None if spread is None else as_spread(spread)
        if not (self.network.weighted and isinstance(model, LinearThreshold | IndependentCascade)):
            return self.network
        are_tries = isinstance(model, IndependentCascade)
        return spread_network(self._source, self._edges, self.network, are_tries)

    def _may_be_events(self, name: str) -> bool:
        """Whether a column is named like one of events, and says yes for some and no for others."""
        if self._agents is None or not _OF_EVENTS.fullmatch(key(name)):
            return False
        table = self._agents.table
        return {True, False} <= set(map(cells.yes_or_no, set(table.sample(table.column(name)))))

    def _groups(self, column: str) -> list[str]:
        groups = self.texts(column)
        if gaps := groups.count(""):
            self.notes.append(f"put {counted(gaps, 'agent')} without {column!r} in one more group")
        return [group or "(no group)" for group in groups]

    def _find(self, column: str) -> tuple[Agents, int]:
        if self._agents is None or not self._agents.table.names:
            raise InputError(f"the column {column!r} needs an agents table with a header")
        table = self._agents.table
        names = self._agents.table.names
        found = [j for j, name in enumerate(names) if name == column]
        found = found or [j for j, name in enumerate(names) if key(name) == key(column)]
        if not found:
            raise table.source.error(
                f"{unknown(table.column_word, column, self.columns)}{self._agents.hint}"
            )
        if len(found) > 1:
            raise table.source.error(f"two columns are named {column!r}", table.header_row)
        self._agents.used.add(found[0])
        return self._agents, found[0]

    def _per_agent(self, agents: Agents, column: str, values: Any, gap: object) -> Any:
        values = without_repeats(agents.with_columns({column: values})).columns[column]
        self.notes[:] = dict.fromkeys(self.notes)
        return np.append(values, np.full(len(self.network) - len(values), gap, values.dtype))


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
