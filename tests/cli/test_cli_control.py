"""The commands control and verify."""

import json
from pathlib import Path

import pandas as pd
import pytest

from mesa_coord.cli import main

CASE = Path(__file__).parents[1] / "cases" / "mixed_1"
GAME = [str(CASE / "edges.csv"), "--agents", str(CASE / "agents.csv")]
CLUB = ["karate", "--threshold", "0.55"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == code, err
        return json.loads(out) if "--json" in arguments else err if code else out

    return command


@pytest.mark.parametrize("method", ["refine", "optimal", "inro", "degree", "random", "uniform"])
def test_verify_confirms_what_control_wrote(run, method):
    planned = run("control", *GAME, "--method", method, "--out", "plan.csv", "--json")
    verified = run("verify", *GAME, "--plan", "plan.csv", "--json")
    assert verified["adopters"] == planned["adopters"] > planned["initial_adopters"]
    assert verified["total_reward"] == planned["total_reward"]
    assert planned["adopters"] + len(planned["unreachable"]) == planned["agents"]
    assert planned["proven_optimal"] == (method in ("optimal", "uniform"))
    assert (planned["lower_bound"] is not None) == (method == "optimal")
    assert planned["seconds"] > 0


def test_a_settled_start_travels_with_the_plan(run):
    start = [*CLUB, "--adopters", "0,1,2,3,4,5,6,7,8,9,10,33"]
    planned = run("control", *start, "--seed", "7", "--out", "plan.csv", "--json")
    verified = run("verify", *start, "--plan", "plan.csv", "--json")
    assert set(pd.read_csv("plan.csv")["seed"]) == {7}
    assert (verified["initial_adopters"], verified["adopters"]) == (planned["initial_adopters"], 34)


def test_coverage_cost_and_exclusions(run):
    options = ["--coverage", "0.5", "--cost", "degree", "--exclude", "0,33", "--out", "plan.csv"]
    planned = run("control", *CLUB, *options, "--json")
    assert 17 <= planned["adopters"] < 34
    assert planned["total_cost"] > planned["total_reward"]
    assert not {0, 33} & set(pd.read_csv("plan.csv")["agent"])


def test_a_margin_survives_noise(run):
    run("control", *CLUB, "--margin", "0.05", "--out", "plan.csv")
    within, beyond = (
        run("verify", *CLUB, "--plan", "plan.csv", "--noise", noise, "--runs", "20", "--json")
        for noise in ("0.05", "0.3")
    )
    assert within["noise"]["successes"] == 20 > beyond["noise"]["successes"]


def test_the_curve_as_a_table_and_a_plot(run):
    text = run("control", *CLUB, "--method", "inro", "--curve", "curve.csv", "--plot", "curve.png")
    assert "34 of 34 (100.0%)" in text
    assert pd.read_csv("curve.csv")["adopters"].iloc[[0, -1]].tolist() == [0, 34]
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["control", *CLUB, "--budget", "-1"], "budget"),
        (["control", *CLUB, "--coverage", "90"], "coverage"),
        (["control", *CLUB, "--exclude", "nobody"], "unknown agent"),
        (["control", *CLUB, "--method", "degree", "--beta", "2"], "--beta"),
        (["control", *CLUB, "--out", "missing/plan.csv"], "missing"),
        (["control", *GAME, "--method", "ipro"], "potential"),
        (["verify", *CLUB, "--plan", "none.csv"], "none.csv"),
        (["verify", *CLUB, "--plan", "none.csv", "--runs", "3"], "--noise"),
    ],
)
def test_bad_input_ends_in_one_line(run, arguments, cause):
    assert cause in run(*arguments, code=2).splitlines()[-1]
