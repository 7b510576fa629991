"""Plans for uncertain thresholds: what they win, whether their claims hold, and how they scale.

`python -m benchmarks.uncertainty PART...` runs some of instances, seeds and scale.
"""

import functools
import heapq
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
# The mean share of adopters, in percent, that projected gradient ascent reached in a prototype.
PROTOTYPE = {
    ("facebook_food", 0.05, 4): 63.9,
    ("facebook_food", 0.05, 8): 72.4,
    ("facebook_food", 0.15, 4): 56.9,
    ("facebook_food", 0.15, 8): 66.9,
    ("facebook_tvshow", 0.05, 35): 31.3,
    ("facebook_tvshow", 0.05, 70): 62.3,
    ("facebook_tvshow", 0.15, 35): 33.5,
    ("facebook_tvshow", 0.15, 70): 55.0,
    ("twitch_engb", 0.05, 6): 12.9,
    ("twitch_engb", 0.05, 12): 63.4,
    ("twitch_engb", 0.15, 6): 19.8,
    ("twitch_engb", 0.15, 12): 93.8,
}


def warm_up():
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45, uncertainty=0.1)
    mc.verify_plan(club, mc.targeted_reward(club, budget=1, effort=0.1), runs=1)


def instances():
    """The share of adopters that each plan claims, and that the simulator finds in other draws."""
    figures = "Prototype", "By degree", "Claimed", "Replayed", "Standard errors apart"
    header("Network", "Uncertainty", "Budget", *figures, "Processor s")
    shares = []
    # A seed for each, or the sampling errors on one network would all lean the same way.
    for seed, ((name, uncertainty, budget), prototype) in enumerate(PROTOTYPE.items()):
        population = real(name, "middle").replace(uncertainty=uncertainty)
        began = time.process_time()
        plan = mc.targeted_reward(population, budget=budget, time_limit=SECONDS, seed=seed)
        seconds = time.process_time() - began
        replayed = mc.verify_plan(population, plan, runs=1000).forecast
        assert plan.total_cost <= budget
        error = math.hypot(plan.forecast.standard_error, replayed.standard_error)
        apart = (plan.expected_adopters - replayed.expected_adopters) / error
        forecasts = plan.baselines["paying by degree"], plan.forecast, replayed
        shares.append([prototype, *(100 * f.expected_adopters / plan.agents for f in forecasts)])
        cells = (f"{share:.1f}" for share in shares[-1])
        row(name, uncertainty, budget, *cells, f"{apart:+.1f}", f"{seconds:.0f}")
    row("Mean", "", "", *(f"{share:.1f}" for share in np.mean(shares, axis=0)), "", "")


def greedy_seeds(graph, count, trials):
    """Lazy greedy selection (CELF) on CyNetDiff's linear threshold model."""
    from cynetdiff.utils import networkx_to_lt_model

    model, number = networkx_to_lt_model(graph, rng=np.random.default_rng(0))

    def gain(seeds, node):
        return model.compute_marginal_gains(seeds, [number[node]], trials)[1]

    seeds, queue = [], [(-gain([], node), 0, node) for node in graph]
    heapq.heapify(queue)
    while len(seeds) < count:
        _, known_at, node = heapq.heappop(queue)
        if known_at == len(seeds):
            seeds.append(node)
        else:
            heapq.heappush(queue, (-gain([number[s] for s in seeds], node), len(seeds), node))
    return dict.fromkeys(seeds, 1.0)


def our_rewards(population, **terms):
    return mc.targeted_reward(population, effort=0.2, **terms).rewards


def under_uniform_thresholds(network, rewards, draws=1000):
    """The mean adopters and their standard error, by neither tool's code."""
    rng, counts = np.random.default_rng(1), []
    shares = sparse.diags_array(1 / np.maximum(network.degree, 1)) @ network.influence()
    paid = np.array([rewards.get(label, 0.0) for label in network.labels])
    for _ in range(draws // 100):
        needed = rng.random((len(paid), 100)) - paid[:, None]
        before, adopted = None, needed < 0
        while not np.array_equal(before, adopted):
            before, adopted = adopted, shares @ adopted > needed
        counts += adopted.sum(axis=0).tolist()
    return f"{np.mean(counts):,.0f} ± {np.std(counts) / math.sqrt(draws):.0f}"


def seeds(count=50):
    """Thresholds uniform on (0, 1), which our planner knows only by their mean and spread."""
    header("Network", "Plan", "Adopters", "Seconds", "Processor s")
    for name, trials in (("facebook_food", 1000), ("facebook_tvshow", 100)):
        population = real(name, "middle").replace(threshold=0.5, uncertainty=math.sqrt(1 / 12))
        graph = population.network.to_graph().to_directed()
        ours = functools.partial(our_rewards, population)
        plans = {
            f"CyNetDiff, {trials:,} trials": functools.partial(greedy_seeds, graph, count, trials),
            "Ours, any amounts": functools.partial(ours, budget=count),
            "Ours, whole seeds": functools.partial(ours, budget=count, menu={1.0: 1.0}),
        }
        for title, plan in plans.items():
            began = time.process_time()
            seconds, rewards = timed(plan)
            times = f"{seconds:.1f}", f"{time.process_time() - began:.1f}"
            row(name, title, under_uniform_thresholds(population.network, rewards), *times)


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
    """The default aim and effort, each size in a process of its own."""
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
        for part in (instances, seeds, scale):
            if part.__name__ in parts or not parts:
                part()


if __name__ == "__main__":
    main(*sys.argv[1:])
