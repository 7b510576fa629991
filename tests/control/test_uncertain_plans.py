"""Plans for uncertain thresholds."""

import _thread
import pickle
import threading

import networkx as nx
import numpy as np
import pytest
from exact import SmallGame
from populations import club, coordinating_population
from scipy.stats import norm

import mesa_coord as mc
from mesa_coord.control.planners.sampled import search
from mesa_coord.control.solving import solve
from mesa_coord.control.terms import Terms
from mesa_coord.worlds import Shown, worlds

GRID = np.arange(0, 1.25, 0.1)
CLUB = club(0.45, uncertainty=0.1)


@pytest.mark.parametrize(("seed", "budget"), [(0, 0.6), (2, 1.3), (4, 2.0)])
def test_no_plan_on_a_grid_wins_more(seed, budget):
    game = SmallGame(seed)
    expected, cost, _ = game.on_grid(GRID, GRID)
    plan = mc.targeted_reward(game.population, budget=budget, effort=0.5)
    assert plan.total_cost <= budget
    assert game.of(plan.rewards) > 0.99 * expected[cost <= budget + 1e-9].max()
    assert abs(plan.expected_adopters - game.of(plan.rewards)) < 4 * plan.forecast.standard_error


@pytest.mark.parametrize(("seed", "confidence"), [(0, None), (1, None), (2, 0.9), (3, 0.7)])
def test_a_coverage_is_reached_at_about_the_least_cost(seed, confidence):
    game = SmallGame(seed)
    outcome, goal = (game.adopters >= 4, confidence) if confidence else (None, 4)
    reached, cost, _ = game.on_grid(GRID, GRID, outcome)
    plan = mc.targeted_reward(game.population, coverage=0.8, confidence=confidence)
    assert game.of(plan.rewards, outcome) >= 0.995 * goal
    assert plan.total_cost <= 1.06 * cost[reached >= goal].min()


@pytest.mark.parametrize("seed", range(4))
def test_with_a_menu_a_fee_and_a_cap_it_finds_the_best_plan(seed):
    game, fee, cap = SmallGame(seed), 0.25 * (seed % 2), 2 + seed // 2
    menu = {0.2: 0.5, 0.5: 1.0, 0.9: 2.0}
    expected, cost, paid = game.on_grid([0, *menu], [0, *menu.values()])
    terms = {"menu": menu, "fee": fee, "max_paid": cap}
    plan = mc.targeted_reward(game.population, budget=3, **terms)
    best = expected[(cost + fee * paid <= 3) & (paid <= cap)].max()
    assert game.of(plan.rewards) > 0.98 * best
    check = mc.verify_plan(game.population, plan, runs=1, **terms)
    assert check.violations == ()
    assert check.total_cost == plan.total_cost <= 3


@pytest.mark.parametrize("seed", range(3))
def test_a_coverage_is_reached_with_whole_offers(seed):
    game, menu = SmallGame(seed), {0.4: 1.0, 0.9: 2.0}
    expected, cost, _ = game.on_grid([0, *menu], [0, *menu.values()])
    plan = mc.targeted_reward(game.population, coverage=0.8, menu=menu, effort=0.5)
    assert game.of(plan.rewards) > 3.98
    assert plan.total_cost <= cost[expected > 4.1].min()


def test_the_best_seeds():
    game = SmallGame(5, size=6)
    expected, _, paid = game.on_grid([0, 9], [0, 1])
    plan = mc.targeted_reward(game.population, menu="price", max_paid=2, effort=0.5)
    assert game.of(plan.rewards) == pytest.approx(expected[paid <= 2].max(), rel=0.01)


@pytest.mark.parametrize("seed", range(7))
def test_any_population_keeps_its_terms_and_its_claim(seed):
    rng, rules = np.random.default_rng(seed), (mc.BestResponse, mc.Stubborn)
    population = coordinating_population(seed, 16, **({"rules": rules} if seed % 3 else {}))
    game = (
        {"needed": 3 * rng.random(16)}
        if seed % 4 == 1
        else {"payoffs": population.game.payoffs + np.eye(2)}
    )
    population = population.replace(
        uncertainty=rng.choice([0, 0.1, 0.2], 16),
        cost=rng.choice([0, 1, 3], 16, p=[0.05, 0.6, 0.35]),
        payable=rng.random(16) < 0.8,
        **game,
    )
    terms = [{}, {"fee": 0.3}, {"max_paid": 2}, {"menu": {0.5: 0.4, 2: 1.1}}, {}][seed % 5]
    plan = mc.targeted_reward(population, budget=2.5, effort=0.1, seed=seed, **terms)
    check = mc.verify_plan(population, plan, runs=40, **terms)
    # Only adopters are paid, so no draw costs more than all offers together.
    assert check.violations == ()
    assert check.total_cost == pytest.approx(plan.total_cost)
    assert plan.total_cost <= 2.5
    spread = np.std(plan.forecast.adopters)
    assert abs(check.expected_adopters - plan.expected_adopters) <= 4 * spread / 40**0.5 + 0.05
    for baseline in plan.baselines.values():
        assert (
            plan.expected_adopters >= baseline.expected_adopters - 4 * baseline.standard_error - 0.2
        )
    assert plan.curve().iloc[-1].tolist() == [plan.total_cost, plan.adopters]


def test_imitators_are_won_by_paying_their_model():
    star = mc.Population.from_graph(
        nx.star_graph(4), threshold=0.5, uncertainty=0.05, strategy="imitation"
    )
    led = star.replace(
        strategy={0: "imitation", 1: "stubborn"} | dict.fromkeys([2, 3, 4], "imitation"),
        start={1: "A"},
    )
    plan = mc.targeted_reward(led, budget=1.9, effort=0.2)
    assert max(plan.rewards, key=plan.rewards.get) == 1
    assert plan.expected_adopters > 4.5
    assert len(mc.targeted_reward(star, budget=2, effort=0.1).unreachable) == 5


def test_it_beats_the_plan_for_exact_thresholds_and_says_what_it_aims_at():
    plan = mc.targeted_reward(CLUB, effort=0.3)
    assert "90% of those who can be won" in plan.notes[0]
    assert 30 < plan.expected_adopters < 32
    assert not plan.guaranteed
    assert plan.baselines["no payment"].expected_adopters < 0.1
    assert 15 < plan.baselines["paying by degree"].expected_adopters < plan.expected_adopters
    stated = mc.targeted_reward(CLUB, method="inro")
    assert stated.rewards == mc.targeted_reward(club(0.45), method="inro").rewards
    assert stated.expected_adopters < 10
    assert "as stated" in stated.notes[0]
    assert pickle.loads(pickle.dumps(plan)) == plan


def test_a_tiny_uncertainty_costs_little_more_than_none():
    exact = mc.targeted_reward(club(0.55), effort=0.1)
    plan = mc.targeted_reward(club(0.55, uncertainty=1e-4), coverage=0.98)
    assert plan.expected_adopters > 33
    assert plan.total_cost < 1.03 * exact.total_cost


def test_money_that_wins_nothing_is_not_spent():
    plan = mc.targeted_reward(CLUB, budget=1000, effort=0.2)
    assert plan.expected_adopters > 33.9
    assert plan.total_cost < 8
    assert mc.targeted_reward(CLUB, budget=0, effort=0.1).rewards == {}
    assert mc.targeted_reward(CLUB, coverage=0).rewards == {}


def test_an_aim_out_of_reach_is_said_to_be():
    plan = mc.targeted_reward(CLUB, coverage=0.9, budget=0.5, effort=0.1)
    assert plan.total_cost <= 0.5
    assert "no plan that was found reaches" in plan.notes[-1]
    stubborn = CLUB.replace(strategy=dict.fromkeys(range(20, 30), "stubborn"))
    plan = mc.targeted_reward(stubborn, coverage=0.9, effort=0.1)
    assert "no rewards can promise" in plan.notes[0]
    assert len(plan.unreachable) == 10


def test_rewards_in_force_and_refusals_change_the_plan():
    stars = mc.Population.from_graph(
        nx.disjoint_union(nx.star_graph(6), nx.star_graph(4)), threshold=0.5, uncertainty=0.1
    )
    terms, first_hub = Terms(budget=0.7, effort=0.2), np.arange(12) == 0

    def hub(**known):
        rewards = solve(stars, terms, **known).plan.rewards
        return max(rewards, key=rewards.get)

    assert hub() == 0
    assert hub(offered=1.0 * first_hub) == hub(shown=Shown(np.where(first_hub, 0.3, -np.inf))) == 7


def test_one_seed_gives_one_plan_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(worlds, "_BATCH_WORK", 4000)
    plans = []
    for cores, seed in ((1, 3), (5, 3), (1, 4)):
        for module in (worlds, search):
            monkeypatch.setattr(module, "usable_cores", lambda cores=cores: cores)
        plans.append(mc.targeted_reward(CLUB, budget=1.5, effort=0.1, seed=seed))
    assert plans[0] == plans[1]
    assert plans[0].rewards != plans[2].rewards


def test_ctrl_c_and_a_time_limit_give_the_best_plan_so_far(monkeypatch):
    wait = search.wait

    def interrupted(jobs):
        threading.Timer(0.05, _thread.interrupt_main).start()
        while wait(jobs, 0.01).not_done:
            pass

    assert mc.targeted_reward(CLUB, budget=1.5, effort=1e6, time_limit=0.2).expected_adopters > 20
    monkeypatch.setattr(search, "wait", interrupted)
    monkeypatch.setattr(search, "_steps_and_draws", lambda _: (10**7, 4))
    plan = mc.targeted_reward(CLUB, budget=1.5)
    assert plan.interrupted
    assert plan.expected_adopters > 20


def test_the_uniform_reward_for_loners_is_a_quantile():
    loners = mc.Population.from_graph(nx.empty_graph(50), needed=2, uncertainty=0.5)
    plan = mc.uniform_reward(loners, coverage=0.8)
    assert plan.uniform_reward == pytest.approx(norm.ppf(0.8, 2, 0.5), rel=0.01)
    assert mc.uniform_reward(loners, coverage=0.8, confidence=0.95).adopters_q05 >= 40
    assert mc.uniform_reward(loners, budget=100).expected_adopters == pytest.approx(25, abs=0.3)
    on_menu = mc.uniform_reward(loners, coverage=0.8, menu={2: 1, 2.5: 3, 4: 9})
    assert (on_menu.uniform_reward, on_menu.total_cost) == (2.5, 150)


def test_the_curve_rises_and_has_a_range():
    curve = mc.adoption_curve(CLUB, [0, 1, 2], effort=0.1)
    assert (curve["spent"] <= curve["budget"]).all()
    assert (curve["expected_adopters"].diff()[1:] > 5).all()
    assert curve["adopters_q05"][1] < curve["expected_adopters"][1] < curve["adopters_q95"][1]


def test_outside_the_theory_the_simulator_forecasts():
    small = mc.Population.from_graph(nx.path_graph(4), payoffs=[[0, 1], [1, 0]], uncertainty=0.1)
    plan = mc.targeted_reward(small, method="inro")
    assert "no guarantee" in " ".join(plan.notes)
    replayed = mc.verify_plan(small, plan, runs=200).expected_adopters
    assert plan.expected_adopters == pytest.approx(replayed, abs=0.2)


@pytest.mark.parametrize(
    ("population", "options", "message"),
    [
        (club(), {"confidence": 0.9}, "needs an uncertainty"),
        (CLUB, {"confidence": 0.9, "budget": 1}, "chance of winning a share"),
        (CLUB, {"confidence": 1, "coverage": 0.5}, "from 0.001 to 0.999"),
        (CLUB, {"confidence": 0.9, "method": "inro"}, "inro cannot plan for a confidence"),
        (CLUB, {"method": "optimal"}, "optimal cannot plan for uncertain"),
        (CLUB.replace(game=mc.PublicGoods(3)), {}, "this game has none"),
    ],
)
def test_what_has_no_meaning_is_refused(population, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.targeted_reward(population, **options)
