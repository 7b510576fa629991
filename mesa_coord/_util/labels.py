"""Labels that are nearly the same, for hints."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable, Iterable
from itertools import islice

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?", re.IGNORECASE | re.ASCII)
_MOST_COMPARED = 20_000  # labels, so that a hint is quick on any network


def loose_label(label: str) -> str:
    """What stays of a label through changes of case, spacing and number format."""
    if _NUMBER.fullmatch(label) and len(label) < 16:  # a float tells no longer ones apart
        return repr(float(label)).removesuffix(".0")
    return "".join(label.casefold().split())


def lookalike(label: Hashable, others: Iterable[Hashable]) -> Hashable | None:
    """Another label that a spreadsheet or a typist may have made of this one."""
    wanted = loose_label(str(label))
    same = (other for other in others if loose_label(str(other)) == wanted)
    return next((other for other in same if repr(other) != repr(label)), None)


def near_miss(label: Hashable, labels: Iterable[Hashable]) -> str:
    """As in " (did you mean 'Valjean'?)", or nothing."""
    known = list(islice(labels, 10 * _MOST_COMPARED))
    twin, text = lookalike(label, known), str(label)[:100]
    if twin is None and not text.isdecimal():  # 123 is no likelier a slip for 124 than for 7
        words = {str(other)[:100].casefold(): other for other in known[:_MOST_COMPARED]}
        twin = next(
            map(words.get, difflib.get_close_matches(text.casefold(), words, 1, 0.75)), None
        )
    return "" if twin is None else f" (did you mean {twin!r}?)"
