"""What R, NetworkX and survey tools write that is not plain CSV, made plain."""

from __future__ import annotations

import re

import numpy as np

from ..source import Source, shown
from ..table import TOP, Table, key

_NETWORKX_LINE = re.compile(r"(?m)^(?![#%])[^\n{]+[^\n{][ \t,;]\{('[^\n]*)?\} *$")
_SUMMARY = re.compile(r"(?i)(grand )?totals?|sum|mean|average|median")
_REMARK = re.compile(r"(?i)(source|notes?): \w+ |\(\d+ rows")
_FEWEST_NUMBERED = 10  # rows, among whose ids a word stands out
_QUOTED = re.compile(r'(?:"[^"]*+")++')


def without_habits_of_r(text: str, separator: str) -> str:
    """R quotes all text, so its bare NA is a gap. It may give the column of row names no cell."""
    if not re.match(r'\s*"[\w.]*"', text):
        return text
    top = [_QUOTED.sub("q", line).split(separator) for line in text[:2_000_000].split("\n", 2)[:2]]
    if len(top) == 2 and set(top[0]) == {"q"} and top[1][0] == "q":
        rows = [_QUOTED.sub("q", line) for line in text[:100_000].split("\n")[1:-1]]
        names = re.findall(r'(?m)^"[^"]*"', text[:100_000])[1:]
        longer = all(row.count(separator) == len(top[0]) for row in rows)
        numbered = names[:3] == ['"1"', '"2"', '"3"'][: len(names)]
        if longer and numbered and len(top[1]) == len(top[0]) + 1:
            text = f'""{separator}{text}'
    gap = rf"(?<![^{separator}\n])NA(?![^{separator}\n])"
    if "NA" not in text or re.search(
        r"[^\W\deE]", re.sub("NA|TRUE|FALSE", "", _QUOTED.sub("", text))
    ):
        return text
    return re.sub(rf"({_QUOTED.pattern})|{gap}", lambda match: match[1] or '""', text)


def drop_further_headers(table: Table) -> None:
    """Below the names of the columns, survey tools write the questions and their own ids."""
    rows = [table.texts(cells[:200]) for cells in table.cells[:TOP]]
    filled = [sum(map(bool, row)) for row in rows]
    ids = [i for i, row in enumerate(rows) if 4 * sum(map(_is_json, row)) > 3 * filled[i] > 3]
    if len(ids) == 1 and (last := ids[0]):
        further = [last - 1, last] if last > 1 and filled[last - 2] >= filled[last] else [last]
    else:
        further = [1] if len(rows) > 2 and _holds_questions(table, *rows[:2]) else []
    for i in further:
        first = shown(next(filter(None, rows[i])))
        table.source.note(f"ignored row {table.rows[i]} as a further header: {first}")
    if further:
        table.keep(np.delete(np.arange(len(table)), further))


def drop_footers(table: Table) -> None:
    """Below the rows, people write the source and some means, and databases the count of rows."""
    starts = table.texts(table.cells[-TOP:, 0])
    footers = 0
    for start in reversed(starts[1:]):
        above = starts[1 : -footers - 1]
        is_numbered = 2 * sum(map(str.isdecimal, above)) > max(len(above), _FEWEST_NUMBERED)
        is_alone = not table.cells[-footers - 1, 1:].any()
        if not ((is_numbered and _SUMMARY.fullmatch(start)) or (is_alone and _REMARK.match(start))):
            break
        footers += 1
    if footers:
        table.source.note(
            f"ignored row {table.rows[-footers]} and all below: {shown(starts[-footers])}"
        )
        table.keep(slice(-footers))


def _is_json(cell: str) -> bool:
    return cell.startswith(('{"', "{'")) and cell.endswith("}")


def _holds_questions(table: Table, names: list[str], row: list[str]) -> bool:
    """Whether the second row words the names of the first anew, and is unlike all below it."""
    if not all(re.search(r"[^\W\d_]", cell) for cell in (*names, *row)):
        return False
    respelt = any(a != b and key(a) == key(b) for a, b in zip(names, row, strict=True))
    longer = " " not in "".join(names) and sum(" " in cell for cell in row) > 1 and len(row) > 2
    samples = (table.sample(j, 2) for j in range(len(row)))
    above_numbers = longer and any(texts and all(map(str.isdecimal, texts)) for texts in samples)
    worded = respelt and any(" " in cell for cell in row) and len(row) > 2
    return (worded or above_numbers) and not (table.cells[2:1000] == table.cells[1]).any()


def without_dictionaries(source: Source, text: str, weight: str | None) -> str:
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
