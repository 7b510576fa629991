"""Mesa's own batch_run, on every ready-made model."""

import subprocess
import sys
from pathlib import Path

import mesa
import networkx as nx
import pandas as pd
import pytest
from matplotlib.image import imread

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
    "population": (mc.CoordinationModel, {"population": CLUB}),
}


def named(name, run_seed, rng=None):
    """Any of the models, so that one pool of processes serves them all."""
    model, parameters = CASES[name]
    return model(**parameters, activations_per_step=7, run_seed=run_seed, rng=rng)


def batch(model, parameters, **options):
    rows = mesa.batch_run(model, parameters, display_progress=False, **options)
    return pd.DataFrame(rows).sort_values("RunId", kind="stable", ignore_index=True)


def replicates(name, **options):
    model, parameters = CASES[name]
    return batch(model, {**parameters, "activations_per_step": 7, "run_seed": SEEDS}, **options)


@pytest.fixture(scope="module")
def in_two_processes():
    return batch(named, {"name": list(CASES), "run_seed": SEEDS}, number_processes=2)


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


def test_a_population_travels_to_other_processes():
    columns = ["run_seed", "adopters", "activations"]
    assert replicates("population", number_processes=2)[columns].equals(
        replicates("population")[columns]
    )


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


def test_the_example_writes_its_table_and_plot(tmp_path):
    script = Path(__file__).parent.parent / "examples" / "batch_study.py"
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=600)
    runs = pd.read_csv(tmp_path / "batch_study.csv")
    assert runs["equilibrated"].all()
    by_threshold = runs.groupby("threshold")["adopters"].mean()
    assert by_threshold[0.3] > by_threshold[0.4] > by_threshold[0.5]
    assert imread(tmp_path / "batch_study.png").std() > 0.05
