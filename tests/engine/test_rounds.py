"""Synchronous rounds against a plain reference, and the log's causes."""

import networkx as nx
import numpy as np
import pytest
from populations import any_population, club, coordinating_population, in_python

import mesa_coord as mc
from mesa_coord.models import PrisonersDilemmaModel
from mesa_coord.state import State

ROUNDS = mc.SynchronousActivation()


def states_until_one_returns(population):
    states = [tuple(population.start)]
    while states.count(states[-1]) == 1:
        state = State(population, np.array(states[-1]))
        states.append(tuple(state.tendency(i) for i in range(population.size)))
    return states


@pytest.mark.parametrize("seed", range(30))
def test_rounds_and_cycles_are_those_of_a_plain_loop(seed):
    population = any_population(seed)
    states = states_until_one_returns(population)
    period = len(states) - 1 - states.index(states[-1])
    model = mc.CoordinationModel(population, scheduler=ROUNDS, log=True)
    for expected in states[1:]:
        model.step()
        assert tuple(model.choice_numbers) == expected
    run = model.run_to_equilibrium()
    if period == 1:
        assert (run.outcome, run.activations) == ("equilibrium", 10 * (len(states) - 2))
    else:
        assert (run.outcome, run.period) == ("cycle", 10 * period)
    slow = mc.simulate(in_python(population), scheduler=ROUNDS, log=True)
    assert run == slow
    assert run.log.equals(slow.log)


def test_a_round_is_never_split():
    run = mc.simulate(club(0.2), scheduler=ROUNDS, rewards={0: 1}, max_activations=35, log=True)
    assert (run.outcome, run.activations) == ("limit", 68)
    assert set(run.log["activation"]) == {34, 68}


def test_an_agency_works_between_rounds():
    model = mc.CoordinationModel(club(), scheduler=ROUNDS)
    mc.TargetedAgency(model, method="inro")
    assert model.run_to_equilibrium().adopters == 34


def test_the_prisoners_dilemma_stays_near_its_published_share_of_cooperators():
    model = PrisonersDilemmaModel(side=100, max_rounds=300, rng=0)
    model.run_model()
    shares = model.datacollector.get_model_vars_dataframe()["count_C"][100:] / 100**2
    assert shares.mean() == pytest.approx(0.318, abs=0.015)


def test_one_defector_grows_a_symmetric_pattern():
    model = PrisonersDilemmaModel(side=21, initial_share=1)
    model.agent((10, 10)).choice = "D"
    defectors = []
    for _ in range(6):
        model.step()
        defectors.append(model.counts["D"])
    pattern = model.choice_numbers.reshape(21, 21)
    assert defectors[:2] == [9, 25]
    assert (pattern == pattern.T).all()
    assert (pattern == pattern[::-1]).all()


@pytest.mark.parametrize("scheduler", [None, ROUNDS])
@pytest.mark.parametrize("seed", range(4))
def test_the_log_says_after_whom_an_agent_switched(seed, scheduler):
    population = coordinating_population(seed, size=30)
    options = {"scheduler": scheduler, "rewards": [1] * 4 + [0] * 26}
    log = mc.simulate(population, log="causes", **options).log
    assert log.drop(columns="after").equals(mc.simulate(population, log=True, **options).log)
    assert log["after"].notna().any()
    rows = list(log.itertuples())
    for row in rows:
        latest = {past.agent: past for past in rows if past.activation < row.activation}
        near = [latest[j] for j in population.network.neighbours(row.agent) if j in latest]
        same = [past for past in near if past.new == row.new]
        assert row.after == (max(same, key=lambda past: past.activation).agent if same else None)


def test_a_copier_switches_after_its_leader():
    rules = {"a": "stubborn", "b": mc.Copy("a"), "c": mc.Copy("b")}
    apart = mc.Population.from_graph(nx.empty_graph("abc"), strategy=rules, start={"a": "A"})
    assert list(mc.simulate(apart, log="causes").log["after"]) == [None, "b"]


def test_noisy_rounds_are_the_same_many_at_once_as_one_by_one():
    population = mc.Population.from_graph(
        nx.karate_club_graph(), threshold=0.5, strategy=mc.Logit(2.0)
    )
    options = {"scheduler": mc.SynchronousActivation(), "max_activations": 700, "log": True}
    at_once = mc.simulate(population, burn_in=100, **options)
    one_by_one = mc.simulate(population, burn_in=100, until=lambda run: False, **options)
    assert at_once.log.equals(one_by_one.log)
    assert (at_once.activations, at_once.mean_counts) == (714, one_by_one.mean_counts)
