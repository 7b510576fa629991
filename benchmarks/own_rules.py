"""Rules written in plain Python, against their built-in twins and against plain Mesa.

All times are processor time, and the least of some repeats in turns, which leaves compiling out.
"""

import math
import time
from functools import partial

import mesa
import networkx as nx
import numpy as np

import mesa_coord as mc

from .common import header, row

MISTAKES, TEMPERATURE = 0.05, 1.0


def contagion(agent):
    return "A" if agent.neighbour_counts()["A"] >= 3 else "B"


def looping(agent):
    return "A" if sum(other.choice == "A" for other in agent.neighbours) >= 3 else "B"


def restless_majority(agent):
    if agent.rng.random() < MISTAKES:
        return "B" if agent.choice == "A" else "A"
    return "A" if agent.neighbour_counts()["A"] > agent.degree / 2 else "B"


def voter(agent):
    neighbours = agent.neighbours
    return neighbours[int(agent.rng.random() * len(neighbours))].choice


class Person(mesa.Agent):
    """The same rules as one would write them without this package."""

    def restless_majority(self):
        if self.random.random() < MISTAKES:
            self.choice = "B" if self.choice == "A" else "A"
        else:
            adopters = sum(other.choice == "A" for other in self.neighbours)
            self.choice = "A" if adopters > len(self.neighbours) / 2 else "B"

    def voter(self):
        self.choice = self.random.choice(self.neighbours).choice

    def logit(self):
        adopters = sum(other.choice == "A" for other in self.neighbours)
        lead = adopters - 0.5 * len(self.neighbours)
        chance = (1 + math.tanh(lead / TEMPERATURE / 2)) / 2
        self.choice = "A" if self.random.random() < chance else "B"


def plain_model(graph, start):
    model = mesa.Model(rng=0)
    people = [Person(model) for _ in graph]
    for node, person in enumerate(people):
        person.choice, person.neighbours = start[node], [people[other] for other in graph[node]]
    return model


def compare(name, against, ours, theirs, repeats=5):
    """Print a row, and return both results."""
    seconds, results = [math.inf, math.inf], [None, None]
    for _ in range(repeats):
        for k, work in enumerate((ours, theirs)):
            began = time.process_time()
            results[k] = work()
            seconds[k] = min(seconds[k], time.process_time() - began)
    row(name, against, *(f"{1e3 * s:,.1f} ms" for s in seconds), f"{seconds[0] / seconds[1]:.2f}×")
    return results


def both(work, *populations):
    return [lambda population=population: work(population) for population in populations]


def a_counting_rule():
    graph = nx.barabasi_albert_graph(30_000, 5, seed=0)
    twin = mc.Population.from_graph(graph, needed=3, price=3)
    own, seeds = twin.replace(strategy=contagion), 3.0 * (np.arange(30_000) % 30 == 0)
    runs = both(lambda population: mc.simulate(population, rewards=seeds), own, twin)
    ours, theirs = compare("A counting rule, 30,000 agents: a run", "`needed=3`", *runs, 15)
    assert ours == theirs
    slow = partial(mc.simulate, twin.replace(strategy=looping), rewards=seeds)
    assert compare("The same as a loop over neighbours", "`needed=3`", slow, runs[1], 2)[0] == ours


def a_plan():
    graph = nx.watts_strogatz_graph(30_000, 8, 0.3, seed=0)
    twin = mc.Population.from_graph(graph, needed=3, price=3)
    for method, repeats in (("inro", 5), ("refine", 1)):
        plans = both(
            lambda p, method=method: mc.targeted_reward(p, method=method, menu="price", effort=0.1),
            twin.replace(strategy=contagion),
            twin,
        )
        ours, theirs = compare(f"The same: a plan by `{method}`", "`needed=3`", *plans, repeats)
        row("Its cost", "`needed=3`", ours.total_cost, theirs.total_cost, "")
        assert ours.guaranteed


def among_imitators():
    rng, graph = np.random.default_rng(0), nx.barabasi_albert_graph(3000, 5, seed=0)
    alike = mc.Population.from_graph(
        graph, strategy="imitation", threshold=rng.random(3000), start=rng.choice(["A", "B"], 3000)
    )
    mixed = alike.replace(strategy=["imitation"] * 2999 + [contagion])
    compare("One own rule among 3,000 imitators", "Imitators", *both(mc.simulate, mixed, alike), 20)


def with_noise():
    graph = nx.barabasi_albert_graph(3000, 5, seed=0)
    start = np.random.default_rng(0).choice(["A", "B"], 3000).tolist()
    population = mc.Population.from_graph(graph, threshold=0.5, start=start)

    def sweep(model, method, sweeps=10):
        return lambda: [model.agents.shuffle_do(method) for _ in range(sweeps)]

    # Each run starts afresh, so it includes its setting up.
    for rule, sweeps in ((restless_majority, 100), (voter, 100)):
        run = partial(
            mc.simulate,
            population.replace(strategy=rule),
            scheduler=mc.ShuffledActivation(),
            max_activations=3000 * sweeps,
        )
        plain = sweep(plain_model(graph, start), rule.__name__, sweeps)
        compare(f"{sweeps} sweeps of `{rule.__name__}`", "Plain Mesa", run, plain)
    model = mc.CoordinationModel(population.replace(strategy=mc.Logit(TEMPERATURE)), rng=0)
    plain = sweep(plain_model(graph, start), "logit")
    compare('`shuffle_do("step")` with `Logit`', "Plain Mesa", sweep(model, "step"), plain)
    model = mc.CoordinationModel(population.replace(strategy=voter), rng=0)
    plain = sweep(plain_model(graph, start), "voter")
    compare('`shuffle_do("step")` with `voter`', "Plain Mesa", sweep(model, "step"), plain)


def main():
    header(f"Own rules, on Mesa {mesa.__version__}", "Against", "Ours", "Theirs", "Ratio")
    a_counting_rule()
    a_plan()
    among_imitators()
    with_noise()
