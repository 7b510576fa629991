"""`simulate` and `check` with noise, rounds and causes."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner

from mesa_coord.cli import main


def command(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_pair(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pair.csv").write_text("source,target\nann,bo\n")


@pytest.mark.parametrize("noise", ["--rule logit --temperature 1000", "--mistakes 1"])
def test_a_noisy_run_reports_its_time_average(noise):
    line = f"simulate karate --threshold 0.4 {noise} --burn-in 1000 --max-activations 20000"
    result = json.loads(command(f"{line} --json").stdout)
    assert (result["outcome"], result["rounds"]) == ("limit", None)
    assert result["mean_adopters"] == pytest.approx(17, abs=0.8)
    assert "Adopters on average" in command(line).stdout


def test_rounds_report_their_cycle():
    line = "simulate pair.csv --threshold 0.5 --adopters ann --activation synchronous"
    assert "never ends, of 2 rounds" in command(line).stdout
    result = json.loads(command(f"{line} --json").stdout)
    assert (result["period"], result["rounds"] * 2) == (4, result["activations"])


def test_the_log_can_say_after_whom():
    line = "simulate karate --threshold 0.1 --adopters 0,1,2,3 --causes"
    assert command(line).exit_code == 2
    command(f"{line} --log log.csv")
    assert pd.read_csv("log.csv").set_index("agent")["after"][16] in (5, 6)


@pytest.mark.parametrize("name", ["simulate", "check"])
def test_what_was_read_comes_first(name):
    assert "2 agents" in command(f"{name} pair.csv --threshold 0.5").stderr.splitlines()[0]


def test_check_says_that_it_leaves_the_noise_out():
    line = "check pair.csv --threshold 0.5 --rule fermi"
    assert "without their noise" in command(line).stdout
    assert json.loads(command(f"{line} --json").stdout)["noisy"] is True
