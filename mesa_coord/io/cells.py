"""What cells mean: numbers as people write them, names from a short list, and agents' labels."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Mapping, Set
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.errors import InputError, describe_range, unknown
from .gaps import (
    ERRORS,
    GAPS,
    NOTHING,
    TIES,
    as_gap,
    as_real,
    is_like_a_code,
    is_no_answer,
    likely_codes,
    refuse_codes,
)
from .output import unescaped
from .source import counted, shown, some
from .table import Table, key

_Meaning = TypeVar("_Meaning")

_YES_OR_NO = dict.fromkeys(("yes", "y", "true", "x", "checked", 1), True)
_YES_OR_NO |= dict.fromkeys(("no", "n", "false", "unchecked", 0), False)
_LETTERS = frozenset("YyNn")
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,4}))?", re.IGNORECASE | re.ASCII)
_FRACTION = re.compile(r"(?!0\d)(\d{1,15})/([1-9]\d{0,14})")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_NARROW = {0xFF01 + i: 0x21 + i for i in range(94)} | {0x2212: ord("-")}  # from full width
_SIENA_CODES = (10, 11)  # for a tie that cannot be, as with an absent pupil, and one that must be
_CURRENCY = re.compile("[$€£¥₹₦₱]")
_MONEY = re.compile(
    rf"(?P<sign>-?)(?P<unit>[A-Z]{{0,2}}{_CURRENCY.pattern})? ?(?P<amount>[\d.,' ]*\d)"
    rf" ?(?P<after>{_CURRENCY.pattern})?"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a thousand and more, or one and a bit?


def is_number(text: str) -> bool:
    """Whether a text is a number in some notation."""
    return not math.isnan(number(text))


def as_number(cell: Any) -> float:
    """The number in a data frame's cell, or NaN."""
    if isinstance(cell, Real):
        return float(cell)
    text = str(cell).strip()
    if "," in text and _EITHER.fullmatch(text):
        raise InputError(f"{text!r} could be thousands or a decimal; write it without the comma")
    return number(text)


def yes_or_no(cell: Any) -> bool | None:
    """What a cell of a file or a data frame says, or None if it says neither."""
    text = str(cell).strip().casefold()
    return _YES_OR_NO.get(text if text.isalpha() else number(text))


def tie_value(text: str) -> float:
    """What a cell says of a tie: a number, 1 for yes, 0 for no or a gap, and else NaN."""
    if not text or text in NOTHING:
        return 0.0
    # A lone letter is likelier a label, as in the header x,y.
    said = yes_or_no(text) if text.isalpha() and text.lower() not in ("y", "n") else None
    return number(text) if said is None else float(said)


def tie_values(table: Table, cells: Ints, noted: bool = False) -> Floats:
    """The `tie_value` of each text that occurs in these cells, by the text's number.

    A code of `missing` is no tie. If `noted`, that is said, and a likely code is asked about.
    """
    values = np.zeros(len(table.words))
    distinct = table.distinct(cells)
    texts = table.texts(distinct)
    gaps = table.source.gaps
    named = [text for text in texts if gaps.is_missing(text, TIES)] if gaps.missing else []
    values[distinct] = [0.0 if text in named else tie_value(text) for text in texts]
    letters = [cell for cell, text in zip(distinct, texts, strict=True) if text in _LETTERS]
    if len(letters) > 1 and np.isin(cells, letters).mean() > 0.5:  # too many to be labels
        values[letters] = [table.words[cell] in "Yy" for cell in letters]
    if noted:
        if unknown := [*named, *NOTHING.intersection(texts) - {"-"}]:
            table.source.note(f"took {some(sorted(unknown))} as missing, and so as no tie")
        _refuse_codes_among_ties(table, cells, values)
    return values


def _refuse_codes_among_ties(table: Table, cells: Ints, values: Floats) -> None:
    sizes = values[table.distinct(cells)]
    codes = likely_codes(np.append(sizes[sizes > 0], 0), further=_SIENA_CODES)
    codes = [code for code in codes if code != "11" and not table.source.gaps.is_real(code, TIES)]
    if codes and len(set(sizes[sizes > 0].tolist())) > len(codes):
        row = int((values == float(codes[0]))[cells].reshape(len(cells), -1).any(axis=1).argmax())
        raise table.error(
            f"{' and '.join(codes)} may be a code, since it lies far from the other entries",
            row + len(table) - len(cells),
            as_gap(TIES, *codes),
            as_real(TIES, *codes, when="if it is a tie"),
        )


def without_gaps(table: Table, column: int, spellings: Set[str] = NOTHING) -> Table:
    """The first column, for messages, and then this one with its gaps left empty."""
    name = table.names[column] if table.names else ""
    gaps = table.source.gaps
    distinct = table.distinct(table.cells[:, column])
    texts = table.texts(distinct)
    named = set(spellings).intersection(texts)
    if spellings is NOTHING and re.search("[a-zA-Z]{2}", " ".join(texts)):
        named.update(filter(is_no_answer, texts))
    if gaps.missing:
        named.update(text for text in texts if gaps.is_missing(text, name))
    narrow = replace(table, cells=table.cells[:, [0, column]], names=table.names and ["", name])
    if named:
        found = [cell for cell, text in zip(distinct, texts, strict=True) if text in named]
        empty = np.isin(narrow.cells[:, 1], found)
        narrow.cells[empty, 1] = 0
        table.source.note(
            f"took {some(sorted(named))} as missing in "
            f"{counted(int(empty.sum()), 'cell')} of {table.column_word} {table.title(column)}"
        )
    return narrow


def numbers(
    table: Table,
    column: int,
    name: str,
    low: float = 0.0,
    high: float = math.inf,
    percent: bool = False,
    coded: bool = False,
) -> Floats:
    """A column's numbers, NaN for empty cells. With `percent`, bare numbers are hundredths.

    If the column may be `coded`, messages point to `missing`, and likely codes are asked about.
    """
    title = table.names[column] if table.names else ""
    cells = table.cells[:, column]
    distinct = table.distinct(cells)
    texts = table.texts(distinct)
    if title in table.codes:
        texts = [table.codes[title].get(text, text) for text in texts]
    values = np.full(len(table.words), np.nan)
    try:
        if percent or "_" in "".join(texts):  # Python reads 1_0 as ten
            raise ValueError
        values[distinct] = list(map(float, texts))
    except ValueError:
        values[distinct] = [number(text, percent) for text in texts]
    if high > 1:
        for place in _with_thousands(table, column, texts):
            values[distinct[place]] = float(texts[place].replace(",", ""))
    _refuse_mixed_money(table, column, texts)
    values = values[cells]
    wrong = (cells != 0) & ~(np.isfinite(values) & (values >= low) & (values <= high))
    for i in np.flatnonzero(wrong)[:1].tolist():
        text = table.words[cells[i]]
        allowed = "a finite number" if low == -math.inf else describe_range(low, high)
        bare = high == 1 < values[i] <= 100 and "%" not in text
        advice = f"; for a percentage write {text}%" if bare else ""
        may_be_code = coded and (not is_number(text) or is_like_a_code(text))
        remedies = [as_gap(title, text)] if may_be_code else []
        cause = f"the {name} must be {allowed}, not {shown(text)}{advice}"
        raise table.error(cause, i, *remedies, column=column)
    if coded and high > 1 and title:
        try:
            refuse_codes(values, title, table.source.gaps)
        except InputError as error:
            raise table.error(
                error, int((values == float(error.cell.text or "")).argmax())
            ) from None
    return values


def _refuse_mixed_money(table: Table, column: int, texts: list[str]) -> None:
    if not _CURRENCY.search("".join(texts)):
        return
    amounts = {(m["unit"] or m["after"]): m[0] for m in map(_MONEY.fullmatch, texts) if m}
    amounts.pop(None, None)
    if len(amounts) > 1:
        one, other = list(amounts.values())[:2]
        i = table.texts(table.cells[:, column]).index(other)
        raise table.error(
            f"{shown(other)} is in another currency than {shown(one)}", i, column=column
        )


def without_thousands(table: Table, column: int) -> list[str]:
    """A column's texts. Only the whole file shows whether 1,234 is a thousand and more."""
    texts = table.texts(table.cells[:, column])
    unclear = [text for text in dict.fromkeys(texts) if "," in text and _EITHER.fullmatch(text)]
    plain = {text: text.replace(",", ".") for text in unclear}
    plain |= {
        unclear[k]: unclear[k].replace(",", "") for k in _with_thousands(table, column, unclear)
    }
    return [plain.get(text, text) for text in texts]


def meanings(table: Table, column: int, kind: str, known: Mapping[str, _Meaning]) -> Any:
    """An array of what each cell names, in any case or spacing, with None for empty cells."""
    loosely = {key(name): meaning for name, meaning in known.items() if key(name)}
    cells = table.cells[:, column]
    found = np.full(len(table.words), None)
    for cell in table.distinct(cells).tolist():
        text = table.words[cell]
        found[cell] = known.get(text, None if text[0] == "-" else loosely.get(key(text)))
        if found[cell] is None:
            raise table.error(unknown(kind, text[:50], known), int((cells == cell).argmax()))
    return found[cells]


def flags(table: Table, column: int, name: str) -> Any:
    """An array of True for yes and False for no, with None for empty cells."""
    said = {text: yes_or_no(text) for text in table.distinct_texts(table.cells[:, column])}
    known = {"yes": True, "no": False} | {
        text: yes for text, yes in said.items() if yes is not None
    }
    return meanings(table, column, f"value of {name}", known)


def labels(table: Table, column: int, known: Container[str]) -> list[str]:
    """A column of labels, without the escapes of our own output where that gives a known one."""
    for i in np.flatnonzero(table.cells[:, column] == 0)[:1].tolist():
        raise table.error("the agent's label is empty", i)
    return [
        unescaped(text)
        if text[0] == "'" and unescaped(text) in known and not (table.verbatim and text in known)
        else text
        for text in table.texts(table.cells[:, column])
    ]


def drop_unlabelled(table: Table, column: int, known: Container[str] = ()) -> None:
    """Drop the rows whose label is missing. If most are, they rather belong to the row above."""
    sample = set(table.sample(column)) - GAPS
    numbered = 2 * sum(map(str.isdecimal, sample)) >= len(sample)
    words = (GAPS if numbered else ERRORS).intersection(table.words)
    gaps = [0, *(table.words.index(word) for word in words if word not in known)]
    if (empty := np.isin(table.cells[:, column], gaps)).any():
        if 2 * empty.sum() >= len(table):
            raise table.error("the agent's label is empty", int(empty.argmax()))
        rows = counted(int(empty.sum()), "row")
        first = table.rows[empty.argmax()]
        table.source.note(f"ignored {rows} without a label, such as row {first}")
        table.keep(~empty)


def drop_unknown_comments(table: Table, known: Container[str]) -> None:
    """Take a row that starts with # or % as a comment, unless it starts with a known label."""
    comments = table.doubtful.copy()
    comments[comments] = [text not in known for text in table.texts(table.cells[comments, 0])]
    table.drop_comments(comments)


def is_total(label: str) -> bool:
    """Whether this is what a spreadsheet calls its sums."""
    return key(label) in ("total", "totals", "grandtotal", "sum")


def drop_total(table: Table, column: int, known: Container[str] = ()) -> None:
    """Drop a spreadsheet's last row of totals."""
    label = table.row(-1)[column] if len(table) > 1 else ""
    if is_total(label) and label not in known:
        table.source.note(f"ignored row {table.rows[-1]} as a row of totals")
        table.keep(slice(-1))


def number(text: str, percent: bool = False) -> float:
    """The value of a text, or NaN. With `percent`, a bare number is in hundredths."""
    text = text.translate(_NARROW)
    if _CURRENCY.search(text) and (money := _MONEY.fullmatch(text)):
        amount = money["amount"]
        # Money has no three decimals, so 1,500 and 1.500 are both thousands.
        text = money["sign"] + (re.sub("[.,]", "", amount) if _EITHER.fullmatch(amount) else amount)
    if text.endswith("%"):
        text = text[:-1].rstrip()
        percent = True
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1]) / int(fraction[2]) / (100 if percent else 1)
    if (grouped := _GROUPED.fullmatch(text)) and not _EITHER.fullmatch(text):
        text = text.replace(grouped[1], "")
    plain = _PLAIN.fullmatch(text.replace(",", "."))
    # Moving the exponent makes 33.3% the very same float as 0.333, which dividing does not.
    return float(f"{plain[1]}e{int(plain[2] or 0) - 2 * percent}") if plain else math.nan


def _with_thousands(table: Table, column: int, texts: list[str]) -> list[int]:
    """Which texts like 1,234 are thousands. Raises unless the rest of the file leaves no doubt."""
    unclear = [(place, m[1]) for place, m in enumerate(map(_EITHER.fullmatch, texts)) if m]
    if not unclear:
        return []
    everything = "\n".join(table.words)
    decimal = {mark for mark in ".," if re.search(_decimal_with(mark), everything, re.MULTILINE)}
    if decimal == {"."} and table.separator == ",":  # as an English spreadsheet saves it
        return [place for place, mark in unclear if mark == ","]
    marks = {mark for _, mark in unclear}
    decimal = decimal or {"," if table.separator == ";" and "," in marks else "."}
    for place, mark in unclear:
        if decimal != {mark}:
            text = texts[place]
            whole = texts[place].replace(mark, "")
            raise table.error(
                f"{text!r} could be {whole} or a decimal; write {whole} or {text}0",
                int((table.cells[:, column] == table.words.index(text)).argmax()),
            )
    return []


def _decimal_with(mark: str) -> str:
    """The pattern of numbers in which this mark can only be the decimal one."""
    other = "," if mark == "." else "."
    return rf"^[+-]?(0?[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}})|[\d{other}]{{4,}}[{mark}]\d+) ?%?$"
