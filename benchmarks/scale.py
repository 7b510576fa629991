"""INRO and the uniform reward on up to a million agents, each size in a process of its own."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import mesa_coord as mc
from mesa_coord.models import paper_population

from .common import header, row, timed, warm_up


def measure(size, rules):
    warm_up()
    population = paper_population(size, rules)
    if rules != "best_response":  # settling is simulation, and is not what is timed here
        population = population.replace(start=mc.simulate(population).state)
    inro, plan = timed(lambda: mc.targeted_reward(population, method="inro"), repeats=2)
    uniform, _ = timed(lambda: mc.uniform_reward(population))
    assert plan.adopters == size - len(plan.unreachable)
    return inro, uniform, len(plan.rewards), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main():
    header("Rules", "Agents", "Paid", "INRO s", "Times the last", "Uniform s", "Peak GB")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for rules, sizes in (("best_response", (10**5, 10**6)), ("mixed", (10**3, 10**4))):
            last = None
            for size in sizes:
                inro, uniform, paid, kilobytes = pool.submit(measure, size, rules).result()
                growth, last = f"{inro / last:.1f}" if last else "", inro
                figures = f"{inro:.2f}", growth, f"{uniform:.2f}", f"{kilobytes / 2**20:.2f}"
                row(rules, f"{size:,}", f"{paid:,}", *figures)
