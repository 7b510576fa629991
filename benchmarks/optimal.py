"""What `optimal` proves within 60 s, and what that says of the heuristics."""

import statistics

import mesa_coord as mc
from mesa_coord.models import paper_population

from .common import have_networks, header, real, row, timed, warm_up

INSTANCES = (("facebook_food", "easy"), ("facebook_food", "hard"), ("github", "hard"))


def main():
    warm_up()
    on_the_papers_networks()
    if have_networks():
        header("Network", "Best plan", "Lower bound", "Gap", "Seconds")
        for instance in INSTANCES:
            seconds, plan = optimum(real(*instance))
            gap = "proven" if plan.proven_optimal else f"{plan.gap:.1%}"
            costs = f"{plan.total_reward:.4f}", f"{plan.lower_bound:.4f}"
            row(" ".join(instance), *costs, gap, f"{seconds:.0f}")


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
