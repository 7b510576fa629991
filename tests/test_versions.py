"""One use of each dependency, for the short runs on the lowest and the latest versions."""

import networkx as nx
import pytest
from populations import club

import mesa_coord as mc

pytestmark = pytest.mark.mesa_versions


def test_from_a_file_to_a_proven_plan_a_workbook_and_a_report(tmp_path):
    nx.write_gexf(nx.karate_club_graph(), tmp_path / "club.gexf", version="1.3")
    population = mc.read_population(tmp_path / "club.gexf", threshold=0.45, notes=[])
    plan = mc.targeted_reward(population, method="optimal", effort=0)
    assert plan.proven_optimal
    assert plan.total_cost == pytest.approx(0.78333, abs=1e-4)
    mc.write_plan(tmp_path / "plan.xlsx", plan.rewards)
    assert mc.read_plan(tmp_path / "plan.xlsx", population)[0] == pytest.approx(plan.rewards)
    mc.write_report(tmp_path / "plan.html", population, plan)
    assert "34" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_plan_under_uncertainty():
    plan = mc.targeted_reward(club(uncertainty=0.1), budget=2, effort=0.05)
    assert plan.expected_adopters > plan.baselines["no payment"].expected_adopters
