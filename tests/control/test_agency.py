import networkx as nx
import numpy as np
import pytest
from populations import coordinating_population

import mesa_coord as mc


@pytest.mark.parametrize("seed", range(30))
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


@pytest.mark.parametrize("seed", range(30))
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
