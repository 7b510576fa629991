"""Plans for uncertain thresholds: what they win, whether their claims hold, and how they scale.

`python -m benchmarks.uncertainty PART...` runs instances or scale alone.
"""

import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np
from scipy import sparse

import mesa_coord as mc

from .common import have_networks, header, real, row, timed

SECONDS = 30
BUDGETS = {"facebook_food": (4, 8), "facebook_tvshow": (35, 70), "twitch_engb": (6, 12)}
INSTANCES = [
    (name, error, budget) for name in BUDGETS for error in (0.05, 0.15) for budget in BUDGETS[name]
]


def warm_up():
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45, uncertainty=0.1)
    mc.verify_plan(club, mc.targeted_reward(club, budget=1, effort=0.1), runs=1)


def instances():
    """The share of adopters that each plan claims, and that the simulator finds in other draws."""
    figures = "By degree", "Claimed", "Replayed", "Standard errors apart"
    header("Network", "Uncertainty", "Budget", *figures, "Processor s")
    shares = []
    # A seed for each, or the sampling errors on one network would all lean the same way.
    for seed, (name, uncertainty, budget) in enumerate(INSTANCES):
        population = real(name, "middle").replace(uncertainty=uncertainty)
        began = time.process_time()
        plan = mc.targeted_reward(population, budget=budget, time_limit=SECONDS, seed=seed)
        seconds = time.process_time() - began
        replayed = mc.verify_plan(population, plan, runs=1000).forecast
        assert plan.total_cost <= budget
        error = math.hypot(plan.forecast.standard_error, replayed.standard_error)
        apart = (plan.expected_adopters - replayed.expected_adopters) / error
        forecasts = plan.baselines["paying by degree"], plan.forecast, replayed
        shares.append([100 * f.expected_adopters / plan.agents for f in forecasts])
        cells = (f"{share:.1f}" for share in shares[-1])
        row(name, uncertainty, budget, *cells, f"{apart:+.1f}", f"{seconds:.0f}")
    row("Mean", "", "", *(f"{share:.1f}" for share in np.mean(shares, axis=0)), "", "")


def copies(population, count):
    """A random lift: each agent `count` times, and each edge as a matching of the copies."""
    ends, rng = sparse.triu(population.network.influence()).tocoo(), np.random.default_rng(0)
    size, copy = population.size, np.arange(count)
    sources = ends.row[:, None] + size * copy
    targets = ends.col[:, None] + size * rng.permuted(np.tile(copy, (ends.nnz, 1)), axis=1)
    edges = (np.ones(sources.size), (sources.ravel(), targets.ravel()))
    matrix = sparse.csr_array(edges, shape=(size * count,) * 2)
    thresholds = np.tile(population.game.payoffs[:, 1, 1], count)
    return mc.Population.from_matrix(matrix + matrix.T, threshold=thresholds)


def measure(count):
    warm_up()
    population = copies(real("github", "middle"), count).replace(uncertainty=0.1)
    began = time.process_time()
    seconds, plan = timed(lambda: mc.targeted_reward(population))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    costs = np.array([seconds, time.process_time() - began, gigabytes])
    by_degree = plan.baselines["paying by degree"].expected_adopters
    return plan.agents, plan.total_cost, plan.expected_adopters, by_degree, costs


def scale():
    """The default goal and effort, each size in a process of its own."""
    header("Agents", "Cost", "Expected", "By degree", "Seconds", "Processor s", "Peak GB")
    context, costs = multiprocessing.get_context("spawn"), []
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for *outcome, cost in pool.map(measure, (1, 10)):
            costs.append(cost)
            row(*(f"{figure:,.0f}" for figure in outcome), *(f"{figure:.3g}" for figure in cost))
    row("Times", "", "", "", *(f"{ratio:.1f}" for ratio in costs[1] / costs[0]))


def main(*parts):
    if have_networks():
        warm_up()
        for part in (instances, scale):
            if part.__name__ in parts or not parts:
                part()


if __name__ == "__main__":
    main(*sys.argv[1:])
