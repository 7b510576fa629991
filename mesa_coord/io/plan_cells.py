"""What a plan means, as short texts in the cells of its table.

Each is a list of `name=value`, with spaces between. Text survives any spreadsheet as it is, where a
number may be rounded or given another decimal mark. Every row repeats the terms and the claim, so
rows may be sorted, deleted and added.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from .._util.errors import InputError
from ..allocation import NAMED_SETTINGS, Claim, PlanRewards
from .source import shown

FORMAT = 2
LISTED = "listed"
"""In the place of a menu among the terms. The column `menu` then has each payee's own."""

_WORDS = {"yes": True, "no": False}


def terms_text(terms: Mapping[str, Any]) -> str:
    """As in "format=2 deadline=3 menu=price max_paid=10"."""
    plain = {"format": FORMAT, **terms}
    if not isinstance(plain.get("menu", ""), str):
        plain["menu"] = LISTED
    return _text(plain)


def claim_text(rewards: PlanRewards) -> str:
    """As in "adopters=34 cost=3 deviation=0 draws=1 inputs=… value=acres", or nothing."""
    if rewards.claim is None:
        return ""
    named = {name: quote(column) for name, column in rewards.column_names.items()}
    return _text(rewards.claim._asdict() | {"inputs": rewards.inputs} | named)


def menu_text(menu: Mapping[float, float]) -> str:
    """As in "0.2=5 0.6=12": the cost of each reward."""
    return _text({_word(reward): cost for reward, cost in menu.items()})


def parse_terms(text: str) -> dict[str, Any]:
    """The keywords that a `terms_text` stands for. Whoever uses them checks their values."""
    terms = {name: _value(word) for name, word in _pairs(text).items()}
    if (version := terms.pop("format", None)) != FORMAT:
        raise InputError(
            f"the plan has the format {version}, and this release reads 1 and {FORMAT}"
        )
    return terms


def parse_claim(text: str) -> tuple[Claim, str, dict[str, str]]:
    """The claim, the checksum of the inputs, and the names of their columns."""
    pairs = _pairs(text)
    adopters, cost, deviation, draws = (
        _number(pairs.get(name, ""), text) for name in Claim._fields
    )
    named = {name: unquote(pairs[name]) for name in NAMED_SETTINGS if name in pairs}
    return Claim(adopters, cost, deviation, max(int(draws), 1)), pairs.get("inputs", ""), named


def parse_menu(text: str) -> dict[float, float]:
    """The menu that a `menu_text` stands for."""
    return {_number(reward, text): _number(cost, text) for reward, cost in _pairs(text).items()}


def _text(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_word(value)}" for name, value in values.items())


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join("" if part is None else _word(part) for part in value)
    return str(value).removesuffix(".0")


def _pairs(text: str) -> dict[str, str]:
    parts = [word.partition("=") for word in text.split()]
    for name, sign, _ in parts:
        if not sign:
            raise InputError(f"expected name=value, not {shown(name)}")
    return {name: value for name, _, value in parts}


def _value(word: str) -> Any:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return _WORDS.get(word, word)


def _number(word: str, text: str) -> float:
    value = _value(word)
    if type(value) not in (int, float) or not 0 <= value < 1e300:
        raise InputError(f"a number is missing or wrong in {shown(text)}")
    return float(value)
