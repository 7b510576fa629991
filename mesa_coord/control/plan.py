"""The result of planning."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._util.arrays import Floats
from .._util.display import Plotted
from .._util.pickles import Stored
from ..allocation import PlanRewards
from ..worlds.effects import Adding, Effect
from ..worlds.outcomes import Forecast, Forecasting
from .terms import Terms

if TYPE_CHECKING:
    import pandas as pd

GOAL_MISSED = "no plan that was found reaches the goal within these terms"


@dataclass(frozen=True)
class Plan(Forecasting, Adding, Plotted, Stored):
    """Whom to pay, how much, and what that wins.

    It also says what its offers have `added`, with a range and a cost for each, and its `payout`.

    Attributes:
        method: The method that found it.
        agents: The size of the population.
        initial_adopters: How many play the desired choice at `start`.
        adopters: How many do once all `rewards` are on offer. Under uncertainty, the rounded mean.
            For known thresholds with a margin, how many do at least.
        total_reward: The sum of the rewards, ε included.
        total_cost: What the payer spends, by the agents' costs, the menu and the fee. Budgets
            limit this.
        uniform_reward: For a uniform plan, the infimum of the reward per agent. Else None.
        guaranteed: Whether `adopters` holds for every order of activations. Never under
            uncertainty.
        proven_optimal: Whether it is proven that no plan is better, ε aside.
        lower_bound: No plan for the same goal costs less. None if no bound was sought.
        rewards: Each paid agent's amount or `Kit`, in order of first payment. This dictionary
            keeps the plan's terms and claim, so it means the same as the plan wherever it goes.
        unreachable: Those who cannot be won at any price, each with the reason.
        start: The state that the plan is for: the population's, settled if need be.
        settled: Whether the population's start had to be run to an equilibrium, with `seed`.
        interrupted: Whether Ctrl-C ended the search. A loop over many plans should then stop.
        notes: What a reader of the plan should know.
        costs: Each paid agent's part of `total_cost`. None in a plan stored by release 0.1.
        forecast: Under uncertainty, what the plan wins in draws that the search has not seen. It
            gives `expected_adopters`, `adopters_q05` and `adopters_q95`, which else are None.
        terms: What was asked. None in a plan stored before release 0.3.
        guarantee: For seeds in a classic model of spread, the share of the best possible outcome
            that the plan is proven to win, with high probability. Else None.
    """

    method: str
    agents: int
    initial_adopters: int
    adopters: int
    total_reward: float
    total_cost: float
    uniform_reward: float | None
    guaranteed: bool
    proven_optimal: bool
    lower_bound: float | None
    rewards: PlanRewards
    unreachable: dict[Hashable, str]
    start: Mapping[Hashable, Hashable]
    settled: bool
    seed: int
    interrupted: bool
    notes: tuple[str, ...]
    _curve: Floats | Callable[[], Floats] = field(compare=False)
    costs: dict[Hashable, float] | None = field(default=None, compare=False)
    forecast: Forecast | None = None
    terms: Terms | None = field(default=None, compare=False)
    guarantee: float | None = None
    _outcome: Forecast | None = field(default=None, compare=False)
    _effect: Callable[[], Effect] | Effect | None = field(default=None, compare=False)
    _baselines: Callable[[], dict[str, Forecast]] | None = field(default=None, compare=False)

    def __getstate__(self) -> dict[str, object]:
        state: dict[str, object] = super().__getstate__()
        state |= {"baselines": self.baselines, "_baselines": None, "_curve": self._points}
        if self.terms is not None:  # a user's function may not be picklable
            state["terms"] = replace(self.terms, method=self.terms.method_name)
        return state

    def __repr__(self) -> str:
        outcome = "adopt"
        if self.forecast:
            outcome = f"expected ({self.adopters_q05:,} to {self.adopters_q95:,})"
        facts = [
            f"{self.adopters:,} of {self.agents:,} {outcome}",
            f"{len(self.rewards):,} paid",
            f"cost {self.total_cost:.6g}",
        ]
        if self.uniform_reward is not None:
            facts.append(f"{self.uniform_reward:.6g} each")
        if self.proven_optimal:
            facts.append("proven optimal")
        elif self.gap is not None:
            facts.append(f"gap {self.gap:.1%}")
        if self.unreachable:
            facts.append(f"{len(self.unreachable):,} unreachable")
        if not (self.guaranteed or self.forecast):
            facts.append("no guarantee")
        return f"Plan({self.method}: {', '.join(facts)})"

    @cached_property
    def baselines(self) -> dict[str, Forecast]:
        """What no payment would win, and simple rules for the same money. Computed when read.

        Empty for known thresholds, unless there is a deadline or another goal that needs worlds.
        """
        return self._baselines() if self._baselines else {}

    @cached_property
    def _points(self) -> Floats:
        return self._curve() if callable(self._curve) else self._curve

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could save at most, if a bound is known."""
        if self.lower_bound is None:
            return None
        if self.proven_optimal or self.total_cost == 0:
            return 0.0
        return 1 - self.lower_bound / self.total_cost

    def to_frame(self) -> pd.DataFrame:
        """The rewards, with the columns `agent` and `reward`."""
        import pandas as pd

        return pd.DataFrame(self.rewards.items(), columns=["agent", "reward"]).astype(
            {"reward": float}
        )

    def curve(self) -> pd.DataFrame:
        """The plan carried out move by move, with the columns `spent` and `adopters`.

        Under uncertainty: the adopters expected of about ten growing parts of the plan. Where
        agents have a value and the plan was made in worlds, a column `value` has their worth.
        """
        import pandas as pd

        columns = zip(("spent", "adopters", "value"), self._points.T, strict=False)
        return pd.DataFrame(dict(columns)).astype({"adopters": np.int64})
