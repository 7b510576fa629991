"""The paper's nine experiments: three questions, each on three kinds of population."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

import mesa_coord as mc
from mesa_coord._util.errors import checked_count

from .generator import MIXES, paper_population
from .study import run_study

__all__ = ["compare_methods", "run_experiments"]

SIZES = {"size": range(20, 141, 20), "optimum": range(5, 16), "budget": [100]}
NETWORKS = 100
QUICK_SIZES = {"size": [20, 100], "optimum": [5, 10], "budget": [100]}
QUICK_NETWORKS = 3

# The paper gives no budgets. With these, INRO wins most of those who can be won.
LARGEST_BUDGET = {"best_response": 3.0, "imitation": 6.0, "mixed": 3.0}
BUDGET_STEPS = 12
EFFORT = 0.02  # of "refine", which makes some 9,000 plans here

# Small networks of imitators nearly always agree before any payment, which leaves "optimum" with
# little to compare. So "contested" draws many times as many, and keeps those that do not agree.
CONTESTED_SIZE = 15
CONTESTED_DRAWS = 30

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
    """Run the paper's experiments as a study, and return a row per plan.

    Each row's instance is `paper_population(size, rules, seed=seed)`, the same for all methods.

    Args:
        path: The file of the study, from which an interrupted run resumes.
        quick: Whether to run a few small networks only.
        seed: The seed of each point's first network. The others count up from it.
        processes: As for `run_study`.
        executor: As for `run_study`.
        progress: Whether to show a progress bar.

    Examples:
        >>> results = run_experiments("paper.jsonl", quick=True)  # doctest: +SKIP
    """
    sizes, networks = (QUICK_SIZES, QUICK_NETWORKS) if quick else (SIZES, NETWORKS)
    first = checked_count("the seed", seed)

    def grid(experiment: str, rules: object, size: object, count: int) -> dict[str, object]:
        seeds = range(first, first + count)
        return {"experiment": experiment, "rules": rules, "size": size, "seed": seeds}

    grids = [grid(experiment, list(MIXES), sizes[experiment], networks) for experiment in sizes]
    grids.append(grid("contested", "imitation", CONTESTED_SIZE, CONTESTED_DRAWS * networks))
    return run_study(
        paper_experiment, grids, path, processes=processes, executor=executor, progress=progress
    )


def paper_experiment(experiment: str, rules: str, size: int, seed: int) -> list[dict[str, Any]]:
    """Every method's plan for one network, at each budget if the experiment has budgets."""
    population = paper_population(size, rules, seed=seed)
    if experiment == "contested" and not _row(population, "degree", None, seed)["winnable"]:
        return []
    methods = ["inro", "ipro", "degree", "random", "refine"]
    if rules == "mixed":
        methods.remove("ipro")  # no potential function is known for a mix
    if experiment in ("optimum", "contested"):
        methods.append("optimal")
    budgets: list[float | None] = [None]
    if experiment == "budget":
        budgets = [*np.linspace(0, LARGEST_BUDGET[rules], BUDGET_STEPS + 1).tolist()]
    return [_row(population, method, budget, seed) for method in methods for budget in budgets]


def _row(population: mc.Population, method: str, budget: float | None, seed: int) -> dict[str, Any]:
    plan = mc.targeted_reward(population, method=method, budget=budget, seed=seed, effort=EFFORT)
    return {
        "method": method,
        "budget": budget,
        "total_reward": plan.total_reward,
        "reward_per_agent": plan.total_reward / plan.agents,
        "adopters": plan.adopters,
        "initial_adopters": plan.initial_adopters,
        "winnable": plan.agents - plan.initial_adopters - len(plan.unreachable),
        "unreachable": len(plan.unreachable),
        "proven_optimal": plan.proven_optimal,
    }


def compare_methods(results: pd.DataFrame) -> pd.DataFrame:
    """Each method against INRO, on the same networks, over all points of each experiment.

    Returns:
        A row per `experiment`, `rules` and `method`. `networks` counts those in which anyone can
        be won. `mean` is of the `measure`, over all networks. `ratio` is that mean over INRO's,
        and `low` and `high` bound its 95% confidence interval, from a paired bootstrap.

    Examples:
        >>> plans = pd.DataFrame({"method": ["inro", "degree"], "reward_per_agent": [0.1, 0.2]})
        >>> results = plans.assign(experiment="size", rules="mixed", size=20, seed=0, winnable=20)
        >>> compare_methods(results)["ratio"].tolist()
        [1.0, 2.0]
    """
    needed = ("experiment", "rules", "size", "seed", "method", "winnable", "reward_per_agent")
    if missing := [name for name in needed if name not in getattr(results, "columns", ())]:
        raise mc.InputError(f"these are no results of run_experiments: {missing[0]} is missing")
    names = ("experiment", "rules", "method", "networks", "measure", "mean", "ratio", "low", "high")
    return pd.DataFrame(_comparisons(results), columns=names)


def measure_of(experiment: str) -> str:
    """The column by which an experiment judges the methods."""
    return "adopters" if experiment == "budget" else "reward_per_agent"


def network_count(rows: pd.DataFrame) -> int:
    """How many networks lie behind these rows of one experiment and one kind of population."""
    return len(rows[["size", "seed"]].drop_duplicates())


def resampled_means(by_seed: pd.DataFrame) -> pd.DataFrame:
    """The means of the columns, for each of many bootstrap samples of the rows."""
    draws = np.random.default_rng(0).integers(len(by_seed), size=(_RESAMPLES, len(by_seed)))
    return pd.DataFrame(by_seed.to_numpy()[draws].mean(axis=1), columns=by_seed.columns)


def _comparisons(results: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for (experiment, rules), rows in results.groupby(["experiment", "rules"], sort=False):
        measure = measure_of(experiment)
        networks = network_count(rows[rows["winnable"] > 0])
        # Networks of one seed share their first points, so the seed is the unit to resample.
        by_seed = rows.pivot_table(measure, "seed", "method", sort=False)
        means = by_seed.mean()
        resampled = resampled_means(by_seed)
        ratios = resampled.div(resampled["inro"], axis=0)
        for method, ratio in (means / means["inro"]).items():
            interval = ratios[method].quantile([0.025, 0.975])
            yield experiment, rules, method, networks, measure, means[method], ratio, *interval
