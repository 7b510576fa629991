"""What the same money would win without a planner."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats
from ..worlds.outcomes import Forecast
from ..worlds.worlds import JUDGING
from .point_estimate import by_degree
from .problem import Problem


def baselines(problem: Problem, rewards: Floats, forecast: Forecast) -> dict[str, Forecast]:
    """The forecasts for no payment, and for paying by degree with the margin that suits it best."""
    worlds, seed = problem.worlds, problem.seed
    count = max(worlds.forecast_draws // 4, 64)
    unpaid = worlds.forecast(np.zeros(len(rewards)), seed, count) if rewards.any() else forecast
    if problem.obstacle:
        return {"no payment": unpaid}
    plans = by_degree(problem, budget=problem.offers.total(rewards), coverage=None, confidence=None)
    best = max(plans, key=lambda r: worlds.tally(r, (seed, JUDGING), count // 4).worth.sum())
    return {"no payment": unpaid, "paying by degree": worlds.forecast(best, seed, count)}
