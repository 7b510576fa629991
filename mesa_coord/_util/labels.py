"""When two texts are the same name, and hints for those that nearly are.

Agents, groups, waves and categories all use `name_keys`. It leaves out what typists and programs
change without meaning to: letter case, accents, full-width forms, the kind of apostrophe, runs of
spaces, the zeros before a number, and the ".0" after one.
"""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence, Set
from functools import cached_property
from itertools import islice

_MOST_COMPARED = 20_000  # labels, so that a hint is quick on any network
_LONGEST_COMPARED = 100  # characters
_LEAST_LIKENESS = 0.75

# In other scripts than Latin and Greek, a mark makes another letter.
_ACCENTS = re.compile(r"(?<=[a-z\u03b1-\u03c9])[\u0300-\u036f]+")
_PLAIN_LETTERS = str.maketrans("’‘ʼøłđı‐–", "'''oldi--")
_POWER = re.compile(r"[0-9]+e[0-9]{1,2}")
# These work on many names at once, with a zero byte before and after each.
_LEADING_ZEROS = re.compile(r"\x000+(?=\d+\x00)")
_DECIMAL_ZEROS = re.compile(r"[.,](?<=\d.)00?(?=\x00)")
_WHOLE_WITH_ZEROS = re.compile(r"\x00(-?\d+)[.,]00?(?=\x00)")
_ROUND_NUMBER_OF_R = re.compile(r"\x00(\d)(?:\.(\d{1,4}))?e\+0([5-9])(?=\x00)")


def name_keys(names: Sequence[str]) -> list[str]:
    """For each name, what it shares with all other spellings of that name."""
    text = "\0".join(["", *names, ""])
    if text.count("\0") != len(names) + 1:
        return name_keys([name.replace("\0", " ") for name in names])
    text = text.casefold().replace("`", "'").replace("´", "'")
    if not text.isascii():
        text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_PLAIN_LETTERS)
    if len(words := text.split()) > 1:
        text = " ".join(words)
    if _DECIMAL_ZEROS.search(text):
        text = _WHOLE_WITH_ZEROS.sub("\0\\1", text)
    if "e+0" in text:
        text = _ROUND_NUMBER_OF_R.sub(_written_out, text)
    return _LEADING_ZEROS.sub("\0", text).split("\0")[1:-1]


def name_key(name: str) -> str:
    """The `name_keys` of one name."""
    return name_keys([name])[0]


class Names:
    """Some names, to which each other spelling of one belongs too."""

    def __init__(self, names: Collection[str]) -> None:
        self._exact = names if isinstance(names, Set) else set(names)

    def __contains__(self, name: object) -> bool:
        return name in self._exact or name_key(str(name)) in self._keys

    @cached_property
    def _keys(self) -> set[str]:
        return set(name_keys(list(self._exact)))


def one_spelling(names: Sequence[str]) -> list[str]:
    """The names, each in the spelling that is commonest among them, or else first."""
    by_count = [name for name, _ in Counter(names).most_common()]
    usual: dict[str, str] = {}
    keys = name_keys(by_count)
    respelt = {name: usual.setdefault(key, name) for name, key in zip(by_count, keys, strict=True)}
    return [respelt[name] for name in names]


def near_miss(label: Hashable, labels: Iterable[Hashable]) -> str:
    """As in " (did you mean 'Valjean'?)", or nothing."""
    known = [other for other in islice(labels, 10 * _MOST_COMPARED) if repr(other) != repr(label)]
    keys = name_keys([str(other)[:_LONGEST_COMPARED] for other in known])
    wanted = name_key(str(label)[:_LONGEST_COMPARED])
    close = [wanted] if wanted in keys else []
    if not close and wanted.isdecimal():  # a spreadsheet makes 1000 of 1e3
        close = [key for key in keys if _POWER.fullmatch(key) and float(key) == float(wanted)]
    if not close and not wanted.isdecimal():  # 123 is no likelier a slip for 124 than for 7
        close = difflib.get_close_matches(wanted, keys[:_MOST_COMPARED], 1, _LEAST_LIKENESS)
    return f" (did you mean {known[keys.index(close[0])]!r}?)" if close else ""


def _written_out(number: re.Match[str]) -> str:
    """R writes the id 100000 as 1e+05."""
    return "\0" + number[1] + (number[2] or "").ljust(int(number[3]), "0")
