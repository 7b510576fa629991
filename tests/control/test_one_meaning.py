"""A plan means the same to everything that takes it, as an object and as a file."""

import functools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord.reporting.assessment import Assessment

SIZE = 16
MODELS = ("known", "uncertain", "classic", "fitted")
RUNS = 24


@functools.cache
def fitted_model():
    rng, graph = np.random.default_rng(0), nx.barabasi_albert_graph(120, 2, seed=0)
    shares = nx.to_numpy_array(graph) / np.array(graph.degree)[:, [1]]
    when = np.full(120, np.nan)
    for period in range(1, 5):
        push = -2.5 + 3 * shares @ np.isfinite(when) + rng.logistic(size=120)
        when[np.isnan(when) & (push > 0)] = period
    return mc.fit_thresholds(graph, pd.DataFrame({"adopted": when})).model


def any_question(seed):
    """A population of one of the four kinds, with a loner and first adopters, and some terms."""
    rng, kind = np.random.default_rng(seed), MODELS[seed % 4]

    def sometimes(chance, **given):
        return given if rng.random() < chance else {}

    graph = nx.gnm_random_graph(SIZE - 1, 26, seed, directed=rng.random() < 0.3)
    graph.add_node(SIZE - 1)
    settings = {"groups": ["north", "south"] * (SIZE // 2)}
    settings |= sometimes(0.3, value=rng.integers(1, 5, SIZE))
    settings |= sometimes(0.3, price=rng.choice([0.35, 1.1], SIZE))
    settings |= sometimes(0.3, cost=rng.choice([1, 2.5], SIZE))
    settings |= sometimes(0.4, take_up=rng.choice([0.3, 0.8], SIZE))
    settings |= sometimes(0.6, start={0: "A", 1: "A", 2: "A"})
    if kind == "fitted":
        population = fitted_model().population(graph, **settings)
    elif kind == "classic":
        spread = rng.choice(["linear-threshold", "independent-cascade"])
        population = mc.Population.from_graph(graph, spread=spread, **settings)
    else:
        uncertainty = 0.1 * (kind == "uncertain")
        thresholds = rng.uniform(0.2, 0.8, SIZE).round(3)
        population = mc.Population.from_graph(
            graph, threshold=thresholds, uncertainty=uncertainty, **settings
        )
    offers = [{"seeds": 3}, {"menu": "price", "budget": 6}]
    if population.spread is None or population.spread.largest_offer:
        offers += [{"budget": 2}, {"menu": {0.2: 1, 0.7: 2}, "budget": 11}]
    terms = {"seed": int(rng.integers(3)), "effort": 0.01} | offers[rng.integers(len(offers))]
    terms |= sometimes(0.6, deadline=int(rng.integers(1, 4)))
    terms |= sometimes(0.3, fee=0.1)
    terms |= sometimes(0.2, paid_per_group=(1, 2))
    terms |= sometimes(0.15, fair=True)
    return population, terms


def paid_in_mesa(population, plan, claim, seed):
    """The adopters and the spending of an agency, in one world that the population may be."""
    if population.uncertainty.any():
        rng, stated = np.random.default_rng(seed), population.game.payoffs[:, 1, 1]
        rules = np.where(population.start == 0, "stubborn", "best_response").tolist()
        population = population.replace(
            threshold=rng.normal(stated, population.uncertainty), strategy=rules
        )
    model = mc.CoordinationModel(population, rng=seed, deadline=claim.terms.deadline)
    agency = mc.PlanAgency(model, plan)
    return model.run_to_equilibrium().adopters, agency.spent


@pytest.mark.parametrize("seed", range(32))
def test_all_agree_on_the_adopters_and_the_cost(seed, tmp_path):
    population, terms = any_question(seed)
    claim = mc.targeted_reward(population, **terms)
    mean = claim.expected_adopters or claim.adopters
    deviation = np.std(claim.forecast.adopters) if claim.forecast else 0.0
    cost = pytest.approx(claim.total_cost)
    assert claim.total_cost <= terms.get("budget", math.inf)

    def about(runs):
        return pytest.approx(mean, abs=4 * deviation / math.sqrt(runs) + 2 / runs * (deviation > 0))

    path = tmp_path / ["plan.csv", "plan.xlsx", "plan.graphml"][seed % 3]
    mc.write_plan(path, claim.rewards, network=population.network)
    for plan in (claim, mc.read_plan(path, population)[0]):
        check = mc.verify_plan(population, plan, runs=RUNS)
        assert (check.expected_adopters or check.adopters) == about(RUNS)
        assert (check.total_cost, check.violations) == (cost, ())

        forecast = mc.forecast_plan(population, plan)
        assert forecast.expected_adopters == mean

        why = mc.explain_plan(population, plan)
        adopting = why.agents["chance"] if why.draws > 1 else why.agents["wave"].notna()
        assert adopting.sum() == about(why.draws)
        assert why.payments["cost"].sum() == cost

        seeds = range(RUNS) if claim.forecast else [claim.seed]
        runs = np.array([paid_in_mesa(population, plan, claim, seed) for seed in seeds])
        assert runs[:, 0].mean() == about(len(runs))
        assert runs[:, 1].tolist() == [cost] * len(runs)

        assert (check.agrees, forecast.added) == (True, claim.added)

    told = Assessment(population, why.plan).facts.data
    assert (told["adopters"], told["added"], told["total_cost"]) == (
        claim.adopters,
        claim.added,
        cost,
    )


def game_with_first_adopters(seed):
    """Known thresholds, with every kind of tie, and first adopters of whom some would give up."""
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(12, 20, seed, directed=seed % 2)
    rules = [mc.BestResponse(), mc.BestResponse(mc.Prefer("A")), mc.BestResponse(mc.Prefer("B"))]
    rules += [mc.BestResponse(), mc.Majority(), mc.Majority(mc.Prefer("B")), mc.Stubborn()]
    game = {"needed": rng.integers(1, 4, 12)}
    if seed % 3:
        game = {"threshold": rng.choice([0.25, 1 / 3, 0.5, 0.7], 12)}
    return mc.Population.from_graph(
        graph,
        strategy=[rules[k] for k in rng.integers(len(rules), size=12)],
        start=rng.choice(["A", "B"], 12, p=[0.4, 0.6]),
        **game,
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_forecast_of_known_thresholds_is_the_simulation_period_by_period(seed):
    population, rng = game_with_first_adopters(seed), np.random.default_rng(seed)
    offers = {i: [0.25, 1, mc.Kit(0.01)][rng.integers(3)] for i in range(seed % 4)}
    simulated = [mc.simulate(population, rewards=offers, deadline=t).adopters for t in range(1, 6)]
    forecast = mc.forecast_plan(population, offers, deadline=5)
    replay = mc.verify_plan(population, offers, deadline=5)
    assert forecast.by_period["expected_adopters"].tolist()[1:] == simulated
    assert replay.by_period.equals(forecast.by_period)


def test_a_kit_wins_its_taker_in_the_first_period_whatever_its_threshold():
    loners = mc.Population.from_graph(nx.empty_graph(2), threshold=0.5)
    model = mc.CoordinationModel(loners, deadline=2)
    assert model.coordination.pay({0: mc.Kit()}) == 1
    assert model.adopters == 0
    assert model.run_to_equilibrium().adopters == 1

    pair = mc.Population.from_graph(nx.path_graph(2), threshold=[1.5, 0.9], price=4.99)
    model = mc.CoordinationModel(pair)
    assert model.coordination.pay({0: mc.Kit(0.1)}) == 4.99
    assert model.run_to_equilibrium().adopters == 2
    model.agent(0).threshold = 3
    assert model.run_to_equilibrium().adopters == 2
    model.coordination.withdraw({0: mc.Kit()}, refund=4.99)
    assert (model.run_to_equilibrium().adopters, model.spending) == (0, 0)


@pytest.mark.parametrize("method", ["refine", "inro", "optimal", "sampled", "timetable"])
@pytest.mark.parametrize(("price", "budget"), [(4.99, 24.95), (0.1, 0.3), (0.07, 0.49)])
def test_an_exact_budget_buys_all_that_it_pays_for(method, price, budget):
    loners = mc.Population.from_graph(nx.empty_graph(9), needed=1, price=price)
    plan = mc.targeted_reward(loners, method=method, menu="price", budget=budget, effort=0.01)
    assert len(plan.rewards) == round(budget / price)
    assert plan.total_cost <= budget
    model = mc.CoordinationModel(loners)
    agency = mc.PlanAgency(model, plan)
    assert model.run_to_equilibrium().adopters == len(plan.rewards)
    assert agency.spent <= budget


def test_an_edited_file_is_a_plan_whose_claim_fails(tmp_path):
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45, groups="club")
    mc.write_plan(
        tmp_path / "plan.csv", plan := mc.targeted_reward(club, seeds=3, deadline=2, effort=0.01)
    )
    table = pd.read_csv(tmp_path / "plan.csv")
    assert table["club"].tolist() == [club.groups[club.group_index[i]] for i in plan.rewards]
    assert mc.verify_plan(club, table.sort_values("agent")).agrees

    swapped = pd.concat([table[1:], pd.DataFrame({"agent": [11]})])
    swapped.to_csv(tmp_path / "swapped.csv", sep=";", decimal=",", index=False)
    check = mc.verify_plan(club, tmp_path / "swapped.csv")
    assert (check.agrees, check.total_cost, check.outcomes.deadline) == (False, 3, 2)
    assert f"claims {plan.adopters} adopters, but wins {check.adopters}" in check.notes[-1]

    harder = mc.verify_plan(club.replace(threshold=0.6), table)
    assert "made with other thresholds;" in harder.notes[-1]
    assert mc.verify_plan(club, table, deadline=3).agrees is None
    table.loc[2, "plan_terms"] += " fee=1"
    with pytest.raises(mc.InputError, match="row 4: plan_terms differs"):
        mc.verify_plan(club, table)


def test_a_file_is_checked_without_its_groups_and_an_old_one_keeps_its_kits(tmp_path):
    club = mc.Population.from_graph(nx.karate_club_graph(), spread="independent-cascade")
    sides = club.replace(groups=[0, 1] * 17)
    mc.write_plan(tmp_path / "plan.csv", mc.targeted_reward(sides, seeds=2, paid_per_group=(1, 1)))
    assert mc.verify_plan(club, tmp_path / "plan.csv", runs=20).agrees
    old, _ = mc.read_plan(pd.DataFrame({"agent": [0, 1], "reward": [1.0, 0.5]}), club)
    assert [type(offer) for offer in old.values()] == [mc.Kit, float]
