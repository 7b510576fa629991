"""The ready-made models and the paper's generator."""

import inspect
import pickle

import mesa
import networkx as nx
import numpy as np
import pytest

import mesa_coord as mc
from mesa_coord import models
from mesa_coord.models import NetworkGameModel, PublicGoodsModel, paper_population

MODELS = [getattr(models, name) for name in models.__all__ if name.endswith("Model")]
ONE_AT_A_TIME = [model for model in MODELS if model is not models.PrisonersDilemmaModel]


def trajectory(model, steps=60):
    for _ in range(steps):
        model.step()
    return model.datacollector.get_model_vars_dataframe(), model.population.network.degree


def rules_of(population):
    names = [type(population.strategy_of(i)).__name__ for i in range(population.size)]
    return {name: names.count(name) for name in names}


@pytest.mark.parametrize("model", MODELS)
def test_every_parameter_is_an_explicit_keyword_with_a_default(model):
    parameters = inspect.signature(model).parameters
    assert issubclass(model, mc.CoordinationModel)
    assert {"rng", "run_seed"} <= parameters.keys()
    assert ("activations_per_step" in parameters) == (model in ONE_AT_A_TIME)
    assert all(p.default is not p.empty for p in parameters.values())


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_gives_one_run_under_either_name_and_after_pickling(model):
    size = {"size": 21} if model in ONE_AT_A_TIME else {"side": 21}
    first, again = trajectory(model(**size, rng=3)), model(**size, run_seed="3")
    second = trajectory(pickle.loads(pickle.dumps(again)))
    assert first[0].equals(second[0])
    assert (first[1] == second[1]).all()
    other = trajectory(model(**size, rng=4))
    assert not (first[0].equals(other[0]) and (first[1] == other[1]).all())


@pytest.mark.parametrize("model", ONE_AT_A_TIME)
def test_batch_run_sweeps_the_seed(model):
    parameters = {"size": 9, "run_seed": [1, 2], "activations_per_step": 50}
    rows = mesa.batch_run(model, parameters, max_steps=40, display_progress=False)
    assert [row["run_seed"] for row in rows] == [1, 2]
    for row in rows:
        run = model(size=9, rng=row["run_seed"]).run_to_equilibrium(1000)
        assert row["equilibrated"] == run.equilibrated
        assert not run.equilibrated or row["adopters"] == run.adopters


@pytest.mark.parametrize("model", [models.NearestNeighbourModel, models.LocalMajorityModel])
def test_the_spatial_models_have_the_papers_size_and_run_compiled(model):
    built = model(rng=0)
    assert (built.population.size, len(built.counts), built.population.compiled) == (200, 4, True)
    assert built.run_to_equilibrium().equilibrated
    assert model(size=1).equilibrated


def test_the_generator_draws_the_papers_payoffs():
    responders = paper_population(3000, "best_response")
    (aa, ab), (ba, bb) = responders.game.payoffs.transpose(1, 2, 0)
    assert (set(ab), set(ba), set(bb)) == ({0}, {0}, {1})
    assert np.quantile(1 / (aa + 1), [0, 0.5, 1]) == pytest.approx([0, 1 / 3, 2 / 3], abs=0.02)
    assert set(responders.start) == {1}
    imitators = paper_population(3000, "imitation")
    noise = imitators.game.payoffs - np.eye(2)
    assert np.quantile(noise, [0, 0.5, 1]) == pytest.approx([0, 0.25, 0.5], abs=0.01)
    assert (imitators.start == 0).mean() == pytest.approx(1 / 3, abs=0.03)
    assert (imitators.network.positions == responders.network.positions).all()
    mixed = paper_population(5, "mixed")
    assert (rules_of(mixed), set(mixed.start)) == ({"BestResponse": 3, "Imitation": 2}, {1})


def test_a_network_game_takes_any_mix_of_rules():
    model = NetworkGameModel(imitators=0.3, rational_imitators=0.2, stubborn=0.1, rng=0)
    expected = {"BestResponse": 40, "Imitation": 30, "RationalImitation": 20, "Stubborn": 10}
    assert rules_of(model.population) == expected
    assert NetworkGameModel(imitators=0.7, rational_imitators=0.3, rng=0).adopters > 0


def test_a_network_game_takes_any_network():
    population = paper_population(12, "mixed")
    assert NetworkGameModel(population).population is population
    assert NetworkGameModel(population.network).population.network is population.network
    assert NetworkGameModel(nx.path_graph("abc")).population.labels == ("a", "b", "c")
    karate = NetworkGameModel("karate", threshold=0.25).population
    assert (karate.size, set(karate.game.payoffs[:, 1, 1])) == (34, {0.25})


@pytest.mark.parametrize("method", ["uniform", "inro", "random"])
def test_the_agency_of_a_network_game_keeps_its_plan_and_budget(method):
    model = NetworkGameModel("karate", imitators=0.3, threshold=0.6, method=method, rng=1)
    assert model.run_to_equilibrium().adopters == model.agency.plan.adopters == 34
    budget = model.spending / 2
    model = NetworkGameModel(
        "karate", 0, 0, 0.3, threshold=0.6, method=method, budget=budget, rng=1
    )
    model.run_model()
    assert model.spending <= budget
    assert model.adopters == model.agency.plan.adopters < 34


@pytest.mark.parametrize("rule", ["best_response", "imitation", "rational_imitation"])
def test_public_goods_run_compiled_and_answer_to_rewards(rule):
    ring = nx.cycle_graph(30)
    unpaid, paid = (
        PublicGoodsModel(ring, multiplier=1, rule=rule, reward=r, rng=0) for r in (0, 2)
    )
    assert paid.population.compiled
    assert unpaid.run_to_equilibrium().adopters == 0
    assert paid.run_to_equilibrium().adopters == 30


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: paper_population(10, "imitatio"), "did you mean 'imitation'"),
        (lambda: paper_population(0, "mixed"), "size must be"),
        (lambda: paper_population(10, "mixed", mean_degree=-1), "mean_degree must be"),
        (lambda: models.NearestNeighbourModel(choices=1), "choices must be"),
        (lambda: models.NearestNeighbourModel(side=float("nan")), "side must be"),
        (lambda: models.LocalMajorityModel(radius="wide"), "radius must be"),
        (lambda: models.MinorityModel(size=2.5), "size must be"),
        (lambda: models.CopyingRingModel(activation="sorted"), "unknown activation"),
        (lambda: NetworkGameModel("karatte"), "karate"),
        (lambda: NetworkGameModel(7), "NetworkX"),
        (lambda: NetworkGameModel(imitators=0.7, stubborn=0.4), "add up to 1.1"),
        (lambda: NetworkGameModel(method="best"), "unknown method"),
        (lambda: NetworkGameModel(method="inro", budget=-1), "budget"),
        (lambda: PublicGoodsModel(rule="envy"), "unknown rule"),
        (lambda: PublicGoodsModel(initial_share=2), "initial_share must be"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()
