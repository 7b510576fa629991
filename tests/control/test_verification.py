"""What `verify_plan` says beyond the adopters: terms kept, and how long an outcome lasts."""

import networkx as nx
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.control.evaluation.forecasting import forecast_if_slightly_off


def test_costs_and_violations_follow_the_offers():
    menu, population = {0.2: 3, 0.5: 7}, club(0.45, cost={0: 2}, payable={5: False})
    kept = mc.verify_plan(population, {0: 0.5, 33: 0.2}, menu=menu, fee=1, max_paid=2)
    assert (kept.total_cost, kept.violations) == (2 * 7 + 3 + 2, ())
    broken = mc.verify_plan(population, {0: 0.3, 5: 0.2, 33: 0.9}, menu=menu, max_paid=2)
    assert (
        broken.violations
        == broken.notes
        == (
            "the plan pays 1 who may not be paid",
            "the menu lacks 2 of the plan's rewards, such as 0.3 to agent 0",
            "the plan pays 3 agents, and at most 2 may be paid",
        )
    )


def test_at_a_price_any_reward_buys_outright():
    check = mc.verify_plan(
        club(0.3, price=3), {0: 1e-3, 33: 1e-3}, menu="price", noise=0.01, runs=3
    )
    assert (check.adopters, check.total_cost, check.noisy_adopters) == (34, 6, (34, 34, 34))


def test_an_outcome_may_need_its_rewards():
    pair = mc.Population.from_graph(nx.path_graph(2), needed=[1.5, 1])
    endurance = mc.verify_plan(pair, {0: 1.5}, lasting=30, runs=5).endurance
    assert (endurance.lasts, endurance.lasts_unpaid) == (1, 0)
    assert endurance.to_frame().iloc[[0, -1]].to_numpy().tolist() == [[0, 2, 2], [30, 2, 0]]
    assert "lasts 30 rounds in 5 of 5 runs" in str(endurance)
    assert "half are lost" in str(endurance)
    assert mc.verify_plan(pair, {0: 1.5}).endurance is None


def test_under_mistakes_it_lasts_as_long_as_chance_says():
    loner = mc.Population.from_graph(
        nx.empty_graph(1), needed=1, strategy=mc.with_mistakes("best_response", 0.2)
    )
    rounds = [
        lost
        for seed in range(5)
        for lost in mc.verify_plan(loner, {0: 1}, seed=seed).endurance.lost_in
    ]
    assert sum(rounds) / len(rounds) == pytest.approx(10, rel=0.3)  # half of all mistakes are right


def test_noise_undoes_a_fragile_outcome_but_not_a_firm_one():
    def lasts(threshold):
        noisy = mc.Population.from_graph(
            nx.cycle_graph(20), threshold=threshold, strategy=mc.Logit(0.3)
        )
        check = mc.verify_plan(noisy, dict.fromkeys(range(20), 1.0))
        assert check.adopters == 20
        assert check.endurance.lasts == 1
        return check.endurance.lasts_unpaid

    assert (lasts(0.2), lasts(0.8)) == (1, 0)


def test_an_exact_plan_fails_if_thresholds_are_slightly_off():
    population = club(0.55)
    exact = forecast_if_slightly_off(population, mc.targeted_reward(population, method="inro"))
    assert exact.uncertainty == 0.02
    assert exact.expected_adopters < 12
    safe = mc.targeted_reward(population, method="inro", margin=0.1)
    assert forecast_if_slightly_off(population, safe).expected_adopters == 34
    scaled = population.replace(payoffs=100 * population.game.payoffs)
    plan = mc.targeted_reward(scaled, method="inro")
    assert forecast_if_slightly_off(scaled, plan).uncertainty == 2
    seeds = mc.targeted_reward(club(0.37), method="inro", menu="price")
    assert forecast_if_slightly_off(club(0.37), seeds).expected_adopters > 25


def test_a_plan_stored_before_forecasts_has_none():
    plan = mc.targeted_reward(club(), method="inro")
    old = object.__new__(mc.Plan)
    old.__setstate__({k: v for k, v in vars(plan).items() if k not in ("forecast", "baselines")})
    assert old == plan
    assert old.expected_adopters is None
    assert old.baselines == {}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.verify_plan(nx.path_graph(3), {}), "expected a Population"),
        (lambda: mc.adoption_curve(nx.path_graph(3)), "expected a Population"),
        (lambda: mc.adoption_curve(club(), 5), "several numbers"),
        (lambda: mc.verify_plan(club(uncertainty=0.1), {}, noise=0.1), "give one"),
        (lambda: mc.verify_plan(club(), {}, lasting=0), "at least 1"),
        (lambda: mc.forecast_plan(club(), deadline=1, draws=10**9), "at most 1,000,000"),
        (lambda: mc.verify_plan(club(uncertainty=0.1), {}, runs=10**9), "at most 1,000,000"),
        (lambda: mc.forecast_plan(club(strategy="imitation"), {0: mc.Kit()}), "imitator"),
        (lambda: mc.forecast_plan(club(), {}, uncertainty=-1), "uncertainty"),
    ],
)
def test_bad_input_gets_a_message(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()
