"""Planning for up to a million agents, each size in a process of its own."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mesa_coord as mc
from mesa_coord.models import paper_population

from .common import header, peak_gigabytes, row, timed

LARGE = (10**5, 10**6)


def best_responders(size):
    return paper_population(size, "best_response")


def thresholds(size, highest):
    drawn = np.random.default_rng(0).uniform(0, highest, size)
    return mc.Population(best_responders(size).network, threshold=drawn)


KINDS = {
    "The paper's best-responders": (best_responders, "inro", LARGE),
    "Hard thresholds": (lambda size: thresholds(size, 1), "inro", LARGE),
    "The paper's mixed": (lambda size: paper_population(size, "mixed"), "refine", (10**4, *LARGE)),
}


def measure(kind, size):
    make, method, _ = KINDS[kind]
    mc.targeted_reward(make(200), method=method)  # loads the kernels
    population = make(size)
    seconds, plan = timed(lambda: mc.targeted_reward(population, method=method))
    assert plan.adopters == size - len(plan.unreachable)
    return seconds, plan.total_cost, peak_gigabytes()


def main(kinds=KINDS):
    header("Population", "Method", "Agents", "Cost", "Seconds", "Growth", "Peak GB")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for kind in kinds:
            _, method, sizes = KINDS[kind]
            last = None
            for size in sizes:
                seconds, cost, peak = pool.submit(measure, kind, size).result()
                growth, last = f"{seconds / last:.1f}×" if last else "", seconds
                figures = f"{cost:,.4f}", f"{seconds:.1f}", growth, f"{peak:.2f}"
                row(kind, method, f"{size:,}", *figures)
