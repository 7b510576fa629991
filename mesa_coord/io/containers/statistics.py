"""Files of Stata and SPSS, through pyreadstat, with their labels and declared missing values."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from types import SimpleNamespace
from typing import Any

from .. import source as limits
from ..cells import yes_or_no
from ..gaps import DECLARED, is_no_answer, means_never, means_nobody
from ..source import Source, as_label
from ..table import Table, key
from .dates import date_text
from .frames import cell_text, frame_table
from .process import TooLargeError, read_apart, read_statistics

SIGNS = {"Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "SPSS": rb"\$FL[23]@"}

_LARGEST_EXACT_FLOAT = 2**24
_NAMES_AN_AGENT = re.compile(
    r"(?:agent|record|person|student|pupil|hh|node)?(?:id)?|source|target|from|to|ego|respondent"
    r"|(?:.*(?:friend|nomin|alter|advi[cs]|contact|peer).*)"
)
# Stata since version 14, and SPSS by the code page 65001 that ends its record about the machine.
# Not every writer adds the later record that names the encoding.
_STATES_UNICODE = re.compile(
    rb"\A<stata_dta><header><release>1(1[89]|2)"
    rb"|\x07\0\0\0\x03\0\0\0\x04\0\0\0\x08\0\0\0.{28}\xe9\xfd\0\0",
    re.DOTALL,
)


def statistics_table(source: Source, data: bytes, program: str) -> Table:
    """The table as the program would show it."""
    import pandas as pd

    form = "dta" if program == "Stata" else "sav"
    caps = (limits.MAX_ROWS, limits.MAX_CELLS)
    encoding = None if _STATES_UNICODE.search(data) else source.encoding or None
    try:
        columns, said = read_apart(read_statistics, data, form, encoding, *caps)
    except TooLargeError:
        cause = "too large; keep only the columns that are needed, or save it as CSV"
        raise source.error(cause) from None
    except ChildProcessError as error:
        raise source.error(f"this is not valid {program}: {error}") from None
    frame = pd.DataFrame(columns)
    about = SimpleNamespace(**said)
    ids = [name for name in frame if _NAMES_AN_AGENT.fullmatch(key(name))]
    labels = {name: about.variable_value_labels.get(name, {}) for name in frame}
    # Labels on the nominees alone would make them strangers to the numbered respondents.
    numbered = any(frame[name].dtype.kind in "iuf" and not labels[name] for name in ids)
    codes = {}
    for name in frame:
        shown = _shown(
            source, name, frame[name].dropna().unique().tolist(), about, numbered and name in ids
        )
        codes[name] = {text: cell_text(value) for value, text in shown.items()}
        frame[name] = frame[name].map(shown)
    return replace(frame_table(source, frame), verbatim=True, codes=codes)


def _shown(source: Source, name: str, values: Any, about: Any, as_codes: bool) -> dict[Any, str]:
    """The text of each value of a column. Labels count if all values have one, and all differ."""
    labels = {v: as_label(text) for v, text in about.variable_value_labels.get(name, {}).items()}
    is_declared = _declared_missing(name, about)
    gaps = source.gaps
    special = {}
    plain = []
    for value in values:
        code = cell_text(value)
        label = labels.get(value, "")
        code = f".{code}" if value in about.missing_user_values.get(name, ()) else code
        spellings = [code, label] if label else [code]
        is_never = any(gaps.is_never(text, name) for text in spellings)
        if is_declared(value) or is_no_answer(label):
            nothing = is_never or means_never(label) or means_nobody(label)
            special[value] = "none" if nothing else DECLARED
        elif gaps.is_never(code, name) or gaps.is_missing(code, name):
            special[value] = code
        elif is_never or means_never(label) or key(label) == "before":
            special[value] = label
        elif means_nobody(label):
            special[value] = "none"
        else:
            plain.append(value)
    texts = [labels.get(value, "") for value in plain]
    marks = set(plain) <= {0, 1} and None in map(yes_or_no, texts) and not special
    if as_codes or marks or len(set(texts) - {""}) < len(texts):
        form = about.original_variable_types.get(name) or ""
        as_text = _short_float if about.readstat_variable_types[name] == "float" else cell_text
        texts = [date_text(value, form) or as_text(value) for value in plain]
    return special | dict(zip(plain, texts, strict=True))


def _short_float(value: float) -> str:
    """Stata's usual type cannot hold a long id. Written as rounded, it is refused as a label."""
    return f"{value:.8E}" if abs(value) > _LARGEST_EXACT_FLOAT else cell_text(value)


def _declared_missing(name: str, about: Any) -> Callable[[Any], bool]:
    tags = about.missing_user_values.get(name, ())
    ranges = about.missing_ranges.get(name, ())
    return lambda value: (
        value in tags
        or any(
            isinstance(value, str if isinstance(each["lo"], str) else Real)
            and each["lo"] <= value <= each["hi"]
            for each in ranges
        )
    )
