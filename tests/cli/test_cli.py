"""What all commands share, and `simulate`."""

import html
import json
import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.cli.printing import note, print_json

COMMAND = [sys.executable, "-m", "mesa_coord"]
SPREADING = ["karate", "--threshold", "10%", "--adopters", "0,1,2", "--adopters", "33"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture
def restless(tmp_path):
    """A matcher and a mismatcher, who never settle."""
    (tmp_path / "edges.csv").write_text("a,b\n")
    (tmp_path / "agents.csv").write_text("agent,aa,ab,ba,bb\na,1,0,0,1\nb,0,1,1,0\n")
    return [str(tmp_path / "edges.csv"), "--agents", str(tmp_path / "agents.csv")]


def test_help_and_version_import_nothing_heavy():
    script = """if True:
        import sys
        from mesa_coord.cli import main
        asked = [[], ["--help"], ["--version"], *([c, "-h"] for c in main.list_commands(None))]
        for arguments in asked:
            try:
                main(arguments, prog_name="mesa-coord")
            except SystemExit as end:
                assert end.code == 0, arguments
        assert not {"numpy", "numba", "mesa", "pandas", "networkx"} & sys.modules.keys()
    """
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert f"mesa-coord {mc.__version__}\n" in printed
    for name in ("simulate", "check", "fit", "control", "verify", "campaign", "app", "reproduce"):
        assert f"Usage: mesa-coord {name} " in printed


def test_simulate_gives_what_the_library_gives(run):
    result = run("simulate", *SPREADING, "--seed", "3", "--json")
    start = dict.fromkeys(["0", "1", "2", "33"], "A")
    expected = mc.simulate(mc.read_population("karate", threshold=0.1, start=start), seed=3)
    printed = json.loads(result.stdout)
    assert (printed["agents"], printed["initial_adopters"], printed["equilibrated"]) == (
        34,
        4,
        True,
    )
    assert (printed["adopters"], printed["activations"]) == (
        expected.adopters,
        expected.activations,
    )
    assert "read 34 agents and 78 edges" in result.stderr
    assert f"{expected.adopters} of 34" in run("simulate", *SPREADING, "--seed", "3").stdout


def test_simulate_writes_a_state_that_a_later_run_can_start_from(run, tmp_path):
    (tmp_path / "edges.csv").write_text("source;target\n=a;-b\n-b;#c\n")
    common = ["simulate", "edges.csv", "--threshold", "0", "--rule", "Best Response", "--json"]
    (tmp_path / "start.csv").write_text("agent,rule,choice\n=a,stubborn,A\n")
    run(*common, "--agents", "start.csv", "--out", "end.csv", "--log", "log.csv", "--plot", "p.png")
    assert (tmp_path / "end.csv").read_text() == "agent,choice\n'=a,A\n'-b,A\n\"#c\",A\n"
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 3
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    again = json.loads(run(*common, "--agents", "end.csv").stdout)
    assert (again["agents"], again["adopters"], again["activations"]) == (3, 3, 0)


def test_simulate_says_how_a_run_that_does_not_settle_ends(run, restless):
    limited = json.loads(run("simulate", *restless, "--max-activations", "50", "--json").stdout)
    assert (limited["equilibrated"], limited["activations"]) == (False, 50)
    assert "a cycle" in run("simulate", *restless, "--activation", "round-robin").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulat", "No such command 'simulat'"),
        ("simulate", "Missing argument 'NETWORK'"),
        ("simulate karate --treshold 1", "--threshold"),
        ("simulate karate", "no thresholds or payoffs"),
        ("simulate karate --threshold 40", "threshold must be a number from 0 to 1, not 40"),
        ("simulate karate --threshold nan", "from 0 to 1, not 'nan'"),
        ("simulate karate --needed 1,000", "may mean 1000 or 1.000"),
        ("control karate --threshold 1 --budget 1,000", "may mean 1000 or 1.000"),
        ("simulate karate --threshold 1 --rule imitate", "did you mean 'imitation'"),
        ("simulate karate --threshold 1 --adopters 0,99", "unknown agent '99'"),
        ("simulate karate --threshold 1 --seed -1", "--seed"),
        ("simulate none.csv --threshold 1", "none.csv: no such file"),
        ("simulate edges.csv --agents agents.csv --out agents.csv", "would overwrite agents.csv"),
        ("simulate karate --threshold 1 --out a.csv --log ./a.csv", "would overwrite a.csv"),
        ("simulate karate --threshold 1 --out none/a.csv", "there is no folder"),
        ("simulate karate --threshold 1 --plot a.txt", "must end in .png"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, restless, arguments, message):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_printing_is_safe_for_terminals_and_json_readers(capsys):
    note("a\x1b[2Jb")
    print_json({"gap": float("inf"), "bounds": (float("nan"), 1.5)})
    assert capsys.readouterr() == ('{"gap": null, "bounds": [null, 1.5]}\n', "a\\x1b[2Jb\n")


def test_only_the_first_call_says_that_it_compiles(tmp_path):
    script = """if True:
        import numpy as np
        import mesa_coord._util.progress
        from mesa_coord.kernels.chance import draw
        from mesa_coord.kernels.jit import kernel
        for kind in ("u8", "i8"):  # the smallest kernel that there can be, twice
            print(kernel(draw.py_func)(np.ones(1, [("random", kind)])[0]))
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, check=True
        )
        for _ in range(2)
    )
    assert (first.stderr.count(b"compiling"), second.stderr.count(b"compiling")) == (1, 0)
    assert first.stdout == second.stdout


def test_control_needs_only_the_kernels_of_planning_and_of_worlds(tmp_path):
    script = """if True:
        import gc
        import mesa_coord as mc
        from mesa_coord.cli import main
        def kernels():
            found = (thing for thing in gc.get_objects() if type(thing).__name__ == "CPUDispatcher")
            return {(k.__name__, len(k.overloads)) for k in found if k.overloads}
        mc.targeted_reward(mc.read_population("karate", threshold=0.45), effort=0.1)
        mc.forecast_plan(mc.read_population("karate", threshold=0.45), deadline=1)
        before = kernels()
        try:
            main("control karate --threshold 0.45 --effort 0.1 --out plan.csv".split())
        except SystemExit as end:
            assert end.code == 0
        assert before and kernels() == before, kernels() - before
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_ctrl_c_ends_a_long_run_cleanly(run, restless, tmp_path):
    run("simulate", *restless, "--max-activations", "1")  # so that the kernels are in the cache
    endless = [*restless, "--max-activations", str(10**15), "--out", "end.csv"]
    with subprocess.Popen(
        [*COMMAND, "simulate", *endless],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stderr.readline().startswith("read 2 agents")
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert said.endswith("interrupted\n")
    assert "Traceback" not in said
    assert not (tmp_path / "end.csv").exists()


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run(
        [*COMMAND, "simulate", *SPREADING], stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert b"read 34 agents" in result.stderr
    assert b"rror" not in result.stderr


@pytest.mark.parametrize("command", ["check", "simulate"])
def test_the_terminal_and_a_notebook_tell_the_same_facts(run, restless, command):
    result = getattr(mc, command)(mc.read_population(restless[0], restless[2], notes=[]))
    notebook = html.unescape(result._repr_html_())
    rows = [line.split("  ", 1) for line in run(command, *restless).stdout.splitlines()]
    shared = [text.strip() for label, text in rows if not label.startswith("Adopters")]
    assert len(shared) >= 3
    assert [text for text in shared if f">{text}<" not in notebook] == []


def test_every_share_may_be_a_percentage(run):
    asked = ["control", "karate", "--threshold", "45%", "--method", "inro", "--json", "--coverage"]
    share, percentage = (json.loads(run(*asked, text).stdout) for text in ("0.1", "10%"))
    assert 4 <= share["adopters"] == percentage["adopters"] < 34
