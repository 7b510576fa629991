"""Long studies: the file, resuming, and executors."""

import functools
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from studies.walks import brittle_walk, dying_walk, gated_walk, walk

import mesa_coord as mc
from mesa_coord._util import cores
from mesa_coord.models import MinorityModel, NetworkGameModel, study_pool
from mesa_coord.models.study import read_study, run_study

TESTS = Path(__file__).parents[1]
GRID = {"steps": [1, 3], "seed": range(4)}
MODEL_GRID = {"size": [15, 25], "imitators": 0.3, "method": "inro", "run_seed": range(4)}
GATED = """
from mesa_coord.models.study import run_study
from studies.walks import gated_walk
import sys

run_study(gated_walk, {"folder": sys.argv[1], "seed": range(20)}, sys.argv[2], processes=2)
"""

calls = []


def echo(**parameters):
    calls.append(parameters)
    return {"count": len(parameters)}


def give(kind):
    return {
        "frame": pd.DataFrame({"x": [1, 2], "y": ["a", "b"]}),
        "numpy": {"x": np.int64(1), "y": np.float32(0.5), "z": np.True_},
        "nothing": [],
        "number": 3,
        "nested": {"x": [1, 2]},
        "clash": {"kind": "other"},
    }[kind]


@pytest.fixture
def path(tmp_path):
    calls.clear()
    return tmp_path / "study.jsonl"


def run(function, parameters, path):
    return run_study(function, parameters, path, processes=1)


def stored_cases(path):
    return [json.loads(line)["parameters"] for line in path.read_text().splitlines()[1:]]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_rows_stand_beside_their_parameters_in_the_order_of_the_cases(path):
    expected = [
        {"steps": steps, "seed": seed, **row}
        for steps in (1, 3)
        for seed in range(4)
        for row in walk(steps, seed)
    ]
    assert run(walk, GRID, path).to_dict("records") == expected
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *reversed(lines), lines[0]]))
    assert read_study(path).to_dict("records") == expected


def test_a_model_class_gives_its_state_at_equilibrium(path):
    rows = run(NetworkGameModel, MODEL_GRID, path)
    assert len(rows) == 8
    for row in rows.to_dict("records"):
        model = NetworkGameModel(**{name: row[name] for name in MODEL_GRID})
        model.run_to_equilibrium()
        assert row["spending"] == model.spending > 0
        assert (row["adopters"], row["activations"]) == (model.adopters, model.activations)


def test_a_list_of_grids_and_numpy_values(path):
    grids = [{"a": np.arange(2), "b": "text"}, {"a": np.float64(0.5), "c": [None, True]}]
    run(echo, grids, path)
    assert calls == [
        {"a": 0, "b": "text"},
        {"a": 1, "b": "text"},
        {"a": 0.5, "c": None},
        {"a": 0.5, "c": True},
    ]


def test_the_forms_of_a_result(path):
    rows = run(give, {"kind": ["frame", "nothing", "numpy"]}, path)
    assert rows[["kind", "x", "y"]].to_numpy().tolist() == [
        ["frame", 1, "a"],
        ["frame", 2, "b"],
        ["numpy", 1, 0.5],
    ]
    assert rows.attrs["unfinished"] == 0


def test_more_cases_than_are_submitted_at_once(path, monkeypatch):
    monkeypatch.setattr(study_pool, "_SUBMITTED", 3)
    assert run(echo, {"a": range(10)}, path)["a"].tolist() == list(range(10))


def test_a_file_cut_at_any_byte_resumes_to_the_same_file(path):
    grid = {"a": ["é\n", 0.1, math.inf]}
    expected, whole = run(echo, grid, path), path.read_bytes()
    for cut in range(len(whole) + 1):
        calls.clear()
        path.write_bytes(whole[:cut])
        assert run(echo, grid, path).equals(expected)
        assert path.read_bytes() == whole
        assert len(calls) == 3 - max(whole[:cut].count(b"\n") - 1, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_a_stopped_study_resumes_with_no_row_lost_or_repeated(stop, path, tmp_path):
    grid = {"folder": str(tmp_path), "seed": range(20)}
    command = [sys.executable, "-c", GATED, tmp_path, path]
    study = subprocess.Popen(command, cwd=TESTS, start_new_session=True, stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: len(list(tmp_path.glob("started *"))) == 12)  # both workers wait
        wait_until(lambda: len(read_study(path)) == 30)
        assert read_study(path).attrs["unfinished"] == 10
        with pytest.raises(mc.InputError, match="running already"):
            run(gated_walk, grid, path)
        workers = psutil.Process(study.pid).children()
        if stop == "kill":
            study.kill()
        else:
            os.killpg(study.pid, signal.SIGINT)
        assert study.wait(120) != 0
        wait_until(lambda: all(map(has_ended, workers)))
    finally:
        (tmp_path / "open").touch()
        study.kill()

    rows = run(gated_walk, grid, path)
    assert rows["place"].tolist() == [row["place"] for seed in range(20) for row in walk(3, seed)]
    assert sorted(case["seed"] for case in stored_cases(path)) == list(range(20))
    again = {int(start.name.split()[1]) for start in tmp_path.glob(f"started * {os.getpid()}")}
    assert again == set(range(10, 20))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_an_error_names_its_case_and_keeps_what_is_finished(path, tmp_path):
    grid = {"folder": str(tmp_path), "seed": range(6)}
    with pytest.raises(ZeroDivisionError, match="'seed': 3"):
        run(brittle_walk, grid, path)
    assert read_study(path)["seed"].unique().tolist() == [0, 1, 2]
    (tmp_path / "mended").touch()
    assert len(run(brittle_walk, grid, path)) == 12


def test_a_worker_that_dies_stops_the_study_which_then_resumes(path, tmp_path):
    grid = {"folder": str(tmp_path), "seed": range(6)}
    with pytest.raises(RuntimeError, match="terminated abruptly"):
        run_study(dying_walk, grid, path, processes=2)
    (tmp_path / "mended").touch()
    assert len(run(dying_walk, grid, path)) == 12


@pytest.mark.parametrize(
    ("function", "parameters", "message"),
    [
        (walk, GRID, "it runs echo, not walk"),
        (echo, {**GRID, "steps": [1, 4]}, r"its steps is \[1, 3\], not \[1, 4\]"),
        (echo, {**GRID, "steps": [1.0, 3.0]}, r"not \[1.0, 3.0\]"),
        (echo, {**GRID, "seed": range(50)}, r"not \[0, 1, ..., 49\] \(50 values\)"),
        (echo, {**GRID, "more": 1}, "its more is unset, not 1"),
        (echo, {"steps": [1, 3]}, "its seed is .*, not unset"),
        (echo, [GRID, {"more": 1}], "number of grids is 1, not 2"),
    ],
)
def test_another_study_is_refused_and_the_file_is_kept(function, parameters, message, path):
    run(echo, GRID, path)
    path.write_bytes(before := path.read_bytes()[:-5])
    with pytest.raises(mc.InputError, match=message):
        run(function, parameters, path)
    assert path.read_bytes() == before


def test_the_order_of_the_names_does_not_make_another_study(path):
    first = run(echo, GRID, path)
    assert run(echo, dict(reversed(GRID.items())), path).equals(first)
    assert len(calls) == 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"agent,reward\n1,2", "not the file of a study"),
        (b"\xff\xfe\x00", "not the file of a study"),
        (b'{"format": "mesa-coord study", "version": 2}\n', "format 2.*upgrade"),
        (b'{"format": "mesa-coord study", "version": 1}\n', "first line .* is damaged"),
    ],
)
def test_a_file_that_is_no_study_is_left_alone(content, message, path):
    path.write_bytes(content)
    for attempt in (lambda: run(walk, GRID, path), lambda: read_study(path)):
        with pytest.raises(mc.InputError, match=message):
            attempt()
    assert path.read_bytes() == content


@pytest.mark.parametrize("damage", ["{", '{"parameters": {"steps": 9, "seed": 0}, "rows": []}'])
def test_a_damaged_line_is_named_and_can_be_deleted(damage, path):
    expected = run(walk, GRID, path)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:2], damage + "\n", *lines[3:]]))
    with pytest.raises(mc.InputError, match=r"line 3 of .* is damaged"):
        run(walk, GRID, path)
    path.write_text("".join(lines[:2] + lines[3:]))
    assert run(walk, GRID, path).equals(expected)


@pytest.mark.parametrize(
    ("function", "parameters", "options", "message"),
    [
        (lambda seed: {}, {"seed": 1}, {}, "top level"),
        (functools.partial(walk, 3), {"seed": 1}, {}, "top level"),
        (walk, {"steps": 1, "sede": 1}, {}, "do not fit walk"),
        (walk, {"steps": [], "seed": 1}, {}, "steps has no values"),
        (walk, {"steps": {1, 2}, "seed": 1}, {}, "a set"),
        (walk, {"steps": 1, "seed": [1, 1]}, {}, "occurs twice"),
        (echo, {"network": nx.path_graph(3)}, {}, "network must be a number.*not Graph"),
        (walk, "steps", {}, "must be a dict"),
        (walk, GRID, {"processes": 0}, "at least 1"),
        (walk, GRID, {"executor": object()}, "get_executor"),
        (walk, GRID, {"executor": ThreadPoolExecutor(), "processes": 2}, "not both"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(function, parameters, options, message, path):
    with pytest.raises(mc.InputError, match=message):
        run_study(function, parameters, path, **options)
    assert not path.exists()


def test_a_function_from_a_notebook_is_refused_by_processes_but_runs_here(path):
    notebook = {"__name__": "__main__"}
    exec("def double(x): return {'y': 2 * x}", notebook)
    with pytest.raises(mc.InputError, match="cannot import double"):
        run_study(notebook["double"], {"x": 4}, path)
    assert run(notebook["double"], {"x": 4}, path)["y"].tolist() == [8]


@pytest.mark.parametrize(
    ("kind", "message"),
    [("number", "must give a dict"), ("nested", "x must be a number"), ("clash", "would hide")],
)
def test_a_result_that_cannot_be_stored(kind, message, path):
    with pytest.raises(mc.InputError, match=message):
        run(give, {"kind": kind}, path)


def test_paths_that_cannot_be_used(tmp_path):
    with pytest.raises(mc.InputError, match="cannot write"):
        run(walk, GRID, tmp_path)
    with pytest.raises(mc.InputError, match="cannot read"):
        read_study(tmp_path / "missing.jsonl")


def test_results_do_not_depend_on_the_executor(tmp_path):
    from distributed import Client, LocalCluster

    def study(name, **options):
        return run_study(NetworkGameModel, MODEL_GRID, tmp_path / name, **options)

    expected = study("here", processes=1)
    assert study("processes", processes=2).equals(expected)
    with ThreadPoolExecutor(3) as threads:
        assert study("threads", executor=threads).equals(expected)
        assert threads.submit(abs, -1).result() == 1  # it is left open

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, local_directory=tmp_path, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        assert study("dask", executor=client.get_executor()).equals(expected)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(done.values()) == len(expected)

        half = tmp_path / "half"
        half.write_text("".join((tmp_path / "here").read_text().splitlines(keepends=True)[:5]))
        assert study("half", executor=client.get_executor()).equals(expected)


def test_format_1_opens_and_resumes(path, monkeypatch):
    """The stored file is never to be changed: every release must pass this test on it."""
    shutil.copy(TESTS / "studies" / "format_1.jsonl", path)
    rows = read_study(path)
    assert rows.attrs["unfinished"] == 2
    assert list(rows.columns) == ["steps", "seed", "step", "place"]
    assert rows[["steps", "seed", "step"]].to_numpy().tolist() == [[2, 0, 0], [2, 0, 1], [1, 7, 0]]
    assert rows["place"].tolist() == [row["place"] for row in walk(2, 0) + walk(1, 7)]

    monkeypatch.setattr("mesa_coord.models.study_file.__version__", "99.0")
    with pytest.warns(UserWarning, match=r"begun with mesa-coord 0\.1\.0 and goes on with 99\.0"):
        rows = run(walk, [{"steps": 2, "seed": range(3)}, {"steps": 1, "seed": 7}], path)
    assert rows["seed"].tolist() == [0, 0, 1, 1, 2, 2, 7]


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 100)])
def test_the_pool_is_no_larger_than_windows_allows(platform, size, monkeypatch):
    monkeypatch.setattr(cores, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(cores, "usable_cores", lambda: 100)
    assert (cores.pool_size(None), cores.pool_size(100), cores.pool_size(3)) == (size, size, 3)


def test_what_is_no_path_is_refused():
    with pytest.raises(mc.InputError, match="path"):
        read_study(None)


class Growth(mesa.Model):
    """Not one of ours. It collects before it acts, as many models do."""

    def __init__(self, rate, rng=None):
        super().__init__(rng=rng)
        self.rate, self.size = rate, 1
        self.datacollector = mesa.DataCollector({"size": "size"})

    def step(self):
        self.datacollector.collect(self)
        self.size *= self.rate
        self.running = self.size < 20


def doubling(rng):
    return Growth(2, rng)


def test_any_mesa_model_is_stepped_and_gives_its_last_state(path, tmp_path):
    rows = run_study(Growth, {"rate": [1, 2, 5]}, path, max_steps=3, processes=1)
    assert rows.to_numpy().tolist() == [[1, 3, 1], [2, 3, 8], [5, 2, 25]]
    with pytest.raises(mc.InputError, match="max_steps is 3, not 4"):
        run_study(Growth, {"rate": [1, 2, 5]}, path, max_steps=4, processes=1)
    rows = run(doubling, {"rng": 1}, tmp_path / "built")
    assert rows.to_dict("records") == [{"rng": 1, "Step": 5, "size": 32}]
    with pytest.raises(mc.InputError, match="no datacollector"):
        run(mesa.Model, {"rng": 1}, tmp_path / "bare")


def test_one_of_our_models_is_stepped_if_steps_are_limited(path):
    rows = run_study(MinorityModel, {"run_seed": 1}, path, max_steps=7, processes=1)
    assert rows[["Step", "activations"]].to_numpy().tolist() == [[7, 7]]
