"""What the Control page asks, as it was typed, and how that becomes a population and options."""

from __future__ import annotations

import io
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._util.errors import InputError
from ..control.methods import METHODS
from ..io import Reading, read_menu, read_network
from ..io.cells import number
from ..population import Population

ANY_AMOUNT, AT_A_PRICE, FROM_A_MENU = OFFERS = (
    "Any amount",
    "All or nothing, at a price",
    "From a menu",
)
LABELS = {
    "example": "Or try an example",
    "network": "Who knows whom",
    "agents": "A row per agent",
    "directed": "Ties act one way: the first name influences the second",
    "reverse": "The other way: the second influences the first",
    "layout": "Layout",
    "columns": "Columns of the two names",
    "weight": "Column of weights",
    "relation": "Relation",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "threshold": "Threshold",
    "needed": "Neighbours needed",
    "adopted": "Estimate from who adopted when",
    "covariates": "Columns that may matter",
    "groups": "Column of groups",
    "adopters": "Who has adopted already",
    "budget": "Budget",
    "coverage": "Share to win",
    "uncertainty": "Uncertainty",
    "confidence": "Confidence",
    "offers": "Offers",
    "menu": "Menu of rewards and costs",
    "fee": "Fee per agent paid",
    "max_paid": "Most agents paid",
    "exclude": "Who may not be paid",
    "method": "Method",
    "margin": "Safety margin",
    "time_limit": "Seconds to search",
    "seed": "Seed",
}
TIME_LIMIT = 10.0
"""Seconds of planning, for all but "refine" on a small network, whose work is bounded anyway."""

_SMALL = 20_000  # agents and edges together


class Upload(NamedTuple):
    """A file from the browser."""

    name: str
    content: bytes

    def opened(self) -> io.BytesIO:
        """The file for a reader, whose messages then name it as the user does."""
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


@dataclass(frozen=True)
class Files:
    """The files, and how to read them. A field has the name of the command line's option."""

    example: str = "les-miserables"
    network: Upload | None = None
    agents: Upload | None = None
    directed: bool = False
    reverse: bool = False
    layout: str = ""
    columns: str = ""
    weight: str = ""
    relation: str = ""
    sheet: str = ""
    encoding: str = ""

    def read(self) -> Reading:
        """The network and its agents table."""
        named = ("layout", "columns", "weight", "relation", "sheet", "encoding")
        options: dict[str, Any] = {name: getattr(self, name).strip() or None for name in named}
        return read_network(
            self.network.opened() if self.network else self.example,
            self.agents and self.agents.opened(),
            directed=self.directed,
            reverse=self.reverse,
            **options,
        )


@dataclass(frozen=True)
class Form:
    """Everything on the page. A field has the name of the command line's option."""

    files: Files = field(default_factory=Files)
    threshold: str = ""
    needed: str = ""
    adopted: str = ""
    covariates: tuple[str, ...] = ()
    groups: str = ""
    adopters: tuple[str, ...] = ()
    budget: str = ""
    coverage: str = ""
    uncertainty: str = ""
    confidence: str = ""
    offers: str = ANY_AMOUNT
    menu: Upload | None = None
    fee: str = ""
    max_paid: str = ""
    exclude: tuple[str, ...] = ()
    method: str = "refine"
    margin: str = ""
    time_limit: str = ""
    seed: str = ""

    def number(self, name: str, high: float = math.inf) -> float | None:
        """The number in a box, or None if that is empty."""
        return typed(f"“{LABELS[name]}”", getattr(self, name), high)

    def settings(self) -> dict[str, Any]:
        """The settings for agents to whom the files give none."""
        highs = {"threshold": 1.0, "needed": math.inf, "uncertainty": math.inf}
        given = {name: self.number(name, high) for name, high in highs.items()}
        if given["threshold"] is not None and given["needed"] is not None:
            raise InputError("give --threshold or --needed, not both")
        return {name: value for name, value in given.items() if value is not None}

    def with_named_agents(self, population: Population) -> Population:
        """The population with the first adopters and the exclusions that were typed."""
        start, payable = population.start.copy(), population.payable.copy()
        start[_numbers(population, self.adopters)] = population.desired_index
        payable[_numbers(population, self.exclude)] = False
        return population.starting_from(start).replace(payable=payable)

    def options(self, population: Population) -> dict[str, Any]:
        """The planner's keywords."""
        options: dict[str, Any] = {
            name: self.number(name, 1) for name in ("coverage", "confidence")
        }
        for name in ("budget", "fee", "max_paid", "margin", "time_limit", "seed"):
            options[name] = self.number(name)
        if self.offers == AT_A_PRICE:
            options["menu"] = "price"
        elif self.offers == FROM_A_MENU:
            if self.menu is None:
                raise InputError("choose the menu's file: a table with the columns reward and cost")
            options["menu"] = read_menu(self.menu.opened())
        if self.method == "uniform" or options["time_limit"] is None:
            options["time_limit"] = time_limit(population, self.method)
        given = {name: value for name, value in options.items() if value is not None}
        return given | {"method": self.method}

    def goal(self) -> str:
        """What sets this plan apart, in a few words."""
        named = ("threshold", "budget", "coverage", "uncertainty", "confidence", "fee", "max_paid")
        words = [
            f"{LABELS[name].lower()} {text}" for name in named if (text := getattr(self, name))
        ]
        words += [self.offers.lower()] * (self.offers != ANY_AMOUNT)
        words += [f"margin {self.margin}"] * bool(self.margin)
        words += [self.method] * (self.method != next(iter(METHODS)))
        if self.exclude:
            alone = len(self.exclude) == 1
            words.append(f"without {self.exclude[0] if alone else len(self.exclude)}")
        return ", ".join(words) or "no limits"


def in_the_pages_words(message: str) -> str:
    """A message with the names of the page's boxes in the place of command-line options."""

    def label(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"“{LABELS[name].partition(':')[0]}”" if name in LABELS else flag[0]

    return re.sub(r"(?<![\w'-])--([a-z-]+)", label, message)


def typed(name: str, text: object, high: float = math.inf) -> float | None:
    """The number in a text box, or None if the box is empty."""
    if not (text := "" if text is None else str(text).strip()):
        return None
    value = number(text)
    if not (0 <= value <= high and math.isfinite(value)):
        wanted = "of at least 0" if high == math.inf else f"from 0 to {high:g}, or a percentage"
        raise InputError(f"{name} must be a number {wanted}, not {text!r}")
    return int(text) if text.isdecimal() else value


def time_limit(population: Population, method: str) -> float | None:
    """How long a page waits for a plan."""
    small = population.size + population.network.edge_count <= _SMALL
    return None if method == "uniform" or (small and method == "refine") else TIME_LIMIT


def _numbers(population: Population, names: tuple[str, ...]) -> Any:
    """The agents with these labels. A browser knows every label only as text."""
    labels = {str(label): label for label in population.labels} if names else {}
    return np.array([population.network.index(labels.get(name, name)) for name in names], int)
