"""How much cheaper `refine` is than the paper's INRO, and how near to proven optima."""

import statistics

import numpy as np

import mesa_coord as mc
from mesa_coord.models import paper_population

from .common import have_networks, header, real, row, timed

NETWORKS = ("facebook_food", "facebook_tvshow", "twitch_engb", "github")
RULES = ("best_response", "imitation", "mixed")


def main():
    if have_networks():
        on_real_networks()
    on_the_papers_networks()
    against_optima()


def on_real_networks():
    header("Network", "Degree", "INRO", "Refine", "Its seconds", "Refine, 30 s", "Below INRO")
    savings = []
    for name in NETWORKS:
        for thresholds in ("easy", "hard"):
            population = real(name, thresholds)
            degree, inro = (mc.targeted_reward(population, method=m) for m in ("degree", "inro"))
            seconds, quick = timed(lambda: mc.targeted_reward(population))  # noqa: B023
            long = mc.targeted_reward(population, time_limit=30)
            assert mc.verify_plan(population, long).adopters == population.size
            saving = 1 - long.total_reward / inro.total_reward
            savings += [saving] * (thresholds == "hard")
            costs = [f"{plan.total_reward:.4f}" for plan in (degree, inro, quick, long)]
            row(f"{name} {thresholds}", *costs[:3], f"{seconds:.1f}", costs[3], f"{saving:.1%}")
    print(f"\nOn the hard ones, {statistics.fmean(savings):.1%} below INRO on average.")


def on_the_papers_networks():
    header("Rules", "Networks with anyone to win", "Total below INRO", "Mean seconds")
    for rules in RULES:
        populations = [paper_population(100, rules, seed=seed) for seed in range(100)]
        inro = [mc.targeted_reward(p, method="inro").total_reward for p in populations]
        seconds, refined = timed(lambda: [mc.targeted_reward(p) for p in populations])  # noqa: B023
        saving = 1 - sum(plan.total_reward for plan in refined) / sum(inro)
        row(
            rules,
            np.count_nonzero(inro),
            f"{saving:.1%}",
            f"{seconds / np.count_nonzero(inro):.2f}",
        )


def against_optima():
    header("Rules", "Agents", "Proven optima", "Refine equal", "Mean excess", "INRO's")
    mixes = {rules: [rules] for rules in ("best_response", "imitation", "rational_imitation")}
    mixes["all three"] = list(mixes)
    for name, rules in mixes.items():
        excess = []
        for seed in range(60):
            population = contested(20, rules, seed)
            best = mc.targeted_reward(population, method="optimal", effort=0, time_limit=2)
            if best.proven_optimal and best.total_cost > 0:
                plans = (mc.targeted_reward(population, method=m) for m in ("refine", "inro"))
                excess.append([plan.total_cost / best.total_cost - 1 for plan in plans])
        ours, theirs = np.array(excess).T
        row(name, 20, len(ours), (ours < 1e-4).sum(), f"{ours.mean():.2%}", f"{theirs.mean():.1%}")


def contested(size, rules, seed):
    """A sparse network of the paper's kind, whose stubborn adopters leave imitators to be won."""
    rng = np.random.default_rng(seed)
    return paper_population(size, "best_response", mean_degree=6, seed=seed).replace(
        threshold=rng.uniform(0.2, 0.9, size),
        strategy=["stubborn"] * 2 + rng.choice(rules, size - 2).tolist(),
        start=["A"] * 2 + ["B"] * (size - 2),
    )
