"""What the boxes of the Control page hold, and what that means to the library and the commands."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .._util.errors import InputError
from ..control.methods import METHODS
from ..control.plan import Plan
from ..control.terms import TERMS
from ..io import read_menu
from ..options import ESTIMATING, GAMES, NAMED, READING, SETTINGS
from ..reporting.commands import command_line, repeating
from ..reporting.words import some_of
from .boxes import BOXES, DIRECTIONS, meaning

ANY_AMOUNT = "As the goal and the model imply"
AT_A_PRICE = "Kits, each at its price"
FROM_A_MENU = "From a menu"
OFFERS = (ANY_AMOUNT, AT_A_PRICE, FROM_A_MENU)
FILES = ("example", "network", "agents", "direction", "fit", *READING)
"""The boxes that decide what is read."""

STATED = (*GAMES, "uncertainty", "shared_uncertainty", "group_uncertainty")
"""The boxes whose place a fit takes."""

FOR_GROUPS = ("fair", "paid_per_group", "group_uncertainty")

EXAMPLE_THRESHOLD = 0.45
REPORT_NAME = "report.html"

_DEFAULTS = {"example": "les-miserables", "offers": ANY_AMOUNT, "method": "refine"}
_OF_THE_DATA = ("agents", "direction", "fit", *READING, *ESTIMATING, "value", *FOR_GROUPS, *NAMED)
_MOST_NAMED = 2  # in the description of a plan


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

    No change to one box empties another. Besides the boxes, "declined" holds the columns of which
    the user has said no. "replaced" is the network for which boxes were filled in, until the user
    has said whether they hold for the present one.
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
        elif options.get("directed") is False:
            boxes["direction"] = "both"
        elif options.get("reverse") is False and options.get("fit"):
            boxes["direction"] = "forward"
        return cls().changed(**boxes)

    def __getitem__(self, name: str) -> Any:
        return dict(self.filled).get(name, _DEFAULTS.get(name, ""))

    @property
    def fitted(self) -> bool:
        """Whether thresholds come from a fit, which is stored or is to be made."""
        return bool(self["adopted"] or self["fit"])

    @property
    def estimating(self) -> bool:
        """Whether a fit is to be made. A stored one takes its place."""
        return bool(self["adopted"] and not self["fit"])

    @property
    def network_name(self) -> str:
        """That of the network's file, or of the example."""
        return str(self["network"].name if self["network"] else self["example"])

    def only(self, names: Iterable[str]) -> Form:
        """The same with all other boxes empty."""
        wanted = set(names)
        return Form(frozenset(item for item in self.filled if item[0] in wanted))

    def changed(self, **changes: Any) -> Form:
        """The same with these values."""
        values = dict(self.filled) | changes
        return Form(frozenset((n, v) for n, v in values.items() if v and v != _DEFAULTS.get(n)))

    def entered(self, **changes: Any) -> Form:
        """As `changed`, but another network raises a doubt about what was said of the last."""
        new = self.changed(**changes)
        said = set(self.about_the_data())
        if not self["network"]:  # a table that came first has been waiting for its network
            said.discard("agents")
        if new.network_name == self.network_name or not said:
            return new
        earlier = self["replaced"] or self.network_name
        return new.changed(replaced=None if earlier == new.network_name else earlier)

    def about_the_data(self) -> list[str]:
        """The filled boxes that may not hold for another network."""
        return [name for name in dict.fromkeys(_OF_THE_DATA) if self[name]]

    def meanings(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these boxes that are filled in, as the library's keywords."""
        given = {name: meaning(name, self[name]) for name in names}
        return {name: value for name, value in given.items() if value is not None}

    def reading(self) -> dict[str, Any]:
        """The keywords of `read_network`."""
        ways = DIRECTIONS.get(self["direction"], {})
        # Only a stored fit has a direction of its own, which may have to be turned off.
        return {way: on for way, on in ways.items() if on or self["fit"]} | self.meanings(READING)

    def settings(self) -> dict[str, Any]:
        """The settings for agents to whom the files give none."""
        if self.fitted:
            return self.meanings(name for name in SETTINGS if name not in STATED)
        if len(games := list(self.meanings(GAMES))) > 1:
            raise InputError(f"give `{games[0]}` or `{games[1]}`, not both", about=games[:2])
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
        names = ["network", "agents", "fit"]
        if self["offers"] == FROM_A_MENU:
            names.append("menu")
        return [self[name].name for name in names if self[name]]

    def data(self) -> str:
        """What the plan is for, in a few words."""
        network = Path(self.network_name).name
        return f"{network} with {Path(self['agents'].name).name}" if self["agents"] else network

    def described(self, names: Iterable[str]) -> list[str]:
        """What those of these boxes say that are filled in, each in a few words."""
        filled = dict(self.filled)
        return [_described(name, filled[name]) for name in dict.fromkeys(names) if name in filled]

    def goal(self, beside: Iterable[Form] = ()) -> str:
        """Its terms in a few words, and whatever else sets it apart from these other forms."""
        apart = {name for other in beside for name in BOXES if other[name] != self[name]}
        others = [name for name in BOXES if name in apart - {"example", "network", "agents"}]
        terms = [name for name in (*TERMS, "take_up", "offers", "exclude") if name != "menu"]
        return ", ".join(self.described([*terms, *others])) or "no limits"

    def command(
        self,
        plan: Plan,
        estimating: Mapping[str, Any],
        settings: Mapping[str, Any],
        terms: Mapping[str, Any],
    ) -> str:
        """The commands that make the plan again, given the keywords that it was made with."""
        read = {"agents": self["agents"] and self["agents"].name} | self.reading()
        fit = "fit.json" if estimating else self["fit"] and self["fit"].name
        asked = {"fit": fit, **settings, **self.meanings(NAMED), **terms, "out": "plan.csv"}
        if self["offers"] == FROM_A_MENU:
            asked["menu"] = self["menu"].name
        control = repeating(plan, self.network_name, read | asked, REPORT_NAME)
        if not estimating:
            return control
        fitting = command_line("fit", self.network_name, {**read, **estimating, "save": fit})
        return f"{fitting}\n{control}"


def _described(name: str, value: Any) -> str:
    label = BOXES[name].label.lower()
    if name == "exclude":
        return f"without {some_of(value, len(value), _MOST_NAMED)}"
    if name == "seeds":
        return f"{value} {'kit' if value == '1' else 'kits'}"
    if isinstance(value, Upload):
        return Path(value.name).name
    if BOXES[name].kind in ("column", "columns"):
        columns = value if isinstance(value, tuple) else [value]
        value = " and ".join(f"“{column}”" for column in columns)
    elif isinstance(value, tuple):
        value = " and ".join(value)
    return label if value is True else f"{label} {value}"
