"""UCINET's DL: matrices, edge lists and node lists, of one or two modes and any relations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from ..cells import tie_value
from ..edges import Edges, Options, matrix_edges, two_mode_edges, two_mode_labels
from ..source import Source, shown

MAX_AGENTS = 2_000_000  # one short line can ask for any number

_WORD = re.compile(r"""\"([^"]*)"|'([^']*)'(?![^\s,])|([^\s,]+)""")
_LABELS = r"(?i)\b(?:(row|col(?:umn)?|matrix|level)\s+)?labels\s*(embedded\s*:?|:)"
_SETTING = r"(?i)^[ \t]*(?:format|diagonal|n[rcm]?)\s*=.*$"
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_FORMATS |= {f"{kind[0]}l{mode}": f"{kind}list{mode}" for kind in ("edge", "node") for mode in "12"}

_Entries = list[tuple[int, int, float]]


@dataclass
class _Side:
    """The rows or the columns. Labels that are embedded in the data are added as they come."""

    size: int
    labels: dict[str, int]
    embedded: bool

    def place(self, word: str) -> int:
        if not self.embedded and word.isdecimal() and 0 < int(word) <= self.size:
            return int(word) - 1
        if word in self.labels or (self.embedded and len(self.labels) < self.size):
            return self.labels.setdefault(word, len(self.labels))
        for label, place in self.labels.items():
            if label.casefold() == word.casefold():  # UCINET minds no case
                return place
        raise ValueError(f"{shown(word)} is none of its {self.size} nodes")

    def names(self) -> list[str]:
        names = [*self.labels, *map(str, range(len(self.labels) + 1, self.size + 1))]
        if len(set(names) - {""}) != self.size:
            raise ValueError(f"it needs {self.size} distinct labels")
        return names


def read_ucinet(source: Source, text: str, options: Options) -> Edges:
    """Lists are directed, and a matrix is unless it is symmetric."""
    if not (start := re.search(r"(?i)\bdata\s*:", text)):
        raise ValueError("the line 'data:' is missing")
    top, *rest = re.split(_LABELS, text[: start.start()])
    listed = dict[str, list[str]]()
    embedded = set[str]()
    for side, how, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        side = (side or "").lower()[:3]
        top = " ".join([top, *re.findall(_SETTING, words, re.M)])
        embedded |= {side} if how != ":" else set()
        listed[side] = _words(re.sub(_SETTING, "", words, flags=re.M)) or listed.get(side, [])
    top = top.lower()
    counts = {name: int(value) for name, value in re.findall(r"\b(n[rcm]?)[\s=]+(\d+)", top)}
    form = [*re.findall(r"format[\s=]+(\w+)", top), "fullmatrix"][0]
    form = _FORMATS.get(form, form + "1" * form.endswith("list"))
    if form not in (*_FORMATS.values(), "nodelist1b"):
        raise source.error(f"cannot read the format {shown(form)} of UCINET DL")

    def side_of(name: str) -> _Side:
        size = counts.get(f"n{name[0]}") or counts["n"]
        source.check_size(size, MAX_AGENTS, "agents in UCINET DL; use an edge list")
        labels = listed.get(name) or listed.get("", [])
        if len(set(labels)) < len(labels):
            source.note("the nodes' labels repeat, so agents are known by their numbers")
            labels = []
        return _Side(
            size, {label: i for i, label in enumerate(labels)}, bool(embedded & {name, ""})
        )

    rows = side_of("row")
    columns = side_of("col")
    two_mode = form.endswith("2") or rows.size != columns.size
    two_mode |= "n" not in counts and rows.labels.keys() != columns.labels.keys()
    if not two_mode:  # so that embedded labels give both sides the same places
        rows.labels = columns.labels = rows.labels or columns.labels
    body = text[start.end() :]
    count = counts.get("nm", 1)
    if "list" in form:
        blocks = [_list(block, form, rows, columns) for block in re.split(r"(?m)^\s*!\s*$", body)]
        blocks = blocks[:count] + [block for block in blocks[count:] if block]
    else:
        words = iter(_words(body))
        diagonal = not re.search(r"diagonal[\s=]+(absent|no)", top)
        blocks = [_matrix(words, form, diagonal, rows, columns) for _ in range(min(count, 10_000))]
        if next(words, None) is not None:
            raise ValueError("it has more entries than its header says")
    names = listed.get("mat") or listed.get("lev") or []
    if len(set(names)) != len(blocks):
        names = [str(k + 1) for k in range(len(blocks))]
    chosen = [blocks[names.index(name)] for name in options.relations(source, names)]
    entries = np.array([entry for block in chosen for entry in block]).reshape(-1, 3).T
    matrix = sparse.coo_array((entries[2], entries[:2].astype(int)), (rows.size, columns.size))
    if two_mode:
        labels = two_mode_labels(source, rows.names(), columns.names())
        return two_mode_edges(source, matrix, labels, options)
    options = replace(options, directed=options.directed or "list" in form)
    return matrix_edges(
        source, matrix + matrix.T if "half" in form else matrix, rows.names(), options
    )


def _words(text: str) -> list[str]:
    if '"' not in text and "'" not in text:
        return text.replace(",", " ").split()
    return ["".join(parts).strip() for parts in _WORD.findall(text)]


def _list(block: str, form: str, rows: _Side, columns: _Side) -> _Entries:
    entries: _Entries = []
    for place, words in enumerate(filter(None, map(_words, block.split("\n")))):
        by_place = form == "nodelist1b"  # then a row starts with its length
        tail = place if by_place else rows.place(words[0])
        heads = words[1:2] if form.startswith("edge") else words[1:]
        value = _value(words[2]) if form.startswith("edge") and len(words) > 2 else 1.0
        entries += [(tail, columns.place(head), value) for head in heads]
    return entries


def _matrix(
    words: Iterator[str], form: str, diagonal: bool, rows: _Side, columns: _Side
) -> _Entries:
    def take(count: int) -> list[str]:
        if len(taken := list(islice(words, count))) < count:
            raise ValueError("it has fewer entries than its header says")
        return taken

    size = columns.size
    places = list(map(columns.place, take(size))) if columns.embedded else list(range(size))
    entries: _Entries = []
    for i in range(rows.size):
        tail = rows.place(take(1)[0]) if rows.embedded else i
        before = [] if form == "upperhalf" else places[:i]
        after = [] if form == "lowerhalf" else places[i + 1 :]
        row = before + places[i : i + diagonal] + after
        for head, word in zip(row, take(len(row)), strict=True):
            if word != "0" and (value := _value(word)):
                entries.append((tail, head, value))
    return entries


def _value(word: str) -> float:
    """UCINET writes a missing value as 1E38."""
    if np.isnan(value := tie_value(word)):
        raise ValueError(f"{shown(word)} is no number")
    return 0.0 if value >= 1e37 else value
