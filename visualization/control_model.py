"""The model behind the Control page: a network game that is checked, settled and planned."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from ..analysis import check
from ..control.agency import TargetedAgency, UniformAgency
from ..errors import InputError
from ..io import read_population
from ..io.cells import number
from ..model import resolve_seed
from ..models import NetworkGameModel
from ..network import Network
from ..population import Population
from ..rules import Stubborn

OWN = "your files"
TIME_LIMIT = 10.0
"""Seconds of planning, for all but "refine" on a small network, whose work is bounded anyway."""

_SMALL = 20_000  # agents and edges together


class Upload(NamedTuple):
    """A file from the browser."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Uploads:
    """The files that a user has chosen so far."""

    network: Upload | None = None
    agents: Upload | None = None
    directed: bool = False

    def read(self, threshold: float | None, notes: list[str]) -> Population | Network:
        """What the files hold. Messages name them as the user does, without a folder."""
        if self.network is None:
            raise InputError("no network is chosen: pick a file below")
        with TemporaryDirectory() as folder:
            network = _saved(self.network, Path(folder, "network"))
            agents = self.agents and _saved(self.agents, Path(folder, "agents"))

            def named(message: object) -> str:
                text = str(message).replace(str(network), self.network.name if self.network else "")
                return text.replace(str(agents), self.agents.name) if self.agents else text

            def read(**settings: Any) -> Population:
                said: list[str] = []
                if threshold is not None and not settings:
                    settings["threshold"] = threshold
                found = read_population(
                    network, agents, directed=self.directed, notes=said, **settings
                )
                # The page's threshold replaces the file's afterwards, so it is not ignored.
                notes[:] = [named(n) for n in said if not n.startswith("ignored the threshold")]
                return found

            try:
                return read() if agents else population_or_network(read)
            except InputError as error:
                raise InputError(named(error)) from None


def population_or_network(read: Callable[..., Population]) -> Population | Network:
    """What `read` gives, or only its network if the file says nothing about the agents."""
    idle = read(strategy="stubborn")  # the one rule that needs no payoffs
    silent = idle.game is None and all(isinstance(s, Stubborn) for s in idle.strategies)
    return idle.network if silent and idle.desired_index not in idle.start else read()


class ControlModel(NetworkGameModel):
    """A network game at an equilibrium, with an agency that has planned but not yet paid.

    Its parameters are the page's controls, so some are text.

    Attributes:
        verdict: The answer of `check`.
        plan: The agency's plan.
        notes: What was dropped, ignored or assumed on the way.
        steps_per_frame: How many steps to show as one, so that a long plan ends in time.
    """

    def __init__(
        self,
        own: Uploads | Population | Network,
        network: str,
        size: int,
        imitators: float,
        rational_imitators: float,
        threshold: str,
        method: str,
        budget: str,
        sweeps: float,
        run_seed: str,
    ) -> None:
        seed = resolve_seed(run_seed)
        seed = secrets.randbelow(1 << 31) if seed is None else seed
        common, most = _typed("the threshold", threshold, 1), _typed("the budget", budget)
        self.notes: list[str] = []
        source: Any = network
        if network == OWN:
            source = own.read(common, self.notes) if isinstance(own, Uploads) else own
        super().__init__(
            source,
            size,
            imitators=imitators,
            rational_imitators=rational_imitators,
            threshold=common,
            rng=seed,
        )
        if isinstance(source, Population) and (imitators or rational_imitators):
            self.notes.append("your files set the rules, so the shares of imitators do not apply")
        if isinstance(source, Network) and common is None:
            self.notes.append("your files give no thresholds or payoffs, so they are random")
        population = self.population
        self.activations_per_step = max(1, round(sweeps * population.size))
        self.verdict = check(population, effort=0.25, seed=seed)
        self._settle()
        agency: TargetedAgency | UniformAgency
        if method == "uniform":
            agency = UniformAgency(self, budget=most, seed=seed)
        else:
            small = population.size + population.network.edge_count <= _SMALL
            limit = None if small and method == "refine" else TIME_LIMIT
            agency = TargetedAgency(self, method=method, budget=most, seed=seed, time_limit=limit)
        self.agency, self.plan = agency, agency.prepare()
        self.steps_per_frame = max(1, len(self.plan.curve()) // 20)

    def _settle(self) -> None:
        if self.equilibrated:
            return
        if not self.run_to_equilibrium(100_000 + 100 * self.population.size).equilibrated:
            raise InputError(
                f"the start reached no equilibrium in {self.activations:,} activations, and the "
                f"agency plans only at one. {self.verdict}"
            )
        self.notes.append("the start was no equilibrium, so it was settled first")
        for history in self.datacollector.model_vars.values():
            del history[:-1]  # the curves begin where the plan does


def _typed(name: str, text: str | None, high: float | None = None) -> float | None:
    """The number in a text box, or None if the box is empty."""
    if not (text := (text or "").strip()):
        return None
    value = number(text)
    if not 0 <= value < float("inf") or (high is not None and value > high):
        wanted = "of at least 0" if high is None else f"from 0 to {high:g}"
        raise InputError(f"{name} must be a number {wanted}, not {text!r}")
    return value


def _saved(upload: Upload, stem: Path) -> Path:
    """Write a file under a name of ours. Its endings stay, since they can tell its format."""
    endings = [e for e in Path(upload.name).suffixes[-2:] if e[1:].isalnum() and len(e) < 10]
    path = stem.with_name(stem.name + "".join(endings))
    path.write_bytes(upload.content)
    return path
