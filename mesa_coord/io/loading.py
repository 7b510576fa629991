"""The front door: from files to a `Reading`, and from there to a population."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from .._util.errors import InputError, checked_kind, in_python, raise_together
from .._util.labels import near_miss
from .._util.openers import OPENERS
from ..population import Population, Settings
from . import habits
from .agents import Agents, below_header, list_agents
from .doubts import with_all_doubts
from .edges import Edges, Options
from .finding import Files
from .gaps import NO_CODES, Codes, Gaps
from .joining import adopt_labels_of, joined_network
from .layouts import layout_name
from .reading import Reading
from .roster import drop_nobodies, is_roster, with_rows
from .source import Readable, Source, counted, is_stream, shown
from .spellings import checked_spellings, join_spellings
from .table import Table


def read_network(
    network: Readable,
    agents: Readable | None = None,
    *,
    directed: bool | None = None,
    weight: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    relation: str | None = None,
    sheet: str | None = None,
    reverse: bool | None = None,
    within: str | Sequence[str] | None = None,
    wave: str | None = None,
    missing: Codes = None,
    never: Codes = None,
    real: Codes = None,
    spellings: str | None = None,
    like: Mapping[str, Any] | None = None,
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
        real: Values that look like codes or slips, and are meant as they stand.
        spellings: "join" or "keep", for labels that differ only in case, accents or zeros.
            Default: the rows of the agents table or the survey decide.
        like: The `options` of an earlier reading, such as a fit's `reading`. Each option that is
            left out is taken from these.

    Example:
        >>> mc.io.read_network(b"name,friend1,friend2\nann,bo,cy\nbo,cy,", reverse=True).summary
        "read 3 agents and 3 directed edges, none isolated (adjacency list or survey); 'bo' inf..."
    """
    if encoding is not None:
        checked_kind(encoding, str, "encoding is a name, such as cp1251")
    like = like or {}
    given = {
        "directed": None if directed is None else bool(directed),
        "reverse": None if reverse is None else bool(reverse),
        "weight": _text(weight),
        "layout": _text(layout),
        "columns": _names(columns),
        "relation": _text(relation),
        "sheet": _text(sheet),
        "within": _names(within),
        "wave": _text(wave),
        "spellings": _text(spellings),
    }
    gaps = Gaps.of(missing, never, real).filled_from(habits.codes_of(like))
    taken = habits.left_out(given, like)

    def read(how: Mapping[str, Any]) -> Reading:
        source = Source(network, [], encoding, gaps=gaps.with_answers(how))
        return _read(source, agents, how, taken)

    options = given | taken | NO_CODES
    can_read_again = not (is_stream(network) or is_stream(agents))
    try:
        reading = with_all_doubts(read, options) if can_read_again else read(options)
    except InputError as error:
        if error.remedies or not (
            named := [name for name in taken if name not in habits.DIRECTION]
        ):
            raise
        which = ", ".join(f"`{name}`" for name in named)
        cause = f"{error.cause} (it was read with the fit's {which}; an empty value turns one off)"
        raise InputError(cause, cell=error.cell, about=[*error.about, *named]) from None
    reading.notes += habits.compared(given, like, reading.layout)
    return reading


def read_population(
    network: Readable,
    agents: Readable | None = None,
    *,
    directed: bool | None = None,
    weight: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
    layout: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    relation: str | None = None,
    sheet: str | None = None,
    reverse: bool | None = None,
    within: str | Sequence[str] | None = None,
    wave: str | None = None,
    missing: Codes = None,
    never: Codes = None,
    real: Codes = None,
    spellings: str | None = None,
    fit: Any = None,
    **settings: Unpack[Settings],
) -> Population:
    """Read a population. Labels are text, also those that look like numbers.

    The arguments are those of `read_network`, and `settings` apply wherever the files say nothing.
    What was dropped or assumed is added to the list `notes`, or else issued as a warning.
    `fit` is a stored fit's file, or an `AdoptionModel`, to take the thresholds from. The files are
    then read as those of the fit were, unless an option says otherwise.

    Example:
        >>> edges = pd.DataFrame({"source": ["ann", "bo"], "target": ["bo", "cy"]})
        >>> agents = pd.DataFrame({"agent": ["cy", "bo", "ann"], "threshold": [0.2, 0.5, 0.7]})
        >>> mc.read_population(edges, agents).labels
        ('cy', 'bo', 'ann')
    """
    if notes is not None:
        checked_kind(notes, list, "notes is a list that gains the remarks")
    model = None if fit is None else OPENERS["fit"](fit)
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
        real=real,
        spellings=spellings,
        like=getattr(model, "reading", None),
    )
    population = reading.population(model, **settings)
    if notes is not None:
        notes.extend(reading.notes)
    elif reading.notes:
        warnings.warn("\n".join(map(in_python, reading.notes)), stacklevel=2)
    return population


def _read(
    given: Source, agents: Readable | None, how: Mapping[str, Any], taken: Mapping[str, Any]
) -> Reading:
    """Read the files with these options, of which some were `taken` from a fit."""
    given.within = tuple(_names(how["within"]) or ())
    given.wave = how["wave"] or None
    spellings = checked_spellings(how["spellings"] or None)
    files = Files(given, agents, how["sheet"] or None)
    table = files.agents.table() if files.agents else None
    options = _options(how, table)
    source, edges, title = files.edges(options)
    aliases = {}
    if table is None:
        table = edges.attributes
    else:
        aliases = adopt_labels_of(source, edges, options.listed)
        if edges.attributes is not None:
            source.note(f"ignored the nodes' attributes in favour of {table.source.name}")
    listed = None if table is None else _listed(table, source, edges)
    if given.wave and not (listed and listed.waves) and not edges.waved and "wave" not in taken:
        hint = near_miss(given.wave, (listed and listed.table.names) or [])
        raise InputError(f"no table has the column {given.wave!r} of `wave`{hint}", about="wave")

    join_spellings(source, edges, listed, spellings)
    raise_together([_doubt_about_ids(edges, listed), drop_nobodies(source, edges, listed)])
    has_row = with_rows(edges, listed)
    outsiders = (
        [edges.labels[i] for i in (~has_row).nonzero()[0]] if is_roster(edges, has_row) else []
    )
    if outsiders and (edges.declared or edges.nominated):
        nominees = counted(len(outsiders), "nominee")
        source.note(f"{nominees} without a row, such as {shown(outsiders[0])}")
    answered = edges.labels[: edges.declared] if edges.nominated else []
    surveyed = sum(label not in listed.numbers for label in answered) if listed else 0

    if options.reverse:
        edges.ends = edges.ends[:, ::-1]
    network = joined_network(source, edges, listed).also_known_as(aliases)
    kept = habits.to_keep(how, given.gaps, title)
    return Reading(
        network,
        title,
        given.notes,
        source,
        edges,
        listed,
        options.reverse,
        kept,
        outsiders,
        surveyed,
    )


def _listed(table: Table, network: Source, edges: Edges) -> Agents:
    try:
        return list_agents(table, set(edges.labels))
    except InputError:
        if edges.labels or table is edges.attributes:
            raise
        # Without labels to go by, the table's own cannot be found.
        raise network.error("it has a header, but no rows") from None


def _options(how: Mapping[str, Any], table: Table | None) -> Options:
    columns = tuple(_names(how["columns"]) or ())
    if columns and (len(columns) < 2 or not all(columns)):
        cause = f"`columns` needs two names or numbers, as in from,to; not {','.join(columns)!r}"
        raise InputError(cause, about="columns")
    body = functools.cache(lambda: below_header(table))
    return Options(
        directed=bool(how["directed"] or how["reverse"]),
        weight=how["weight"] or None,
        layout=layout_name(how["layout"]) if how["layout"] else None,
        columns=columns,
        relation=how["relation"] or None,
        reverse=bool(how["reverse"]),
        listed=functools.cache(lambda: _texts_in(body())),
        agents=body,
    )


def _doubt_about_ids(edges: Edges, listed: Agents | None) -> InputError | None:
    """The question whether ids restart in groups. A table that lists each id once answers it."""
    if listed and listed.may_restart:
        return listed.table.source.error(listed.doubt)
    is_edge_list = edges.declared == 0
    lists_each_once = listed is not None and len(listed.numbers) == len(listed.labels)
    if (
        edges.doubt
        and is_edge_list
        and lists_each_once
        and is_roster(edges, with_rows(edges, listed))
    ):
        edges.doubt = None
    return edges.doubt


def _texts_in(table: Table | None) -> set[str]:
    return set(table.distinct_texts(table.cells)) if table else set()


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _names(given: str | Sequence[str | int] | None) -> list[str] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = str(given).split(",") if given != "" else []
    return [str(name).strip() for name in given]
