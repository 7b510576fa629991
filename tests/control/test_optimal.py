"""Exact plans and their bounds, against brute force."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import networkx as nx
import numpy as np
import pytest
from populations import coordinating_population, random_graph
from references import adopters_under, least_cost, settled

import mesa_coord as mc
from mesa_coord.control.clock import Clock
from mesa_coord.control.planners.greedy.planner import greedy_moves
from mesa_coord.control.planners.optimal.branch_and_bound import BranchAndBound
from mesa_coord.control.planners.optimal.planner import optimal_moves
from mesa_coord.control.planners.relaxation import formulation
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms
from mesa_coord.models import paper_population


def responders(seed, size=9):
    rng = np.random.default_rng(seed)
    directed, weighted, costly = rng.random(3) < 0.4
    population = mc.Population.from_graph(
        random_graph(rng, size, directed, weighted, degree=rng.integers(2, 6)),
        weight="weight" if weighted else None,
        threshold=np.round(rng.random(size), rng.choice([1, 6])),
        strategy=rng.choice(["best_response", "stubborn"], size, p=[0.93, 0.07]).tolist(),
        start=rng.choice(["A", "B"], size, p=[0.15, 0.85]),
        cost=rng.choice([0.0, 1.0, 2.5], size, p=[0.1, 0.5, 0.4]) if costly else 1.0,
        payable=rng.random(size) < (0.8 if costly else 1.0),
    )
    return settled(population)


def from_a_poor_start(population):
    problem = pose(population, Terms())
    start = greedy_moves(problem, "random", 0.0, Clock(None))
    return problem, start, optimal_moves(problem, start, Clock(60))


@pytest.fixture
def cuts_alone(monkeypatch):
    monkeypatch.setattr(BranchAndBound, "run", lambda self, clock: False)


@pytest.mark.parametrize("seed", range(100))
def test_cuts_prove_the_brute_force_optimum(seed, cuts_alone):
    population = responders(seed)
    problem, _, found = from_a_poor_start(population)
    optimum = least_cost(population)[problem.goal]
    assert found.proven_optimal
    assert optimum - 1e-5 <= found.lower_bound <= optimum + 1e-9
    assert problem.merit(found.moves) == pytest.approx((problem.goal, -optimum), abs=5e-5)


@pytest.mark.parametrize("seed", range(60))
def test_a_fixed_order_of_twins_loses_no_optimum(seed, cuts_alone):
    """Three households of three, in which a few members differ in one respect."""
    rng, home = np.random.default_rng(seed), np.arange(9) // 3
    between = rng.integers(0, 3, (3, 3))
    np.fill_diagonal(between, 2)
    weights = between[home][:, home]
    weights[tuple(rng.integers(9, size=(2, 2)))] = 1
    np.fill_diagonal(weights, 0)
    population = mc.Population.from_graph(
        nx.from_numpy_array(weights, create_using=nx.DiGraph),
        weight="weight",
        threshold=np.where(rng.random(9) < 0.15, 0.2, rng.uniform(0.4, 0.9, 3)[home]),
        cost=np.where(rng.random(9) < 0.15, 0.3, 1.0),
    )
    problem, _, found = from_a_poor_start(population)
    optimum = least_cost(population)[problem.goal]
    assert found.proven_optimal
    assert -problem.merit(found.moves)[1] == pytest.approx(optimum, abs=5e-5)


@pytest.mark.parametrize("seed", range(30))
def test_a_grid_of_levels_still_gives_a_valid_bound(seed, cuts_alone, monkeypatch):
    monkeypatch.setattr(formulation, "_MOST_SUMS", 2)
    monkeypatch.setattr(formulation, "_GRID", 3)
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 8, seed % 2, weighted=True, degree=5)
    population = mc.Population.from_graph(graph, weight="weight", threshold=rng.random(8))
    problem, _, found = from_a_poor_start(population)
    optimum = least_cost(population)[problem.goal]
    assert found.lower_bound <= optimum + 1e-9
    assert not found.proven_optimal or -problem.merit(found.moves)[1] < optimum + 5e-5


@pytest.mark.parametrize("seed", range(30))
def test_cuts_and_branching_agree_on_larger_mixes_with_prices(seed):
    rng = np.random.default_rng(seed)
    population = mc.Population.from_graph(
        random_graph(rng, 13, seed % 3 == 0, degree=5),
        threshold=rng.random(13),
        strategy=rng.choice(["best_response", "majority"], 13).tolist(),
        price=rng.random(13),
    )
    problem, start, found = from_a_poor_start(population)
    search = BranchAndBound(problem, start)
    assert search.run(Clock(None))
    assert problem.merit(found.moves) == pytest.approx(problem.merit(search.best), abs=5e-5)
    assert found.lower_bound <= -problem.merit(search.best)[1]


@pytest.mark.parametrize("seed", range(30))
def test_budgets_and_coverage_are_met_optimally(seed):
    population = responders(seed, 8)
    costs = least_cost(population)
    within = mc.targeted_reward(population, method="optimal", budget=0.4321, effort=0)
    assert within.proven_optimal
    assert within.total_cost <= 0.4321
    assert within.adopters == max(count for count, cost in costs.items() if cost < 0.4321)
    half = mc.targeted_reward(population, method="optimal", coverage=0.5, effort=0)
    if np.isfinite(costs.get(4, np.inf)):
        assert half.lower_bound <= costs[4] + 1e-9
        assert half.total_cost == pytest.approx(costs[4], abs=5e-5)


@pytest.mark.parametrize("seed", range(15))
def test_no_sampled_rewards_beat_the_optimum_of_a_mix(seed):
    population = settled(coordinating_population(seed, 6))
    plan = mc.targeted_reward(population, method="optimal", effort=0)
    assert plan.proven_optimal
    assert adopters_under(population, plan) == plan.adopters
    rng = np.random.default_rng(seed)
    for _ in range(60 * (plan.lower_bound > 0)):
        rewards = rng.dirichlet(np.full(6, 0.3)) * plan.lower_bound * 0.999
        assert mc.simulate(population, rewards=rewards).adopters < plan.adopters


@pytest.mark.parametrize("rules", ["best_response", "mixed"])
def test_too_little_time_gives_the_best_plan_and_says_so(rules):
    population = paper_population(200, rules)
    plan = mc.targeted_reward(population, method="optimal", time_limit=0)
    assert not plan.proven_optimal
    assert "no proof of optimality before the time limit" in plan.notes[-1]
    assert 0 <= plan.lower_bound < plan.total_cost
    assert adopters_under(population, plan) == 200 - len(plan.unreachable)


def test_a_real_network_is_proven():
    population = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.5)
    plan = mc.targeted_reward(population, method="optimal")
    assert plan.proven_optimal
    assert plan.gap == 0
    assert plan.lower_bound == pytest.approx(plan.total_cost, abs=1e-3)


def test_a_worker_thread_leaves_no_workers_of_highs_behind(monkeypatch):
    graph, resets = nx.watts_strogatz_graph(16, 4, 0.3, seed=1), []
    population = mc.Population.from_graph(graph, threshold=np.linspace(0.4, 0.9, 16))
    reset = highspy.Highs.resetGlobalScheduler
    monkeypatch.setattr(highspy.Highs, "resetGlobalScheduler", lambda b: resets.append(reset(b)))
    here = mc.targeted_reward(population, method="optimal", effort=0)
    assert not resets
    with ThreadPoolExecutor(1) as pool:
        there = pool.submit(mc.targeted_reward, population, method="optimal", effort=0).result()
    assert resets
    assert there.proven_optimal
    assert there.total_cost == here.total_cost
