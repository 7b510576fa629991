"""Logit choice, Fermi imitation, mistakes, and a user's rule that draws."""

import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from populations import any_population, club, in_python

import mesa_coord as mc
from mesa_coord.engine.noise import is_noisy, with_noise, without_noise
from mesa_coord.rules import RULES

SCHEDULERS = [None, mc.SequenceActivation(repeat=True), mc.SynchronousActivation()]


def noisy_population(seed):
    population, rng = any_population(seed), np.random.default_rng(seed)

    def noisy(strategy):
        rule = [strategy, mc.Logit(rng.choice([1e-4, 0.3])), mc.Fermi(0.2)][rng.integers(3)]
        return mc.with_mistakes(rule, rng.choice([0, 0.2]))

    return population.replace(strategy=[noisy(population.strategy_of(i)) for i in range(10)])


@pytest.mark.parametrize("seed", range(45))
def test_kernel_and_python_give_one_noisy_trajectory(seed):
    population = noisy_population(seed)
    assert population.compiled
    rewards = np.random.default_rng(seed).choice([0, 0, 0.1, 1], 10)
    options = {"scheduler": SCHEDULERS[seed % 3], "max_activations": 200, "rewards": rewards}
    fast, slow = (
        mc.simulate(p, seed=seed, log=True, **options) for p in (population, in_python(population))
    )
    assert (fast.outcome, fast.activations) == ("limit", 200)
    assert fast == slow
    assert fast.log.equals(slow.log)


@pytest.mark.parametrize("name", RULES)
def test_every_built_in_rule_is_its_kernel(name):
    rng = np.random.default_rng(0)
    graph = nx.cycle_graph(30, nx.DiGraph) if name == "copy" else nx.gnm_random_graph(30, 60, 0)
    population = mc.Population.from_graph(
        graph, strategy=name, threshold=rng.random(30), start=rng.choice(["A", "B"], 30)
    )
    assert population.compiled
    fast, slow = (mc.simulate(p, max_activations=200) for p in (population, in_python(population)))
    assert fast == slow
    assert (fast.switches > 0) == (name != "stubborn")


@pytest.mark.parametrize("seed", range(6))
def test_a_noisy_run_does_not_depend_on_the_length_of_a_step(seed):
    population = noisy_population(seed)
    options = {"scheduler": SCHEDULERS[seed % 3], "max_activations": 200, "log": True}
    model = mc.CoordinationModel(population, rng=seed, activations_per_step=7, **options)
    model.run_model()
    run = mc.simulate(population, seed=seed, **options)
    assert model.log.equals(run.log)
    assert model.run_to_equilibrium() == run
    assert not model.datacollector.get_model_vars_dataframe()["equilibrated"].any()


def gibbs_distance(graph, payoffs, temperature, activations, rewards=0.0, seed=0):
    """The total variation distance between the time spent in each state and its Gibbs weight."""
    size, choices = len(graph), len(payoffs)
    population = mc.Population.from_graph(
        graph,
        weight="weight",
        payoffs=payoffs,
        strategy=mc.Logit(temperature),
        choices=range(choices),
        start=0,
    )
    states = np.array(list(itertools.product(range(choices), repeat=size)))
    potential = (states == 0) @ (rewards * population.network.degree)
    for u, v, weight in graph.edges(data="weight"):
        potential += weight * np.array(payoffs)[states[:, u], states[:, v]]
    exact = np.exp(potential / temperature)
    log = mc.simulate(
        population, rewards=rewards, max_activations=activations, log=True, seed=seed
    ).log
    numbers = np.cumsum((log["new"] - log["old"]) * choices ** (size - 1 - log["agent"]))
    stays = np.diff(log["activation"], prepend=0, append=activations)
    spent = np.bincount([0, *numbers], stays, len(states))
    return np.abs(spent / activations - exact / exact.sum()).sum() / 2


POTENTIAL_GAMES = {
    "coordination": ([[0.6, 0], [0, 0.4]], 0.5, 0.0),
    "anti-coordination, rewarded": ([[0, 1], [1, 0.2]], 1.0, np.array([0.3, 0, 0, 0.1])),
    "three choices": ([[1, 0, 0.3], [0, 0.8, 0], [0.3, 0, 0.5]], 1.0, 0.0),
}


@pytest.mark.parametrize("game", POTENTIAL_GAMES)
def test_logit_choice_reaches_the_gibbs_distribution(game):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 0.5), (2, 0, 1), (2, 3, 2)])
    payoffs, temperature, rewards = POTENTIAL_GAMES[game]
    assert gibbs_distance(graph, payoffs, temperature, 300_000, rewards) < 0.03


def test_fermi_copies_with_the_stated_chance():
    # Agent 0 earns 0.25 at B, agent 1 earns 0.75 at A, and agent 2 plays B as agent 0 does.
    cell = nx.Graph([(0, 1), (0, 2), (1, 3)])
    many = nx.disjoint_union_all([cell] * 4000)
    population = mc.Population.from_graph(
        many, threshold=0.25, strategy=mc.Fermi(0.5), start=list("BABA") * 4000
    )
    run = mc.simulate(population, scheduler=mc.SequenceActivation(range(0, 16000, 4)))
    assert run.switches / 4000 == pytest.approx(0.5 / (1 + np.exp(-1)), abs=0.02)


def test_a_mistake_picks_among_all_choices_evenly():
    rule = mc.with_mistakes(mc.BestResponse(mc.Prefer("A")), 0.3)
    alone = mc.Population.from_graph(nx.empty_graph(10), strategy=rule, payoffs=np.eye(3))
    means = mc.simulate(alone, burn_in=1000).mean_counts
    assert means == pytest.approx({"A": 8, "B": 1, "C": 1}, abs=0.1)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_time_averages_are_those_of_the_log(scheduler):
    population = club(strategy=mc.Logit(2))
    run = mc.simulate(population, scheduler=scheduler, max_activations=680, burn_in=170, log=True)
    gains = np.bincount(run.log["activation"], np.where(run.log["new"] == "A", 1, -1), 681)
    every = 34 if scheduler and scheduler.together else 1
    assert run.mean_counts["A"] == pytest.approx(np.cumsum(gains)[170 + every :: every].mean())
    assert mc.simulate(club()).mean_counts is None


class Voter(mc.Strategy):
    draws = True

    def choose(self, agent):
        return agent.neighbours[agent.rng.integers(len(agent.neighbours))].choice


def test_a_rule_of_ones_own_may_draw():
    voters = club(strategy=Voter, start=list("AB") * 17)
    one, again, other = (mc.simulate(voters, seed=s, max_activations=200) for s in (1, 1, 2))
    assert one == again != other
    assert one.activations == 200

    def undeclared(agent):
        return agent.rng.choice(agent.choices)

    assert mc.simulate(voters.replace(strategy=undeclared), max_activations=50).switches > 10


def test_the_counterpart_has_no_noise():
    rules = {0: "logit", 1: "fermi", 2: "stubborn", 3: mc.Majority(mc.Prefer("B"))}
    noisy = with_noise(club(strategy=rules), temperature=2, mistakes=0.1)
    assert [repr(noisy.strategy_of(i)) for i in range(3)] == [
        "with_mistakes(Logit(2), 0.1)",
        "with_mistakes(Fermi(2), 0.1)",
        "Stubborn()",
    ]
    plain = without_noise(noisy)
    assert (is_noisy(noisy), is_noisy(plain)) == (True, False)
    assert [repr(plain.strategy_of(i)) for i in (0, 1, 3)] == [
        "BestResponse()",
        "Imitation()",
        repr(rules[3]),
    ]


def test_the_analysis_says_what_it_cannot_promise_under_noise():
    noisy = club(strategy="logit")
    verdict = mc.check(noisy)
    assert (verdict.coordinating, verdict.noisy, mc.check(club()).noisy) == (True, True, False)
    assert "nothing is promised" in repr(verdict)
    for refusing in (mc.equilibrate, mc.state_space):
        with pytest.raises(mc.InputError, match="noisy"):
            refusing(noisy)
    with pytest.raises(mc.InputError, match="without_noise"):
        mc.check(club(strategy=Voter))


@pytest.mark.parametrize(
    "call",
    [
        lambda: mc.Logit(0),
        lambda: mc.Fermi(-1),
        lambda: mc.Logit("warm"),
        lambda: mc.with_mistakes("majority", 1.5),
        lambda: mc.with_mistakes(3, 0.1),
        lambda: with_noise(club(), temperature=1),
        lambda: mc.simulate(club(), max_activations=10, burn_in=10),
    ],
)
def test_senseless_noise_is_refused(call):
    with pytest.raises(mc.InputError):
        call()


def test_a_run_without_noise_or_rounds_loads_no_kernel_for_them():
    script = """
import networkx as nx, mesa_coord as mc
from mesa_coord.engine.kernels import dynamics, noise
mc.simulate(mc.Population.from_graph(nx.path_graph(3), threshold=0.4), rewards=1)
kernels = dynamics.activate_with_floors, dynamics.find_tendencies, noise.activate
print([len(kernel.signatures) for kernel in kernels])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "[1, 0, 0]", done.stderr
