"""Small games on which a planner can crash, miscount or overspend."""

import warnings

import networkx as nx
import numpy as np
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.control.assembling import assemble
from mesa_coord.control.problem import pose
from mesa_coord.control.solution import Solution
from mesa_coord.control.terms import Terms


def test_optimal_on_a_one_way_ring():
    ring = mc.Population.from_graph(nx.cycle_graph(3, nx.DiGraph), threshold=0.5)
    plan = mc.targeted_reward(ring, method="optimal")
    assert plan.proven_optimal
    assert plan.total_cost == pytest.approx(0.5, abs=1e-5)


def test_uniform_counts_adopters_at_the_reward_that_it_pays():
    population = mc.Population.from_graph(
        nx.Graph([(0, 1), (0, 2), (3, 4)]),
        threshold={0: 0.6, 1: 0.5, 2: 0.5, 3: 0.1, 4: 0.5},
        strategy={1: "stubborn", 2: "stubborn"},
        start={1: "A"},
    )
    plan = mc.uniform_reward(population, coverage=0.4)
    assert plan.adopters == mc.verify_plan(population, plan).adopters == 4


def uneven(**settings):
    graph = nx.Graph([(0, 1, {"w": 1e6}), (2, 3, {"w": 1e-6})])
    return mc.Population.from_graph(graph, weight="w", **settings)


def test_uniform_with_uneven_weights():
    assert mc.uniform_reward(uneven(threshold=0.5)).total_cost == pytest.approx(2, abs=1e-4)


def test_uniform_with_a_margin_keeps_its_budget():
    assert (
        mc.uniform_reward(uneven(threshold=0.9, start="A"), margin=0.2, budget=0.5).total_cost
        <= 0.5
    )


def test_rounding_does_not_void_a_price():
    pair = mc.Population.from_graph(nx.path_graph(2), strategy="majority", price=0.7)
    plan = mc.targeted_reward(pair, method="inro", margin=0.1)
    assert mc.verify_plan(pair.replace(price=0.8), plan).adopters == 2


def test_copying_ignores_the_scale_of_payoffs():
    pair = mc.Population.from_graph(
        nx.path_graph(2), payoffs=[[1e13, 0], [0, 1e13]], strategy="copy"
    )
    assert len(mc.targeted_reward(pair, method="optimal").rewards) == 1


def test_optimal_from_an_order_of_infinite_cost():
    graph = nx.empty_graph(9)
    edges = "032 043 052 062 073 123 141 173 243 252 263 283 343 351 361 453 462 483 583"
    graph.add_weighted_edges_from(tuple(map(int, edge)) for edge in edges.split())
    population = mc.Population.from_graph(
        graph,
        weight="weight",
        threshold=[0.12, 0.64, 0.86, 0.55, 0.34, 0.04, 0.8, 0.2, 0.4],
        strategy=dict.fromkeys([0, 5, 7, 8], "majority") | dict.fromkeys([3, 6], "stubborn"),
        payable={1: False, 5: False},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        plan = mc.targeted_reward(
            population, method="optimal", effort=0.02, seed=9208, budget=1.9857162857142856
        )
    assert plan.adopters == mc.verify_plan(population, plan).adopters


def test_a_finished_plan_is_counted_anew():
    problem = pose(club(), Terms())
    allocation = problem.question.allocation({11: 0.6})
    found = Solution(allocation, curve=np.array([[0.6, 34]]), proven_optimal=True)
    plan = assemble(problem, found)
    assert (plan.adopters, plan.proven_optimal) == (1, False)
    assert "it wins 34; all at once, 1" in plan.notes[-1]


@pytest.mark.parametrize("terms", [{"budget": 1}, {"max_paid": 1}, {"menu": {0.5: 1}}])
def test_a_plan_that_breaks_its_terms_is_never_handed_out(terms, monkeypatch):
    def lavish(problem, clock):
        return Solution(problem.question.allocation({0: 0.6, 1: 0.6}))

    monkeypatch.setattr("mesa_coord.control.solving.find", lavish)
    with pytest.raises(RuntimeError, match="breaks its budget or its offers"):
        mc.targeted_reward(club(), **terms)


def test_noisy_rules_are_planned_without_their_noise_and_without_a_guarantee():
    plan = mc.targeted_reward(club(strategy="logit"), method="inro")
    assert plan.rewards == mc.targeted_reward(club(), method="inro").rewards
    assert not plan.guaranteed
    assert "without noise" in plan.notes[0]
