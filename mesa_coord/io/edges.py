"""Edge lists: which row is the header, which columns are the ends, and which is the weight."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints
from ..errors import unknown
from . import source as limits
from .cells import is_number, numbers
from .source import Source, shown
from .splitting import read_table
from .table import Table, key

_NOUN = r"(?:node|vertex|agent|user)?(?:id|name|label)?"
_SOURCE = re.compile(rf"{_NOUN}(?:source|src|from|sender|origin|ego|start|influencer){_NOUN}")
_TARGET = re.compile(
    rf"{_NOUN}(?:target|tgt|dst|dest|destination|to|receiver|recipient|alter|end|influenced){_NOUN}"
)
_NOT_AN_END = re.compile(r"(edge|row)?(id|index|no|nr|number)?|unnamed0|weight|year|date|time\w*")
_NETWORKX_LINE = re.compile(r"(?m)^(?![#%])[^\n{]+[^\n{][ \t,;]\{('[^\n]*)?\} *$")


@dataclass
class Edges:
    """A network as a file gives it, before the agents table has its say.

    Attributes:
        ends: The numbers of each edge's source and target.
        attributes: The settings that the file holds for its nodes, as an agents table.
        rows: The row of each edge, if the file has rows.
    """

    labels: list[str]
    ends: Ints
    weights: Floats | None
    directed: bool
    attributes: Table | None = None
    rows: Ints | None = None


def read_edge_list(
    source: Source,
    text: str,
    directed: bool,
    weight: str | None,
    agents: Callable[[], Collection[str]],
) -> Edges:
    """Read an edge list. `agents` gives the texts of the agents table, to settle doubts."""
    table = read_table(source, _without_dictionaries(source, text, weight), label_columns=2)
    _heed_comments(table, directed)
    if not table.find_header(lambda names: _named_ends(names) is not None):
        _sort_out_comments(table, agents)
        if _starts_with_header(table, agents):
            table.take_header()
    _sort_out_comments(table, agents)
    if not len(table):
        return Edges([], np.empty((0, 2), np.int32), None, directed)
    table.square_up()
    _refuse_matrix(table)
    columns = _end_columns(table)
    cells = table.cells[:, columns]
    for i in np.flatnonzero(cells == 0)[:1].tolist():
        raise table.error("an edge needs two labels, and one is empty", i // 2)

    weight_column = None if weight is None else _weight_column(table, weight, columns)
    advice = "; weights count only if their column is named" * (weight is None)
    table.note_ignored([*columns, weight_column], advice)
    weights = None if weight_column is None else numbers(table, weight_column, "weight")
    if weights is not None and np.isnan(weights).any():
        raise table.error("the weight is empty", int(np.isnan(weights).argmax()))

    import pandas as pd

    ends, distinct = pd.factorize(cells.ravel())
    source.check_size(len(distinct), limits.MAX_AGENTS, "agents")
    return Edges(table.texts(distinct), ends.reshape(-1, 2), weights, directed, rows=table.rows)


def _without_dictionaries(source: Source, text: str, weight: str | None) -> str:
    """Turn the lines that NetworkX writes, as in `a b {'weight': 2}`, into plain columns."""
    if not _NETWORKX_LINE.search(text[:2000]):
        return text
    if weight is None:
        if "{'" in text:
            source.note("ignored the edges' attributes; weights count only if they are named")
        return re.sub(r"(?m)[ \t,;]\{[^\n]*$", "", text)
    wanted = re.compile(rf"'{re.escape(weight)}': (?:np\.\w+\()?([^,)}}]+)")

    def value(match: re.Match[str]) -> str:
        if not (found := wanted.search(match[0])):
            row = text.count("\n", 0, match.start()) + 1
            raise source.error(f"the edge has no attribute {weight!r}", row)
        return match[1] + found[1]

    separator = re.findall(r"([ \t,;])\{", text[:2000])[-1]
    header = separator.join(["# source", "target", f'"{weight}"'])
    return re.sub(r"(?m)([ \t,;])\{[^\n]*$", value, f"{header}\n{text}")


def _heed_comments(table: Table, directed: bool) -> None:
    """SNAP and KONECT say in a comment what kind of network follows."""
    for comment in table.comments:
        if re.match(r"% *bip\b", comment):
            raise table.source.error(
                "this bipartite network numbers both of its sides from 1; give them distinct "
                "labels, and remove the line '% bip'"
            )
        if not directed and re.match(r"% *asym\b|# *Directed\b", comment):
            table.source.note("a comment calls the network directed, but it is read as undirected")


def _sort_out_comments(table: Table, agents: Callable[[], Collection[str]]) -> None:
    """Decide whether rows like `#a,b` are comments or edges between hashtags."""
    if not table.doubtful.any() or table.width < 2:
        return
    elsewhere = np.concatenate([table.cells[:, 1], table.cells[~table.doubtful, 0]])
    sure = table.texts(table.distinct(elsewhere))
    marks = {text[0] for text in (*sure, *agents()) if len(text) > 1 and not text[1].isspace()}
    plain = table.cells[~table.doubtful]
    widths = set(np.unique(table.lengths[~table.doubtful]).tolist())
    numbered = len(plain) > 0 and all(map(is_number, table.texts(plain[-100:, :2].ravel())))
    comments = np.zeros(len(table), bool)
    for i in np.flatnonzero(table.doubtful).tolist():
        first, second = table.row(i)[:2]
        if not second or (widths and table.lengths[i] not in widths):
            comments[i] = True
        elif first[0] not in marks:
            comments[i] = numbered or bool(agents())
            if not comments[i]:
                raise table.error(
                    f"{shown(first)} could be a label or a comment; put a label in quotes, or a "
                    f"space after a comment's {first[0]}",
                    i,
                )
    table.doubtful[:] = False
    table.drop_comments(comments)


def _named_ends(names: list[str]) -> list[int] | None:
    """The columns that are called source and target, or the like."""
    keys = [key(name) for name in names]
    if "source" in keys and "target" in keys:
        return [keys.index("source"), keys.index("target")]
    found = [[i for i, k in enumerate(keys) if end.fullmatch(k)] for end in (_SOURCE, _TARGET)]
    return [found[0][0], found[1][0]] if all(found) else None


def _paired_ends(names: list[str]) -> list[int] | None:
    """The columns that are named as a pair: id_1 and id_2, UserA and UserB, u and v."""
    for (i, one), (j, other) in combinations(enumerate(map(key, names[:20])), 2):
        differences = [a + b for a, b in zip(one, other, strict=False) if a != b]
        if len(one) == len(other) and differences in (
            ["12"],
            ["01"],
            ["ab"],
            ["ij"],
            ["uv"],
            ["xy"],
        ):
            return [i, j]
    return None


def _starts_with_header(table: Table, agents: Callable[[], Collection[str]]) -> bool:
    """Whether a first row with unfamiliar words names the columns."""
    if not len(table):
        return False
    first = table.row(0)
    if len(table) == 1:
        nouns = all(re.fullmatch(rf"(?=..){_NOUN}[12]", key(name)) for name in first[:2])
        return nouns and first[0] not in agents()
    columns = [j for j in range(table.width) if table.cells[1:1000, j].any()]
    if len(columns) < 2:
        return False
    if len(columns) > 2 and not first[columns[0]]:  # a data frame's index has no name
        return True
    ends, below = [first[j] for j in columns[:2]], table.cells[1:, columns[:2]]
    if np.isin(below, table.cells[0, columns[:2]]).any() or any(map(is_number, ends)):
        return False
    if not all(ends) or any(end in agents() for end in ends if key(end) not in ("agent", "id")):
        return False
    for j in columns:
        if first[j] and not is_number(first[j]) and all(map(is_number, table.sample(j, 1))):
            return True
    shapes = {_shape(label) for label in table.texts(below[:1000].ravel())}
    if all(_shape(end) in shapes for end in ends) and not any(_shape(end) == end for end in ends):
        return False
    if any(is_number(first[j]) for j in columns):
        return False
    if table.separator == " " and len(columns) > 2 and not _paired_ends(first):
        return False  # words in every column, which is refused later
    if _paired_ends(first) or (
        agents() and set(table.texts(below[:1000].ravel())) <= set(agents())
    ):
        return True
    raise table.error(
        f"{shown(ends[0])} and {shown(ends[1])} occur nowhere else, so this could be a header or "
        "an edge; make the first row source,target",
        0,
    )


def _shape(label: str) -> str:
    """What the labels of one scheme share: n7 and n12, or a and b."""
    return "\0" if len(label) == 1 else re.sub(r"\d+", "\0", label)


def _refuse_matrix(table: Table) -> None:
    size = len(table)
    if size < 3 or table.width not in (size, size + 1):
        return
    square = table.cells[:, -size:]
    if table.width > size:
        is_matrix = (table.names or [])[1:] == table.texts(table.cells[:, 0])
    else:
        is_matrix = set(table.texts(square.diagonal())) <= {"0", "0.0", ""}
    if is_matrix:
        raise table.source.error(
            "this looks like an adjacency matrix; give one row per edge, or a Matrix Market file"
        )


def _end_columns(table: Table) -> list[int]:
    if table.width < 2:
        raise table.error(
            "an edge needs two labels, with a comma, semicolon, tab or space between", 0
        )
    if table.names:
        if named := _named_ends(table.names) or _paired_ends(table.names):
            return named
        if table.width > 2:
            left = [j for j, name in enumerate(table.names) if not _NOT_AN_END.fullmatch(key(name))]
            if len(left) == 2 or left[:2] == [0, 1]:
                ends = " and ".join(map(table.title, left[:2]))
                table.source.note(f"took the columns {ends} as source and target")
                return left[:2]
            raise table.source.error(
                "cannot tell which columns to join; name them source and target"
            )
    elif table.width > 2:
        first, second, third = (set(table.distinct(table.cells[:, j]).tolist()) for j in range(3))
        if table.separator == " " and not all(map(is_number, table.sample(2))):
            raise table.error(
                "more than two words; put labels with spaces in quotes, or add a header row", 0
            )
        if not first & second and len(second & third) > len(second | third) / 2:
            raise table.source.error(
                "the labels seem to be in columns 2 and 3; name source and target in a header"
            )
    return [0, 1]


def _weight_column(table: Table, weight: str, ends: list[int]) -> int:
    """The column with this name or number. Without a header, "weight" is the third."""
    others = [j for j in range(table.width) if j not in ends]
    if not others:
        raise table.source.error(f"there is no column {weight!r}, only the two of labels")
    names = {table.names[j]: j for j in others} if table.names else {"weight": 2}
    for name, column in [*names.items(), *((str(j + 1), j) for j in others)]:
        if key(name) == key(weight):
            return column
    raise table.source.error(
        unknown("weight column", weight, names if table.names else [j + 1 for j in others])
    )
