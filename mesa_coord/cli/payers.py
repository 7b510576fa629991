"""The options that say what a payment costs and who may get one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .options import Inputs, agents_named

if TYPE_CHECKING:
    from ..population import Population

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


def load(inputs: Inputs, cost: str | None, exclude: tuple[str, ...]) -> Population:
    """The population, with these costs and without these payees."""
    population = inputs.load()
    if cost is not None:
        population = population.replace(cost="degree")
    payable = population.payable.copy()
    payable[agents_named(population, exclude)] = False
    return population.replace(payable=payable)
