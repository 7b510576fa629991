"""The arguments that several commands share."""

from __future__ import annotations

import dataclasses
import functools
import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError
from .printing import note

if TYPE_CHECKING:
    from ..io import Reading
    from ..population import Population

_Command = Callable[..., Any]

_READING = (
    *("directed", "reverse", "weight", "layout", "columns", "relation", "sheet", "encoding"),
    *("within", "wave", "missing", "never"),
)
_SETTINGS = (
    *("threshold", "needed", "spread", "value", "groups"),
    *("uncertainty", "shared_uncertainty", "group_uncertainty"),
)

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
    agents: str | None = None
    threshold: float | None = None
    rule: str | None = None
    adopters: tuple[str, ...] = ()
    directed: bool = False
    weight: str | None = None
    encoding: str | None = None
    needed: float | None = None
    uncertainty: float | None = None
    layout: str | None = None
    columns: str | None = None
    relation: str | None = None
    sheet: str | None = None
    reverse: bool = False
    temperature: float | None = None
    mistakes: float | None = None
    shared_uncertainty: float | None = None
    group_uncertainty: float | None = None
    spread: str | None = None
    value: str | None = None
    groups: str | None = None
    fit: str | None = None
    within: str | None = None
    wave: str | None = None
    missing: str | None = None
    never: str | None = None

    def reading_flags(self) -> list[str]:
        """The words of a command line that reads the network in the same way."""
        words: list[str] = []
        for name in _READING:
            if value := getattr(self, name):
                words += [f"--{name}"] if value is True else [f"--{name}", value]
        return words

    def check_outputs(self, *paths: str | None) -> None:
        """Refuse, before any work, outputs that are unwritable or would replace a file in use."""
        from ..io.output import check_output

        in_use = [
            path for path in (self.network, self.agents, self.fit) if path and os.path.exists(path)
        ]
        for path in paths:
            if path is not None:
                check_output(path, in_use)
                in_use.append(path)

    def read(self) -> Reading:
        """Read the network and the agents table, and interpret no setting yet."""
        from ..io import read_network

        if self.network is None:
            raise InputError("name a NETWORK: a file, karate, les-miserables or florentine")
        options = {name: getattr(self, name) for name in _READING}
        return read_network(self.network, self.agents, **options)

    def load(self, **settings: Any) -> Population:
        """Read the population, and say what was read. `settings` are as for `Population`."""
        games = [f"--{name}" for name in (*_SETTINGS[:3], "fit") if getattr(self, name) is not None]
        if len(games) > 1:
            raise InputError(f"give {games[0]} or {games[1]}, not both")
        flags = {name: getattr(self, name) for name in _SETTINGS} | {"strategy": self.rule}
        settings |= {name: value for name, value in flags.items() if value is not None}
        reading = self.read()
        population = self._with_adopters(reading.population(fit=self.fit, **settings))
        if self.temperature is not None or self.mistakes:
            from ..engine.noise import with_noise

            population = with_noise(population, self.temperature, self.mistakes or 0.0)
        say_what_was_read(reading)
        return population

    def _with_adopters(self, population: Population) -> Population:
        start = population.start.copy()
        start[agents_named(population, self.adopters)] = population.desired_index
        return population.starting_from(start)


def say_what_was_read(reading: Reading) -> None:
    """Print the summary and the notes."""
    for line in (reading.summary, *reading.notes):
        note(line)


def agents_named(population: Population, lists: tuple[str, ...]) -> list[int]:
    """The numbers of the agents in these comma-separated lists. A label may hold a comma itself."""
    groups = ([given] if given in population.labels else given.split(",") for given in lists)
    return [population.network.index(label.strip()) for group in groups for label in group]


def population_options(command: _Command) -> _Command:
    """Give a command NETWORK and its options, gathered in its first parameter, an `Inputs`."""
    return _with_inputs(command, _setting_options())


def optional_population_options(command: _Command) -> _Command:
    """As `population_options`, but NETWORK may be left out."""
    return _with_inputs(command, _setting_options(), required=False)


def network_options(command: _Command) -> _Command:
    """As `population_options`, but with only the files and how to read them."""
    return _with_inputs(command, [])


def _with_inputs(command: _Command, settings: list[_Command], required: bool = True) -> _Command:
    names = {field.name for field in dataclasses.fields(Inputs)}
    if not settings:  # the command may have options of these names itself
        names &= {"network", "agents", *_READING}

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        inputs = Inputs(**{name: arguments.pop(name) for name in names & arguments.keys()})
        return command(inputs, **arguments)

    parameters = [
        click.argument("network", required=required),
        click.option("--agents", metavar="FILE", help="A table with a row per agent."),
        *settings,
        *_reading_options(),
    ]
    for parameter in reversed(parameters):
        parameter(gathered)
    return gathered


def _setting_options() -> list[_Command]:
    return [
        click.option(
            "--threshold",
            metavar="T",
            callback=_share,
            help="For agents that have none of their own, as in 0.4 or 40%.",
        ),
        click.option(
            "--needed",
            metavar="N",
            callback=_amount,
            help="Instead of a threshold: the number, or weight, of adopting neighbours from which "
            "an agent adopts.",
        ),
        click.option(
            "--uncertainty",
            metavar="S",
            callback=_amount,
            help="The standard deviation of the error in a threshold, for agents that have none "
            "of their own.",
        ),
        click.option(
            "--shared-uncertainty",
            metavar="S",
            callback=_amount,
            help="The same for a further error that all thresholds share.",
        ),
        click.option(
            "--group-uncertainty",
            metavar="S",
            callback=_amount,
            help="The same for an error that the agents of each group share.",
        ),
        click.option(
            "--spread",
            metavar="MODEL",
            help="Instead of thresholds: linear-threshold or independent-cascade. Arcs weigh "
            "1 / in-degree unless --weight is given.",
        ),
        click.option(
            "--fit", metavar="FILE", help="Instead of thresholds: a model that fit --save stored."
        ),
        click.option("--value", metavar="COLUMN", help="What each agent's adoption is worth."),
        click.option("--groups", metavar="COLUMN", help="Each agent's village or other group."),
        click.option(
            "--rule",
            callback=_rule,
            metavar="RULE",
            help="For agents that have none of their own: best_response (the default), imitation, "
            "rational_imitation, stubborn, majority, copy, logit or fermi.",
        ),
        click.option(
            "--temperature",
            metavar="T",
            callback=_amount,
            help="Of the rules logit and fermi. Default: 0.1.",
        ),
        click.option(
            "--mistakes",
            metavar="P",
            callback=_share,
            help="Each agent's chance, at each activation, of a choice at random. The stubborn "
            "make none.",
        ),
        click.option(
            "--adopters",
            metavar="LABELS",
            multiple=True,
            help="Agents that start on the desired choice, with commas between them.",
        ),
    ]


def _reading_options() -> list[_Command]:
    return [
        click.option(
            "--directed", is_flag=True, help="The row u,v means only that u influences v."
        ),
        click.option(
            "--reverse",
            is_flag=True,
            help="The row u,v means only that v influences u, as a nominee does in a survey.",
        ),
        click.option("--weight", metavar="COLUMN", help="The column or attribute of edge weights."),
        click.option(
            "--layout",
            metavar="NAME",
            help="If the table leaves a doubt: edges, matrix, adjacency-list, pairs, two-mode or "
            "counted.",
        ),
        click.option(
            "--columns",
            metavar="A,B",
            help="The names or numbers of an edge's two ends, or of a respondent and its nominees.",
        ),
        click.option(
            "--relation",
            metavar="NAME",
            help="Which of several relations, waves or graphs to read.",
        ),
        click.option(
            "--sheet",
            metavar="NAME",
            help="The network's sheet in a workbook, or file in a zip; after a comma, the agents'.",
        ),
        click.option(
            "--encoding",
            metavar="NAME",
            help="Of files that are not Unicode. Default: windows-1252.",
        ),
        click.option(
            "--within",
            metavar="COLUMN",
            help="The village, school or the like, if ids restart in each. Id 7 of N is then N_7.",
        ),
        click.option(
            "--wave", metavar="COLUMN", help="The wave, if a table has a row per agent and wave."
        ),
        click.option(
            "--missing",
            metavar="CODES",
            multiple=True,
            callback=_joined,
            help="Codes for a missing value, as in 98,-999, or for one column, as in income=-9.",
        ),
        click.option(
            "--never",
            metavar="CODES",
            multiple=True,
            callback=_joined,
            help="Codes that say in the column of adoption that an agent has not adopted.",
        ),
    ]


def _joined(context: click.Context, parameter: click.Parameter, texts: tuple[str]) -> str | None:
    return ",".join(texts) or None


def _share(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from ..io.cells import number

    if not 0 <= (value := number(text.strip())) <= 1:
        raise click.BadParameter(f"{text!r} is not from 0 to 1, or from 0% to 100%.")
    return value


def _amount(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from ..io.cells import number

    if not 0 <= (value := number(text.strip())) < math.inf:
        raise click.BadParameter(f"{text!r} is not a number of at least 0.")
    return value


def _rule(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
    return text and "_".join(text.lower().replace("-", " ").split())
