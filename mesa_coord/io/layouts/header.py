"""Where the edges of a list begin: which rows are title, header or comment.

Each doubt is settled by what else the files hold, or ends in an error that says how to settle it.
"""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np

from ..._util.errors import Remedy
from ..agents import is_agents_header, is_label_name
from ..cells import is_number, tie_value
from ..edges import Listed, Options
from ..source import listing, shown
from ..table import TOP, Table, key
from .references import reference_column

_NOUN = r"(?:node|vertex|agent|user|person)?(?:id|name|label)?"
_SOURCE = re.compile(rf"{_NOUN}(?:source|src|from|sender|origin|ego|respondent|influencer){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(?:target|tgt|dst|dest|destination|to|receiver|recipient|alter|nominee|influenced){_NOUN}"
)
AN_END = re.compile(
    rf"(?=.){_NOUN}[12]?|neighbou?r|friend|follow(?:er|ee|ed)|parent|child|head|tail|start|end"
)
_PAIRS = ("12", "01", "ab", "ij", "uv", "xy")


def find_rows(table: Table, options: Options) -> None:
    """Leave only the edges in the table, with the header as its names."""
    listed = options.listed

    def is_header(names: list[str]) -> bool:
        of_agents = is_agents_header(names) and any(map(is_label_name, names))
        of_edges = named_ends(names) or reference_column(names) is not None
        return bool(of_edges) or of_agents or _is_fresh_pair(table, names, listed)

    def has_columns(names: list[str]) -> bool:
        return is_named_by(options, names)

    by_name = len(_numbers(options.columns)) < len(options.columns)
    has_header = table.find_header(*[has_columns] * by_name, is_header)
    _sort_out_comments(table, listed)
    if not has_header and len(table) and _starts_with_header(table, options):
        table.take_header()
    names = list(filter(None, table.names or []))
    familiar = named_ends(names) or all(AN_END.fullmatch(key(name)) for name in names[:2])
    if table.header_row and not (familiar or table.headed or has_columns(names)):
        table.source.note(f"took row {table.header_row} as a header: {shown(', '.join(names))}")


def is_named_by(options: Options, names: list[str]) -> bool:
    """Whether a row holds the names that were given as `columns`, and so is the header."""
    wanted = {key(name) for name in options.columns if not name.isdecimal()}
    return bool(wanted) and wanted <= set(map(key, names))


def declares_edges(table: Table) -> bool:
    """Whether a header or a comment at the top says that the rows are edges."""
    rows = [table.texts(cells[:30]) for cells in table.cells[:TOP]]
    comments = (re.split(r"[\s,;|]+", comment.lstrip("#% \t")) for comment in table.comments)
    rows += [names for names in comments if len(names) == table.width]
    konect = re.search(r"(?m)^% *a?sym\b", "\n".join(table.comments))
    worded = [row for row in rows if not any(map(is_number, filter(None, row)))]
    return bool(konect) or any(named_ends(row) or numbers_two_ends(row) for row in worded)


def numbers_two_ends(names: list[str]) -> bool:
    """As node1 and node2 do, with no node3."""
    numbered = [key(name) for name in names if re.fullmatch(rf"(?=\D){_NOUN}\d", key(name))]
    return len(numbered) == 2 and numbered[0][:-1] == numbered[1][:-1]


def _numbers(columns: tuple[str, ...]) -> list[int]:
    return [int(name[:9]) for name in columns if name.isdecimal()]


def named_ends(names: list[str]) -> list[int] | None:
    """The columns that are called source and target, or the like."""
    keys = list(map(key, names))
    found = [[j for j, k in enumerate(keys) if end.fullmatch(k)] for end in (_SOURCE, _TARGET)]
    return [found[0][0], found[1][0]] if all(found) else None


def paired_ends(names: list[str]) -> list[int] | None:
    """The columns that are named as a pair: id_1 and id_2, UserA and UserB, u and v."""
    worded = [(j, key(name)) for j, name in enumerate(names[:20]) if not is_number(name)]
    for (i, one), (j, other) in combinations(worded, 2):
        differences = "".join(a + b for a, b in zip(one, other, strict=False) if a != b)
        if len(one) == len(other) and differences in _PAIRS and not one.isdecimal():
            return [i, j]
    return None


def _is_fresh_pair(table: Table, names: list[str], listed: Listed) -> bool:
    """Whether a row names a pair that is unlike the labels, so `n1,n2` above `n3,n4` does not."""
    pair = paired_ends(names)
    if pair is None or max(pair) >= table.width or any(map(is_number, names)):
        return False
    ends = [names[j] for j in pair]
    if (
        len(table) == 1
        and names == table.row(0)
        and not all(AN_END.fullmatch(key(end)) for end in ends)
    ):
        return False
    shapes = set(map(_shape, ends))
    alike = sum(_shape(text) in shapes for text in table.texts(table.cells[:1000, pair].ravel()))
    return alike <= 2 and not any(end in listed() for end in ends)


def _shape(label: str) -> str:
    """What the labels of one scheme share: n7 and n12, or Team A and Team B."""
    return re.sub(r"\d+", "\1", re.sub(r"(?<![^\W_])[^\W\d_]$", "\0", label))


def _starts_with_header(table: Table, options: Options) -> bool:
    """Whether a first row of unfamiliar words is a header or a title, and not an edge."""
    first = table.row(0)
    listed = options.listed
    columns = [j for j in range(table.width) if table.cells[1:1000, j].any()]
    if len(columns) < 2:
        return False
    if len(columns) > 2 and not first[columns[0]]:  # a data frame's index has no name
        return True
    if chosen := [columns[n - 1] for n in _numbers(options.columns) if 0 < n <= len(columns)]:
        columns = list(dict.fromkeys(chosen + columns))
    ends = [first[j] for j in columns[:2]]
    below = table.cells[1:, columns[:2]]
    labels = table.texts(below[:1000].ravel())
    numbered = all(map(is_number, labels))
    # In "Table 1" above numbered agents, the 1 proves nothing.
    telling = [j for j in columns[:2] if not (numbered and is_number(first[j]))]
    if not all(ends) or not telling or np.isin(below, table.cells[0, telling]).any():
        return False
    if any(first[j] in listed() and not AN_END.fullmatch(key(first[j])) for j in telling):
        return False
    further = [np.isnan(list(map(tie_value, table.sample(j)))) for j in columns[2:]]
    if further and all(word[0] and not word[1:].any() for word in further) and len(table) > 2:
        return not any(map(is_number, ends))  # words above nothing but numbers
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
        if all(AN_END.fullmatch(key(end)) for end in ends) or is_label_name(ends[0]):
            return True
    if table.separator == " " and len(columns) > 2 and not chosen:
        return False  # words in every column, which is refused with a better message
    if set(labels) <= listed():
        return True
    words = [table.cells[0, j] for j in columns if first[j] and not is_number(first[j])]
    if table.recurs(words, 1):
        return False
    if not numbered and all(map(is_number, table.sample(columns[1]))):
        return False
    if chosen and options.layout:
        table.source.note(f"took row {table.rows[0]} as an edge: {shown(', '.join(ends))}")
        return False
    raise table.error(
        f"{shown(ends[0])} and {shown(ends[1])} could be an edge, a header or a title",
        0,
        Remedy("if it is a header", columns=listing(*ends)),
        Remedy("if it is an edge", layout="edges", columns=listing(*(options.columns or (1, 2)))),
    )


def _sort_out_comments(table: Table, listed: Listed) -> None:
    """Decide whether rows like `#a,b` are comments or edges between hashtags."""
    if not table.doubtful.any() or table.width < 2:
        return
    plain = table.cells[~table.doubtful]
    sure = table.distinct_texts(np.concatenate([table.cells[:, 1], plain[:, 0]]))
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
                    Remedy("with a list of the labels", agents=...),
                )
            comments[i] = True
    table.drop_comments(comments)
