"""INRO and the uniform reward on up to a million agents, each size in a process of its own."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mesa_coord as mc
from mesa_coord.models import paper_population
from tests.references import settled

from .common import header, row, timed, warm_up

LARGE, SMALL = (10**5, 10**6), (10**3, 10**4)


def best_responders(size):
    return paper_population(size, "best_response")


def thresholds(size, highest):
    drawn = np.random.default_rng(0).uniform(0, highest, size)
    return mc.Population(best_responders(size).network, threshold=drawn)


def mixed(size):
    return settled(paper_population(size, "mixed"))  # settling is not timed


KINDS = {
    "The paper's best-responders": (best_responders, LARGE),
    "Easy thresholds": (lambda size: thresholds(size, 2 / 3), LARGE),
    "Hard thresholds": (lambda size: thresholds(size, 1), LARGE),
    "The paper's mixed": (mixed, SMALL),
}


def measure(kind, size):
    warm_up()
    population = KINDS[kind][0](size)
    inro, plan = timed(lambda: mc.targeted_reward(population, method="inro"), repeats=3)
    uniform, _ = timed(lambda: mc.uniform_reward(population))
    assert plan.adopters == size - len(plan.unreachable)
    return inro, uniform, len(plan.rewards), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main():
    header("Population", "Agents", "Paid", "INRO s", "Times the last", "Uniform s", "Peak GB")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for kind, (_, sizes) in KINDS.items():
            last = None
            for size in sizes:
                inro, uniform, paid, kilobytes = pool.submit(measure, kind, size).result()
                growth, last = f"{inro / last:.1f}" if last else "", inro
                figures = f"{inro:.2f}", growth, f"{uniform:.2f}", f"{kilobytes / 2**20:.2f}"
                row(kind, f"{size:,}", f"{paid:,}", *figures)
