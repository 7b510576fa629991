"""Adopters against budget."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, checked_number
from ..population import Population
from .plan import Plan
from .targeted import targeted_reward
from .uniform import uniform_reward

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 21


def adoption_curve(
    population: Population, budgets: Iterable[float] | None = None, **options: Any
) -> pd.DataFrame:
    """Plan for each budget, and tabulate `budget`, `spent` and `adopters`.

    Each row is the best plan found within its budget, a smaller budget's plan and the beginning
    of a larger one's included, so the curve never falls.

    Args:
        population: Who plays.
        budgets: Default: 21 even steps from 0 to the cost of winning everyone.
        **options: Those of `targeted_reward`, where `method` may also be "uniform". A time limit
            holds for each budget.
    """
    import pandas as pd

    if "budget" in options:
        raise InputError("a curve takes several budgets: give budgets=[...]")
    uniform = options.get("method") == "uniform"
    if uniform:
        del options["method"]

    def plan(budget: float | None) -> Plan:
        return (uniform_reward if uniform else targeted_reward)(
            population, budget=budget, **options
        )

    plans = []
    if budgets is None:
        plans.append(plan(None))
        steps = np.linspace(0.0, plans[0].total_cost, _POINTS).tolist()
    else:
        steps = [checked_number("a budget", budget) for budget in budgets]
    steps = sorted(set(steps))
    plans += [plan(budget) for budget in steps[: len(steps) - len(plans)]]
    points = [(p.total_cost, p.adopters) for p in plans]
    points += [tuple(row) for p in plans if p.guaranteed for row in p.curve().to_numpy().tolist()]
    points.sort(key=lambda point: (-point[1], point[0]))
    rows = [(budget, *next(p for p in points if p[0] <= budget)) for budget in steps]
    return pd.DataFrame(rows, columns=["budget", "spent", "adopters"]).astype({"adopters": int})
