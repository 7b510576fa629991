"""Plans that survive wrong estimates."""

import networkx as nx
import numpy as np
import pytest
from populations import club, coordinating_population, random_graph
from references import settled

import mesa_coord as mc
from mesa_coord.control.replay import misjudged


@pytest.mark.parametrize("seed", range(60))
def test_a_margin_covers_every_error_within_it(seed):
    rng = np.random.default_rng(seed)
    population = settled(
        coordinating_population(seed, 20, plain=seed % 2).replace(
            threshold=rng.uniform(0.1, 0.9, 20), payable=rng.random(20) < 0.9
        )
    )
    budget = (None, None, 1.0, 0.05)[seed % 4]
    plans = [
        mc.targeted_reward(population, margin=0.1, budget=budget, effort=0.05),
        mc.uniform_reward(population, margin=0.1, budget=budget and 10 * budget),
    ]
    for plan in plans:
        assert (
            min(mc.verify_plan(population, plan, noise=0.1, runs=4).noisy_adopters) >= plan.adopters
        )
        for errors in (np.full(20, 0.1), rng.choice([-0.1, 0.1], 20)):
            run = mc.simulate(misjudged(population, errors), rewards=plan.rewards)
            assert run.adopters >= plan.adopters
    assert plans[0].total_cost <= (budget or np.inf)


def test_for_best_responders_a_margin_is_a_higher_threshold():
    thresholds = np.random.default_rng(1).uniform(0.1, 0.8, 34)
    safe = mc.targeted_reward(club(thresholds), method="inro", margin=0.1)
    harder = mc.targeted_reward(club(thresholds + 0.1), method="inro")
    assert safe.rewards == pytest.approx(harder.rewards)


def test_a_plan_without_a_margin_has_no_slack():
    population = club(np.random.default_rng(1).uniform(0.1, 0.8, 34))
    result = mc.verify_plan(population, mc.targeted_reward(population), noise=0.05, runs=20)
    assert result.adopters == 34
    assert result.to_frame()["adopters"].median() < 34


def test_first_adopters_that_a_margin_would_turn_back_are_held():
    population = mc.Population.from_graph(nx.path_graph(4), threshold=0.45, start=list("AAAB"))
    population = population.replace(strategy={3: "stubborn"})
    assert mc.targeted_reward(population).rewards == {}
    assert mc.targeted_reward(population, margin=0.1).rewards == pytest.approx({2: 0.05}, abs=1e-5)


def test_adopters_that_a_budget_cannot_hold_void_the_proof():
    graph = nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))
    population = mc.Population.from_graph(graph, threshold=[0.98] * 3 + [0.99] * 3, start="A")
    for plan in (
        mc.uniform_reward(population, margin=0.05, budget=0.2),
        mc.targeted_reward(population, method="optimal", margin=0.05, budget=0.1),
    ):
        assert not plan.proven_optimal
        assert "6 first adopters" in plan.notes[0]


@pytest.mark.parametrize("seed", range(5))
def test_a_margin_raises_prices(seed):
    graph = random_graph(np.random.default_rng(seed), 20)
    population = mc.Population.from_graph(graph, strategy="majority")
    plan = mc.targeted_reward(population, margin=0.2, effort=0.1)
    assert set(plan.rewards.values()) == {1.2}
    assert set(mc.verify_plan(population, plan, noise=0.2, runs=5).noisy_adopters) == {20}


def test_outside_the_theory_a_margin_is_refused():
    population = mc.Population.from_graph(nx.path_graph(3), payoffs=[[0, 1], [1, 0]])
    with pytest.raises(mc.InputError, match="anti-coordinating"):
        mc.targeted_reward(population, margin=0.1)


@pytest.mark.parametrize("scale", [1, 1e18])
def test_large_payoffs_beside_imitators_do_not_unsettle_those_who_only_count(scale):
    pairs = mc.Population.from_graph(
        nx.Graph([(0, 1), (2, 3)]),
        payoffs=[[scale, 0], [0, scale]],
        strategy=["rational_imitation", "stubborn", "copy", "majority"],
        start="A",
    )
    assert mc.targeted_reward(pairs, method="inro", margin=0.01 * scale, budget=0).adopters == 4
