"""A budget for what is paid out on average."""

import itertools

import networkx as nx
import numpy as np
import pytest
from exact import SmallGame
from populations import club
from scipy.optimize import brentq
from scipy.stats import norm

import mesa_coord as mc
from mesa_coord.control.payouts import fit_to_payout

LONERS = mc.Population.from_graph(nx.empty_graph(40), needed=2, uncertainty=1)


def test_one_subsidy_for_loners_is_where_price_times_chance_meets_the_payout():
    exact = brentq(lambda reward: 40 * reward * norm.cdf(reward, 2, 1) - 10, 0, 9)
    plan = mc.uniform_reward(LONERS, payout=10)
    assert plan.uniform_reward == pytest.approx(exact, rel=0.01)
    assert plan.payout_q05 < 9.98 < plan.payout <= 10 < plan.payout_q95 < plan.total_cost


def test_a_payout_wins_more_than_a_budget_and_no_fewer_than_one_subsidy_for_all():
    plan = mc.targeted_reward(LONERS, payout=10, effort=0.1)
    assert plan.method == "sampled"
    assert 9.9 < plan.payout <= 10
    assert plan.added > mc.uniform_reward(LONERS, payout=10).added - 0.1
    assert plan.added > 2 * mc.targeted_reward(LONERS, budget=10, effort=0.1).added


@pytest.mark.parametrize("seed", range(2))
def test_on_a_menu_it_comes_near_the_best_plan_for_the_payout(seed):
    population = SmallGame(seed, size=4).population
    menu = {0.3: 0.3, 0.6: 0.6}
    rivals = [
        mc.forecast_plan(population, offers, draws=500)
        for offers in itertools.product([0, *menu], repeat=4)
    ]
    best = max(rival.expected_adopters for rival in rivals if (rival.payout or 0) <= 0.65)
    plan = mc.targeted_reward(population, payout=0.7, menu=menu, effort=0.3)
    assert plan.payout <= 0.7
    assert plan.expected_adopters > 0.95 * best


@pytest.mark.parametrize(
    ("settings", "terms"),
    [
        ({"uncertainty": 0.1}, {"deadline": 2, "fee": 0.05}),
        ({"uncertainty": 0.1}, {"max_paid": 3, "margin": 0.1}),
        ({"uncertainty": 0.1}, {"coverage": 0.3, "confidence": 0.8}),
        ({"uncertainty": 0.1, "groups": "club"}, {"paid_per_group": (1, 2)}),
        ({"uncertainty": 0.1, "groups": "club"}, {"fair": True, "deadline": 2}),
        ({"take_up": 0.4, "price": 0.5}, {"menu": "price", "deadline": 2}),
        ({"start": {0: "A", 33: "A"}}, {"deadline": 2, "method": "uniform"}),
    ],
)
def test_the_payout_is_kept_with_any_other_terms(settings, terms):
    people = club(**settings)
    plan = mc.targeted_reward(people, payout=1.5, effort=0.05, **terms)
    assert 0 < plan.payout <= 1.5
    assert plan.payout == mc.forecast_plan(people, plan).payout
    assert not mc.verify_plan(people, plan, runs=1).violations


def test_baselines_get_the_same_payout():
    plan = mc.targeted_reward(LONERS, payout=10, effort=0.05)
    by_degree = plan.baselines["paying by degree"].expected_adopters
    assert 0.9 * plan.expected_adopters < by_degree < plan.expected_adopters + 0.3


@pytest.mark.parametrize(
    ("settings", "terms"), [({}, {"method": "inro"}), ({"uncertainty": 0.1}, {"menu": "price"})]
)
def test_where_every_offer_is_taken_a_payout_is_a_budget(settings, terms):
    plan, budgeted = (
        mc.targeted_reward(club(**settings), effort=0.05, **terms, **{limit: 2})
        for limit in ("payout", "budget")
    )
    assert plan.rewards == budgeted.rewards != {}
    assert "the payout is a plain budget" in plan.notes[0]


def test_a_payout_of_nothing_or_of_plenty():
    assert mc.targeted_reward(LONERS, payout=0, effort=0.02).rewards == {}
    plan = mc.targeted_reward(LONERS, payout=1e6, effort=0.02)
    assert plan.expected_adopters > 39.8
    assert plan.payout < 300


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"budget": 1}, "give only one of them"),
        ({"method": "inro"}, "inro cannot plan for a budget for payouts"),
        ({"confidence": 0.9}, "chance of winning a share"),
    ],
)
def test_what_cannot_go_with_a_payout_is_refused(terms, message):
    with pytest.raises(mc.InputError, match=message):
        mc.targeted_reward(LONERS, payout=1, **terms)


@pytest.mark.parametrize(
    ("payout", "best"), [(lambda b: b**3 / 1e4, 7), (np.floor, 7), (lambda b: min(b, 2), 2)]
)
def test_a_budget_is_fitted_to_smooth_stepped_and_saturated_payouts(payout, best):
    fit = fit_to_payout(lambda budget: (None, payout(budget)), 7, 1, 0.01)
    assert 0.99 * best <= fit.payout <= best


def test_the_payout_is_what_an_added_adopter_costs_and_what_verify_checks():
    plan = mc.uniform_reward(LONERS, payout=10)
    assert plan.cost_per_added == pytest.approx(plan.payout / plan.added)
    (broken,) = mc.verify_plan(LONERS.replace(needed=1), plan, runs=1).violations
    assert "the budget for payouts is 10" in broken


def test_an_agency_that_plans_again_has_only_the_rest_of_its_payout():
    model = mc.CoordinationModel(club(), rng=1)
    agency = mc.TargetedAgency(model, payout=0.6, method="degree")
    model.run_to_equilibrium()
    first = agency.spent
    agency.reconsider()
    model.run_to_equilibrium()
    assert 0.3 < first <= agency.spent <= 0.6


def test_campaigns_and_curves_take_only_budgets():
    with pytest.raises(mc.InputError, match="no payout"):
        mc.CampaignAgency(mc.CoordinationModel(LONERS), LONERS, budget=None, payout=1, rounds=2)
    with pytest.raises(mc.InputError, match="several budgets"):
        mc.adoption_curve(LONERS, [1, 2], payout=1)


def test_the_payout_is_kept_among_imitators():
    people = SmallGame(0).population.replace(strategy={1: "imitation"})
    assert 0.5 < mc.targeted_reward(people, payout=0.6, effort=0.01).payout <= 0.6
