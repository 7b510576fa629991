"""Adopters against budget."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.errors import InputError, checked_kind, checked_number
from ..._util.progress import progress_bar
from ...population import Population
from ..plan import Plan
from ..solving import plan_by

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 21  # on a curve by default, which makes steps of 5%


def adoption_curve(
    population: Population, budgets: Iterable[float] | None = None, **options: Any
) -> pd.DataFrame:
    """Plan for each budget, and tabulate `budget`, `spent` and `adopters`.

    Each row is the best plan found within its budget, a smaller budget's plan and the beginning
    of a larger one's included, so the curve never falls. Under uncertainty the table also has
    `expected_adopters`, `adopters_q05` and `adopters_q95`.

    Args:
        population: Who plays.
        budgets: Default: 21 even steps from 0 to the cost of the plan without a budget.
        **options: Those of `targeted_reward`. A time limit holds for each budget.

    Examples:
        >>> mc.adoption_curve(club, [0, 1], method="inro")["adopters"].tolist()
        [0, 34]
    """
    checked_kind(population, Population, "for a graph use Population.from_graph")
    if "budget" in options or "payout" in options:
        raise InputError("a curve takes several budgets: give budgets=[...]")
    if budgets is None:
        return curve_up_to(plan_by(population, **options), population, **options)
    if isinstance(budgets, str) or not isinstance(budgets, Iterable):
        raise InputError(f"budgets must be several numbers, such as [1, 2, 4], not {budgets!r}")
    steps = sorted({checked_number("a budget", budget) for budget in budgets})
    return _table(steps, _plans(population, steps, **options))


def curve_up_to(plan: Plan, population: Population, **options: Any) -> pd.DataFrame:
    """The curve over even steps up to the cost of a plan."""
    if plan.interrupted:
        raise KeyboardInterrupt
    steps = np.unique(np.linspace(0.0, plan.total_cost, _POINTS)).tolist()
    return _table(steps, [*_plans(population, steps[:-1], **options), plan])


def _plans(
    population: Population, budgets: list[float], progress: bool = False, **options: Any
) -> list[Plan]:
    """A plan for each budget. Ctrl-C ends the whole curve, and not just one search."""
    plans = []
    if options.get("coverage") is None:
        options["confidence"] = None  # it was for the usual coverage, which a budget replaces
    with progress_bar(progress, "curve", len(budgets), "budgets") as bar:
        for budget in budgets:
            plans.append(plan_by(population, budget=budget, **options))
            if plans[-1].interrupted:
                raise KeyboardInterrupt
            bar.update()
    return plans


def _table(budgets: list[float], plans: list[Plan]) -> pd.DataFrame:
    import pandas as pd

    if plans and plans[0].forecast:
        return pd.DataFrame([_best_forecast(budget, plans) for budget in budgets])
    points = [(plan.total_cost, plan.adopters) for plan in plans]
    # Within the theory, every beginning of a plan is a plan too.
    for plan in plans:
        if plan.guaranteed:
            points += [tuple(row) for row in plan.curve().to_numpy().tolist()]
    # With the most adopters first, and then the least cost, the first affordable point is the best.
    points.sort(key=lambda point: (-point[1], point[0]))
    rows = []
    for budget in budgets:
        spent, adopters = next(point for point in points if point[0] <= budget)
        rows.append((budget, spent, adopters))
    return pd.DataFrame(rows, columns=["budget", "spent", "adopters"]).astype({"adopters": int})


def _best_forecast(budget: float, plans: list[Plan]) -> dict[str, Any]:
    """The row for the affordable plan that is expected to win the most."""
    affordable = (plan for plan in plans if plan.total_cost <= budget)
    best = max(affordable, key=lambda plan: (plan.expected_adopters, -plan.total_cost))
    figures = ("adopters", "expected_adopters", "adopters_q05", "adopters_q95")
    return {"budget": budget, "spent": best.total_cost} | {f: getattr(best, f) for f in figures}
