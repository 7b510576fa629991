"""Which column of a survey holds the respondent, and which hold the nominees of each question."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Container
from difflib import get_close_matches

import numpy as np

from ..._util.labels import Names, name_keys
from ..cells import is_number, yes_or_no
from ..edges import Options
from ..gaps import NOTHING
from ..table import TOP, Table, key
from ..within import GROUP
from .header import AN_END, is_named_by
from .nominations import names_in, option_of

NOMINEE = re.compile(
    r"friend|nomin|^(nom|net|network)$|alter|advi[cs]|neighbo|contact|peer|target|choice"
)
_OF_NOMINEES = re.compile(
    r"^(n|num|no)(of)?(friend|advi|contact|peer)|(age|count|years?|total|number|score)s?$"
)
_MOST_COLUMNS = 500
_MOST_ON_A_SCALE = 11  # distinct values
_TICKS_PER_STRAY = 10
_MANY = 20  # respondents, of whom half are not named by chance
_SCORE = re.compile(r"grade|score|rating|^(test|mark|item|exam|age|income)s?\d")
_FILLS = re.compile(r"0|-\d+|9[89]+|NA|\.")
_WAVE = re.compile(r"(?i)(?<![a-z])(w|wave|t|time|round|year)_?\d+|(?<!\d)(19|20)\d\d(?!\d)")
_RESPONDENT = re.compile(
    r"(respondent|who|ego|student|pupil|person|agent|node|vertex|user|source|from|record)?"
    r"(id|name|label)?"
)


def find_header(table: Table, options: Options) -> None:
    """Take the header if there is one. Its words never come up again, and are unlike labels."""
    top = table.cells[: TOP + 1_000_000 // table.width]
    counts = np.bincount(top.ravel(), minlength=len(table.words))
    labels = set(table.texts(table.cells[-200:, 0])[1:]) - {""}
    numbered = all(map(is_number, labels))
    rows = [table.row(i) for i in range(min(TOP, len(table) - 1))]

    def is_fresh(i: int) -> bool:
        first = next(filter(None, rows[i]))
        cells, in_row = np.unique(table.cells[i][table.cells[i] != 0], return_counts=True)
        once = (counts[cells] == in_row).all()
        return once and not is_number(first) and first not in options.listed()

    def is_title(i: int) -> bool:
        names = list(filter(None, rows[i]))
        prose = len(names) == 1 and re.search("[ =]", names[0])
        return is_fresh(i) and (numbered or bool(prose and not any(" " in t for t in labels)))

    def has_series(i: int) -> bool:
        stems = series(rows[i]).keys()
        others = np.delete(top[:50, :50], i, axis=0).ravel()
        return bool(stems and stems - set(map(_stem, table.texts(others)))) and is_fresh(i)

    def is_familiar(i: int) -> bool:
        first, *others = map(key, rows[i])
        known = _RESPONDENT.fullmatch(first) or (all(rows[i]) and any(map(NOMINEE.match, others)))
        return bool(known) and any(rows[i][1:]) and is_fresh(i)

    titles = next((i for i in range(len(rows)) if not is_title(i)), len(rows))
    found = [0] * table.headed or [i for i, row in enumerate(rows) if is_named_by(options, row)]
    found = found or list(filter(has_series, range(len(rows))))
    found = found or list(filter(is_familiar, range(min(titles + 1, len(rows)))))
    if not found and titles and all(rows[titles - 1]):
        found = [titles - 1]
    table.drop_titles(found[0] if found else titles)
    if found:
        table.take_header()


def series(names: list[str]) -> dict[str, list[int]]:
    """The columns that differ only in a number, as friend1 and friend2 do, by what they share."""
    found = defaultdict(list)
    for j, name in enumerate(names):
        # Under a name such as friend, the first may lack its number, or all may.
        if not is_number(name) and (re.search(r"\d", name) or NOMINEE.search(key(name))):
            found[_stem(name)].append(j)
    return {stem: columns for stem, columns in found.items() if len(columns) > 1}


def respondent_column(table: Table) -> int:
    """The column that holds the most labels which the nominees hold too."""
    if not (names := table.names):
        return int(table.cells[:1000].any(axis=0).argmax())
    groups = list(series(names).values())
    grouped = [j for columns in groups for j in columns]
    named = {j: _labels_in(table, j) for j in grouped[:50] if not _holds_ticks(table, j)}
    nominees = set[str]().union(*named.values()) or _listed_or_ticked(table)

    def merit(j: int) -> tuple[bool, bool, int]:
        name = key(names[j])
        shared = len(nominees & _labels_in(table, j))
        # A data frame's nameless index may count just as the labels do.
        return (
            bool(name and _RESPONDENT.fullmatch(name) and shared),
            shared > 0,
            2 * shared + bool(name and not GROUP.fullmatch(name)),
        )

    best = max([j for j in range(table.width) if j not in grouped][:50] or [0], key=merit)
    for first, *siblings in () if merit(best)[0] else groups[:50]:
        # Questions may be numbered, so that Q1 asks for the name and Q2_1 for a nominee.
        others = (labels for j, labels in named.items() if j not in (first, *siblings))
        own = table.sample(first)
        theirs = _listed_or_ticked(table).union(*others)
        is_key = len(set(own)) == len(own) and not NOMINEE.search(key(names[first]))
        enough = max(len(own), merit(best)[2])
        if (
            is_key
            and best not in (first, *siblings)
            and 2 * len(theirs & set(name_keys(own))) > enough
        ):
            return first
    return best


def _labels_in(table: Table, column: int) -> set[str]:
    return set(name_keys(table.sample(column)))


def _listed_or_ticked(table: Table) -> set[str]:
    """The labels in cells that list several, and in the names of boxes to tick."""
    found = set()
    for j, name in enumerate((table.names or [])[:500]):
        if (box := option_of(name)) and _holds_ticks(table, j):
            found.add(box[1])
            continue
        separator = r"[\s;,|]+" if NOMINEE.search(key(name)) else r" *(?:[;|]|,(?!\d+$)) *"
        lists = (re.split(separator, text) for text in set(table.sample(j)))
        found.update(label for labels in lists if len(labels) > 1 for label in labels)
    return set(name_keys(list(found)))


def questions(table: Table, respondent: int, with_lists: list[int]) -> dict[str, list[int]]:
    """The columns of nominees by question: a series, or one column with lists in its cells."""
    labels = set(table.distinct_texts(table.cells[:, respondent]))
    found = {}
    for stem, columns in series(table.names or []).items():
        if respondent in columns or all(_holds_ticks(table, j) for j in columns):
            continue
        is_pair = len(columns) == 2 and AN_END.fullmatch(stem) and not NOMINEE.search(stem)
        if NOMINEE.search(stem) or (not is_pair and _names_respondents(table, columns, labels)):
            found[stem] = columns
    # Grades from 1 to 5 are ids too, by chance. So names that say so outrank such a likeness.
    if any(map(NOMINEE.search, found)):
        found = {s: js for s, js in found.items() if NOMINEE.search(s) or not _is_scale(table, js)}
    found = {
        stem: found[stem] for stem in found if not _describes_nominees(table, stem, found, labels)
    }
    in_series = {j for columns in found.values() for j in columns}
    return found | {table.spelt(j): [j] for j in with_lists if j not in in_series}


def columns_of_lists(table: Table, respondent: int) -> list[int]:
    """The columns whose cells name several respondents at once."""
    names = Names(set(table.distinct_texts(table.cells[:, respondent])))
    others = (j for j in range(min(table.width, 200)) if j != respondent)
    return [j for j in others if _holds_lists(table, j, names)]


def left_beside(
    table: Table, nominees: list[int], taken: Container[int], labels: set[str]
) -> list[int]:
    """The other columns that are named like those of the nominees, and hold respondents too."""
    stems = {_stem(table.spelt(j)) for j in nominees}
    found = []
    for j, name in enumerate(map(_stem, (table.names or [])[:_MOST_COLUMNS])):
        is_alike = any(stem and stem in name for stem in stems) or get_close_matches(
            name, stems, cutoff=0.8
        )
        if j in taken or not is_alike or _OF_NOMINEES.search(name):
            continue
        texts = [text for text in table.sample(j) if not _FILLS.fullmatch(text)]
        is_varied = len(set(texts)) > min(len(texts) / 2, _MOST_ON_A_SCALE)
        if is_varied and share_known(table, [j], labels) > 0.5:
            found.append(j)
    return found


def rosters(table: Table, labels: set[str]) -> dict[str, dict[int, str]]:
    """By question, the columns that are boxes to tick for most respondents, and whom each names."""
    spelling = {key(label): label for label in labels}
    found = defaultdict[str, dict[int, str]](dict)
    for j, name in enumerate(table.names or []):
        if (box := option_of(name)) and _holds_ticks(table, j):
            found[box[0]][j] = spelling.get(key(box[1]), box[1])
    return {
        question: boxes
        for question, boxes in found.items()
        if 2 * len(labels & set(boxes.values())) > max(len(labels), 2)
    }


def waves(names: list[str]) -> list[str]:
    """The wave in each name, as in friend1_w2, or in friend21 beside friend11. Else all are ""."""
    marked = [_WAVE.search(name) for name in names]
    if all(marked):
        return [found[0] for found in marked if found]
    numbers = [re.sub(r".*?(\d*)\D*$", r"\1", name) for name in names]
    firsts = {number[:1] + "1" for number in numbers}
    if all(re.fullmatch(r"[1-9]{2}\d?", number) for number in numbers) and firsts <= set(numbers):
        return [number[0] for number in numbers]
    return [""] * len(names)


def _holds_lists(table: Table, column: int, labels: Names) -> bool:
    cells = {cell: names_in(cell, labels) for cell in set(table.sample(column))}
    pieces = [name for cell, names in cells.items() if names != [cell] for name in names]
    # 1,5 may be one and a half, and 1 234 a thousand and more.
    numbers = 2 * sum(map(is_number, cells)) >= len(cells) and table.width > 2
    numbers &= not (NOMINEE.search(key(table.spelt(column))) and any(" " in cell for cell in cells))
    known = sum(name in labels for name in pieces)
    # Under a name like "friends", most of those in the lists may be outsiders.
    is_named = NOMINEE.search(key(table.spelt(column))) and any(";" in cell for cell in cells)
    return not numbers and (2 * known > len(pieces) or bool(is_named and known))


def share_known(table: Table, columns: list[int], labels: set[str]) -> float:
    """The share of the distinct texts in some columns that are respondents."""
    texts = {label for j in columns for label in set(table.sample(j)) - NOTHING}
    names = set(name_keys(list(texts)))
    return len(names.intersection(name_keys(list(labels)))) / max(len(names), 1)


def _names_respondents(table: Table, columns: list[int], labels: set[str]) -> bool:
    """Whether most of those named are respondents, or else most of many respondents are named."""
    named = set[str]().union(*(_labels_in(table, j) for j in columns))
    is_named = len(named.intersection(name_keys(list(labels))))
    return share_known(table, columns, labels) > 0.5 or 2 * is_named > max(len(labels), _MANY)


def is_bare_header(table: Table) -> bool:
    """Whether a table is the header of a survey and nothing else."""
    if len(table) > 1 or not (stems := series(names := table.row(0))):
        return False
    return any(map(NOMINEE.search, stems)) or bool(
        names[0] and _RESPONDENT.fullmatch(key(names[0]))
    )


def _describes_nominees(
    table: Table, stem: str, found: dict[str, list[int]], labels: set[str]
) -> bool:
    """Whether a series such as friend1_age is filled just where the series friend1 is."""
    own = found[stem]
    for other, columns in found.items():
        if other == stem or other not in stem or len(columns) != len(own):
            continue
        filled = table.cells[:1000, columns] != 0
        is_alike = (filled == (table.cells[:1000, own] != 0)).mean() > 0.95 > filled.mean()
        if is_alike and share_known(table, columns, labels) > 0.5:
            return True
    return False


def _is_scale(table: Table, columns: list[int]) -> bool:
    """Whether columns are named like scores, or many rows hold a value twice in them."""
    if _SCORE.search(key(table.spelt(columns[0]))):
        return True
    rows = [list(filter(None, row)) for row in table.cells[:1000, columns].tolist()]
    rows = [[cell for cell in row if not _FILLS.fullmatch(table.words[cell])] for row in rows]
    few_values = 2 * len({cell for row in rows for cell in row}) < len(rows)
    return few_values and 10 * sum(len(set(row)) < len(row) for row in rows) > len(rows)


def _holds_ticks(table: Table, column: int) -> bool:
    """Whether the cells say yes or no, but for a slip that is named later."""
    texts = Counter(text for text in table.sample(column) if text not in NOTHING)
    strays = sum(count for text, count in texts.items() if yes_or_no(text) is None)
    return strays <= texts.total() // _TICKS_PER_STRAY


def _stem(name: str) -> str:
    """A name without the number that counts the nominees, which is the last but a wave's."""
    if (wave := _WAVE.search(name)) and re.search(r"\d", before := name[: wave.start()]):
        return _stem(before) + key(name[wave.start() :])
    return key(re.sub(r"\d+(?=\D*$)", "", name))
