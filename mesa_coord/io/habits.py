"""How a network was read, so that a fit can have it read in the same way again.

A fit keeps the `options` of its reading. Beside that fit, each that is left out is taken from it.
An option is turned off with False, or with an empty text.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._util.errors import InputError, Message, Remedy
from .gaps import NO_CODES, Gaps

DIRECTION = ("directed", "reverse")
_OF_MEANING = (*DIRECTION, "weight", "relation", "columns", "within", "spellings")
_KEPT = (*_OF_MEANING, "layout", "sheet", "wave")
_FOUND = "found"  # the layout in which the network was found


def to_keep(given: Mapping[str, Any], gaps: Gaps, layout: str) -> dict[str, Any]:
    """The options that were given, as JSON can hold them."""
    kept = {name: given[name] for name in _KEPT if given.get(name) is not None}
    codes = {name: sorted(getattr(gaps, name)) for name in NO_CODES if getattr(gaps, name)}
    return kept | codes | {_FOUND: layout}


def codes_of(kept: Mapping[str, Any]) -> Gaps:
    """The codes among some kept options."""
    return Gaps.of(*map(kept.get, NO_CODES))


def left_out(given: Mapping[str, Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    """The kept options about which nothing is given."""
    found = {name: kept[name] for name in _KEPT if kept.get(name) and given.get(name) is None}
    if given.get("directed") is False:
        found.pop("reverse", None)
    if given.get("reverse"):
        found.pop("directed", None)
    return found


def refuse_left_out(given: Mapping[str, Any], kept: Mapping[str, Any]) -> None:
    """Raise if a network was read without an option that changed what the fit's network meant."""
    absent = {name: value for name, value in left_out(given, kept).items() if name in _OF_MEANING}
    if absent:
        off = {name: False if name in DIRECTION else "" for name in absent}
        raise InputError(
            "the fit's network was read with options that are left out here",
            Remedy("to read this one alike", **absent),
            Remedy("if this one is written otherwise", **off),
        )


def compared(given: Mapping[str, Any], kept: Mapping[str, Any], layout: str) -> list[str]:
    """Notes on how a network that was found in this layout was read like the fit's, and unlike."""
    if _FOUND not in kept:
        return []
    taken = left_out(given, kept)
    if layout != kept[_FOUND] and taken.keys() & DIRECTION:
        # A survey's direction says nothing of the order of the ends in an edge list.
        refuse_left_out(given, {name: kept.get(name) for name in DIRECTION})
    notes: list[str] = []
    if taken:
        named = ", ".join(f"`{name}`" for name in taken)
        notes.append(Message(f"took {named} from the fit", about=taken))
    for name in ("reverse", "weight", "relation"):
        if layout == kept[_FOUND] and given.get(name) and given[name] != kept.get(name):
            said = f"warning: the fit's network was not read with this `{name}`"
            notes.append(Message(said, about=name))
    return notes
