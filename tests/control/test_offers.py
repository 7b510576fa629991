"""Prices, menus, fees and the cap. `test_differential` tries them on all rules too."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from populations import club, coordinating_population, in_python, random_graph
from references import adopters_under, settled

import mesa_coord as mc
from mesa_coord.control.offers import offers_for
from mesa_coord.control.planners.optimal.branch_and_bound import BranchAndBound
from mesa_coord.control.terms import Terms

VOUCHERS = {0.2: 1.0, 0.6: 2.5}


def counting(seed, size):
    """Agents with whole numbers for everything, as in the published benchmarks."""
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, size, directed=seed % 2, degree=rng.integers(2, 6))
    for *_, edge in graph.edges(data=True):
        edge["weight"] = int(rng.integers(1, 4)) if seed % 3 == 0 else 1
    needed, price = rng.integers(1, 5, size), rng.integers(1, 9, size)
    return mc.Population.from_graph(graph, weight="weight", needed=needed, price=price)


def cheapest_order(population, cost_of):
    """Over all orders, by subsets. `cost_of(i, lacking)` is what an agent's shortfall costs."""
    weights, size = population.network.influence().toarray(), population.size
    least = [0.0] + [math.inf] * (2**size - 1)
    for won in range(2**size):
        lacking = population.game.needed - weights @ [won >> i & 1 for i in range(size)]
        for i in (i for i in range(size) if not won >> i & 1):
            cost = least[won] + (cost_of(i, lacking[i]) if lacking[i] > 0 else 0)
            least[won | 1 << i] = min(least[won | 1 << i], cost)
    return least[-1]


KINDS = {
    "any amount": ({}, lambda population, i, lacking: lacking),
    "fee": ({"fee": 1.5}, lambda population, i, lacking: lacking + 1.5),
    "price": ({"menu": "price"}, lambda population, i, lacking: population.price[i]),
    "menu": (
        {"menu": {1: 2, 3: 3, 4: 7}, "fee": 1},
        lambda population, i, lacking: 1 + (2 if lacking <= 1 else 3 if lacking <= 3 else 7),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_cuts_prove_the_optimum_of_each_kind_of_offer(kind, monkeypatch):
    monkeypatch.setattr(BranchAndBound, "run", lambda self, clock: False)
    options, cost_of = KINDS[kind]
    for seed in range(12):
        population = counting(seed, 9)
        optimum = cheapest_order(population, lambda i, lack, p=population: cost_of(p, i, lack))
        plan = mc.targeted_reward(population, method="optimal", effort=0, **options)
        assert plan.proven_optimal
        assert plan.total_cost == optimum == sum(plan.costs.values())
        assert optimum - 1e-4 <= plan.lower_bound <= optimum
        assert adopters_under(population, plan) == 9
        assert mc.targeted_reward(population, **options).total_cost == optimum


@pytest.mark.parametrize("seed", range(10))
def test_a_cap_on_prices_chooses_the_best_seeds(seed):
    population = counting(seed, 12).replace(price=1)
    best = max(
        mc.simulate(population, rewards=dict.fromkeys(pair, 99)).adopters
        for pair in itertools.combinations(range(12), 2)
    )
    for method in ("refine", "optimal"):
        plan = mc.targeted_reward(population, menu="price", max_paid=2, method=method)
        assert plan.adopters == best
        assert len(plan.rewards) <= 2


def test_a_cap_buys_fewer_and_dearer_payments():
    free, fewest = mc.targeted_reward(club()), len(mc.targeted_reward(club(), menu="price").rewards)
    capped = mc.targeted_reward(club(), max_paid=fewest)
    assert len(capped.rewards) == fewest < len(free.rewards)
    assert capped.adopters == 34
    assert capped.total_cost > free.total_cost


@pytest.mark.parametrize("seed", range(12))
def test_offers_hold_with_a_margin(seed):
    population = settled(coordinating_population(seed, 14, (mc.BestResponse, mc.Stubborn)))
    options = [{"menu": "price"}, {"menu": {0.3: 1, 3: 2}, "fee": 1}, {"max_paid": 3}][seed % 3]
    plan = mc.targeted_reward(population, margin=0.1, effort=0.1, **options)
    replay = mc.verify_plan(population, plan, noise=0.1, runs=5, **options)
    assert replay.violations == ()
    assert replay.total_cost == pytest.approx(plan.total_cost)
    assert min(replay.noisy_adopters) >= plan.adopters


@pytest.mark.parametrize("options", [{"menu": {0.4: 1, 2: 3}}, {"fee": 0.5, "max_paid": 2}])
def test_own_strategies_get_the_same_offers(options):
    for seed in range(4):
        population = settled(coordinating_population(seed, 10, (mc.BestResponse, mc.Imitation)))
        ours, own = (
            mc.targeted_reward(p, method="inro", **options)
            for p in (population, in_python(population))
        )
        assert own.rewards == pytest.approx(ours.rewards)
        assert own.total_cost == pytest.approx(ours.total_cost)


def test_an_agency_spends_what_the_offers_cost():
    model = mc.CoordinationModel(club(), rng=1)
    agency = mc.TargetedAgency(model, menu=VOUCHERS, fee=0.5, effort=0.1)
    model.run_to_equilibrium()
    assert model.adopters == 34
    assert agency.spent == pytest.approx(agency.plan.total_cost)
    assert agency.spent == sum(VOUCHERS[r] + 0.5 for r in agency.plan.rewards.values())


def test_a_uniform_reward_is_the_least_item_that_works():
    plan = mc.uniform_reward(club(0.45), menu={0.2: 1, 0.45: 2, 0.5: 3, 0.9: 4}, fee=1)
    assert (set(plan.rewards.values()), plan.total_cost, plan.adopters) == ({0.5}, 4 * 34, 34)


def test_every_form_of_a_menu_is_the_same(tmp_path):
    frame = pd.DataFrame({"reward": [0.6, 0.2, 0.4, 0.0], "cost": [2.5, 1.0, 3.0, 0.0]})
    frame.to_csv(tmp_path / "menu.csv", index=False)
    forms = [VOUCHERS, list(VOUCHERS.items()), frame, tmp_path / "menu.csv"]
    forms.append(dict.fromkeys(range(34), VOUCHERS))
    asked = np.resize([0.0, 0.1, 0.2, 0.3, 0.7], 34)
    for menu in forms:
        offers = offers_for(club(), Terms(menu=menu))
        assert offers.rounded_up(asked)[:5].tolist() == [0, 0.2, 0.2, 0.6, math.inf]
        assert offers.costs(asked)[:5].tolist() == [0, 1, 1, 2.5, math.inf]


def test_an_agents_own_rows_replace_everyones():
    menu = pd.DataFrame({"agent": ["", "1"], "reward": [0.5, 0.2], "cost": [1, 7]})
    assert offers_for(club(), Terms(menu=menu)).costs(np.full(34, 0.1))[:3].tolist() == [1, 7, 1]


def test_who_needs_more_than_the_menu_has_is_named():
    plan = mc.targeted_reward(mc.Population.from_graph(nx.path_graph(2), needed=3), menu={1: 1})
    assert plan.unreachable == dict.fromkeys([0, 1], "no offer on the menu is enough")


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (mc.targeted_reward, {"menu": {}}, "no offers"),
        (mc.targeted_reward, {"menu": {0.1: -1}}, "cost must be"),
        (mc.targeted_reward, {"menu": [1, 2]}, "pairs of a reward and its cost"),
        (mc.targeted_reward, {"menu": 3}, "pairs of a reward and its cost"),
        (mc.targeted_reward, {"menu": {"nobody": VOUCHERS}}, "unknown agent"),
        (mc.targeted_reward, {"fee": -1}, "the fee must be"),
        (mc.targeted_reward, {"max_paid": 1.5}, "most agents paid must be"),
        (mc.uniform_reward, {"menu": "price"}, "one menu for everyone"),
        (mc.uniform_reward, {"max_paid": 3}, "has no meaning"),
    ],
)
def test_offers_without_a_meaning_are_refused(call, options, message):
    with pytest.raises(mc.InputError, match=message):
        call(club(), **options)


def test_an_imitator_has_no_price():
    with pytest.raises(mc.InputError, match="imitator"):
        mc.targeted_reward(club(strategy="imitation"), menu="price")
