"""The commands control and verify."""

import html
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from mesa_coord.cli import main
from mesa_coord.control.methods import METHODS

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
    assert "to add 34 adopters" in text
    assert pd.read_csv("curve.csv")["adopters"].iloc[[0, -1]].tolist() == [0, 34]
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["control", *CLUB, "--budget", "-1"], "budget"),
        (["control", *CLUB, "--coverage", "90"], "share to win"),
        (["control", *CLUB, "--payout", "1", "--curve", "c.csv"], "cannot go with --payout"),
        (["control", *CLUB, "--exclude", "nobody"], "unknown agent"),
        (["control", *CLUB, "--method", "degree", "--beta", "2"], "--beta"),
        (["control", *CLUB, "--out", "missing/plan.csv"], "missing"),
        (["control", *GAME, "--method", "ipro"], "potential"),
        (["control", *CLUB, "--method", "optimum"], "did you mean 'optimal'"),
        (["control", *CLUB, "--report", "plan.pdf"], "must end in .html"),
        (["control", *CLUB, "--out", "plan.json"], ".xlsx"),
        (["control", "les-miserables", "--threshold", "1", "--exclude", "Valjan"], "'Valjean'?"),
        (["control", GAME[0], GAME[2]], f"write --agents {GAME[2]}"),
        (["contrl", *CLUB], "Did you mean 'control'?"),
        (["verify", *CLUB, "--plan", "none.csv"], "none.csv"),
    ],
)
def test_bad_input_ends_in_one_line(run, arguments, cause):
    assert cause in run(*arguments, code=2).splitlines()[-1]


def test_the_dearest_payees_always_show_and_the_plan_explains_itself(run):
    text = run("control", *CLUB, "--method", "random", "--out", "plan.csv")
    plan = pd.read_csv("plan.csv", index_col="agent")
    shown = [line.split() for line in text.partition("Reward\n")[2].splitlines()]
    first = plan.sort_values("cost", ascending=False, kind="stable")[:10]
    assert [int(row[0]) for row in shown[:10]] == [*first.index]
    assert all(0 <= float(row[1]) - plan["reward"][int(row[0])] < 1e-4 for row in shown[:10])
    assert f"and {len(plan) - 10} more; plan.csv has them all\n" in text
    assert plan["sets_off"].sum() == 34
    assert {"wave", "after_payment", "cost", "lost_without"} <= set(plan)


def test_a_table_of_kits_is_explained_only_on_request(run):
    kits = [*CLUB, "--seeds", "2", "--method", "inro", "--out", "plan.csv"]
    run("control", *kits)
    assert "sets_off" not in pd.read_csv("plan.csv")
    run("control", *kits, "--details")
    assert "sets_off" in pd.read_csv("plan.csv")


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.graphml"])
def test_the_ending_picks_the_plans_format(run, name):
    run("control", *CLUB, "--method", "inro", "--out", name)
    assert Path(name).read_bytes()[:2] in (b"PK", b"<?")
    assert run("verify", *CLUB, "--plan", name, "--json")["adopters"] == 34


def test_the_report_holds_the_command_that_makes_the_plan_again(run):
    asked = [*CLUB, "--exclude", "0", "--exclude", "1", "--budget", "2", "--method", "inro"]
    planned = run("control", *asked, "--report", "my plan.html", "--json")
    again = run(*command_in("my plan.html"))
    assert again | {"seconds": 0} == planned | {"seconds": 0}


def command_in(report):
    command = re.search("<pre>(.*)</pre>", Path(report).read_text(encoding="utf-8"))[1]
    return shlex.split(html.unescape(command))[1:]


def test_the_reports_command_keeps_every_code(run):
    Path("s.csv").write_text("id,friend1,friend2\n1,2,98\n2,3,-9\n3,4,1\n4,1,2\n")
    asked = ["s.csv", "--reverse", "--missing", "98", "--missing", "-9", "--threshold", "0.4"]
    run("control", *asked, "--method", "inro", "--report", "r.html")
    assert run(*command_in("r.html"), "--json")["agents"] == 4


def test_the_reports_command_repeats_a_timed_search_without_searching(run, monkeypatch):
    unsure = [*CLUB, "--uncertainty", "0.1", "--budget", "2", "--time-limit", "0.05"]
    planned = run("control", *unsure, "--out", "plan.csv", "--report", "r.html", "--json")
    written = Path("plan.csv").read_text()
    monkeypatch.delattr("mesa_coord.control.solving.solve")
    assert run(*command_in("r.html"))["headline"] == planned["headline"]
    assert Path("plan.csv").read_text() == written
    Path("other.html").write_text("<p>no plan</p>")
    assert "carries no plan" in run("control", *CLUB, "--repeat", "other.html", code=2)
    assert "overwrite" in run("control", *CLUB, "--repeat", "r.html", "--report", "r.html", code=2)


def test_offers_reach_the_planner_and_verify_checks_them(run):
    Path("menu.csv").write_text("reward,cost\n0.6,3\n")
    offers = ["--menu", "menu.csv", "--fee", "1"]
    terms = [*offers, "--max-paid", "2", "--method", "inro"]
    planned = run("control", *CLUB, *terms, "--out", "plan.csv", "--json")
    verified = run("verify", *CLUB, *offers, "--max-paid", "1", "--plan", "plan.csv", "--json")
    assert (planned["paid"], planned["total_cost"], verified["total_cost"]) == (2, 8, 8)
    assert "at most 1 may be paid" in verified["violations"][0]
    assert "would overwrite" in run("control", *CLUB, *offers, "--out", "menu.csv", code=2)


def test_a_forecast_with_its_range_and_baselines_is_confirmed(run):
    unsure = [*CLUB, "--uncertainty", "0.1"]
    goal = ["--coverage", "0.5", "--confidence", "0.8", "--effort", "0.05"]
    planned = run("control", *unsure, *goal, "--out", "plan.csv", "--json")
    verified = run("verify", *unsure, "--plan", "plan.csv", "--runs", "200", "--json")
    assert planned["adopters_q05"] < planned["expected_adopters"] <= planned["adopters_q95"]
    assert verified["expected_adopters"] == pytest.approx(planned["expected_adopters"], abs=2)
    assert planned["baselines"]["no payment"] < 1
    shifted = run("verify", "karate", "--threshold", "0.9", "--plan", "plan.csv")
    assert shifted.startswith("The plan's claim does not hold: it claims")
    text = run("control", *unsure, "--budget", "1", "--method", "degree", "--details")
    assert re.search(r"with paying by degree +[\d.]+ \(\d+ to \d+\)", text)
    assert "on average (5% to 95%)" in run("verify", *unsure, "--plan", "plan.csv", "--runs", "5")


def test_verify_says_how_long_an_outcome_lasts_under_noise(run):
    run("control", *CLUB, "--method", "inro", "--out", "plan.csv")
    calm, wild = (
        run("verify", *CLUB, "--plan", "plan.csv", "--mistakes", chance, "--runs", "4", "--json")
        for chance in ("0.001", "0.9")
    )
    assert calm["endurance"]["lasts"] == 1 > wild["endurance"]["lasts"]
    assert "once they end" in run("verify", *CLUB, "--plan", "plan.csv", "--lasting", "3")


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ([], "if thresholds are off by about 0.02, the plan wins"),
        (["--budget", "0.1"], "too small to win anyone: the first adopter costs 0.5501"),
    ],
)
def test_no_false_comfort(more, said):
    assert said in CliRunner().invoke(main, ["control", *CLUB, "--method", "inro", *more]).stderr


def test_help_explains_each_method(run):
    text = run("control", "--help")
    assert all(re.search(f"{name} +{method.summary}\n", text) for name, method in METHODS.items())
