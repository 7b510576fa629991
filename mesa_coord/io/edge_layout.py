"""The layout of an edge list: which rows are header or comment, and which columns are the ends.

Each doubt is settled by what else the files hold, or ends in an error that says how to settle it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Set
from itertools import combinations

import numpy as np

from .cells import is_number
from .source import shown
from .table import Table, key

Listed = Callable[[], Set[str]]
"""Gives the texts of the agents table. They are many and seldom needed, so it is a function."""

_NOUN = r"(?:node|vertex|agent|user|person)?(?:id|name|label)?"
_SOURCE = re.compile(rf"{_NOUN}(?:source|src|from|sender|origin|ego|influencer){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(?:target|tgt|dst|dest|destination|to|receiver|recipient|alter|influenced){_NOUN}"
)
_AN_END = re.compile(
    rf"(?=.){_NOUN}[12]?|neighbou?r|friend|follow(?:er|ee|ed)|parent|child|head|tail|start|end"
)
_NOT_AN_END = re.compile(
    r"(?:edge|row)?(?:id|index|no|nr|number)?|unnamed0|weight|year|date|time\w*|start|end"
)
_PAIRS = ("12", "01", "ab", "ij", "uv", "xy")
_ARROWS = ("-", "--", "->", "-->", "=>", "→")


def find_rows(table: Table, listed: Listed) -> None:
    """Leave only the edges in the table, with the header as its names."""

    def is_header(names: list[str]) -> bool:
        return bool(_named_ends(names)) or _is_fresh_pair(table, names, listed)

    has_header = table.find_header(is_header)
    _sort_out_comments(table, listed)
    if not has_header and len(table) and _starts_with_header(table, listed):
        table.take_header()
    names = list(filter(None, table.names or []))
    familiar = _named_ends(names) or all(_AN_END.fullmatch(key(name)) for name in names[:2])
    if table.header_row and not familiar:
        table.source.note(f"took row {table.header_row} as a header: {shown(', '.join(names))}")


def end_columns(table: Table) -> list[int]:
    """The columns of the source and the target."""
    if table.width < 2:
        cause = "an edge needs two labels, with a comma, semicolon, tab or space between"
        raise table.error(cause, 0)
    _refuse_other_layouts(table)
    if table.names:
        return _ends_by_name(table, table.names)
    if table.width == 2:
        return [0, 1]
    if set(table.sample(1)) <= set(_ARROWS):
        return [0, 2]
    if table.separator == " " and not all(map(is_number, table.sample(2))):
        cause = "more than two words; put labels with spaces in quotes, or add a header row"
        raise table.error(cause, 0)
    first, second, third = (set(table.cells[:10_000, j].tolist()) for j in range(3))
    if not first & second and len(second & third) > len(second | third) / 2:
        raise table.source.error(
            "the labels seem to be in columns 2 and 3; name source and target in a header"
        )
    return [0, 1]


def _ends_by_name(table: Table, names: list[str]) -> list[int]:
    keys = list(map(key, names))
    if {"source", "target"} <= set(keys):
        return [keys.index("source"), keys.index("target")]
    possible = [j for j, name in enumerate(keys) if not _NOT_AN_END.fullmatch(name)]
    pairs = [pair for pair in (_named_ends(names), _paired_ends(names)) if pair]
    for pair in pairs:
        if sum(j < min(pair) for j in possible) < 2:  # or else those before it may be the ends
            return pair
    if table.width == 2:
        return [0, 1]
    if pairs or not (len(possible) == 2 or possible[:2] == [0, 1]):
        cause = "cannot tell which columns to join; name them source and target"
        raise table.source.error(cause, table.header_row)
    ends = " and ".join(map(table.title, possible[:2]))
    table.source.note(f"took the columns {ends} as source and target")
    return possible[:2]


def _named_ends(names: list[str]) -> list[int] | None:
    """The columns that are called source and target, or the like."""
    keys = list(map(key, names))
    found = [[j for j, k in enumerate(keys) if end.fullmatch(k)] for end in (_SOURCE, _TARGET)]
    return [found[0][0], found[1][0]] if all(found) else None


def _paired_ends(names: list[str]) -> list[int] | None:
    """The columns that are named as a pair: id_1 and id_2, UserA and UserB, u and v."""
    worded = [(j, key(name)) for j, name in enumerate(names[:20]) if not is_number(name)]
    for (i, one), (j, other) in combinations(worded, 2):
        differences = "".join(a + b for a, b in zip(one, other, strict=False) if a != b)
        if len(one) == len(other) and differences in _PAIRS and not one.isdecimal():
            return [i, j]
    return None


def _is_fresh_pair(table: Table, names: list[str], listed: Listed) -> bool:
    """Whether a row names a pair that is unlike the labels, so `n1,n2` above `n3,n4` does not."""
    pair = _paired_ends(names)
    if pair is None or max(pair) >= table.width or any(map(is_number, names)):
        return False
    ends = [names[j] for j in pair]
    if (
        len(table) == 1
        and names == table.row(0)
        and not all(_AN_END.fullmatch(key(end)) for end in ends)
    ):
        return False
    shapes = set(map(_shape, ends))
    alike = sum(_shape(text) in shapes for text in table.texts(table.cells[:1000, pair].ravel()))
    return alike <= 2 and not any(end in listed() for end in ends)


def _shape(label: str) -> str:
    """What the labels of one scheme share: n7 and n12, or Team A and Team B."""
    return re.sub(r"\d+", "\1", re.sub(r"(?<![^\W_])[^\W\d_]$", "\0", label))


def _starts_with_header(table: Table, listed: Listed) -> bool:
    """Whether a first row of unfamiliar words is a header or a title, and not an edge."""
    first = table.row(0)
    columns = [j for j in range(table.width) if table.cells[1:1000, j].any()]
    if len(columns) < 2:
        return False
    if len(columns) > 2 and not first[columns[0]]:  # a data frame's index has no name
        return True
    ends, below = [first[j] for j in columns[:2]], table.cells[1:, columns[:2]]
    labels = table.texts(below[:1000].ravel())
    numbered = all(map(is_number, labels))
    # In "Table 1" above numbered agents, the 1 proves nothing.
    telling = [j for j in columns[:2] if not (numbered and is_number(first[j]))]
    if not all(ends) or not telling or np.isin(below, table.cells[0, telling]).any():
        return False
    if any(first[j] in listed() and not _AN_END.fullmatch(key(first[j])) for j in telling):
        return False
    shapes = set(map(_shape, labels))
    if all(_shape(end) in shapes for end in ends):
        return False
    if any(is_number(first[j]) for j in columns[2:]):
        return False
    if not any(map(is_number, ends)):
        # Among a few names, one column of numbers may be chance.
        telling = columns if numbered or len(table) > 5 else columns[2:]
        if any(first[j] and all(map(is_number, table.sample(j, 1))) for j in telling):
            return True
        if all(_AN_END.fullmatch(key(end)) for end in ends):
            return True
    if table.separator == " " and len(columns) > 2:
        return False  # words in every column, which is refused with a better message
    if set(labels) <= listed():
        return True
    raise table.error(
        f"{shown(ends[0])} and {shown(ends[1])} could be an edge, a header or a title; "
        "put the header source,target above the edges, and remove any other",
        0,
    )


def _sort_out_comments(table: Table, listed: Listed) -> None:
    """Decide whether rows like `#a,b` are comments or edges between hashtags."""
    if not table.doubtful.any() or table.width < 2:
        return
    plain = table.cells[~table.doubtful]
    sure = table.texts(table.distinct(np.concatenate([table.cells[:, 1], plain[:, 0]])))
    marks = {text[0] for text in (*sure, *listed()) if len(text) > 1 and not text[1].isspace()}
    widths = set(np.unique(table.lengths[~table.doubtful]).tolist())
    numbered = len(plain) > 0 and all(map(is_number, table.texts(plain[-100:, :2].ravel())))
    comments = np.zeros(len(table), bool)
    for i in np.flatnonzero(table.doubtful).tolist():
        first, second = table.row(i)[:2]
        if not second or (widths and table.lengths[i] not in widths):
            comments[i] = True
        elif first[0] not in marks:
            if not (numbered or listed()):
                raise table.error(
                    f"{shown(first)} could be a label or a comment; put a label in quotes, or a "
                    f"space after a comment's {first[0]}",
                    i,
                )
            comments[i] = True
    table.drop_comments(comments)


def _refuse_other_layouts(table: Table) -> None:
    """Refuse files that would pass for an edge list, but mean something else."""
    size, names = len(table), table.names or []
    keys = set(map(key, names))
    if "agent" in keys and keys & {"threshold", "rule", "choice", "aa", "reward"}:
        raise table.source.error("this is a table of agents, not of edges", table.header_row)
    if size > 2 and table.width in (size, size + 1):
        labelled = names[1:] == table.texts(table.cells[:, 0])
        hollow = set(table.texts(table.cells.diagonal())) <= {"0", "0.0", ""}
        if labelled if table.width > size else hollow:
            raise table.source.error(
                "this looks like an adjacency matrix; give a row per edge, or Matrix Market"
            )
    starts = table.sample(0)
    if not names and starts:
        if all(text.endswith(":") for text in starts):
            raise table.error("this looks like an adjacency list; give a row per edge", 0)
        if all(text[0] in "([" and text[-1] not in ")]" for text in starts):
            raise table.error("remove the brackets around each edge", 0)
