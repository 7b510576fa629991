"""The kernels against the Python strategies, and the conventions that both keep."""

import networkx as nx
import numpy as np
import pytest
from populations import any_population, coordinating_population, in_python, random_graph

import mesa_coord as mc
from mesa_coord.engine.dynamics import dynamics_for
from mesa_coord.state import State


@pytest.mark.parametrize("seed", range(80))
def test_kernel_and_python_give_one_trajectory(seed):
    population = any_population(seed)
    twin = in_python(population)
    assert population.compiled
    assert not twin.compiled
    rewards = np.random.default_rng(seed).choice([0, 0, 0, 0.1, 1], population.size)
    fast, slow = (
        mc.simulate(p, seed=seed, rewards=rewards, max_activations=150, log=True)
        for p in (population, twin)
    )
    assert fast == slow
    assert fast.log.equals(slow.log)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("convert", [lambda p: p, in_python], ids=["kernel", "python"])
def test_the_unsatisfied_are_those_that_a_full_scan_finds(seed, convert):
    population, rng = any_population(seed, size=20), np.random.default_rng(seed)
    dynamics = dynamics_for(convert(population))
    for _ in range(12):
        dynamics.activate(rng.integers(20, size=3))
        dynamics.offer([rng.integers(20)], [rng.choice([0, 0.2, 1])])
        state = State(population, dynamics.choice, dynamics.reward)
        expected = [i for i in range(20) if state.tendency(i) != dynamics.choice[i]]
        assert dynamics.at_equilibrium() == (not expected)
        assert sorted(dynamics.unsatisfied()) == expected
        assert dynamics.counts[0] == (dynamics.choice == 0).sum()


def responders(seed, size=20):
    """What the kernels have shortcuts for: two choices, ties, weights, and either desired one."""
    rng = np.random.default_rng(seed)
    games = [
        {"threshold": rng.integers(0, 7, size) / 6},
        {"needed": rng.choice([0, 1e-9, 0.3, 1, 2], size)},
        {"payoffs": rng.integers(0, 3, (size, 2, 2)) / 10 + np.eye(2) / 5},
    ]
    rules = [mc.BestResponse(), mc.BestResponse(mc.Prefer("B")), mc.Stubborn()]
    return mc.Population.from_graph(
        random_graph(rng, size, directed=seed % 5 == 0, weighted=seed % 4 == 0),
        weight="weight",
        strategy=list(rng.choice(rules, size, p=[0.6, 0.3, 0.1])),
        start=rng.choice(["A", "B"], size),
        desired="AB"[seed % 2],
        **games[seed % 3],
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_shortcuts_for_best_responders_miss_nobody(seed):
    population, rng = responders(seed), np.random.default_rng(seed)
    dynamics = dynamics_for(population)
    state = State(population, dynamics.choice, dynamics.reward)
    for _ in range(20):
        agent = rng.integers(20)
        tendency = state.tendency(agent)
        dynamics.activate(np.array([agent]))
        assert dynamics.choice[agent] == tendency
        dynamics.offer([rng.integers(20)], [rng.choice([0, 1 / 6, 1, 1e200])])
        dynamics.assign([rng.integers(20)], [rng.integers(2)])
        expected = [i for i in range(20) if state.tendency(i) != dynamics.choice[i]]
        assert sorted(dynamics.unsatisfied()) == expected


@pytest.mark.parametrize("limit", [0, 100, 700, 3000])
def test_settling_a_large_cascade_ends_as_random_activation_does(limit):
    graph, thresholds = nx.barabasi_albert_graph(3000, 3, 0), np.linspace(0, 0.7, 3000)
    population = mc.Population.from_graph(graph, threshold=thresholds)
    rewards = (np.arange(3000) < 300) * 1.0
    dynamics, end = (
        dynamics_for(population, reward=rewards),
        mc.simulate(population, rewards=rewards),
    )
    burst = dynamics.settle(limit)
    assert dynamics.adopters == burst.activations == min(limit, end.adopters)
    assert burst.switches[:, 0].tolist() == list(range(burst.activations))
    assert burst.equilibrated == (limit == 3000)


@pytest.mark.parametrize("start", "AB")
@pytest.mark.parametrize("convert", [lambda p: p, in_python], ids=["kernel", "python"])
def test_rounding_does_not_break_a_tie(start, convert):
    star = mc.Population.from_graph(
        nx.star_graph(10),
        threshold=0.3,
        strategy=dict.fromkeys(range(1, 11), "stubborn"),
        start={0: start, 1: "A", 2: "A", 3: "A"},
    )
    assert mc.simulate(convert(star)).activations == 0


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_scaling_the_payoffs_changes_no_trajectory(seed, scale):
    population = coordinating_population(seed, size=20)
    scaled = population.replace(payoffs=population.game.payoffs * scale)
    assert mc.simulate(scaled, log=True).log.equals(mc.simulate(population, log=True).log)


@pytest.mark.parametrize("seed", range(20))
def test_after_a_reward_nobody_leaves_and_the_order_does_not_matter(seed):
    population = coordinating_population(seed, size=20)
    settled = population.replace(start=mc.simulate(population).state)
    rewards = np.random.default_rng(seed).choice([0, 0.2, 2], 20)
    schedulers = [None, mc.ShuffledActivation(), mc.SequenceActivation(repeat=True)]
    runs = [mc.simulate(settled, scheduler=s, rewards=rewards, log=True) for s in schedulers]
    for run in runs:
        assert run.equilibrated
        assert (run.log["new"] == "A").all()
        assert run.state == runs[0].state


def test_influence_follows_the_arrow():
    chain = mc.Population.from_graph(nx.DiGraph(["ab", "bc"]), threshold=0.5, start={"b": "A"})
    assert chain.tendency("a") == "B"
    assert chain.tendency("b") == "B"
    assert chain.tendency("c") == "A"


def test_an_override_is_never_replaced_by_the_kernel():
    class Contrarian(mc.BestResponse):
        def choose(self, agent):
            return set(agent.choices) - super().choose(agent) or agent.choice

    pair = mc.Population.from_graph(nx.path_graph(2), strategy=Contrarian(), threshold=0.5)
    assert mc.simulate(pair).counts == {"A": 1, "B": 1}


def test_a_users_tie_breaker_is_used():
    last = mc.BestResponse(tie_breaker=lambda agent, feasible: feasible[-1])
    alone = mc.Population.from_graph(nx.empty_graph(1), strategy=last, threshold=0.5, start="A")
    assert mc.simulate(alone).state[0] == "B"


@pytest.mark.parametrize("answer", ["Z", None, set(), {"A", "Z"}])
def test_a_strategy_that_answers_no_choice_is_named(answer):
    def confused(agent):
        return answer

    with pytest.raises(mc.InputError, match="confused returned"):
        mc.simulate(mc.Population.from_graph(nx.path_graph(2), strategy=confused))
