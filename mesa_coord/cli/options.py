"""The arguments that several commands share."""

from __future__ import annotations

import functools
import math
import os
import re
from collections.abc import Callable, Container, Hashable, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError, as_flag, worded
from ..options import DIRECTION, FILES, GAMES, OPTIONS, READING, RULES, SETTINGS
from .printing import note

if TYPE_CHECKING:
    from ..io import Reading
    from ..io.gaps import Gaps
    from ..population import Population

_Command = Callable[..., Any]

_READING = (*DIRECTION, *READING)
_POPULATION = (*FILES, *SETTINGS, *RULES, "adopters", *_READING)

seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Fixes all that is random. Default: 0.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


class Inputs(SimpleNamespace):
    """NETWORK and the options that describe a population, by their names."""

    notes: Sequence[str] = ()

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

    @functools.cached_property
    def model(self) -> Any:
        """The stored fit, if there is one."""
        if self.fit is None:
            return None
        from ..estimation import read_fit

        return read_fit(self.fit)

    @property
    def gaps(self) -> Gaps:
        """The codes that were given, and those of the fit."""
        from ..io.gaps import Gaps

        gaps = Gaps.of(self.missing, self.never, self.real)
        return gaps if self.model is None else gaps.filled_from(self.model.gaps)

    @functools.cached_property
    def reading(self) -> Reading:
        """The network and the agents table, with no setting interpreted yet.

        Beside a fit, an option that is left out is the one with which its own network was read.
        """
        from ..io import read_network

        if self.network is None:
            raise InputError("name a NETWORK: a file, karate, les-miserables or florentine")
        options = {name: getattr(self, name) for name in _READING}
        like = getattr(self.model, "reading", None)
        return read_network(self.network, self.agents, like=like, **options)

    def load(self, **settings: Any) -> Population:
        """Read the population, and say what was read. `settings` are as for `Population`."""
        games = [f"--{name}" for name in (*GAMES, "fit") if getattr(self, name) is not None]
        if len(games) > 1:
            raise InputError(f"give {games[0]} or {games[1]}, not both")
        rule = self.rule and "_".join(self.rule.lower().replace("-", " ").split())
        flags = {name: getattr(self, name) for name in SETTINGS} | {"strategy": rule}
        settings |= {name: value for name, value in flags.items() if value is not None}
        reading = self.reading
        adopters = _labels_named(reading.network.labels, self.adopters)
        if self.model is not None:  # the first adopters tell a fit something about the others
            settings["adopters"] = adopters
            population = reading.population(self.model, **settings)
        else:
            population = reading.population(**settings)
            start = population.start.copy()
            start[list(map(population.network.index, adopters))] = population.desired_index
            population = population.starting_from(start)
        if self.temperature is not None or self.mistakes:
            from ..engine.noise import with_noise

            population = with_noise(population, self.temperature, self.mistakes or 0.0)
        said = self.notes
        self.notes = [reading.summary, *reading.notes]
        for line in self.notes:
            if line not in said:  # a plan may call for a second load
                note(line)
        return population


def say_what_was_read(reading: Reading) -> None:
    """Print the summary and the notes."""
    for line in (reading.summary, *reading.notes):
        note(line)


def names_in(lists: tuple[str, ...], known: Container[Any]) -> list[str]:
    """The names in these comma-separated lists. A `known` name may hold a comma itself."""
    groups = ([given] if given in known else given.split(",") for given in lists)
    return [name.strip() for group in groups for name in group]


def agents_named(population: Population, lists: tuple[str, ...]) -> list[int]:
    """The numbers of the agents in these comma-separated lists."""
    return list(map(population.network.index, _labels_named(population.labels, lists)))


def _labels_named(labels: Sequence[Hashable], lists: tuple[str, ...]) -> list[Hashable]:
    from ..io.within import as_known

    return as_known(names_in(lists, labels), labels) if lists else []


def declared(*names: str, **more: Any) -> Callable[[_Command], _Command]:
    """An option for each name, as it is declared. Each is None or empty unless it is given."""

    def decorate(command: _Command) -> _Command:
        for name in reversed(names):
            term = OPTIONS[name]
            usual = {"help": term.help + " Put commas between them." * (term.kind == "names")}
            kind: dict[str, Any] = usual | {"metavar": term.metavar} | _KINDS.get(term.kind, {})
            # A fit brings its own direction, so there must be a way to say no.
            flags = (
                f"{as_flag(name)}/{as_flag(name, False)}" if name in DIRECTION else as_flag(name)
            )
            click.option(flags, **kind | more)(command)
        return command

    return decorate


def population_options(command: _Command) -> _Command:
    """Give a command NETWORK and its options, gathered in its first parameter, an `Inputs`."""
    return _with_inputs(command, _POPULATION)


def optional_population_options(command: _Command) -> _Command:
    """As `population_options`, but NETWORK may be left out."""
    return _with_inputs(command, _POPULATION, required=False)


def network_options(command: _Command) -> _Command:
    """As `population_options`, but with only the files and how to read them."""
    return _with_inputs(command, ("agents", *_READING))


def _with_inputs(command: _Command, names: tuple[str, ...], required: bool = True) -> _Command:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        given = {name: arguments.pop(name) for name in ("network", *names)}
        return command(Inputs(**dict.fromkeys(_POPULATION) | given), **arguments)

    return click.argument("network", required=required)(declared(*names)(gathered))


def _number(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    from ..io.cells import number

    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text := text.strip()):
        readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise click.BadParameter(f"{text!r} may mean {readings}; write one of those.")
    try:
        value = float(text)
    except ValueError:
        value = number(text)  # such as 40% or 1/3
    try:
        return OPTIONS[option.name or ""].checked(text if math.isnan(value) else value)
    except InputError as error:
        raise click.BadParameter(worded(error)) from None


def _joined(context: click.Context, option: click.Parameter, texts: tuple[str]) -> str | None:
    return ",".join(texts) or None


_KINDS: dict[str, dict[str, Any]] = {
    "flag": {"is_flag": True, "default": None},
    "count": {"type": int},
    "number": {"callback": _number},
    "share": {"callback": _number},
    "codes": {"multiple": True, "callback": _joined},
    "columns": {"multiple": True},
    "names": {"multiple": True},
}
