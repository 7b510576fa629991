"""Kits that are used only with some chance."""

import itertools

import networkx as nx
import numpy as np
import pytest

import mesa_coord as mc
from mesa_coord.reporting.facts.plans import plan_facts

MODELS = [
    {"threshold": 0.4},
    {"threshold": 0.4, "uncertainty": 0.01},
    {"spread": "linear-threshold"},
    {"spread": "independent-cascade"},
]


def two_stars(**settings):
    """The hub 0 wins six, but seldom uses a kit. The hub 7 wins three, and nearly always does."""
    arcs = [(0, leaf) for leaf in range(1, 7)] + [(7, leaf) for leaf in range(8, 11)]
    return mc.Population.from_graph(nx.DiGraph(arcs), take_up={0: 0.2, 7: 0.9}, **settings)


@pytest.mark.parametrize("model", MODELS)
def test_a_plan_is_made_for_the_take_up_and_an_unused_kit_still_costs(model):
    population = two_stars(**model)
    plan = mc.targeted_reward(population, seeds=1, effort=0.1)
    assert (list(plan.rewards), plan.total_cost, plan.guaranteed) == ([7], 1, False)
    assert (plan.added, plan.payout) == pytest.approx((0.9 * 4, 0.9), abs=0.1)
    assert (plan.added_q05, plan.added_q95) == (0, 4)
    runs = [mc.simulate(population, rewards={0: mc.Kit()}, seed=k).adopters for k in range(100)]
    assert set(runs) == {0, 7}
    assert np.mean(runs) == pytest.approx(0.2 * 7, abs=0.85)


@pytest.mark.parametrize("spread", ["linear-threshold", "independent-cascade"])
def test_the_certificate_holds_against_the_best_seeds(spread):
    chances = np.random.default_rng(0).uniform(0.1, 0.9, 9)
    graph = nx.gnm_random_graph(9, 14, seed=1)
    population = mc.Population.from_graph(graph, spread=spread, take_up=chances)
    plan = mc.targeted_reward(population, seeds=2)
    pairs = [dict.fromkeys(pair, mc.Kit()) for pair in itertools.combinations(range(9), 2)]
    best = max(mc.forecast_plan(population, pair).expected_adopters for pair in pairs)
    assert plan.method == "seeding"
    assert 0.6 < plan.guarantee <= plan.expected_adopters / best


def test_an_answer_says_if_it_counts_on_every_kit():
    for take_up, said in [(1, True), (0.5, False)]:
        population = two_stars(spread="linear-threshold").replace(take_up=take_up)
        facts = plan_facts(mc.targeted_reward(population, seeds=1), population)
        assert ("if every kit is used" in " ".join([facts.headline, *facts.notes])) == said


def test_a_take_up_that_cannot_apply_is_named():
    with pytest.raises(mc.InputError, match="take_up of agent 0 must be a number from 0 to 1"):
        two_stars(threshold=0.4).replace(take_up={0: 24})
    plan = mc.targeted_reward(two_stars(threshold=0.4), method="inro")
    assert plan.guaranteed
    assert "the take-up is not used" in plan.notes[0]


@pytest.mark.parametrize("model", MODELS)
def test_an_unused_kit_leaves_no_reward_for_a_later_plan_to_count_on(model):
    run = mc.CoordinationModel(two_stars(**model).replace(take_up={0: 0}), rng=0)
    assert run.pay({0: mc.Kit(), 7: mc.Kit()}) == 2
    assert (run.rewards[[0, 7]] > 0).tolist() == [False, True]
    assert run.run_to_equilibrium().adopters == 4
