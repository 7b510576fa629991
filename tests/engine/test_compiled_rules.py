"""A compiled rule takes the trajectory of its plain self, or is refused in a sentence."""

import functools
import math
import pickle
import random

import mesa
import networkx as nx
import numpy as np
import pytest
from populations import random_graph

import mesa_coord as mc
from mesa_coord.engine.compiler import translation
from mesa_coord.engine.drawing import RuleGenerator

SELECTION = 0.3
NEEDS = np.arange(14) % 3
OPPOSITE = ("B", "A")


def fitness(agent, base=1.0):
    return math.exp(base + SELECTION * agent.utility())


def by_fitness(agent):
    near = agent.neighbours
    if not near:
        return agent.choice
    odds = [fitness(other) * agent.weight(other) for other in near]
    total = sum(odds)
    return agent.rng.choice(near, p=[one / total for one in odds]).choice


def by_panel(agent, q=2):
    if len(agent.neighbours) < q or agent.rng.normal(0.0, 1.0) > 1.5:
        return agent.choices[agent.rng.integers(len(agent.choices))]
    panel = agent.rng.choice(agent.neighbours, q, replace=False)
    if any(other.choice == "A" and agent.rng.random() < SELECTION for other in panel):
        return "A"
    return "B" if all(other.choice in OPPOSITE[:1] for other in panel) else agent.choice


def by_counts(agent):
    if agent.population_counts()["A"] > 9 and agent.other(3) != agent:
        return "B"
    friends = sum(1 for near in agent.neighbours for far in near.neighbours if far.choice == "A")
    enough = agent.neighbour_counts()["A"] + agent.reward + friends / 8 > NEEDS[agent.label]
    return "A" if enough or agent.utility("A") > agent.degree + agent.tolerance else agent.choice


def by_the_best(agent):
    around = agent.neighbours[:3] + [agent]  # noqa: RUF005
    if len({other.choice for other in around}) == 1:
        return agent.choice
    earnings = {"A": 0.0, "B": 0.0}
    for other in around:
        earnings[other.choice] += other.utility()
    if agent.rng.normal(scale=2.0) > earnings["A"]:
        counts = agent.neighbour_counts()
        return min(counts, key=counts.get)
    odds = np.array([1.0 + other.degree for other in around])
    rival = around[agent.rng.choice(len(odds), p=odds / odds.sum())]
    return max([rival, agent], key=lambda other: other.utility()).choice


class Leaning(mc.Strategy):
    def __init__(self, bias):
        self.bias = bias

    def choose(self, agent):
        counts = agent.neighbour_counts()
        return "A" if counts["A"] + self.bias >= max(counts.values()) else "B"


class FastLeaning(Leaning):
    choose = mc.compiled(Leaning.choose)


PAIRS = {
    "by_fitness": (by_fitness, mc.compiled(by_fitness)),
    "by_panel": (functools.partial(by_panel, q=3), functools.partial(mc.compiled(by_panel), q=3)),
    "by_counts": (by_counts, mc.compiled(by_counts)),
    "by_the_best": (by_the_best, mc.compiled(by_the_best)),
    "leaning": (Leaning(0.5), FastLeaning(0.5)),
}
SCHEDULERS = [None, mc.ShuffledActivation(), mc.SynchronousActivation()]


@pytest.mark.parametrize("name", PAIRS)
def test_a_compiled_rule_takes_the_trajectory_of_its_plain_self(name):
    switches = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, 14, directed=seed % 2, weighted=True, degree=5)
        settings = {"threshold": rng.random(14), "start": rng.choice(["A", "B"], 14)}
        others = dict.fromkeys(range(seed % 4), "imitation" if seed % 8 < 4 else Leaning(0))
        options = {"rewards": rng.choice([0, 0, 0, 0, 0.5, 1], 14), "max_activations": 280}
        runs = []
        for rule in PAIRS[name]:
            erring = mc.with_mistakes(rule, 0.05 * (seed % 5 == 0))
            rules = dict.fromkeys(graph, erring) | others
            population = mc.Population.from_graph(
                graph, weight="weight", strategy=rules, **settings
            )
            scheduler = SCHEDULERS[seed % 3]
            runs.append(
                mc.simulate(population, seed=seed, scheduler=scheduler, log=True, **options)
            )
        assert runs[0] == runs[1]
        assert runs[0].log.equals(runs[1].log)
        switches += runs[0].switches
    assert switches > 50


def ring(rule, **settings):
    return mc.Population.from_graph(nx.cycle_graph(100), strategy=rule, **settings)


def test_a_changed_parameter_counts_at_once_and_compiles_nothing():
    chance = 0.0

    @mc.compiled
    def spontaneous(agent):
        return 1 if agent.rng.random() < chance else -1

    run = mc.Coordination(mesa.Model(rng=1), ring(spontaneous, choices=(1, -1)))
    run.step(2000)
    kept = len(translation._entries)
    assert run.adopters == 0
    chance = 1.0
    run.activate(5)
    assert run.adopters == 1
    run.step(2000)
    assert (run.adopters, len(translation._entries)) == (100, kept)


def test_a_rule_without_source_is_compiled_anew_for_a_changed_variable():
    scope = {"NEEDED": 1}
    exec("def rule(a): return 'A' if a.neighbour_counts()['A'] >= NEEDED else 'B'", scope)
    population = ring(mc.compiled(scope["rule"]), start={0: "A", 1: "A"})
    assert mc.simulate(population).adopters == 100
    scope["NEEDED"] = 3
    assert mc.simulate(population).adopters == 0


MODEL = mesa.Model()
TABLE = {"needed": 1}
DICE = np.random.default_rng(0)


def sorting(agent):
    near = agent.neighbours
    return str(near[0].degree).zfill(agent)


def misspelt(agent):
    return agent.neighbors[0].choice


REFUSED = {
    r"variable MODEL is a Model": lambda agent: "A" if MODEL.steps else "B",
    r"variable TABLE is a dict": lambda agent: "A" if TABLE["needed"] else "B",
    r"draws from DICE": lambda agent: "A" if DICE.random() < 0.5 else "B",
    r"draws from random": lambda agent: random.choice("AB"),
    r"draws from np.random": lambda agent: "A" if np.random.rand() < 0.5 else "B",  # noqa: NPY002
    r"line \d+ uses the agent's memory": lambda agent: agent.memory["last"],
    r"uses the agent's utility, which needs": lambda agent: "A" if agent.utility() else "B",
    r"must return just one of 'A', 'B'": lambda agent: "a",
    r"line \d+, `return str\(near": sorting,
    r"line \d+, `return agent.neighbors.*namely agent.neighbors": misspelt,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_compiled_or_would_go_stale_is_refused_by_name(message):
    with pytest.raises(mc.InputError, match=f"cannot be compiled: .*{message}"):
        mc.simulate(ring(mc.compiled(REFUSED[message])))


class Heated(mesa.Model):
    level = 0.0

    @property
    def share(self):
        return self.coordination.adopters / 10

    @mc.compiled
    def by_level(self, agent):
        return "A" if agent.rng.random() < self.level else "B"

    @mc.compiled
    def by_share(self, agent):
        return "A" if agent.rng.random() < self.share else "B"


def test_a_compiled_method_of_a_model_follows_the_models_numbers():
    model = Heated(rng=0)
    run = mc.Coordination(model, ring(model.by_level))
    for model.level in (0.0, 1.0, 0.0):
        run.step(5000)
        assert run.adopters == model.level * run.size


def test_what_the_run_itself_changes_is_not_compiled_in():
    model = Heated(rng=0)
    run = mc.Coordination(model, ring("stubborn"))
    now = run.choice_numbers
    for message, rule in {
        "self.share is a property": model.by_share,
        "now shows the choices": mc.compiled(lambda agent: "A" if now[0] else "B"),
    }.items():
        run.change(strategy=rule)
        with pytest.raises(mc.InputError, match=message):
            run.step()


def test_an_error_in_compiled_code_comes_through():
    @mc.compiled
    def third(agent):
        return agent.neighbours[2].choice

    with pytest.raises(IndexError, match="neighbour"):
        mc.simulate(ring(third))


def test_a_model_with_a_compiled_rule_can_be_pickled_and_planned_for():
    population = ring(PAIRS["leaning"][1], start={0: "A"})
    assert mc.check(population).coordinating
    assert mc.targeted_reward(population, method="inro").guaranteed
    graph = nx.gnm_random_graph(14, 40, seed=0)
    nx.set_edge_attributes(graph, 2.0, "weight")
    rule = PAIRS["by_fitness"][1]
    settings = {"strategy": rule, "threshold": 0.5, "start": ["A", "B"] * 7}
    model = mc.CoordinationModel(
        mc.Population.from_graph(graph, weight="weight", **settings), rng=1
    )
    model.step()
    twin = pickle.loads(pickle.dumps(model))
    assert twin.run_to_equilibrium() == model.run_to_equilibrium()
    assert twin.coordination._runner.dynamics.in_kernels


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.random(),
        lambda rng: rng.integers(7),
        lambda rng: rng.integers(-3, 1 << 30),
        lambda rng: rng.integers(300, size=4),
        lambda rng: rng.integers(3, 9, 2, endpoint=True),
        lambda rng: rng.choice(["A", "B", "C"]),
        lambda rng: rng.choice(5, p=[0.1, 0, 0.2, 0.3, 0.4]),
        lambda rng: rng.choice(50, p=[0.02] * 50),
        lambda rng: rng.choice([4, 5, 6, 7], size=3),
        lambda rng: rng.choice(6, 4, replace=False),
    ],
)
def test_the_quick_draws_are_numpys(draw):
    plain = np.random.default_rng(1)
    quick = RuleGenerator(np.random.default_rng(1).bit_generator)
    assert np.array_equal([draw(quick) for _ in range(200)], [draw(plain) for _ in range(200)])
