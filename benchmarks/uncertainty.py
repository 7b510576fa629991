"""Plans for uncertain thresholds: what they win, whether their claims hold, and how they scale.

`python -m benchmarks.uncertainty PART...` runs some of instances, scale and payouts.
"""

import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np
from scipy import optimize, sparse

import mesa_coord as mc

from .common import have_networks, header, peak_gigabytes, real, row, timed
from .pilots import KINDS, PERIODS, Villages

SECONDS = 30
BUDGETS = {"facebook_food": (4, 8), "facebook_tvshow": (35, 70), "twitch_engb": (6, 12)}
INSTANCES = [
    (name, error, budget) for name in BUDGETS for error in (0.05, 0.15) for budget in BUDGETS[name]
]

SUBSIDIES = (0, 2.5, 5, 7.5, 10)
PAYOUT = 500
PILOTS = 2
EFFORT = 0.2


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
    costs = np.array([seconds, time.process_time() - began, peak_gigabytes()])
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


def pilot_of_subsidies(kind, run):
    """Fit a pilot of random subsidies in 60 villages, and plan by payout for 20 new ones."""
    largest = max(SUBSIDIES)
    effects = kind | {"offer_effect": 1.5 / largest, "hearsay": kind.get("hearsay", 0) / largest}
    pilot = Villages(2 * run, **effects)
    offered = pilot.rng.choice(SUBSIDIES, len(pilot.village))
    when = pilot.adoption(offered, PERIODS)[0]
    table = pilot.agents().assign(offered=offered, adopted=np.where(when < np.inf, when, np.nan))
    options = {"groups": "village", "offer": "offered", "randomised": True, "until": PERIODS}
    fit = mc.fit_thresholds(pilot.network(), table, **options)

    new = Villages(2 * run + 1, count=20, **effects)
    population = fit.model.population(new.network(), new.agents())
    terms = {"deadline": PERIODS, "seed": run}
    plan = mc.targeted_reward(population, payout=PAYOUT, effort=EFFORT, **terms)
    for_all = mc.uniform_reward(population, payout=PAYOUT, **terms)
    budgeted = mc.targeted_reward(population, budget=PAYOUT, effort=EFFORT, **terms)
    assert plan.payout <= PAYOUT

    def futures(offers):
        return new.adoption(offers, PERIODS, draws=500, seed=1) < np.inf

    def truly(offers):
        """What these offers add and pay out, in the same true futures."""
        adopted = futures(offers)
        return adopted.sum(axis=1).mean() - unpaid, (adopted @ offers).mean()

    everyone = np.ones(population.size)
    unpaid = futures(0 * everyone).sum(axis=1).mean()
    added, payout = truly(np.array([plan.rewards.get(i, 0.0) for i in population.labels]))
    same = optimize.brentq(lambda each: truly(each * everyone)[1] - payout, 0, largest, xtol=1e-3)
    modelled = budgeted.added, for_all.added, plan.added
    return *modelled, truly(same * everyone)[0], added, payout


def payouts():
    """What a payout adds: in the model, and in the truth against one subsidy that pays as much."""
    modelled = "As a budget", "One subsidy", "Planned"
    header("Truth", *modelled, "One subsidy, truly", "Planned, truly", "True payout", "Least ratio")
    for name in ("Influence", "Likeness alone", "Both", "Hearsay"):
        results = np.array([pilot_of_subsidies(KINDS[name], run) for run in range(PILOTS)])
        least = (results[:, [2, 4]] / results[:, [1, 3]]).min()
        row(name, *(f"{mean:.1f}" for mean in results.mean(axis=0)), f"{least:.3f}")


def main(*parts):
    warm_up()
    for part in (instances, scale, payouts):
        if (part.__name__ in parts or not parts) and (part is payouts or have_networks()):
            part()


if __name__ == "__main__":
    main(*sys.argv[1:])
