"""Twelve small games whose answers are known from exhaustive search."""

import json
from pathlib import Path

import pytest
from references import adopters_under

import mesa_coord as mc

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.fixture(params=EXPECTED)
def case(request):
    folder = CASES / request.param
    return mc.read_population(folder / "edges.csv", folder / "agents.csv"), EXPECTED[request.param]


def test_uniform_reward(case):
    population, expected = case
    plan = mc.uniform_reward(population)
    assert plan.uniform_reward == pytest.approx(expected["uniform_reward"], abs=1e-6)
    assert plan.initial_adopters == expected["initial_adopters"]
    assert plan.adopters == adopters_under(population, plan) == expected["reachable_adopters"]
    assert len(plan.unreachable) == expected["agents"] - expected["reachable_adopters"]


def test_optimum(case):
    population, expected = case
    plan = mc.targeted_reward(population, method="optimal", effort=0)
    assert plan.proven_optimal
    assert plan.lower_bound - 1e-6 <= expected["optimal_total_reward"] <= plan.total_reward + 1e-6
    assert plan.total_reward == pytest.approx(expected["optimal_total_reward"], abs=2e-5)
    assert plan.adopters == adopters_under(population, plan) == expected["reachable_adopters"]


def test_budgeted_optimum(case):
    population, expected = case
    plan = mc.targeted_reward(population, method="optimal", budget=expected["budget"], effort=0)
    assert plan.proven_optimal
    assert plan.total_reward <= expected["budget"]
    assert plan.adopters == adopters_under(population, plan) == expected["adopters_within_budget"]


@pytest.mark.parametrize("method", ["inro", "degree", "random", "refine"])
def test_heuristics_win_all_who_can_be_won(case, method):
    population, expected = case
    plan = mc.targeted_reward(population, method=method)
    assert plan.total_reward >= expected["optimal_total_reward"] - 1e-6
    assert plan.adopters == adopters_under(population, plan) == expected["reachable_adopters"]
