"""What the boxes of the Control page hold, and what that means to the library and the commands."""

from __future__ import annotations

import io
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .._util.errors import InputError
from ..control.methods import METHODS
from ..control.terms import TERMS
from ..io import read_menu
from ..options import ESTIMATING, GAMES, NAMED, READING, SETTINGS
from .boxes import BOXES, meaning

ANY_AMOUNT, AT_A_PRICE, FROM_A_MENU = OFFERS = (
    "Any amount",
    "All or nothing, at a price",
    "From a menu",
)
DIRECTIONS: dict[str, dict[str, bool]] = {
    "reverse": {"directed": True, "reverse": True},
    "forward": {"directed": True},
    "both": {},
}
FILES = ("example", "network", "agents", "direction", *READING)
"""The boxes that decide what is read."""

STATED = (*GAMES, "uncertainty", "shared_uncertainty", "group_uncertainty")
"""The boxes whose place a fit takes."""

FOR_GROUPS = ("fair", "paid_per_group", "group_uncertainty")

EXAMPLE_THRESHOLD = 0.45

_DEFAULTS = {"example": "les-miserables", "offers": ANY_AMOUNT, "method": "refine"}
_OF_THE_TABLE = (*ESTIMATING, "value", *FOR_GROUPS, "missing", "never", "declined")
_OF_THE_NETWORK = ("direction", "fit", *READING, *NAMED, *_OF_THE_TABLE)


class Upload(NamedTuple):
    """A file from the browser, or without `content` one on this computer."""

    name: str
    content: bytes | None = None

    def opened(self) -> Any:
        """The file for a reader, whose messages then name it as the user does."""
        if self.content is None:
            return self.name
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


@dataclass(frozen=True)
class Form:
    """The boxes that are filled in, as they were typed. Any other gives its default, or "".

    Besides the boxes, "declined" holds the columns and codes of which the user has said no.
    """

    filled: frozenset[tuple[str, Any]] = frozenset()

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Form | None:
        """The form for the options of a command line, or None if one of them has no box."""
        given = {n: v for n, v in options.items() if v is not None and v is not False and v != ()}
        ways = [way for way in ("reverse", "directed") if given.pop(way, False)]
        if not given.keys() <= BOXES.keys() - {"adopters"}:  # whose commas only the labels resolve
            return None
        boxes: dict[str, Any] = {name: str(value) for name, value in given.items()}
        boxes |= {name: Upload(given[name]) for name in given.keys() & {"network", "agents", "fit"}}
        if ways:
            boxes["direction"] = "reverse" if "reverse" in ways else "forward"
        return cls().changed(**boxes)

    def __getitem__(self, name: str) -> Any:
        return dict(self.filled).get(name, _DEFAULTS.get(name, ""))

    @property
    def fitted(self) -> bool:
        """Whether thresholds come from a fit, which is stored or is to be made."""
        return bool(self["adopted"] or self["fit"])

    def only(self, names: Iterable[str]) -> Form:
        """The same with all other boxes empty."""
        wanted = set(names)
        return Form(frozenset(item for item in self.filled if item[0] in wanted))

    def changed(self, **changes: Any) -> Form:
        """The same with these values. New data drops whatever was said about the old."""
        stale: list[str] = []
        if changes.keys() & {"network", "example"}:
            # A table that came first has been waiting for this network.
            stale += [*_OF_THE_NETWORK, *["agents"] * bool(self["network"])]
        if changes.get("adopted") or changes.get("fit"):
            stale += [*STATED, "adopted", "fit"]
        if "agents" in changes:
            stale += _OF_THE_TABLE
        values = dict(self.filled) | dict.fromkeys(stale) | changes
        return Form(frozenset((n, v) for n, v in values.items() if v and v != _DEFAULTS.get(n)))

    def meanings(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these boxes that are filled in, as the library's keywords."""
        given = {name: meaning(name, self[name]) for name in names}
        return {name: value for name, value in given.items() if value is not None}

    def reading(self) -> dict[str, Any]:
        """The keywords of `read_network`."""
        return DIRECTIONS.get(self["direction"], {}) | self.meanings(READING)

    def settings(self) -> dict[str, Any]:
        """The settings for agents to whom the files give none."""
        if len(games := [name for name in GAMES if self.meanings([name])]) > 1:
            raise InputError(f"give --{games[0]} or --{games[1]}, not both")
        if self.fitted and (stated := list(self.meanings(STATED))):
            raise InputError(f"the fit says what the thresholds are, so leave --{stated[0]} empty")
        return self.meanings(SETTINGS)

    def terms(self) -> dict[str, Any]:
        """The planner's keywords, without the options of methods other than the chosen one."""
        unused = {option for method in METHODS.values() for option in method.options}
        unused -= set(METHODS[self["method"]].options)
        terms = self.meanings(name for name in TERMS if name not in {"menu", *unused})
        if self["offers"] == AT_A_PRICE:
            terms["menu"] = "price"
        elif self["offers"] == FROM_A_MENU:
            if not self["menu"]:
                raise InputError("choose the menu's file: a table with the columns reward and cost")
            terms["menu"] = read_menu(self["menu"].opened())
        return terms

    def files(self) -> list[str]:
        """The names of the files that are used."""
        names = ["network", "agents", "fit", *["menu"] * (self["offers"] == FROM_A_MENU)]
        return [self[name].name for name in names if self[name]]

    def data(self) -> str:
        """What the plan is for, in a few words."""
        network = Path(self["network"].name).name if self["network"] else self["example"]
        return f"{network} with {Path(self['agents'].name).name}" if self["agents"] else network

    def goal(self) -> str:
        """What sets this plan apart from others for the same data, in a few words."""
        filled = {name: value for name, value in self.filled if name != "menu"}
        words = [
            BOXES[name].label.lower() + f" {filled[name]}" * (filled[name] is not True)
            for name in (*SETTINGS, *TERMS, "offers")
            if name in filled
        ]
        if barred := self["exclude"]:
            words.append(f"without {barred[0] if len(barred) == 1 else len(barred)}")
        return ", ".join(words) or "no limits"

    def command(
        self, estimating: Mapping[str, Any], settings: Mapping[str, Any], terms: Mapping[str, Any]
    ) -> str:
        """The commands that make the plan again, given the keywords that it was made with."""
        network = self["network"].name if self["network"] else self["example"]
        read = {"agents": self["agents"] and self["agents"].name} | self.reading()
        fit = "fit.json" if estimating else self["fit"] and self["fit"].name
        asked = {"fit": fit, **settings, **self.meanings(NAMED), **terms, "out": "plan.csv"}
        if self["offers"] == FROM_A_MENU:
            asked["menu"] = self["menu"].name
        lines = [_line("fit", network, {**read, **estimating, "save": fit})] * bool(estimating)
        return "\n".join([*lines, _line("control", network, read | asked)])


def _line(command: str, network: str, options: Mapping[str, Any]) -> str:
    words = ["mesa-coord", command, network]
    for name, given in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, tuple) else [given]:
            text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
            words += [flag] if value is True else [flag, text] if text else []
    return shlex.join(words)
