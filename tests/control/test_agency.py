import networkx as nx
import numpy as np
import pytest
from populations import coordinating_population

import mesa_coord as mc


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("uniform", [False, True])
def test_an_agency_ends_where_its_planner_said(seed, uniform):
    model = mc.CoordinationModel(coordinating_population(seed, 20), rng=seed, log=True)
    model.run_to_equilibrium()
    settled_at, budget = model.activations, (None, 3.0)[seed % 2]
    if uniform:
        agency = mc.UniformAgency(model, budget=budget)
    else:
        agency = mc.TargetedAgency(model, budget=budget, effort=0.1)
    assert model.run_to_equilibrium().equilibrated
    assert model.adopters == agency.plan.adopters
    assert model.spending == agency.spent == pytest.approx(agency.plan.total_cost)
    assert (model.log["new"][model.log["activation"] > settled_at] == "A").all()


@pytest.mark.parametrize("seed", range(10))
def test_after_a_reward_the_order_of_activations_does_not_matter(seed):
    population = coordinating_population(seed, 20)
    population = population.replace(start=mc.simulate(population).state)
    rewards = np.random.default_rng(seed).exponential(0.3, 20)
    runs = [mc.simulate(population, rewards=rewards, seed=s, log=True) for s in range(4)]
    assert all(run.equilibrated and run.state == runs[0].state for run in runs)
    assert all((run.log["new"] == "A").all() for run in runs)


def club_model():
    return mc.CoordinationModel(
        mc.Population.from_graph(nx.karate_club_graph(), threshold=0.6), rng=1
    )


def test_each_cascade_can_be_imitated():
    model = club_model()
    agency = mc.TargetedAgency(model, method="inro")
    plan = agency.prepare()
    assert model.spending == 0
    while model.running:
        model.step()
    data = model.datacollector.get_model_vars_dataframe().query("equilibrated")
    seen = data[["spending", "adopters"]].drop_duplicates()
    assert seen.to_numpy() == pytest.approx(plan.curve().to_numpy())


def test_a_second_agency_counts_on_the_rewards_of_the_first():
    model = club_model()
    model.pay({0: 0.55})
    mc.TargetedAgency(model, method="inro", budget=0.3)
    second = mc.TargetedAgency(model, effort=0.1)
    model.run_to_equilibrium()
    assert model.adopters == 34
    assert second.spent < mc.targeted_reward(club_model().population).total_cost


def test_a_bad_option_is_refused_before_the_run():
    model = club_model()
    with pytest.raises(mc.InputError, match="did you mean 'budget'"):
        mc.TargetedAgency(model, budjet=1)
    assert len(model.agents) == 34


def test_a_model_pays_a_plan_at_its_cost():
    model = club_model()
    plan = mc.targeted_reward(model.population, method="inro", fee=2)
    model.pay(plan)
    assert (model.run_to_equilibrium().adopters, model.spending) == (34, plan.total_cost)


@pytest.mark.parametrize("offer", [{"fee": 0.5}, {"menu": {0.3: 1, 0.7: 3}}])
@pytest.mark.parametrize("kind", [mc.TargetedAgency, mc.UniformAgency])
def test_an_agency_spends_what_its_offers_cost(kind, offer):
    model = club_model()
    agency = kind(model, **offer, **{"method": "inro"} if kind is mc.TargetedAgency else {})
    assert model.run_to_equilibrium().adopters == 34
    assert model.spending == pytest.approx(agency.plan.total_cost)
    assert model.spending > model.rewards.sum() + 1


def test_an_agency_waits_for_an_equilibrium_in_mesas_own_loop():
    model = club_model()
    agency = mc.TargetedAgency(model, method="inro")
    model.agent(0).choice = "A"
    agency.step()
    assert agency.plan is None
    for _ in range(100):
        model.agents.shuffle_do("step")
    assert (model.adopters, agency.finished) == (34, True)


@pytest.mark.parametrize("budget", [None, 3.5])
def test_after_a_change_an_agency_plans_again_with_what_is_left(budget):
    model = club_model()
    agency = mc.TargetedAgency(model, method="inro", budget=budget)
    assert model.run_to_equilibrium().adopters == 34
    first = agency.spent
    model.coordination.change(payoffs=[[0, 0], [0.3, 0.3]])
    adopters = model.run_to_equilibrium().adopters
    assert first < agency.spent == pytest.approx(first + agency.plan.total_cost)
    assert agency.spent <= (budget or 11)
    assert (adopters == 34) == (budget is None)


def test_a_removed_agency_stays_out():
    model = club_model()
    mc.TargetedAgency(model, method="inro").remove()
    model.coordination.change(threshold=0.7)
    assert model.run_to_equilibrium().adopters == 0


def test_under_noise_an_agency_pays_all_at_once():
    population = club_model().population.replace(strategy=mc.Logit(0.01))
    model = mc.CoordinationModel(population, rng=1)
    agency = mc.TargetedAgency(model, method="inro", margin=0.1)
    model.step()
    assert agency.finished
    assert model.spending == agency.plan.total_cost > 0
    assert model.run_to_equilibrium(5000).adopters == 34
