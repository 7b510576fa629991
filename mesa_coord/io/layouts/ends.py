"""Which two columns of a table hold the ends of its edges.

Their names may say so. Or else they must look the part: labels and not measurements, and shared
between the two more than between any other columns.
"""

from __future__ import annotations

import re
from collections.abc import Set
from dataclasses import dataclass
from itertools import chain, combinations, pairwise

import numpy as np

from ..._util.errors import InputError, Remedy
from ..agents import is_agents_header, is_label_name
from ..cells import is_number, number, yes_or_no
from ..edges import Options
from ..gaps import NOTHING
from ..source import listing
from ..table import Table, key
from ..within import GROUP
from .header import AN_END, find_rows, named_ends, numbers_two_ends, paired_ends
from .references import reference_column

_NOT_AN_END = re.compile(
    r"(?:edge|row)?(?:id|index|no|nr|number)?|unnamed0|weight|year|date|time\w*|start|end"
)
_MEASURE = re.compile(r"amount|count|duration|freq(uency)?|rating|score|sign|strength|value|[ntw]")
RELATION = re.compile(r"(edge|tie|link)?(relation(ship)?|layer|type|kind)(type|id|name)?")
_REMARK = re.compile(r"notes?|comments?|remarks?|since")
_ARROWS = {"-", "--", "->", "-->", "=>", "→"}
_AS_AGENTS = Remedy("for this file if it lists agents", agents=...)
_TELLING_ROWS = 20
_UNLIKE_SIZES = 5  # ids so many times as large as all weights are no weights
_SAMPLE = 20_000  # rows


@dataclass
class PairRows:
    """A table without title and header, and the columns of each row's source and target."""

    table: Table
    ends: list[int]

    @property
    def others(self) -> list[int]:
        """The other columns."""
        return [j for j in range(self.table.width) if j not in self.ends]

    @property
    def is_described(self) -> bool:
        """Whether a header shows that the other columns describe the edge and name no agents."""
        table = self.table
        names = list(map(key, self.table.names or []))

        def is_flag(column: int) -> bool:
            return None not in map(yes_or_no, set(table.sample(column)))

        def describes(column: int) -> bool:
            kinds = (_NOT_AN_END, _MEASURE, RELATION, _REMARK)
            named = names[column] and any(kind.fullmatch(names[column]) for kind in kinds)
            return bool(named) or is_flag(column)

        if not names or not self.others or not all(names[j] for j in self.ends):
            return False
        ends_named = all(AN_END.fullmatch(names[j]) for j in self.ends)
        return all(map(describes, self.others)) and (ends_named or not is_flag(self.ends[1]))

    def is_plain(self, listed: Set[str]) -> bool:
        """Whether a few rows of numbers make distinct edges, as entries hardly would by chance."""
        table = self.table
        pairs = [tuple(table.texts(row)) for row in table.cells[:, self.ends]]
        labels = set(chain(*pairs))
        if len(set(pairs)) < len(pairs) or any(one == other for one, other in pairs):
            return False
        if labels <= listed or not any(map(is_number, labels)):
            return True
        if not all(map(str.isdecimal, labels)):
            return False
        ids = list(map(number, labels))
        weights = np.array(list(map(number, table.texts(table.cells[:, self.others].ravel()))))
        are_counted = min(ids) <= 1 and max(ids) <= len(ids) + 1
        are_unlike = (weights % 1).any() or (_UNLIKE_SIZES * weights <= min(ids)).all()
        return bool(are_counted or are_unlike or len(ids) <= len(pairs) + 1)


def find_pair_rows(table: Table, options: Options) -> PairRows:
    """Find the header and the ends, or raise what speaks against a pair of agents per row."""
    if len(options.columns) > 2:
        raise table.source.error(
            "an edge has two ends, and `columns` names more", about=["columns"]
        )
    find_rows(table, options)
    if not len(table):
        return PairRows(table, [0, 1])
    _drop_ragged_rest(table, options)
    table.square_up()
    if table.width < 2:
        cause = "an edge needs two labels, with a comma, semicolon, tab or space between"
        raise table.error(cause, 0)
    if options.columns:
        ends = list(map(table.column, options.columns))
        if ends[0] == ends[1]:
            raise table.source.error("`columns` names one column twice", about=["columns"])
        return PairRows(table, ends)
    return PairRows(
        table, _by_name(table, table.names) if table.names else _by_place(table, options)
    )


def is_measure(name: str) -> bool:
    """Whether the `key` of a column's name says that it measures or dates an edge."""
    return bool(_MEASURE.fullmatch(name) or (_NOT_AN_END.fullmatch(name) and name != "year"))


def _drop_ragged_rest(table: Table, options: Options) -> None:
    """Once the ends are named by number, rows may go on for as long as they like."""
    shortest = int(table.lengths.min())
    numbers = [n for n in options.columns if n.isdecimal()]
    named = len(numbers) == 2 and max(map(int, numbers)) <= shortest
    if named and not table.names and table.cells[:, shortest:].any():
        table.source.note(f"rows differ in length; ignored all after column {shortest}")
        table.cells = table.cells[:, :shortest]
        table.lengths = np.full(len(table), shortest)


def _by_name(table: Table, names: list[str]) -> list[int]:
    keys = list(map(key, names))
    if {"source", "target"} <= set(keys):
        return [keys.index("source"), keys.index("target")]
    if is_agents_header(names) and not (named_ends(names) or paired_ends(names)):
        raise _agents_table(table)
    if (own := reference_column(names)) is not None:
        asked = [
            j
            for j, name in enumerate(names)
            if j != own and name[:1] not in "_" and keys[j] != "key"
        ]
        if len(asked) == 1:
            return [own, *asked]
        if asked and names[own][0] == "_":
            raise _unclear(
                table, [own, next((j for j in asked if AN_END.fullmatch(keys[j])), asked[0])]
            )
    # An id that repeats is that of an agent, and not that of the row.
    possible = [
        j
        for j, name in enumerate(keys)
        if not _NOT_AN_END.fullmatch(name) or (name == "id" and _repeats_often(table, j))
    ]
    paired = paired_ends(names)
    stems = [re.sub(r"\d+", "\0", name) for name in keys]
    if paired and stems.count(stems[paired[0]]) > 2:
        raise _unclear(table, paired)  # not a pair, but the start of a series
    if paired and keys[paired[0]][-1:].isdecimal() and not numbers_two_ends(names):
        for j in range(paired[0]):  # as in id,q1,q2, where the pair are whom id names
            if keys[j] and _is_key(table, j) and _overlap(table, j, paired[0]):
                survey = Remedy("for a survey", columns=listing(*map(table.spelt, [j, *paired])))
                raise _unclear(table, paired, survey)
    pairs = [pair for pair in (named_ends(names), paired) if pair]
    for pair in pairs:
        if sum(j < min(pair) for j in possible) < 2:  # or else those before it may be the ends
            _refuse_namesakes(table, pair, keys)
            return pair
    ends = [0, 1] if table.width == 2 else possible[:2]
    if is_label_name(keys[0]) and _is_key(table, 0):
        further = _overlap(table, *ends) if len(ends) == 2 else 0
        if not (further or _overlap(table, 0, 1) or len(table) < 3 or AN_END.fullmatch(keys[1])):
            raise _agents_table(table)
    if table.width > 2:
        if pairs or not (len(possible) == 2 or ends == [0, 1]):
            raise _unclear(table, pairs[0] if pairs else _best(table, possible))
        if GROUP.fullmatch(keys[ends[0]]):
            for j in range(ends[0] + 1, ends[1]):  # as in village,id,friend
                overlap = _overlap(table, j, ends[1])
                if len(table) >= _TELLING_ROWS and overlap > max(0.3, 2 * _overlap(table, *ends)):
                    return [j, ends[1]]
                if overlap > _overlap(table, *ends):
                    raise _unclear(table, [j, ends[1]])
        may_be_agents = _is_key(table, ends[0]) and not AN_END.fullmatch(keys[ends[1]])
        if may_be_agents or not PairRows(table, ends).is_described:
            _refuse_rivals(table, ends, [j for j in possible if not _MEASURE.fullmatch(keys[j])])
        table.source.note(f"took the columns {' and '.join(map(table.title, ends))} as the ends")
    _refuse_measurements(table, ends)
    return ends


def _by_place(table: Table, options: Options) -> list[int]:
    starts = table.sample(0)
    if starts and all(text[0] in "([" and text[-1] not in ")]" for text in starts):
        raise table.error("remove the brackets around each edge", 0)
    if table.width > 2 and set(table.sample(1)) <= _ARROWS:
        return [0, 2]
    if options.layout is None:
        if table.width > 2:
            weight = "3" if options.weight == "weight" else options.weight
            columns = [j for j in range(table.width) if j < 2 or str(j + 1) != weight]
            _refuse_rivals(table, [0, 1], columns)
            if _starts_with_times(table):
                raise _unclear(table, [1, 2])
        _refuse_measurements(table, [0, 1])
        numbered = [all(map(is_number, table.sample(j)[:100])) for j in (0, 1)]
        if (
            numbered[0] != numbered[1]
            and len(table) > 2
            and _is_key(table, 0)
            and not _overlap(table, 0, 1)
        ):
            raise _agents_table(table)
    words = table.width > 2 and not all(map(is_number, set(table.sample(2)) - NOTHING))
    if words and table.separator == " ":
        cause = "more than two words; put labels with spaces in quotes"
        raise table.error(cause, 0, Remedy("to ignore all after the second", columns="1,2"))
    return [0, 1]


def _starts_with_times(table: Table) -> bool:
    """Whether the first column rises, far above the whole numbers in the next two."""
    texts = table.texts(table.cells[:1000, :3].ravel())
    if len(table) < 3 or not all(text.isdecimal() for text in texts):
        return False
    numbers = np.array(texts, float).reshape(-1, 3)
    rising = (np.diff(numbers[:, 0]) >= 0).all() and (numbers[:, 1] != numbers[:, 2]).all()
    return bool(rising and numbers[0, 0] > 100 * numbers[:, 1:].max())


def _refuse_rivals(table: Table, ends: list[int], columns: list[int]) -> None:
    """Refuse if other columns look as much like the ends."""
    columns = [j for j in columns[:12] if j in ends or not _is_fractional(table, j)]
    own = _overlap(table, *ends)
    for pair in combinations(columns, 2) if table.names else pairwise(columns):
        overlap = _overlap(table, *pair) if _loops(table, *pair) <= 0.02 else 0
        varied = min(len(_labels(table, j)) for j in pair) > min(len(table) / 20, 10)
        if varied and ((overlap > 0.5 and own < overlap / 2) or (not own and overlap > 0.1)):
            first_two = [] if table.names else [Remedy("for the first two", columns="1,2")]
            raise _unclear(table, _best(table, columns), *first_two)
    texts = [j for j in columns if not all(map(is_number, set(table.sample(j)) - NOTHING))]
    labels = _labels(table, ends[0]) | _labels(table, ends[1])
    for j in set(texts) - set(ends):
        if 2 * len(_labels(table, j) & labels) > len(_labels(table, j)):
            raise _unclear(table, ends)
    unlinked = table.names and not own and len(table) > 2
    named = unlinked and all(AN_END.fullmatch(key(table.spelt(j))) for j in ends)
    if unlinked and not named and ends != columns and (_is_key(table, ends[0]) or ends != texts):
        raise _unclear(table, ends, _AS_AGENTS)


def _refuse_namesakes(table: Table, ends: list[int], keys: list[str]) -> None:
    """Of alter_name and alter_id, the end is the one whose labels the other end has too."""
    own = _overlap(table, *ends)
    for side, end in enumerate(ends):
        word = re.sub(r"(id|name|label)$", "", keys[end])
        for j in (j for j, name in enumerate(keys) if j not in ends and name.startswith(word)):
            rival = [*ends[:side], j, *ends[side + 1 :]]
            is_better = _overlap(table, *rival) > max(0.3, 3 * own) and _loops(table, *rival) < 0.1
            if len(word) > 2 and is_better:
                named = Remedy("for the two as named", columns=listing(*map(table.spelt, ends)))
                raise _unclear(table, rival, named)


def _refuse_measurements(table: Table, ends: list[int]) -> None:
    if len(table) > 1 and _is_fractional(table, ends[1]) and not _overlap(table, *ends):
        raise _agents_table(table) if _is_key(table, ends[0]) else _unclear(table, ends)
    if table.width > 2 and len(table) > 2:
        few = len(_labels(table, ends[0]) | _labels(table, ends[1])) < 3
        loops = _loops(table, *ends)
        measured = any(_is_fractional(table, j) for j in ends) and (
            loops or not _overlap(table, *ends)
        )
        if few or loops >= 0.5 or measured:
            raise _unclear(table, ends)


def _labels(table: Table, column: int) -> set[int]:
    """The distinct cells in rows from all over the table, which may be sorted."""
    return set(table.cells[:: len(table) // _SAMPLE + 1, column].tolist()) - {0}


def _overlap(table: Table, one: int, other: int) -> float:
    first = _labels(table, one)
    second = _labels(table, other)
    return len(first & second) / max(len(first | second), 1)


def _loops(table: Table, one: int, other: int) -> float:
    return float(np.mean(table.cells[:_SAMPLE, one] == table.cells[:_SAMPLE, other]))


def _is_key(table: Table, column: int) -> bool:
    return len(table) > 1 and np.bincount(table.ids(column)).max() == 1


def _repeats_often(table: Table, column: int) -> bool:
    ids = table.ids(column)[:_SAMPLE]
    return len(np.unique(ids)) < 0.8 * len(ids)


def _is_fractional(table: Table, column: int) -> bool:
    values = np.array([number(text) for text in table.sample(column)[:100]])
    return bool(np.isfinite(values).all() and 2 * np.count_nonzero(values % 1) > len(values))


def _best(table: Table, columns: list[int]) -> list[int]:
    """The likeliest ends, as an example for the user."""
    pairs = combinations(columns[:12] if len(columns) > 1 else range(min(table.width, 12)), 2)
    return list(max(pairs, key=lambda pair: _overlap(table, *pair) * (_loops(table, *pair) < 0.1)))


def _unclear(table: Table, example: list[int], *more: Remedy) -> InputError:
    ends = listing(*map(table.spelt, example))
    likeliest = Remedy(f"to join {' and '.join(map(table.title, example))}", columns=ends)
    cause = "cannot tell which columns to join"
    return table.source.error(cause, table.header_row, likeliest, *more)


def _agents_table(table: Table) -> InputError:
    return table.source.error(
        "this looks like a table of agents, not of edges",
        table.header_row,
        Remedy("for this file, beside a network", agents=...),
        Remedy("if its rows are edges", columns=listing(table.spelt(0), table.spelt(1))),
    )
