"""The terms of a plan: its goal, its limits and how to search. Each is declared once, here.

The command line, the app's form and the report take their names, help and checks from `TERMS`.
Nothing heavy is imported, so that `--help` is quick.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from .._util.calendar import checked_deadline, periods_until
from .._util.errors import InputError, checked_count, checked_number, unknown
from .._util.pickles import former_names
from .methods import METHODS


class Term(NamedTuple):
    """How a term is shown and checked.

    Attributes:
        label: Its name for people. Messages call it that, in lower case.
        help: What it does, in a sentence.
        kind: "number", "share", "count", "deadline", "pair", "flag", "menu" or "method".
        metavar: What stands for its value on the command line.
        low: The least value of a number.
        high: The largest.
    """

    label: str
    help: str
    kind: str
    metavar: str | None = None
    low: float = 0
    high: float = math.inf

    def checked(self, value: Any) -> Any:
        """The value in its plain form, or an error that names the term."""
        name = f"the {self.label.lower()}"
        if self.kind in ("number", "share"):
            return checked_number(name, value, self.low, self.high)
        if self.kind == "count":
            if (count := checked_count(name, value, int(self.low))) > self.high:
                raise InputError(f"{name} must be at most {self.high:,}, not {count:,}")
            return count
        if self.kind == "deadline":
            return checked_deadline(value)
        if self.kind == "pair":
            return _pair(name, value)
        return _menu(value) if self.kind == "menu" else value


def _term(default: Any, *declaration: Any, **limits: Any) -> Any:
    return field(default=default, metadata={"term": Term(*declaration, **limits)})


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a user asks of a planner, checked. `targeted_reward` describes each term."""

    budget: float | None = _term(
        None, "Budget", "The most that may be spent, even if everyone accepts.", "number", "B"
    )
    payout: float | None = _term(
        None,
        "Budget for payouts",
        "In the place of a budget: what may be paid out on average, since only those who adopt "
        "are paid.",
        "number",
        "B",
    )
    coverage: float | None = _term(
        None, "Share to win", "Win only this share, as in 0.9.", "share", "SHARE", high=1
    )
    confidence: float | None = _term(
        None,
        "Confidence",
        "Under uncertainty, win that share with this chance, and not only on average.",
        "share",
        "P",
        low=0.001,
        high=0.999,
    )
    deadline: int | None = _term(
        None,
        "Deadline",
        "Count adopters after so many more periods or, with a fit to a dated record, by a date "
        "such as 2027 or 2027-06.",
        "deadline",
        "T|DATE",
    )
    fair: bool = _term(
        False, "Fairness", "Raise the share of the worst group first, and then the total.", "flag"
    )
    seeds: int | None = _term(
        None, "Number of kits", "Hand out this many kits. A kit wins whoever uses it.", "count", "K"
    )
    menu: Any = _term(
        None,
        "Menu",
        "Offer only all or nothing at each agent's price, or only the rewards in a table with "
        "the columns reward, cost and perhaps agent.",
        "menu",
        "price|FILE",
    )
    fee: float = _term(0.0, "Fee", "A further cost for each agent paid.", "number", "F", high=1e100)
    max_paid: int | None = _term(
        None, "Most agents paid", "Pay at most this many agents.", "count", "K"
    )
    paid_per_group: tuple[int, int | None] | None = _term(
        None,
        "Agents paid per group",
        "Pay at least and at most this many agents in each group.",
        "pair",
        "MIN,MAX",
    )
    margin: float = _term(
        0.0, "Margin", "Plan for everyone being this much harder to win.", "number", "M", high=1e100
    )
    method: str | Callable[[Any], float] = _term(
        "refine", "Method", "How to search for the plan. Default: refine.", "method", "M"
    )
    beta: float = _term(
        4.0, "Exponent beta", "The exponent in inro's score. Default: 4.", "number", "X", high=1000
    )
    effort: float = _term(
        1.0, "Effort", "The work of the search. Default: 1.", "number", "X", high=1e6
    )
    time_limit: float | None = _term(
        None,
        "Time limit",
        "Seconds to search. For refine it replaces the effort; for optimal the default is 60.",
        "number",
        "S",
    )
    epsilon: float = _term(
        1e-6, "Tie breaker epsilon", "Breaks ties. Default: 0.000001.", "number", "E", high=1e100
    )
    seed: int = _term(0, "Random seed", "Fixes all that is random. Default: 0.", "count", "N")
    progress: bool = False

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """From keywords, among which a misspelt one gets a hint."""
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise unknown("option", name, known)
        if not callable(method := options.get("method", cls.method)) and method not in [*METHODS]:
            raise unknown("method", method, METHODS)
        return cls(**options)

    def __post_init__(self) -> None:
        for name, term in TERMS.items():
            if (value := getattr(self, name)) is not None or getattr(Terms, name) is not None:
                object.__setattr__(self, name, term.checked(value))
        if self.epsilon == 0:
            raise InputError("epsilon must be above 0, or a payment would only make a tie")
        if self.budget is not None and self.payout is not None:
            raise InputError(
                "`budget` limits all offers and `payout` what is paid out on average; give only "
                "one of them",
                about=("budget", "payout"),
            )
        for goal in ("coverage", "confidence"):
            if self.fair and getattr(self, goal) is not None:
                raise InputError(
                    f"`fair` shares out what a budget buys, so it cannot go with `{goal}`",
                    about=("fair", goal),
                )
        if self.confidence is not None and self.coverage is None and self.spending_limit < math.inf:
            raise InputError(
                "`confidence` is the chance of winning a share, so give `coverage` too",
                about=("confidence", "coverage"),
            )
        if self.seeds is not None and not (self.menu is None or isinstance(self.menu, str)):
            raise InputError("seeds are kits at each agent's price, so they take no other menu")
        if self.seeds is not None and self.max_paid not in (None, self.seeds):
            raise InputError("the number of seeds is the most agents paid; give only one of them")

    @property
    def method_name(self) -> str:
        """The method's name, or "score" for a user's function."""
        return self.method if isinstance(self.method, str) else "score"

    @property
    def funds(self) -> float:
        """The budget, which is infinite if none is given."""
        return math.inf if self.budget is None else self.budget

    @property
    def spending_limit(self) -> float:
        """The budget or the limit on the payout, whichever is given, or else infinity."""
        return self.funds if self.payout is None else self.payout

    @property
    def outright(self) -> bool:
        """Whether the offers are kits, at each agent's price."""
        return self.seeds is not None or (isinstance(self.menu, str) and self.menu == "price")

    def given(self) -> dict[str, Any]:
        """The terms that differ from their defaults, as keywords."""
        values = {name: getattr(self, name) for name in TERMS}
        return {
            name: value
            for name, value in values.items()
            if (value is not None if name == "menu" else value != getattr(Terms, name))
        }

    def with_payout_as_budget(self) -> Self:
        """The stricter terms under which all offers together keep the limit on the payout."""
        return self if self.payout is None else replace(self, budget=self.payout, payout=None)

    def spelt_out(self, spread: Any) -> Self:
        """The same terms, with what `seeds`, a date and a model of spread imply."""
        terms = self
        if self.seeds is not None:
            terms = replace(terms, seeds=None, menu="price", max_paid=self.seeds)
        if self.deadline is not None:
            terms = replace(
                terms, deadline=periods_until(self.deadline, spread and spread.calendar)
            )
        if spread is None:
            return terms
        if terms.outright:
            spread.require_kits()
        if not spread.largest_offer:
            if not (terms.menu is None or terms.outright):
                raise InputError(
                    f"the {spread.name} model does not say what less than a whole kit does, so "
                    'the only menu is "price"'
                )
            terms = replace(terms, menu="price")
        return replace(terms, deadline=terms.deadline or spread.horizon)


TERMS: dict[str, Term] = {f.name: f.metadata["term"] for f in fields(Terms) if f.metadata}


def _pair(name: str, value: Any) -> tuple[int, int | None]:
    """The least and the most, from a pair or from text such as "1,5". Either may be left out."""
    try:
        if isinstance(value, str):
            value = [int(part) if part.strip() else None for part in value.split(",")]
        least, most = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a least and a most, such as 1,5; not {value!r}") from None
    least = checked_count(name, least or 0)
    if most is not None and checked_count(name, most) < least:
        raise InputError(f"{name} cannot be at least {least:,} and at most {most:,}")
    return least, None if most is None else int(most)


def _menu(menu: Any) -> Any:
    """A menu that can be read again and stored, which a file or a generator is not."""
    if isinstance(menu, str) and menu == "price":
        return menu
    if isinstance(menu, str | os.PathLike) or hasattr(menu, "read"):
        from ..io import read_menu

        return read_menu(menu)
    return list(menu) if isinstance(menu, Iterator) else menu


__getattr__ = former_names(__name__)
