"""The model behind the Agency page: a network game that is checked, settled and planned."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from typing import Any

from .._util.errors import InputError
from ..analysis import check
from ..control.agency import TargetedAgency, UniformAgency
from ..model import resolve_seed
from ..models import NetworkGameModel
from ..population import Population
from .form import time_limit, typed

OWN = "from the Control page"


class AgencyModel(NetworkGameModel):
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
        own: Callable[[], Population],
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
        common, most = typed("the threshold", threshold, 1), typed("the budget", budget)
        self.notes: list[str] = []
        source: Any = own() if network == OWN else network
        if network == OWN and (imitators or rational_imitators or common is not None):
            self.notes.append(
                "the Control page sets rules and thresholds, so those here do not apply"
            )
        super().__init__(
            source,
            size,
            imitators=imitators,
            rational_imitators=rational_imitators,
            threshold=None if network == OWN else common,
            rng=seed,
        )
        population = self.population
        if population.uncertainty.any():
            self.notes.append("this run has the thresholds as stated, without their uncertainty")
        self.activations_per_step = max(1, round(sweeps * population.size))
        self.verdict = check(population, effort=0.25, seed=seed)
        self._settle()
        agency: TargetedAgency | UniformAgency
        if method == "uniform":
            agency = UniformAgency(self, budget=most, seed=seed)
        else:
            limit = time_limit(population, method)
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
