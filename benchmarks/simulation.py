"""Cascades and activations on github easy, against NDlib, CyNetDiff and plain Mesa.

All times are processor time, and the least of some repeats, which leaves compiling out.
"""

import mesa
import networkx as nx
import numpy as np
from cynetdiff.utils import networkx_to_lt_model

import mesa_coord as mc
from mesa_coord.control.planners.cascade.kernels.spreading import offer
from mesa_coord.control.planners.cascade.monotone import adopter_count, fork
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms
from mesa_coord.engine.dynamics import dynamics_for

from .common import have_networks, header, real, row
from .noise_and_rounds import ndlib_thresholds, processor_time


class PlainAgent(mesa.Agent):
    """A decision-maker as one would write it without this package."""

    def __init__(self, model, threshold, rule, adopted):
        super().__init__(model)
        self.threshold, self.rule, self.adopted, self.neighbours = threshold, rule, adopted, []

    def utility(self, adopted):
        agreeing = sum(other.adopted == adopted for other in self.neighbours)
        return agreeing * (1 - self.threshold if adopted else self.threshold)

    def step(self):
        if self.rule == "best_response":
            share = sum(other.adopted for other in self.neighbours) / len(self.neighbours)
            self.adopted = share > self.threshold
        elif self.rule == "imitation":
            around = [self, *self.neighbours]
            self.adopted = max(around, key=lambda other: other.utility(other.adopted)).adopted


class PlainModel(mesa.Model):
    def __init__(self, graph, thresholds, rules, adopted):
        super().__init__(rng=0)
        self.people = [
            PlainAgent(self, *own) for own in zip(thresholds, rules, adopted, strict=True)
        ]
        for node, person in enumerate(self.people):
            person.neighbours = [self.people[other] for other in graph[node]]

    def step(self):
        self.random.choice(self.people).step()


def our_cascade(population, hubs):
    """Seconds and adopters: on the planners' kernel, and on the two-way simulator."""
    start, rewards = pose(population, Terms()).cascade, np.ones(len(hubs))
    cascades = [fork(start) for _ in range(20)]
    planning = min(processor_time(lambda c=c: offer(c, hubs, rewards))[0] for c in cascades)
    simulators = [dynamics_for(population) for _ in range(5)]
    for dynamics in simulators:
        dynamics.at_equilibrium()
        dynamics.offer(hubs, rewards)
    simulating = min(processor_time(lambda d=d: d.settle(population.size))[0] for d in simulators)
    assert simulators[0].adopters == adopter_count(cascades[0])
    return planning, simulating, cascades[0].agents["adopted"]


def ndlib_cascade(graph, thresholds, hubs):
    model = ndlib_thresholds(graph, thresholds, hubs.tolist())

    def run():
        while (step := model.iteration(node_status=False))["status_delta"][1]:
            pass
        return step["node_count"][1]

    return processor_time(run)


def cynetdiff_per_edge(graph, degree, hubs):
    """It draws its own thresholds, so count the edges out of its own adopters."""
    model, numbers = networkx_to_lt_model(graph.to_directed(), rng=0)
    model.set_seeds([numbers[hub] for hub in hubs.tolist()])
    degree, seconds = degree[sorted(numbers, key=numbers.get)], []
    for _ in range(20):
        model.reset_model()
        spent = processor_time(model.advance_until_completion)[0]
        seconds.append(spent / degree[list(model.get_activated_nodes())].sum())
    return min(seconds)


def activations(population, graph, thresholds, hubs, rules):
    """Activations per second from the hubs, ours until equilibrium and theirs for some seconds."""
    rules = np.random.default_rng(0).choice(rules, population.size).astype(object)
    rules[hubs] = "stubborn"
    adopted = (rules == "stubborn").tolist()
    ours = population.replace(strategy=rules.tolist(), start=np.where(adopted, "A", "B"))
    models = [mc.CoordinationModel(ours, rng=0) for _ in range(5)]
    seconds, run = min(
        (processor_time(m.run_to_equilibrium) for m in models), key=lambda pair: pair[0]
    )
    plain, count = PlainModel(graph, thresholds, rules, adopted), 300_000
    count //= 100 if "imitation" in rules else 1
    slow, _ = processor_time(lambda: [plain.step() for _ in range(count)], 2)
    return run.activations / seconds, count / slow


def on_github():
    population = real("github", "easy")
    graph = nx.from_scipy_sparse_array(population.network.influence())
    thresholds, degree = population.game.payoffs[:, 1, 1].tolist(), population.network.degree
    hubs = np.argsort(-degree, kind="stable")[:50]

    header(f"Work, on Mesa {mesa.__version__}", "Against", "Ours", "Theirs", "Ratio")
    turns = [  # in turns, so that both meet the same load on the machine
        (*our_cascade(population, hubs), *ndlib_cascade(graph, thresholds, hubs)) for _ in range(4)
    ]
    planning, simulating, slow = (min(turn[k] for turn in turns) for k in (0, 1, 3))
    adopted, adopters = turns[0][2], turns[0][4]
    assert abs(adopters - adopted.sum()) <= 0.001 * adopters  # NDlib adopts on a tie
    for name, seconds in (("planners' kernel", planning), ("two-way simulator", simulating)):
        figures = f"{1e3 * seconds:.1f} ms", f"{1e3 * slow:,.0f} ms", f"{slow / seconds:,.0f}×"
        row(f"Cascade, {name}", "NDlib", *figures)
    ours, theirs = planning / degree[adopted].sum(), cynetdiff_per_edge(graph, degree, hubs)
    figures = f"{1e9 * ours:.1f} ns", f"{1e9 * theirs:.1f} ns", f"{theirs / ours:.1f}×"
    row("Cascade per edge, planners' kernel", "CyNetDiff", *figures)
    for rules in (["best_response"], ["imitation"], ["best_response", "imitation"]):
        ours, theirs = activations(population, graph, thresholds, hubs, rules)
        figures = f"{ours:,.0f} per s", f"{theirs:,.0f} per s", f"{ours / theirs:,.0f}×"
        row(f"Random activations, {' and '.join(rules)}", "Plain Mesa", *figures)


def main():
    if have_networks():
        on_github()
