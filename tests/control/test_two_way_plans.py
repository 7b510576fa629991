"""Plans for known thresholds and a deadline, on small games whose first adopters may give up."""

import itertools

import networkx as nx
import numpy as np
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.control.planners.timetable import two_way
from mesa_coord.control.question import Question
from mesa_coord.control.terms import Terms

SIZE = 7


def wavering(seed, **settings):
    """A random game in which some first adopter gives up, and a deadline."""
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(SIZE, 2 * SIZE, seed, directed=bool(seed % 2))
    if seed % 3:
        settings["threshold"] = rng.uniform(0.15, 0.8, SIZE)
    else:
        settings["needed"] = rng.integers(1, 4, SIZE)
    if seed % 4 == 0:
        settings["value"] = rng.integers(1, 6, SIZE)
    if seed % 5 == 0:
        settings["strategy"] = {0: "majority", 1: "majority", 2: "stubborn"}
    deadline = int(rng.integers(1, 5))
    while True:
        start = dict.fromkeys(rng.choice(SIZE, rng.integers(1, 4), replace=False).tolist(), "A")
        population = mc.Population.from_graph(graph, start=start, **settings)
        if Question(population, Terms(deadline=deadline)).belief.leavers:
            return population, deadline


def won(population, offers, deadline):
    return mc.forecast_plan(population, offers, deadline=deadline).expected_value


@pytest.mark.parametrize("seed", range(6))
def test_no_other_kits_win_more_and_no_fewer_win_as_much(seed):
    population, deadline = wavering(seed)
    plan = mc.targeted_reward(population, seeds=2, deadline=deadline, effort=0.02)
    best = max(
        (won(population, dict.fromkeys(takers, mc.Kit()), deadline), -count)
        for count in range(3)
        for takers in itertools.combinations(range(SIZE), count)
    )
    assert (plan.expected_value, -len(plan.rewards)) == best


@pytest.mark.parametrize("seed", range(6, 11))
def test_each_payment_is_needed_and_more_money_wins_no_less(seed):
    population, deadline = wavering(seed)
    terms = {"deadline": deadline, "effort": 0.02}
    if seed % 2:
        terms |= {"menu": {0.2: 0.2, 0.5: 0.4, 2: 1}, "fee": 0.05}
    plans = [mc.targeted_reward(population, budget=b, **terms) for b in (0.6, 1.1, None)]
    values = [plan.expected_value for plan in plans]
    assert values == sorted(values)
    for plan in plans:
        assert mc.verify_plan(population, plan).agrees
        assert all(rival.expected_value <= plan.expected_value for rival in plan.baselines.values())
        for payee, reward in plan.rewards.items():
            less = {**plan.rewards, payee: 0 if "menu" in terms else 0.99 * reward}
            assert won(population, less, deadline) < plan.expected_value


def test_groups_are_served_where_first_adopters_give_up():
    population, deadline = wavering(1, groups=list("aaabbbb"))
    terms = {"seeds": 2, "deadline": deadline, "effort": 0.02}
    worst = {}
    for takers in itertools.combinations(range(SIZE), 2):
        forecast = mc.forecast_plan(population, dict.fromkeys(takers, mc.Kit()), deadline=deadline)
        worst[takers] = forecast.by_group["share"].min()
    fair = mc.targeted_reward(population, fair=True, **terms)
    assert fair.by_group["share"].min() == max(worst.values())
    first, second = sorted(mc.targeted_reward(population, paid_per_group=(1, 1), **terms).rewards)
    assert first < 3 <= second


def test_nothing_is_paid_for_what_first_adopters_win_before_they_give_up():
    plan = mc.targeted_reward(club(0.3, start={0: "A", 33: "A"}), deadline=6, effort=0.02)
    assert (plan.adopters, plan.total_cost) == (34, 0)


def test_three_kits_buy_three_adopters_in_one_period():
    people = club(0.3, start={0: "A", 33: "A"})
    plan = mc.targeted_reward(people, menu="price", budget=3, deadline=1, effort=0.02)
    assert plan.added == len(plan.rewards) == 3


def test_a_search_that_runs_out_of_work_still_spends_what_it_has_saved(monkeypatch):
    monkeypatch.setattr(two_way, "_WORK", 0)
    graph = nx.barabasi_albert_graph(200, 3, seed=0)
    rng = np.random.default_rng(0)
    start = np.where(rng.random(200) < 0.3, "A", "B")
    people = mc.Population.from_graph(graph, threshold=rng.uniform(0.4, 0.8, 200), start=start)
    plan = mc.targeted_reward(people, budget=6, deadline=2, effort=0.02)
    assert 5.7 < plan.total_cost <= 6
    assert mc.verify_plan(people, plan).agrees
