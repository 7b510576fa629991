"""Many runs in one call, and runs that end at a consensus."""

import mesa
import networkx as nx
import pandas as pd
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.engine import many


def voter(agent):
    return agent.rng.choice(agent.neighbours).choice


def contagion(agent):
    return "A" if agent.rng.random() < 0.1 * agent.neighbour_counts()["A"] else agent.choice


def restless(agent):
    return "B" if agent.rng.random() < 0.01 else agent.choice


def patient(agent):
    agent.memory["seen"] = min(agent.memory.get("seen", 0) + agent.neighbour_counts()["A"], 3)
    return "A" if agent.memory["seen"] == 3 else agent.choice


patient.remembers = True
FAST_VOTER = mc.compiled(voter)


def star(rule, **settings):
    return mc.Population.from_graph(nx.star_graph(4), strategy=rule, start={0: "A"}, **settings)


def test_a_voter_wins_with_the_chance_of_its_share_of_the_degrees():
    table = mc.simulate_many(star(FAST_VOTER), 20_000, until="consensus")
    won = table["adopters"] == 5
    assert abs(won.mean() - 1 / 2) < 3 * won.sem()
    assert set(table["outcome"]) == {"consensus"}
    assert (table["count_A"] + table["count_B"] == 5).all()


@pytest.mark.parametrize("until", [None, "consensus"])
@pytest.mark.parametrize("limit", [None, 6])
def test_the_table_is_the_same_compiled_or_not_and_on_any_number_of_cores(
    until, limit, monkeypatch
):
    options = {"until": until, "max_activations": limit, "seed": 3}
    table = mc.simulate_many(star(voter), 1100, cores=1, **options)
    assert table.equals(mc.simulate_many(star(FAST_VOTER), 3100, cores=2, **options)[:1100])
    assert not table.equals(mc.simulate_many(star(FAST_VOTER), 1100, **options | {"seed": 4}))
    monkeypatch.setattr(many, "_FEW_AGENTS", 0)  # so that a runner makes them
    assert table.equals(mc.simulate_many(star(voter), 1100, cores=1, **options))


def test_other_processes_give_the_same_table(monkeypatch):
    monkeypatch.setattr(many, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(many, "_AGENTS_PER_BATCH", 10)
    population = star(lambda agent: agent.rng.choice(agent.neighbours).choice)
    assert mc.simulate_many(population, 12, cores=2).equals(
        mc.simulate_many(population, 12, cores=1)
    )


CHANCE = 0.0


class Lapsing(mc.Strategy):
    factor = 0.0

    def choose(self, agent):
        return "A" if agent.rng.random() < self.factor * CHANCE else "B"


def test_other_processes_see_what_has_been_set_in_a_module(monkeypatch):
    monkeypatch.setattr(many, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(many, "_AGENTS_PER_BATCH", 10)
    monkeypatch.setitem(globals(), "CHANCE", 1.0)
    monkeypatch.setattr(Lapsing, "factor", 1.0)
    table = mc.simulate_many(star(Lapsing()), 12, cores=2, max_activations=200)
    assert table["count_B"].max() == 0


def test_a_rule_with_a_generator_of_its_own_is_not_copied(monkeypatch):
    monkeypatch.setattr(many, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(many, "_AGENTS_PER_BATCH", 10)

    def table(cores):
        dice = mesa.Model(rng=1).random
        return mc.simulate_many(star(lambda a: dice.choice(a.neighbours).choice), 12, cores=cores)

    assert table(2).equals(table(1))


@pytest.mark.parametrize(
    ("population", "options"),
    [
        (club(), {"rewards": {0: 1, 33: 1}}),
        (club(), {"rewards": {0: 1, 33: 1}, "deadline": 2}),
        (star(patient), {"scheduler": mc.SequenceActivation(repeat=True)}),
        (star("majority"), {"scheduler": mc.SynchronousActivation()}),
        (club(), {"rewards": 1, "until": lambda run: run.adopters == 7}),
    ],
)
def test_each_run_begins_at_the_start(population, options):
    table = mc.simulate_many(population, 5, **options)
    run = mc.simulate(population, **options)
    shown = table[["outcome", "switches", "adopters"]].drop_duplicates()
    assert shown.to_numpy().tolist() == [[run.outcome, run.switches, run.adopters]]


def test_each_run_draws_its_own_world_and_its_own_users_of_kits():
    pair = nx.DiGraph([(0, 1, {"weight": 0.3})])
    cascade = mc.Population.from_graph(pair, weight="weight", spread="independent-cascade")
    table = mc.simulate_many(cascade.replace(start={0: "A"}), 400)
    assert table["adopters"].mean() == pytest.approx(1.3, abs=0.08)
    doubtful = mc.Population.from_graph(nx.path_graph(2), threshold=0.9, take_up=0.5)
    table = mc.simulate_many(doubtful, 200, rewards={0: mc.Kit()})
    assert table["adopters"].mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("rule", [voter, contagion, "fermi"])
def test_a_consensus_that_noise_cannot_end_is_an_equilibrium(rule):
    run = mc.simulate(star(rule, threshold=0.5), log=True)
    assert (run.outcome, run.activations) == ("equilibrium", run.log["activation"].iloc[-1])
    assert run.mean_counts["A"] == pytest.approx(run.adopters, abs=0.01)
    model = mc.CoordinationModel(star(rule, threshold=0.5), rng=0)
    model.run_model()
    assert (model.outcome, model.activations) == ("equilibrium", run.activations)


@pytest.mark.parametrize(
    ("rule", "start", "rewards"),
    [
        (restless, "A", 0),
        (contagion, "B", {1: 1}),
        (mc.with_mistakes(voter, 0.01), "A", 0),
        ("logit", "A", 0),
        ([voter] * 4 + [lambda agent: "A"], "B", 0),
    ],
)
def test_a_consensus_that_can_end_is_none(rule, start, rewards):
    population = star(rule, threshold=0.5).replace(start=start)
    assert mc.simulate(population, rewards=rewards, max_activations=20_000).switches > 0
    assert mc.simulate(population, rewards=rewards, until="consensus").activations == 0


@pytest.mark.parametrize("rule", ["best_response", "logit", lambda agent: "A"])
def test_a_run_stops_at_the_switch_that_brings_consensus(rule):
    population = club(strategy=rule, start={0: "A"})
    run = mc.simulate(population, rewards=0.9, until="consensus", log=True)
    assert (run.outcome, run.adopters) == ("consensus", 34)
    assert run.activations == run.log["activation"].iloc[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**12}, "at most 100,000,000"),
        ({"runs": 1, "until": "fixation"}, '"consensus"'),
        ({"runs": 1, "deadline": 10**9}, "at most 10,000"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.simulate_many(club(), **options)
    assert isinstance(mc.simulate_many(club(), 1), pd.DataFrame)
