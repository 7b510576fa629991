"""The paper's nine experiments: three questions, each on three kinds of population."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

import mesa_coord as mc
from mesa_coord.errors import checked_count

from .generator import paper_population
from .study import run_study

__all__ = ["compare_methods", "run_experiments"]

NETWORKS = 100
SIZES = {"size": range(20, 141, 20), "optimum": range(5, 16), "budget": [100]}
QUICK_NETWORKS = 3
QUICK_SIZES = {"size": [20, 40], "optimum": [5, 8], "budget": [30]}

# The paper gives no budgets. These reach about as far as INRO needs to win everyone.
LARGEST_BUDGET = {"best_response": 1.0, "imitation": 1.0, "mixed": 1.0}
BUDGET_STEPS = 10
EFFORT = 0.05

_RESAMPLES = 2000


def run_experiments(
    path: str | os.PathLike[str],
    *,
    quick: bool = False,
    seed: int = 0,
    processes: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the nine experiments as a study, and return a row per plan.

    Each row's instance is `paper_population(size, rules, seed=seed)`, the same for all methods.

    Args:
        path: The file of the study, from which an interrupted run resumes.
        quick: Whether to run a few small networks only.
        seed: The seed of each point's first network. The others count up from it.
        processes: As for `run_study`.
        executor: As for `run_study`.
        progress: Whether to show a progress bar.
    """
    sizes, networks = (QUICK_SIZES, QUICK_NETWORKS) if quick else (SIZES, NETWORKS)
    first = checked_count("the seed", seed)
    seeds = range(first, first + networks)
    grids = [
        {"experiment": name, "rules": list(LARGEST_BUDGET), "size": sizes[name], "seed": seeds}
        for name in sizes
    ]
    return run_study(
        paper_experiment, grids, path, processes=processes, executor=executor, progress=progress
    )


def paper_experiment(experiment: str, rules: str, size: int, seed: int) -> list[dict[str, Any]]:
    """Every method's plan for one network, at each budget if the experiment has budgets."""
    population = paper_population(size, rules, seed=seed)
    methods = ["inro", "degree", "random", "refine"]
    if rules != "mixed":  # no potential function is known for a mix
        methods.insert(1, "ipro")
    if experiment == "optimum":
        methods.append("optimal")
    budgets: list[float | None] = [None]
    if experiment == "budget":
        budgets = np.linspace(0, LARGEST_BUDGET[rules], BUDGET_STEPS + 1).round(12).tolist()
    return [_row(population, method, budget, seed) for method in methods for budget in budgets]


def _row(population: mc.Population, method: str, budget: float | None, seed: int) -> dict[str, Any]:
    plan = mc.targeted_reward(population, method=method, budget=budget, seed=seed, effort=EFFORT)
    return {
        "method": method,
        "budget": budget,
        "total_reward": plan.total_reward,
        "initial_adopters": plan.initial_adopters,
        "adopters": plan.adopters,
        "unreachable": len(plan.unreachable),
        "proven_optimal": plan.proven_optimal,
    }


def compare_methods(results: pd.DataFrame) -> pd.DataFrame:
    """Each method against INRO, on the same networks, over all points of each experiment.

    Returns:
        A row per experiment, rules and method. `mean` is of the `measure`, which is the total
        reward, or under a budget the adopters. `ratio` is that mean over INRO's, and `low` and
        `high` bound its 95% confidence interval, from a paired bootstrap over the seeds.
    """
    needed = ("experiment", "rules", "seed", "method", "total_reward", "adopters")
    if missing := [name for name in needed if name not in getattr(results, "columns", ())]:
        raise mc.InputError(f"these are no results of run_experiments: {missing[0]} is missing")
    columns = ["experiment", "rules", "method", "measure", "mean", "ratio", "low", "high"]
    return pd.DataFrame(_comparisons(results), columns=columns)


def measure_of(experiment: str) -> str:
    """The column by which an experiment judges the methods."""
    return "adopters" if experiment == "budget" else "total_reward"


def _comparisons(results: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for (experiment, rules), rows in results.groupby(["experiment", "rules"], sort=False):
        measure = measure_of(experiment)
        # Networks of one seed share their first points, so the seed is the unit to resample.
        by_seed = rows.pivot_table(measure, "seed", "method", sort=False)
        draws = np.random.default_rng(0).integers(len(by_seed), size=(_RESAMPLES, len(by_seed)))
        resampled = pd.DataFrame(by_seed.to_numpy()[draws].mean(axis=1), columns=by_seed.columns)
        ratios, means = resampled.div(resampled["inro"], axis=0), by_seed.mean()
        for method, ratio in (means / means["inro"]).items():
            interval = ratios[method].quantile([0.025, 0.975])
            yield experiment, rules, method, measure, means[method], ratio, *interval
