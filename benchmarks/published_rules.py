"""The four published models of `examples/`, against scripts in plain Mesa and NetworkX.

All times are processor time on one core, and the least of some repeats in turns. Each of our runs
starts afresh, and so includes its setting up. The plain scripts' agents are built beforehand.
"""

import multiprocessing
import random
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import mesa
import networkx as nx
import numpy as np

import mesa_coord as mc
from examples import coevolving_voter, death_birth, proportional_imitation, q_voter

from .common import header, peak_gigabytes, row

BENEFIT = 5
SELECTION = death_birth.SELECTION
TEMPTATION = proportional_imitation.TEMPTATION


class Person(mesa.Agent):
    """The rules as one would write them without this package."""

    def donation_payoff(self):
        helpers = 0
        for other in self.neighbours:
            helpers += other.choice == "C"
        return BENEFIT * helpers - (len(self.neighbours) if self.choice == "C" else 0)

    def death_birth(self):
        near = self.neighbours
        fitness = [1 - SELECTION + SELECTION * other.donation_payoff() for other in near]
        self.choice = self.random.choices(near, fitness)[0].choice

    def dilemma_payoff(self):
        helpers = 0
        for other in self.neighbours:
            helpers += other.choice == "C"
        return helpers if self.choice == "C" else TEMPTATION * helpers

    def imitate(self):
        other = self.random.choice(self.neighbours)
        self.next_choice = self.choice
        if other.choice != self.choice:
            lead = other.dilemma_payoff() - self.dilemma_payoff()
            most = TEMPTATION * max(len(self.neighbours), len(other.neighbours))
            if self.random.random() < lead / most:
                self.next_choice = other.choice

    def advance(self):
        self.choice = self.next_choice

    def q_voter(self, q=4, epsilon=0.3):
        random = self.random
        first = random.choice(self.neighbours).choice
        for _ in range(q - 1):
            if random.choice(self.neighbours).choice != first:
                if random.random() < epsilon:
                    self.choice = -self.choice
                return
        self.choice = first


def plain_model(neighbours, start, seed=0):
    model = mesa.Model(rng=seed)
    model.people = [Person(model) for _ in start]
    for person, near, choice in zip(model.people, neighbours, start, strict=True):
        person.choice = choice
        person.neighbours = [model.people[other] for other in near]
    return model


def in_turns(*works, repeats=5):
    """The least seconds of each piece of work, and its last result."""
    seconds = [float("inf")] * len(works)
    results = [None] * len(works)
    for _ in range(repeats):
        for place, work in enumerate(works):
            began = time.process_time()
            results[place] = work()
            seconds[place] = min(seconds[place], time.process_time() - began)
    return seconds, results


def sweeps(name, population, method, count, together=False):
    rule = population.strategies[0].function
    neighbours = [population.network.neighbours(i).tolist() for i in range(population.size)]
    start = [population.choices[number] for number in population.start]
    model = plain_model(neighbours, start)

    def plain():
        for person, choice in zip(model.people, start, strict=True):
            person.choice = choice
        for _ in range(count):
            if together:
                model.agents.do(method)
                model.agents.do("advance")
            else:
                model.agents.shuffle_do(method)

    def ours(strategy):
        scheduler = mc.SynchronousActivation() if together else mc.ShuffledActivation()
        host = mesa.Model(rng=0)
        run = mc.Coordination(host, population.replace(strategy=strategy), scheduler=scheduler)
        run.step(count * population.size)  # which goes on at a consensus, as the script does
        assert run.activations == count * population.size
        return run.counts

    (first,), _ = in_turns(partial(ours, rule), repeats=1)
    works = plain, partial(ours, rule.__wrapped__), partial(ours, rule)
    (theirs, written, compiled), results = in_turns(*works)
    assert results[1] == results[2]
    each = f"{1e6 * theirs / count / population.size:.2f} µs"
    ratios = (f"{theirs / seconds:.1f}×" for seconds in (written, compiled))
    row(name, each, *ratios, f"{first - compiled:.1f} s")


def three_rules():
    columns = "Plain Mesa, an activation", "Faster as written", "Compiled", "Compiling"
    header(f"Rule, on Mesa {mesa.__version__}", *columns)
    mc.simulate(q_voter.split(mc.with_mistakes("majority", 0.1)), max_activations=10)
    regular = mc.Population.from_graph(
        nx.random_regular_graph(4, 500, seed=0),
        strategy=death_birth.death_birth,
        choices=("C", "D"),
        payoffs=[[BENEFIT - 1, -1], [BENEFIT, 0]],
        start=["C", "D"] * 250,
    )
    sweeps("Death–birth, 500 agents of degree 4", regular, "death_birth", 200)
    graph = nx.barabasi_albert_graph(500, 2, seed=0)
    scale_free = proportional_imitation.half_cooperating(graph)
    sweeps("Proportional imitation in rounds, 500 agents", scale_free, "imitate", 400, True)
    sweeps("The q-voter, a complete graph of 300", q_voter.split(), "q_voter", 600)


def fixation(runs=10_000):
    size = death_birth.SIZE
    ring = [((i - 1) % size, (i + 1) % size) for i in range(size)]
    start = ["C"] + ["D"] * (size - 1)

    def plain():
        # One model serves all runs, which is quicker than a new one for each.
        model = plain_model(ring, start)
        fixed = 0
        for _ in range(runs):
            for person, choice in zip(model.people, start, strict=True):
                person.choice = choice
            cooperators = 1
            while 0 < cooperators < size:
                person = model.random.choice(model.people)
                cooperators -= person.choice == "C"
                person.death_birth()
                cooperators += person.choice == "C"
            fixed += cooperators == size
        return fixed / runs

    def ours(rule):
        population = death_birth.one_cooperator(BENEFIT, rule)
        table = mc.simulate_many(population, runs, until="consensus", cores=1, progress=False)
        return (table["adopters"] == size).mean()

    rule = death_birth.death_birth
    works = {
        "Plain Mesa": plain,
        "As written": partial(ours, rule.__wrapped__),
        "Compiled": partial(ours, rule),
    }
    seconds, results = in_turns(*works.values(), repeats=2)
    exact = death_birth.exact_fixation(BENEFIT)
    header(
        f"{runs:,} runs on a cycle of {size}", "Time", "Faster", f"Fixation, exactly {exact:.4f}"
    )
    for name, spent, share in zip(works, seconds, results, strict=True):
        error = (share * (1 - share) / runs) ** 0.5
        row(name, f"{spent:.3f} s", f"{seconds[0] / spent:.1f}×", f"{share:.4f} ± {error:.4f}")


def in_networkx(rewiring, size, steps):
    dice = random.Random(1)
    graph = nx.random_regular_graph(4, size, seed=dice)
    opinions = dict(zip(graph, ["A", "B"] * (size // 2), strict=True))
    for _ in range(steps):
        for voter in dice.choices(range(size), k=size):
            near = list(graph[voter])
            if not near:
                continue
            other = dice.choice(near)
            opinion = opinions[voter]
            if opinions[other] == opinion:
                continue
            if dice.random() >= rewiring:
                opinions[voter] = opinions[other]
                continue
            for _ in range(size):
                friend = dice.randrange(size)
                if opinions[friend] == opinion and friend != voter and friend not in near:
                    graph.remove_edge(voter, other)
                    graph.add_edge(voter, friend)
                    break


def coevolving(size=1000, steps=50):
    def ours(rewiring):
        model = coevolving_voter.CoevolvingVoters(rewiring, size, rng=1)
        for _ in range(steps):
            model.step()

    header(f"The coevolving voter, {steps} sweeps of {size:,}", "NetworkX", "Ours", "Ratio")
    for rewiring in (0.1, 0.3, 0.5):
        works = partial(in_networkx, rewiring, size, steps), partial(ours, rewiring)
        seconds, _ = in_turns(*works)
        times = (f"{1e3 * spent:.0f} ms" for spent in seconds)
        row(f"Rewiring {rewiring}", *times, f"{seconds[1] / seconds[0]:.2f}×")


def a_million(size=1_000_000):
    """Seconds for ten sweeps, and the peak of the whole process in GB."""
    rng = np.random.default_rng(0)
    sources = np.arange(5 * size, dtype=np.int32) % size  # so that everyone has a neighbour
    targets = rng.integers(size, size=5 * size, dtype=np.int32)
    population = mc.Population(
        mc.Network(range(size), sources, targets),
        strategy=death_birth.death_birth,
        choices=("C", "D"),
        payoffs=[[0.4, -0.1], [0.5, 0]],
    ).starting_from(rng.integers(2, size=size))
    mc.simulate(death_birth.one_cooperator(BENEFIT))
    (seconds,), _ = in_turns(partial(mc.simulate, population, max_activations=10 * size), repeats=1)
    return seconds, peak_gigabytes()


def main():
    three_rules()
    fixation()
    coevolving()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak = pool.submit(a_million).result()
    header("A million agents of mean degree 10", "Ten sweeps", "Peak memory")
    row("Death–birth, compiled", f"{seconds:.1f} s", f"{peak:.2f} GB")
