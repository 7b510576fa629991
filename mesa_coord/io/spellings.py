"""Several spellings of one name: which of them are one agent.

The roster decides. Two spellings that each have a row are two people, and a spelling without a row
is the one person whose name it is. Where there is no roster, the user is asked.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Hashable, Sequence

import numpy as np

from .._util.errors import InputError, Remedy, unknown
from .agents import Agents
from .edges import Edges
from .gaps import NOTHING
from .source import Source, counted, shown
from .within import ids_of, label_keys, member

SPELLINGS = ("join", "keep")
"""The values that `spellings` may have."""

_KEEP = Remedy("if they are different agents", spellings="keep")
_JOIN = Remedy("if they are one agent", spellings="join")
_NOT_PLAIN = re.compile(r"[^\d\n]|\n0\d")
_ROUNDED = re.compile(
    r"""(?mx) ^\d (?:
        (?:[.,]\d{1,9})? [Ee]\+[1-9]\d  # how a spreadsheet saves a number of twelve digits or more
        | [.,]\d{1,4} E\+0\d            # or any number in a cell of its scientific format
        | [.,]\d{5,9} [Ee]\+0[6-9]      # other programs keep six or seven digits
    )$"""
)
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_AS_A_DATE = re.compile(rf"(?m)^(?:\d\d?-{_MONTH}|{_MONTH}-\d\d)$")
_LIKE_A_DATE = re.compile(r"(?m)^\d+[-/]\d+$")
_LOST_ZERO = re.compile(r"(?m)^(\d+\.\d*[1-9])0+$")
_FRACTION = re.compile(r"(?m)^\d+\.\d*[1-9]")


def checked_spellings(given: str | None) -> str | None:
    """The value of the option, if it is one of `SPELLINGS`."""
    if given is not None and given not in SPELLINGS:
        raise unknown("way to treat spellings", given, SPELLINGS)
    return given


def join_spellings(source: Source, edges: Edges, listed: Agents | None, wish: str | None) -> None:
    """Give each end of an edge the spelling of the agent whom it means."""
    in_table = listed.numbers if listed else {}
    own_ids = "\n".join(["", *ids_of(edges.labels)] if source.within else ["", *edges.labels])
    listed_ids = "\n".join(["", *ids_of(in_table)] if source.within else ["", *in_table])
    if wish == "keep" or not (source.within or any(map(_NOT_PLAIN.search, (own_ids, listed_ids)))):
        return
    _refuse_spoilt_ids(source, edges, own_ids)
    if listed:
        _refuse_spoilt_ids(listed.table.source, None, listed_ids)

    everyone = list(dict.fromkeys([*in_table, *edges.labels])) if in_table else edges.labels
    names = label_keys(everyone)
    declared = set(edges.labels[: edges.declared])
    if _LOST_ZERO.search(own_ids) or _LOST_ZERO.search(listed_ids):
        names = _without_last_zeros(everyone, names, in_table or declared)
    has_floats = ".0" in own_ids and not _FRACTION.search(own_ids)
    if not has_floats and len(set(names)) == len(names):
        return
    families = _families(everyone, names)
    # A table of a few agents' settings is no roster: it cannot show that a spelling is nobody's.
    has_roster = bool(declared) or 2 * len(in_table) > len(families) + 1
    respelt: dict[str, str] = {}
    for family in (family for family in families if len(family) > 1):
        respelt |= _Family(source, edges, family).respelt(in_table, declared, has_roster, wish)
    if visible := [old for old, new in respelt.items() if old.removesuffix(".0") != new]:
        example = f"{shown(visible[0])} for {shown(respelt[visible[0]])}"
        source.note(f"joined {counted(len(visible), 'other spelling')}, such as {example}")
    if has_floats:
        respelt |= _without_decimal_zeros(families, {*in_table, *declared})
    if respelt:
        edges.relabel([respelt.get(label, label) for label in edges.labels])


class _Family:
    """The spellings of one name."""

    def __init__(self, source: Source, edges: Edges, spellings: list[str]) -> None:
        self.source = source
        self.edges = edges
        self.spellings = spellings

    def respelt(
        self, in_table: Container[str], declared: Container[str], has_roster: bool, wish: str | None
    ) -> dict[str, str]:
        """The new spelling of each that is not an agent of its own."""
        listed = [label for label in self.spellings if label in in_table]
        answering = [label for label in self.spellings if label in declared]
        people = list(dict.fromkeys(listed + answering))
        others = [label for label in self.spellings if label not in people]
        if len(listed) > 1 or len(answering) > 1:
            if others:
                either = " or ".join(map(shown, people))
                raise self._error(others[0], f"{shown(others[0])} could be {either}", _KEEP)
            return self._kept_apart()
        plain = [label.removesuffix(".0") for label in self.spellings]
        meant = people[0] if people else self.spellings[0]
        if not people and plain[0] in self.spellings:
            meant = self.spellings[self.spellings.index(plain[0])]
        # Only a program writes 7.0 for 7, so that needs no question.
        is_open = not has_roster and wish is None and len(set(plain)) > 1
        if is_open and len(self._places()) > 1:
            if self._are_tied():
                return self._kept_apart()
            cause = f"{' and '.join(map(shown, self.spellings))} may be spellings of one name"
            raise self._error(self.spellings[-1], cause, _JOIN, _KEEP)
        return {label: meant for label in self.spellings if label != meant}

    def _places(self) -> list[int]:
        return [
            self.edges.numbers[label] for label in self.spellings if label in self.edges.numbers
        ]

    def _are_tied(self) -> bool:
        """Whether an edge joins two of the spellings, which shows that they are two agents."""
        ends = self.edges.ends
        among = ends[np.isin(ends, self._places()).all(axis=1)]
        return bool((among[:, 0] != among[:, 1]).any())

    def _kept_apart(self) -> dict[str, str]:
        if not any("as different agents" in note for note in self.source.notes):
            self.source.note(f"took {' and '.join(map(shown, self.spellings))} as different agents")
        return {}

    def _error(self, label: str, cause: str, *remedies: Remedy) -> InputError:
        return self.source.error(cause, self.edges.row_of(label), *remedies, text=label)


def _families(labels: Sequence[str], names: Sequence[Hashable]) -> list[list[str]]:
    """The labels, with the spellings of one name together."""
    families = defaultdict(list)
    for label, name in zip(labels, names, strict=True):
        if label not in NOTHING:  # NA is a gap, even beside someone called Na
            families[name].append(label)
    return list(families.values())


def _without_last_zeros(
    labels: Sequence[str], names: Sequence[Hashable], people: Container[str]
) -> Sequence[Hashable]:
    """As a number, the id 3.10 becomes 3.1. They are one name, unless the roster has such pairs."""
    shorter = [_LOST_ZERO.sub(r"\1", str(name)) for name in names]
    listed = [name for label, name in zip(labels, shorter, strict=True) if label in people]
    return shorter if listed and len(set(listed)) == len(listed) else names


def _without_decimal_zeros(families: list[list[str]], with_row: Container[str]) -> dict[str, str]:
    """A gap makes pandas write a whole column as floats, and its 7.0 is then the agent 7."""
    alone = [family[0] for family in families if len(family) == 1]
    ids = ids_of(alone)
    floats = [re.fullmatch(r"-?\d+\.0", own) is not None for own in ids]
    if all(floats) and len(alone) == len(families):
        return {}
    return {
        label: member(group, own[:-2]) if (group := getattr(label, "group", ())) else own[:-2]
        for label, own, is_float in zip(alone, ids, floats, strict=True)
        if is_float and label not in with_row
    }


def _refuse_spoilt_ids(source: Source, edges: Edges | None, ids: str) -> None:
    if "+" in ids and (spoilt := _ROUNDED.search(ids)):
        cause = f"a program has rounded ids such as {spoilt[0]}, so several agents may share one"
    elif "-" in ids and (spoilt := _AS_A_DATE.search(ids)) and (alike := _LIKE_A_DATE.search(ids)):
        cause = f"a spreadsheet has turned ids like {alike[0]} into dates such as {spoilt[0]}"
    else:
        return
    raise source.error(
        f"{cause}; export the column again as text",
        edges.row_of(spoilt[0]) if edges else None,
        Remedy("if the ids are meant so", spellings="keep"),
        text=spoilt[0],
    )
