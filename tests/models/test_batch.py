"""Mesa's own batch_run, on every ready-made model."""

import runpy
from pathlib import Path

import mesa
import networkx as nx
import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord import models

SEEDS = [0, 1, 2, 3, 4, 5]
CLUB = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.3).starting_from(
    [i % 3 > 0 for i in range(34)]
)
CASES = {
    "nearest": (models.NearestNeighbourModel, {"size": 30}),
    "majority": (models.LocalMajorityModel, {"size": 30}),
    "minority": (models.MinorityModel, {"size": 20}),
    "ring": (models.CopyingRingModel, {"size": 7}),
    "agency": (models.NetworkGameModel, {"size": 25, "imitators": 0.3, "method": "inro"}),
    "public goods": (models.PublicGoodsModel, {"size": 25, "max_activations": 400}),
    "dilemma": (models.PrisonersDilemmaModel, {"side": 6, "temptation": 1.5, "max_rounds": 9}),
    "population": (mc.CoordinationModel, {"population": CLUB}),
}


def pace(name):
    return {} if name == "dilemma" else {"activations_per_step": 7}


def named(name, run_seed, rng=None, cases=CASES):
    """Any of the models, so that one pool of processes serves them all."""
    model, parameters = cases[name]
    return model(**parameters, **pace(name), run_seed=run_seed, rng=rng)


def batch(model, parameters, **options):
    rows = mesa.batch_run(model, parameters, display_progress=False, **options)
    return pd.DataFrame(rows).sort_values("RunId", kind="stable", ignore_index=True)


def replicates(name, **options):
    model, parameters = CASES[name]
    return batch(model, {**parameters, **pace(name), "run_seed": SEEDS}, **options)


@pytest.fixture(scope="module")
def in_two_processes():
    # The cases are a parameter, so that the classes and the population are pickled.
    parameters = {"name": list(CASES), "run_seed": SEEDS, "cases": [CASES]}
    return batch(named, parameters, number_processes=2)


def test_every_model_has_a_case():
    exported = [getattr(models, name) for name in models.__all__]
    classes = {each for each in exported if isinstance(each, type) and issubclass(each, mesa.Model)}
    assert classes | {mc.CoordinationModel} == {model for model, _ in CASES.values()}


@pytest.mark.parametrize("name", CASES)
def test_the_final_state_is_reported_and_replicates_differ(name):
    rows = replicates(name)
    assert rows["run_seed"].tolist() == SEEDS
    assert rows["activations"].nunique() > 1
    for row in rows.to_dict("records"):
        model = named(name, row["run_seed"])
        model.run_to_equilibrium()
        assert {choice: row[f"count_{choice}"] for choice in model.counts} == model.counts
        for column in ("activations", "equilibrated", "spending", "adopters", "unsatisfied"):
            assert row[column] == getattr(model, column)


@pytest.mark.parametrize("name", CASES)
def test_several_processes_give_what_one_gives(name, in_two_processes):
    alone, shared = replicates(name), in_two_processes[in_two_processes["name"] == name]
    columns = ["run_seed", "Step", *named(name, 0).datacollector.model_vars]
    assert shared[columns].to_dict("records") == alone[columns].to_dict("records")


def test_a_graph_is_given_in_a_list():
    parameters = {"network": [nx.path_graph(5), nx.path_graph(8)], "run_seed": 0}
    rows = batch(models.NetworkGameModel, parameters)
    assert (rows["count_A"] + rows["count_B"]).tolist() == [5, 8]


def test_a_run_that_is_cut_off_says_so():
    rows = batch(models.MinorityModel, {"size": 3, "run_seed": SEEDS}, max_steps=20)
    assert not rows["equilibrated"].any()
    assert (rows["activations"] == 20).all()


def test_a_time_series_runs_from_the_start_to_the_equilibrium():
    rows = batch(
        models.NearestNeighbourModel, {"size": 10, "run_seed": 1}, data_collection_period=1
    )
    assert rows["activations"].unique().tolist() == list(range(rows["activations"].max() + 1))
    assert not rows["equilibrated"].iloc[0]
    assert rows["equilibrated"].iloc[-1]


def test_the_example_plots_what_it_finds():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "batch_study.py"))
    runs = batch(models.NetworkGameModel, example["PARAMETERS"] | {"run_seed": range(3)})
    assert runs["equilibrated"].all()
    low, middle, high = (sum(line.get_ydata()) for line in example["plot"](runs).axes[0].lines)
    assert low > middle > high > 0
