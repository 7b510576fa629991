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
from .baselines import outcome_of

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 21  # on a curve by default, which makes steps of 5%
_UNCERTAIN_FIGURES = ("expected_adopters", "adopters_q05", "adopters_q95")


def adoption_curve(
    population: Population, budgets: Iterable[float] | None = None, **options: Any
) -> pd.DataFrame:
    """Plan for each budget, and tabulate `budget`, `spent` and `adopters`.

    Each row is the best plan found within its budget, a smaller budget's plan and the beginning
    of a larger one's included, so the curve never falls. Under uncertainty the table also has
    `expected_adopters`, `adopters_q05` and `adopters_q95`. Where agents have a value, the best
    plan is the one that wins most of that, which the column `value` holds.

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

    points = [point for plan in plans for point in _points(plan)]
    # With the most worth first, and then the least cost, the first affordable point is the best.
    points.sort(key=lambda point: (-_worth(point), point["spent"]))
    rows = [
        {"budget": budget} | next(point for point in points if point["spent"] <= budget)
        for budget in budgets
    ]
    return pd.DataFrame(rows, columns=None if rows else ["budget", "spent", "adopters"])


def _points(plan: Plan) -> list[dict[Any, Any]]:
    """What a plan costs and wins. Within the theory, each of its beginnings is a plan too."""
    whole: dict[str, Any] = {"spent": plan.total_cost, "adopters": plan.adopters}
    if plan.forecast:
        whole |= {figure: getattr(plan, figure) for figure in _UNCERTAIN_FIGURES}
    if (outcome := outcome_of(plan)).values is not None:
        whole["value"] = outcome.expected_value
    if not plan.guaranteed:
        return [whole]
    beginnings = plan.curve().to_dict("records")
    return [whole, *(point for point in beginnings if point.keys() == whole.keys())]


def _worth(point: dict[str, Any]) -> float:
    return float(point.get("value", point.get("expected_adopters", point["adopters"])))
