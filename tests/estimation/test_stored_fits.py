"""The file of a fit: what its numbers mean, and what a wrong one gets for an answer."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mesa_coord as mc

FILE = Path(__file__).parent.parent / "formats" / "fit-1.json"
GRAPH = nx.path_graph(200)
NEW = pd.DataFrame({"village": ["north", "south"] * 100, "age": 50})


def changed(draws=(), **entries):
    stored = json.loads(FILE.read_text()) | entries
    return json.dumps(stored | {"draws": stored["draws"] | dict(draws)}).encode()


def test_the_first_version_of_the_format_means_what_the_manual_says():
    forecast = mc.forecast_plan(mc.read_fit(FILE).population(GRAPH, NEW))
    hazards = expit((-1 + 0.5 + np.array([0.5, -0.5])) * math.pi / math.sqrt(3))
    expected = 100 * (1 - (1 - hazards) ** 2)
    assert forecast.by_group["expected_adopters"].tolist() == pytest.approx(expected, abs=0.4)


def test_the_first_version_is_written_as_the_second_with_nothing_lost():
    first, second = json.loads(FILE.read_text()), json.loads(mc.read_fit(FILE).to_json())
    assert second == first | {
        "version": 2,
        "columns": first["columns"] | {"entered": None, "left": None, "event": None},
        "gaps": first["gaps"] | {"real": []},
        "terms": [term | {"span": []} for term in first["terms"]],
        "reading": {},
        "experiment": None,
    }


def test_the_second_version_of_the_format_means_what_the_manual_says():
    """A kit adds 1 to its taker's sum, and kits to all neighbours add 0.5."""
    model = mc.read_fit(FILE.with_name("fit-2.json"))
    assert (model.pilot, model.experiment.spillover, model.reading) == (
        "kits",
        0.1,
        {"directed": True},
    )
    pairs = nx.DiGraph((k, k + 100) for k in range(100))
    agents = pd.DataFrame({"agent": range(200), "side": np.arange(200) // 100, "round": 2})
    population = model.population(pairs, agents, groups="side")
    forecast = mc.forecast_plan(population, dict.fromkeys(range(100), mc.Kit()))
    expected = 100 * expit(np.array([0, -0.5]) * math.pi / math.sqrt(3))  # in round 2 alone
    assert forecast.by_group["expected_adopters"].tolist() == pytest.approx(expected, abs=0.4)


def test_with_lasting_thresholds_those_who_held_out_are_harder_to_win_than_new_agents():
    model = mc.read_fit(changed({"lasting": [14.0, 14.0]}))
    record = NEW.assign(year=["2020-06-01", "2021-06-01"] + ["99"] * 198)
    old, new = (mc.forecast_plan(model.population(GRAPH, t), draws=200) for t in (record, NEW))
    assert new.expected_adopters > 65
    assert old.expected_adopters < 20


def test_a_forecast_continues_the_calendar_and_the_codes_of_the_fit(tmp_path):
    nx.to_pandas_edgelist(GRAPH).to_csv(edges := tmp_path / "edges.csv", index=False)
    table = NEW.assign(year=["2021-06-01", "2022-03-01"] + ["99"] * 198).rename_axis("agent")
    table.to_csv(agents := tmp_path / "agents.csv")
    spread = mc.read_population(edges, agents, fit=FILE, notes=[]).spread
    assert spread.observed.rename(lambda date: date.year).to_dict() == {2020: 0, 2021: 1, 2022: 2}
    assert spread.dates(2).year.tolist() == [2023, 2024]
    assert any("goes on for 1 period after the fit's record" in note for note in spread.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"agent,threshold\n1,0.5", "this is no stored fit"),
        (b"[1, 2]", "this is no stored fit"),
        (FILE.read_bytes()[:400], "damaged or cut short"),
        (changed(version=3), "version 3 of the format.*upgrade"),
        (changed(version="1"), "damaged: 'version'"),
        (changed(periods=3), "damaged: 'level'"),
        (changed(columns={}), "damaged: 'adopted' is missing"),
        (changed(length="moon"), "damaged: 'length'"),
        (changed(length=1e300, first=1), "damaged: 'length' may hold only numbers below"),
        (changed(length=1e-300, first=1), "damaged: 'length'"),
        (changed(terms=[{"name": "age"}]), "damaged: 'column' is missing"),
        (changed(backtest=[{"cut": 1}]), "damaged: 'periods' is missing"),
        (changed({"peer": [0.0, None]}), "damaged: 'peer'"),
        (changed({"chance": [1.0, 2.0]}), "damaged: 'chance'"),
    ],
    ids=range(14),
)
def test_a_wrong_file_is_named(content, message):
    with pytest.raises(mc.InputError, match=message):
        mc.read_fit(content)


def test_other_columns_are_named():
    model = mc.read_fit(FILE)
    with pytest.raises(mc.InputError, match="needs the covariate 'age'"):
        model.population(GRAPH, NEW.drop(columns="age"))
    with pytest.raises(mc.InputError, match="give it or threshold=, not both"):
        model.population(GRAPH, NEW, threshold=0.5)
    notes = " ".join(model.population(GRAPH.to_directed(), NEW[["age"]]).spread.notes)
    for words in ("no column 'year'", "no column 'village'", "undirected"):
        assert words in notes
