"""The Mesa face and the schedulers."""

import copy
import pickle

import mesa
import networkx as nx
import numpy as np
import pytest
from populations import any_population, coordinating_population

import mesa_coord as mc


def path(size=5, **settings):
    return mc.Population.from_graph(
        nx.path_graph(size), **{"threshold": 0.4, "start": {0: "A", 1: "A"}, **settings}
    )


def flip(agent):
    return "A" if agent.choice == "B" else "B"


def activated(scheduler, activations, size=4):
    """Who was active, seen through agents that switch every time."""
    restless = mc.Population.from_graph(nx.empty_graph(size), strategy=flip)
    return mc.simulate(restless, scheduler=scheduler, max_activations=activations, log=True)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("scheduler", [None, mc.ShuffledActivation()])
def test_stepping_running_and_simulating_give_one_trajectory(seed, scheduler):
    population = any_population(seed)
    options = {"scheduler": scheduler, "max_activations": 200, "log": True}
    stepped = mc.CoordinationModel(population, rng=seed, activations_per_step=3, **options)
    stepped.run_model()
    run = mc.CoordinationModel(population, rng=seed, **options).run_to_equilibrium()
    assert run == mc.simulate(population, seed=seed, **options)
    assert stepped.log.equals(run.log)
    assert (stepped.activations, stepped.outcome) == (run.activations, run.outcome)


def test_a_run_stops_at_the_activation_that_reaches_equilibrium():
    run = mc.simulate(path(), log=True)
    assert run.outcome == "equilibrium"
    assert run.activations == run.log["activation"].iloc[-1]
    assert list(run.log["agent"]) == [2, 3, 4]
    assert list(run.to_frame()["choice"]) == ["A"] * 5


def test_each_step_activates_one_agent_and_is_collected():
    model = mc.CoordinationModel(path(), scheduler=mc.SequenceActivation([4, 2, 3, 4]))
    model.run_model()
    data = model.datacollector.get_model_vars_dataframe()
    assert list(data["activations"]) == [0, 1, 2, 3, 4, 4]
    assert list(data["count_A"]) == [2, 2, 3, 4, 5, 5]
    assert list(data["unsatisfied"]) == [1, 1, 1, 1, 0, 0]
    assert model.active_agent.label == 4


def test_probabilities_set_how_often_each_agent_is_active():
    log = activated(mc.RandomActivation({0: 0.7, 1: 0.2, 2: 0.1, 3: 0}), 4000).log
    assert np.bincount(log["agent"]) / 4000 == pytest.approx([0.7, 0.2, 0.1], abs=0.03)


def test_each_shuffled_sweep_has_everyone_once():
    sweeps = activated(mc.ShuffledActivation(), 40).log["agent"].to_numpy().reshape(10, 4)
    assert (np.sort(sweeps) == np.arange(4)).all()
    assert len(np.unique(sweeps, axis=0)) > 1


def test_a_run_says_why_it_ended():
    assert activated(None, 10).outcome == "limit"
    assert activated(mc.SequenceActivation([1, 2]), 10).outcome == "end of sequence"
    cycle = activated(mc.SequenceActivation([0, 1, 2], repeat=True), 1000)
    assert (cycle.outcome, cycle.period) == ("cycle", 6)


def test_a_function_of_the_state_picks_the_active_agent():
    def first_holdout(state, rng):
        return next((label for label, choice in state.items() if choice == "B"), None)

    run = activated(mc.StateActivation(first_holdout), 10)
    assert (list(run.log["agent"]), run.outcome) == ([0, 1, 2, 3], "end of sequence")


def test_agents_are_mesa_agents_whose_strategy_and_choice_can_change_in_mid_run():
    model = mc.CoordinationModel(path(strategy={3: "stubborn"}), rng=0)
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)
    assert model.run_to_equilibrium().adopters == 3
    model.agent(3).strategy = lambda agent: agent.other(0).choice
    assert [agent.label for agent in model.unsatisfied_agents] == [3]
    assert model.run_to_equilibrium().adopters == 5
    model.agent(4).choice = "B"
    assert (model.agent(4).satisfied, model.unsatisfied, model.running) == (False, 1, True)
    model.agent(4).step()
    assert model.equilibrated
    assert model.agent(4).utility == pytest.approx(0.6)


def test_paying_changes_tendencies_and_the_accounts():
    model = mc.CoordinationModel(path(start="B", cost="degree"), rng=0)
    model.pay({2: 0.5})
    assert (model.agent(2).tendency, model.spending) == ("A", 1.0)
    assert model.run_to_equilibrium().adopters == 5


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copied_model_goes_on_alike_and_alone(duplicate):
    model = mc.CoordinationModel(coordinating_population(1, size=40), rng=3, log=True)
    model.step()
    twin = duplicate(model)
    twin.run_model()
    assert model.activations == 1
    model.run_model()
    assert twin.activations > 1
    assert twin.log.equals(model.log)
    assert mesa.Agent(twin).unique_id == 41


@pytest.mark.parametrize("seed", [7, np.int64(7), " 7 ", 7.0])
def test_a_seed_may_come_from_an_array_or_a_text_box(seed):
    run = mc.CoordinationModel(path(), run_seed=seed).run_to_equilibrium()
    assert run == mc.simulate(path(), seed=7)
