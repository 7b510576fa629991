"""What a user asks of a planner, checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from .._util.errors import InputError, checked_count, checked_kind, checked_number, unknown
from ..population import Population
from .methods import TARGETED
from .offers import Menu


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The options that all planners share; see `targeted_reward`."""

    budget: float | None = None
    coverage: float | None = None
    confidence: float | None = None
    menu: Menu | None = None
    fee: float = 0.0
    max_paid: int | None = None
    margin: float = 0.0
    epsilon: float = 1e-6
    seed: int = 0
    progress: bool = False

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """From keywords, among which a misspelt one gets a hint."""
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise unknown("option", name, known)
        return cls(**options)

    def __post_init__(self) -> None:
        if self.budget is not None:
            checked_number("the budget", self.budget)
        if self.coverage is not None:
            checked_number("coverage", self.coverage, high=1.0)
        if self.confidence is not None:
            checked_number("the confidence", self.confidence, 0.001, 0.999)
            if self.coverage is None and self.budget is not None:
                raise InputError("a confidence is the chance of reaching a coverage; give that too")
        checked_number("the margin", self.margin, high=1e100)
        checked_count("the seed", self.seed)
        if checked_number("epsilon", self.epsilon, high=1e100) == 0:
            raise InputError("epsilon must be above 0, or a payment would only make a tie")

    def is_uncertain(self, population: Population) -> bool:
        """Whether to plan under uncertainty, which is the population's to say."""
        checked_kind(population, Population, "for a graph use Population.from_graph")
        uncertain = bool(population.uncertainty.any())
        if self.confidence is not None and not uncertain:
            raise InputError("a confidence needs an uncertainty; exact thresholds leave no doubt")
        return uncertain

    @property
    def funds(self) -> float:
        """The budget, which is infinite if none is given."""
        return math.inf if self.budget is None else float(self.budget)


@dataclass(frozen=True, kw_only=True)
class SearchTerms(Terms):
    """The options of `targeted_reward`."""

    method: str | Callable[[Any], float] = "refine"
    beta: float = 4.0
    effort: float = 1.0
    time_limit: float | None = None

    @property
    def method_name(self) -> str:
        """The method's name, or "score" for a user's function."""
        return self.method if isinstance(self.method, str) else "score"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "uniform":
            raise InputError("for one reward to everyone, use uniform_reward or UniformAgency")
        if not callable(self.method) and self.method not in TARGETED:
            raise unknown("method", self.method, TARGETED)
        checked_number("beta", self.beta, high=1000.0)
        checked_number("effort", self.effort, high=1e6)
        if self.time_limit is not None:
            checked_number("the time limit", self.time_limit)
