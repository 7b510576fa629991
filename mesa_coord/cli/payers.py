"""The options of the commands that plan: what may be offered, to whom, and how to search."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

from .options import Inputs, agents_named

if TYPE_CHECKING:
    from ..population import Population

_Command = Callable[..., Any]


def _together(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


cost_option = click.option(
    "--cost",
    type=click.Choice(["degree"]),
    help="Count the real payout, reward times degree. An agents table can give any other cost.",
)
exclude_option = click.option(
    "--exclude",
    metavar="LABELS",
    multiple=True,
    help="Agents that may not be paid, with commas between them.",
)
offer_options = _together(
    click.option(
        "--menu",
        metavar="price|FILE",
        help="Offer only all or nothing at each agent's price, or only the rewards in a table "
        "with the columns reward, cost and perhaps agent.",
    ),
    click.option("--fee", type=float, metavar="F", help="A further cost for each agent paid."),
    click.option("--max-paid", type=int, metavar="K", help="Pay at most this many agents."),
)
search_options = _together(
    click.option("--effort", type=float, metavar="X", help="The work of the search. Default: 1."),
    click.option(
        "--time-limit",
        type=float,
        metavar="S",
        help="Seconds to search. For refine it replaces --effort; for optimal the default is 60.",
    ),
    click.option("--epsilon", type=float, metavar="E", help="Breaks ties. Default: 0.000001."),
)


def given(options: Mapping[str, Any], encoding: str | None = None) -> dict[str, Any]:
    """The options that were given, as a planner's keywords. A menu's file is read."""
    keywords = {name: value for name, value in options.items() if value is not None}
    if keywords.get("menu", "price") != "price":
        from ..io import read_menu

        keywords["menu"] = read_menu(keywords["menu"], encoding=encoding)
    return keywords


def check_outputs(inputs: Inputs, menu: str | None, *paths: str | None) -> None:
    """As `Inputs.check_outputs`, but the menu's file is an input too."""
    from ..io.output import check_output

    inputs.check_outputs(*paths)
    for path in paths:
        if path is not None and menu not in (None, "price"):
            check_output(path, [menu])


def load(inputs: Inputs, cost: str | None, exclude: tuple[str, ...]) -> Population:
    """The population, with these costs and without these payees."""
    population = inputs.load()
    if cost is not None:
        population = population.replace(cost="degree")
    payable = population.payable.copy()
    payable[agents_named(population, exclude)] = False
    return population.replace(payable=payable)
