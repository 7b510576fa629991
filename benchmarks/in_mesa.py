"""Small changes in mid-run at two sizes, and a study on Dask that loses a worker."""

import gc
import random
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import mesa
import numpy as np

import mesa_coord as mc
from mesa_coord.models import NetworkGameModel
from mesa_coord.models.study import read_study, run_study

from .common import header, row

SIZES, CHANGES, DEGREE = (3_000, 300_000), 1_000, 10
GRID = {"size": [2_000, 4_000], "initial_share": [0.2, 0.4], "run_seed": range(25)}


def population_of(size):
    """A random network in which a third adopt at the start, so that there is much to do."""
    rng = np.random.default_rng(0)
    network = mc.Network(range(size), *rng.integers(size, size=(2, size * DEGREE // 2)))
    start = np.where(rng.random(size) < 1 / 3, "A", "B")
    return mc.Population(network, threshold=rng.random(size), start=start)


def changes(population, count):
    """For each kind, a function of the coordination and a list of its arguments."""
    rng, agents, network = random.Random(0), range(population.size), population.network
    linked = rng.sample(np.flatnonzero(network.degree).tolist(), 2 * count)
    edges = list({frozenset((i, int(network.neighbours(i)[0]))) for i in linked})[:count]
    newcomers = [(f"new {k}", rng.sample(agents, DEGREE // 2), rng.random()) for k in range(count)]
    return {
        "Add an edge": (lambda run, *e: run.add_edge(*e), [rng.sample(agents, 2) for _ in edges]),
        "Cut an edge": (lambda run, *e: run.remove_edge(*e), edges),
        "Add an agent with five edges": (
            lambda run, label, near, threshold: run.add_agent(label, near, threshold=threshold),
            newcomers,
        ),
        "Remove an agent": (lambda run, i: run.remove_agent(i), [[i] for i in linked[:count]]),
    }


def mean_milliseconds(population, change, cases, stepping):
    """Of processor time, in a new model, so that the first change's copying counts too."""
    model = mc.CoordinationModel(population, rng=0)
    gc.collect()  # of earlier models
    began = time.process_time()
    for arguments in cases:
        change(model.coordination, *arguments)
        if stepping:
            model.step()
    middle = time.process_time()
    model.coordination.step()
    return 1000 * (middle - began) / len(cases), 1000 * (time.process_time() - middle)


def small_changes():
    populations = [population_of(size) for size in SIZES]
    kinds = [changes(population, CHANGES) for population in populations]
    for change, cases in kinds[0].values():  # compiles
        mean_milliseconds(populations[0], change, cases[:10], stepping=True)
    titles = ("alone", "with a step", "then a sweep")
    header("Milliseconds", *(f"{size:,}: {title}" for size in SIZES for title in titles))
    for name in kinds[0]:
        cells = []
        for population, kind in zip(populations, kinds, strict=True):
            alone, sweep = mean_milliseconds(population, *kind[name], stepping=False)
            stepping, _ = mean_milliseconds(population, *kind[name], stepping=True)
            cells += [f"{alone:.3f}", f"{stepping:.2f}", f"{sweep:.0f}"]
        row(name, *cells)


def study_that_loses_a_worker(folder):
    """Everything listens on loopback only, and without a nanny nothing restarts the worker."""
    from distributed import Client, LocalCluster

    expected = run_study(NetworkGameModel, GRID, folder / "alone.jsonl", processes=1)
    path, stored_at_the_kill, over = folder / "dask.jsonl", [], threading.Event()

    def kill_halfway(worker):
        while not over.wait(0.01):
            stored = path.read_bytes().count(b"\n") - 1 if path.exists() else 0
            if stored >= len(expected) / 2:
                worker.kill()
                stored_at_the_kill.append(stored)
                return

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, silence_logs=50, **loopback) as cluster,
        Client(cluster) as client,
    ):
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--no-dashboard", "--local-directory", str(folder)]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_halfway, args=[workers[0]]).start()
            table = run_study(NetworkGameModel, GRID, path, executor=client.get_executor())
            left = len(client.nthreads())
        finally:
            over.set()
            for worker in workers:
                worker.kill()
                worker.wait()
    same = table.equals(expected) and read_study(path).equals(expected)
    header("Cases", "Stored when a worker was killed", "Workers left", "The table of one process")
    row(len(expected), *stored_at_the_kill, left, "yes" if same else "NO")
    assert same
    assert left == 1


def main():
    print(f"Mesa {mesa.__version__}")
    small_changes()
    with tempfile.TemporaryDirectory() as folder:
        study_that_loses_a_worker(Path(folder))
