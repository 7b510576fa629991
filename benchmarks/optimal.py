"""What `optimal` proves within 60 s, and what that says of the heuristics."""

import statistics

import networkx as nx

import mesa_coord as mc
from mesa_coord.models import paper_population

from .common import have_networks, header, real, row, timed, warm_up

NETWORKS = ("facebook_food", "facebook_tvshow", "twitch_engb", "github")


def main():
    warm_up()
    on_the_papers_networks()
    gaps()


def gaps():
    header("Network", "Best plan", "Lower bound", "Gap", "Seconds")
    populations = {f"{name} hard": real(name, "hard") for name in NETWORKS if have_networks()}
    populations["les-miserables at 0.5"] = mc.Population.from_graph(
        nx.les_miserables_graph(), threshold=0.5
    )
    for name, population in populations.items():
        seconds, plan = optimum(population)
        gap = "Proven" if plan.proven_optimal else f"{plan.gap:.2%}"
        row(name, f"{plan.total_cost:.4f}", f"{plan.lower_bound:.4f}", gap, f"{seconds:.0f}")


def optimum(population):
    return timed(lambda: mc.targeted_reward(population, method="optimal", time_limit=60))


def on_the_papers_networks():
    header("Networks", "Proven", "Median s", "Longest s", "Bound below INRO", "Refine above bound")
    populations = [paper_population(100, "best_response", seed=seed) for seed in range(100)]
    seconds, plans = zip(*map(optimum, populations), strict=True)
    inro = [mc.targeted_reward(p, method="inro").total_reward for p in populations]
    refined = [mc.targeted_reward(p).total_reward for p in populations]
    for count in (20, 100):
        bound = sum(plan.lower_bound for plan in plans[:count])
        row(
            count,
            sum(plan.proven_optimal for plan in plans[:count]),
            f"{statistics.median(seconds[:count]):.1f}",
            f"{max(seconds[:count]):.1f}",
            f"{1 - bound / sum(inro[:count]):.1%}",
            f"{sum(refined[:count]) / bound - 1:.2%}",
        )
