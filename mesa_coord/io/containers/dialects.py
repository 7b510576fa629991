"""What R and NetworkX write that is not plain CSV, made plain before it is split."""

from __future__ import annotations

import re

from ..source import Source

_NETWORKX_LINE = re.compile(r"(?m)^(?![#%])[^\n{]+[^\n{][ \t,;]\{('[^\n]*)?\} *$")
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
