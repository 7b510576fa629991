"""The options of the commands that plan: what may be offered, to whom, and how to search."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import as_flag
from .options import Inputs, agents_named
from .printing import note

if TYPE_CHECKING:
    from ..allocation import PlanRewards
    from ..population import Population

cost_option = click.option(
    "--cost",
    type=click.Choice(["degree"]),
    help="Count the real payout, reward times degree. An agents table can give any other cost.",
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


def load_plan(
    path: str, inputs: Inputs, cost: str | None = None, exclude: tuple[str, ...] = ()
) -> tuple[Population, PlanRewards]:
    """The population, with what only a plan's file says of it, and the plan's offers.

    An option that is given holds, even if it is the default.
    """
    from ..allocation import PAYEE_SETTINGS
    from ..control.given import made_for_other
    from ..io import read_plan
    from ..settings import AGENT_SETTINGS

    population = load(inputs, cost, exclude)
    rewards, _ = read_plan(path, population)
    taken = {
        name: column
        for name, column in rewards.column_names.items()
        if name not in population.column_names and column in inputs.reading.columns
    }
    if taken:
        vars(inputs).update(taken)
        population = load(inputs, cost, exclude)
        options = " and ".join(f"{as_flag(name)} {column}" for name, column in taken.items())
        note(f"took {options} from the plan")
    for column, name in PAYEE_SETTINGS.items():
        is_default = (getattr(population, name) == AGENT_SETTINGS[name].default).all()
        if is_default and getattr(inputs, name, None) is None and column in rewards.by_payee:
            settings: Any = {name: rewards.by_payee[column]}
            population = population.replace(**settings)
    if other := made_for_other(population, rewards):
        note(other)
    return population, rewards
