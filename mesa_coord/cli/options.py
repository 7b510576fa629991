"""The arguments that several commands share."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from .printing import announce_compiling, note

if TYPE_CHECKING:
    from ..population import Population

_Command = Callable[..., Any]

seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Fixes all that is random. Default: 0.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


@dataclasses.dataclass(frozen=True)
class Inputs:
    """The arguments that describe a population."""

    network: str | None
    agents: str | None
    threshold: float | None
    rule: str | None
    adopters: tuple[str, ...]
    directed: bool
    weight: str | None
    encoding: str | None

    def check_outputs(self, *paths: str | None) -> None:
        """Refuse, before any work, outputs that are unwritable or would replace a file in use."""
        from ..io.output import check_output

        in_use = [path for path in (self.network, self.agents) if path and os.path.exists(path)]
        for path in paths:
            if path is not None:
                check_output(path, in_use)
                in_use.append(path)

    def load(self, **settings: Any) -> Population:
        """Read the population, and say what was read. `settings` are as for `Population`."""
        from ..io import read_population

        if self.network is None:
            raise InputError("name a NETWORK: a file, karate, les-miserables or florentine")
        if self.threshold is not None:
            settings["threshold"] = self.threshold
        if self.rule is not None:
            settings["strategy"] = self.rule
        announce_compiling()
        notes: list[str] = []
        population = read_population(
            self.network,
            self.agents,
            directed=self.directed,
            weight=self.weight,
            encoding=self.encoding,
            notes=notes,
            **settings,
        )
        population = self._with_adopters(population)
        for line in (_summary(population), *notes):
            note(line)
        return population

    def _with_adopters(self, population: Population) -> Population:
        start = population.start.copy()
        start[agents_named(population, self.adopters)] = population.desired_index
        return population.starting_from(start)


def agents_named(population: Population, lists: tuple[str, ...]) -> list[int]:
    """The numbers of the agents in these comma-separated lists. A label may hold a comma itself."""
    groups = ([given] if given in population.labels else given.split(",") for given in lists)
    return [population.network.index(label.strip()) for group in groups for label in group]


def population_options(command: _Command) -> _Command:
    """Give a command NETWORK and its options, gathered in its first parameter, an `Inputs`."""
    return _with_inputs(command, required=True)


def optional_population_options(command: _Command) -> _Command:
    """As `population_options`, but NETWORK may be left out."""
    return _with_inputs(command, required=False)


def _with_inputs(command: _Command, required: bool) -> _Command:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        inputs = Inputs(*(arguments.pop(field.name) for field in dataclasses.fields(Inputs)))
        return command(inputs, **arguments)

    parameters = [
        click.argument("network", required=required),
        click.option("--agents", metavar="FILE", help="A table of each agent's settings."),
        click.option(
            "--threshold",
            metavar="T",
            callback=_threshold,
            help="For agents that have none of their own, as in 0.4 or 40%.",
        ),
        click.option(
            "--rule",
            callback=_rule,
            metavar="RULE",
            help="For agents that have none of their own: best_response (the default), imitation, "
            "rational_imitation, stubborn, majority or copy.",
        ),
        click.option(
            "--adopters",
            metavar="LABELS",
            multiple=True,
            help="Agents that start on the desired choice, with commas between them.",
        ),
        click.option(
            "--directed", is_flag=True, help="The row u,v means only that u influences v."
        ),
        click.option("--weight", metavar="COLUMN", help="The column or attribute of edge weights."),
        click.option(
            "--encoding",
            metavar="NAME",
            help="Of files that are not Unicode. Default: windows-1252.",
        ),
    ]
    for parameter in reversed(parameters):
        parameter(gathered)
    return gathered


def _threshold(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> float | None:
    if text is None:
        return None
    from ..io.cells import number

    if not 0 <= (value := number(text.strip())) <= 1:
        raise click.BadParameter(f"{text!r} is not from 0 to 1, or from 0% to 100%.")
    return value


def _rule(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    return text and "_".join(text.lower().replace("-", " ").split())


def _summary(population: Population) -> str:
    from ..io.source import counted

    network = population.network
    edge = "weighted " * network.weighted + "directed " * network.directed + "edge"
    return f"read {counted(population.size, 'agent')} and {counted(network.edge_count, edge)}"
