"""A plan's explanation, against plain replays in the simulator."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from populations import GAME_RULES, club, coordinating_population, in_python

import mesa_coord as mc
from mesa_coord.control.evaluation.explanation import cascades, explain_plan, tables


def adopters(population, rewards):
    state = mc.simulate(population, rewards=rewards).state
    return {agent for agent, choice in state.items() if choice == "A"}


def waves_by_hand(population, rewards):
    """Everyone answers the same state, round after round."""
    model = mc.CoordinationModel(population)
    model.pay(rewards)
    waves = {a.label: 0 for a in model.decision_makers if a.choice == "A"}
    for wave in range(1, population.size + 1):
        for agent in [a for a in model.decision_makers if a.choice != a.tendency]:
            agent.choice, waves[agent.label] = "A", wave
    return waves


@pytest.mark.parametrize("copying", [True, False])
@pytest.mark.parametrize("rules", [(mc.BestResponse, mc.Stubborn), GAME_RULES])
def test_every_column_is_what_the_simulator_shows(rules, copying, monkeypatch):
    monkeypatch.setattr(cascades, "MOST_COPIED", np.inf if copying else 0)
    shared = 0
    for seed in range(12):
        given = coordinating_population(seed, size=18, rules=rules)
        plan = mc.targeted_reward(given, method="random", seed=seed)
        why = explain_plan(given, plan)
        population, paid = why.population, list(plan.rewards.items())
        everyone = adopters(population, plan.rewards)
        waves = why.agents.set_index("agent")["wave"].dropna().to_dict()
        assert waves == waves_by_hand(population, plan.rewards)
        for k, row in enumerate(why.payees.itertuples()):
            before, after = (adopters(population, dict(paid[:n])) for n in (k, k + 1))
            assert set(why.set_off_by(row.agent)) == after - before
            assert row.sets_off == len(after - before)
            others = adopters(population, dict(paid[:k] + paid[k + 1 :]))
            assert row.lost_without == len(everyone - others)
            shared += row.lost_without != row.sets_off
        assert why.payees["cost"].sum() == pytest.approx(plan.total_cost)
    assert shared  # the two counts are not the same thing


def test_a_rule_in_python_gets_the_same_counts_by_simulation():
    plan = mc.targeted_reward(club(), method="inro")
    exact, simulated = (explain_plan(p, plan) for p in (club(), in_python(club())))
    assert exact.exact
    assert not simulated.exact
    counts = ["agent", "sets_off", "lost_without"]
    pd.testing.assert_frame_equal(exact.payees[counts], simulated.payees[counts])


def test_costs_are_those_of_the_offers():
    plan = mc.targeted_reward(club(), method="inro", menu={0.6: 7}, fee=1)
    assert set(explain_plan(club(), plan).payees["cost"]) == {8}


def test_under_uncertainty_the_counts_add_up_to_the_forecast():
    population = club(uncertainty=0.1, start={0: "A"})
    plan = mc.targeted_reward(population, method="degree", budget=1.5)
    why = explain_plan(population, plan)
    error = 4 * np.std(plan.forecast.adopters) / np.sqrt(why.draws)
    unpaid = plan.baselines["no payment"].expected_adopters
    assert why.agents["chance"].sum() == pytest.approx(plan.expected_adopters, abs=error)
    assert why.payees["sets_off"].sum() == pytest.approx(plan.expected_adopters - unpaid, abs=error)
    assert why.agents["chance"][0] == 1


def test_under_uncertainty_an_agent_belongs_to_its_most_frequent_payment():
    draws = np.random.default_rng(0).integers(-2, 3, (9, 50))
    assert tables._commonest(draws).tolist() == pd.DataFrame(draws).mode().iloc[0].tolist()


def test_an_empty_plan_and_work_that_runs_out(monkeypatch):
    nothing = explain_plan(club(), mc.targeted_reward(club(), method="inro", budget=0))
    assert len(nothing.payees) == 0
    assert nothing.columns()["wave"].isna().all()
    monkeypatch.setattr(tables, "_WORK", 12_000)
    lost = explain_plan(club(), mc.targeted_reward(club(), method="random")).payees["lost_without"]
    assert lost.isna().any()


def test_wrong_arguments_are_named():
    plan = mc.targeted_reward(club(), method="inro")
    pair = mc.Population.from_graph(nx.path_graph(2), threshold=0.5)
    for call, message in [
        (lambda: explain_plan(plan, club()), "expected a Population"),
        (lambda: explain_plan(club(), {"ann": 1}), "unknown agent"),
        (lambda: explain_plan(pair, plan), "for 34 agents"),
        (lambda: explain_plan(club(), plan).set_off_by("nobody"), "does not pay"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            call()


def test_explanations_that_release_0_2_stored_still_give_their_tables():
    """Both are for the path a, b, c. The uncertain one had its `payments` read first."""
    stored = Path(__file__).parent.parent / "formats" / "explanations-0.2.pickle"
    exact, uncertain = pickle.loads(stored.read_bytes())
    assert exact.agents["wave"].tolist() == [2, 1, 2]
    assert exact.payees["lost_without"].tolist() == [3]
    assert uncertain.payees["lost_without"].tolist() == pytest.approx([1.5], abs=0.4)
