"""The simple rules that a plan is compared with, and how it fares if the model is wrong."""

import pickle

import networkx as nx
import numpy as np
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.control.evaluation.baselines import AT_RANDOM, BY_DEGREE, FRIENDS, NO_PAYMENT, RULES
from mesa_coord.control.evaluation.sensitivity import NO_INFLUENCE, _with_missing_ties
from mesa_coord.reporting.assessment import Assessment

KARATE = nx.karate_club_graph()


def assessed(population, **terms):
    return Assessment(population, mc.targeted_reward(population, **{"effort": 0.05} | terms))


def test_baselines_keep_to_the_budget_and_the_offers():
    rivals = assessed(club(), method="inro", budget=5.0, menu={0.6: 2}, fee=0.5).rivals
    assert rivals[BY_DEGREE].costs == {33: 2.5, 0: 2.5}
    assert [list(rivals[rule].costs.values()) for rule in RULES] == [[2.5, 2.5]] * 3


@pytest.mark.parametrize("settings", [{"threshold": 0.45}, {"spread": "linear-threshold"}])
def test_baselines_keep_to_exclusions_and_caps(settings):
    population = mc.Population.from_graph(KARATE, payable={33: False}, **settings)
    found = assessed(population, menu="price", max_paid=2, deadline=2)
    assert set(found.rivals[BY_DEGREE].rewards) == {0, 32}
    assert all(len(p.rewards) == 2 and 33 not in p.rewards for p in found.rivals.values())


def test_baselines_keep_to_limits_per_group_and_fairness_has_its_cost():
    groups = np.arange(34) // 12
    population = mc.Population.from_graph(KARATE, spread="linear-threshold", groups=groups)
    found = assessed(population, seeds=4, paid_per_group=(1, 2), fair=True)
    for rule in RULES:
        assert sorted(np.bincount(groups[list(found.rivals[rule].rewards)])) == [1, 1, 2]
    unfair = mc.targeted_reward(population, seeds=4, paid_per_group=(1, 2), effort=0.05)
    cost = unfair.expected_adopters - found.plan.expected_adopters
    assert found.facts.data["fairness_cost"] == pytest.approx(cost)


def test_outside_the_theory_paying_by_degree_is_the_method_of_that_name():
    population = mc.Population.from_graph(KARATE, payoffs=np.eye(4))
    found = assessed(population, method="inro", budget=2)
    degree = mc.targeted_reward(population, method="degree", budget=found.plan.total_cost)
    assert not found.plan.guaranteed
    assert found.rivals[BY_DEGREE].rewards == degree.rewards != {}


def test_random_seeds_and_friends_win_what_the_arithmetic_says():
    # In 40 stars of 5, a hub wins its star, and a leaf itself and with chance 1/4 the whole star.
    stars = nx.disjoint_union_all([nx.star_graph(4)] * 40)
    found = assessed(mc.Population.from_graph(stars, spread="independent-cascade"), seeds=4)
    won = {rule: each.expected_adopters for rule, each in found.baselines.forecasts.items()}
    assert won[NO_PAYMENT] == 0
    assert won[BY_DEGREE] == found.plan.expected_adopters == 20
    assert won[AT_RANDOM] == pytest.approx(4 * (0.2 * 5 + 0.8 * 2), rel=0.12)
    assert won[FRIENDS] == pytest.approx(4 * (0.8 * 5 + 0.2 * 2), rel=0.12)
    assert found.facts.data["extra_random_seeds"] in (4, 5)  # 20 / 2.6 is 7.7
    assert found.scenarios[NO_INFLUENCE].paid.adopters_q95 == 4


def test_a_plan_its_pickle_and_its_report_have_the_same_baselines():
    found = assessed(population := club(uncertainty=0.1), budget=1.5)
    stored = pickle.loads(pickle.dumps(found.plan))
    assert list(stored.baselines) == [NO_PAYMENT, *RULES]
    assert stored.baselines == Assessment(population, stored).baselines.forecasts
    assert found.rivals[BY_DEGREE].forecast == stored.baselines[BY_DEGREE]
    assert stored.baselines[NO_PAYMENT] == mc.forecast_plan(population, {})


def test_without_influence_only_those_adopt_whom_their_reward_wins_alone():
    for population in (club(0.45), club(0.45, strategy={5: "imitation", 25: "imitation"})):
        found = assessed(population, method="inro")
        bought = [
            a for a, reward in found.plan.rewards.items() if reward > 0.45 and a not in (5, 25)
        ]
        assert found.scenarios[NO_INFLUENCE].paid.adopters == (len(bought),)
        assert found.plan.adopters == 34 > len(bought) > 0


def test_the_scenarios_are_forecasts_for_the_populations_that_they_name():
    found = assessed(club(0.45, uncertainty=0.1), budget=1.5)
    for name, settings in [
        ("thresholds are higher by 0.05", {"threshold": 0.5}),
        ("all share an error of about 0.05", {"shared_uncertainty": 0.05}),
    ]:
        won, truth = found.scenarios[name].paid.adopters, found.population.replace(**settings)
        assert won == mc.forecast_plan(truth, found.plan, draws=len(won)).adopters


def test_a_kit_still_wins_if_thresholds_are_higher():
    alone = mc.Population.from_graph(nx.path_graph(2), threshold=0.99)
    found = assessed(alone, method="inro", menu="price")
    assert found.scenarios["thresholds are higher by 0.05"].paid.adopters == (1,)


def test_missing_ties_are_a_fifth_and_stay_within_the_groups():
    graph = nx.planted_partition_graph(2, 500, 0.02, 0, seed=0)
    population = mc.Population.from_graph(graph, threshold=0.5, groups=np.arange(1000) // 500)
    network = _with_missing_ties(population.network, population, np.random.default_rng(0))
    heads, tails = network.influence().nonzero()
    assert 2 * graph.number_of_edges() / len(heads) == pytest.approx(0.8, abs=0.02)
    assert (heads // 500 == tails // 500).all()
    assert network.degree == pytest.approx(population.network.degree)
