"""The check against reading the files, the spatial models at 100,000 agents, and `equilibrate`."""

import math
import os
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mesa_coord as mc
from mesa_coord.models import LocalMajorityModel, NearestNeighbourModel, paper_population

from .common import header, row, timed

RULES = ["best_response", "imitation", "rational_imitation", "stubborn"]
ANSWERS = {True: "yes", False: "no", None: "unknown"}


def agents_tables(labels):
    """Mixes of rules: all within the theorems, and with one agent in a hundred outside them."""
    rng = np.random.default_rng(0)
    rules = rng.choice(RULES, len(labels), p=[0.4, 0.3, 0.25, 0.05])
    payoffs = rng.random((len(labels), 4)) + np.array([1, 0, 0, 1])
    contrary = np.where(rng.random((len(labels), 1)) < 0.01, -payoffs, payoffs)
    for name, values in (("coordination matrices", payoffs), ("1% anti-coordinating", contrary)):
        table = pd.DataFrame(values, columns=["aa", "ab", "ba", "bb"])
        yield name, table.assign(agent=labels, rule=rules)


def check_github(edges):
    labels = mc.read_population(edges, threshold=0.5, notes=[]).labels
    header("github, four rules", "Answer", "Reading (s)", "`check` (s)", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        agents = Path(folder, "agents.csv")
        for name, table in agents_tables(labels):
            table.to_csv(agents, index=False)
            reading, population = timed(partial(mc.read_population, edges, agents, notes=[]), 3)
            checking, verdict = timed(partial(mc.check, population), 3)
            answer, ratio = ANSWERS[verdict.coordinating], checking / reading
            row(name, answer, f"{reading:.2f}", f"{checking:.3f}", f"{ratio:.2f}")


def settle_the_plane(size=100_000):
    side = 200 * math.sqrt(size / 200)  # the density of the default models
    header(
        f"{size:,} agents", "Edges", "Outcome", "Activations", "Build (s)", "Run (s)", "Peak (MB)"
    )
    for kind in (NearestNeighbourModel, LocalMajorityModel):
        kind(rng=0).run_to_equilibrium()  # compiles
        building, model = timed(partial(kind, size=size, side=side, rng=0))
        running, run = timed(model.run_to_equilibrium)
        tracemalloc.start()  # in a run of its own, since tracing slows everything down
        kind(size=size, side=side, rng=0).run_to_equilibrium()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        counts = f"{model.population.network.edge_count:,}", run.outcome, f"{run.activations:,}"
        row(f"`{kind.__name__}`", *counts, f"{building:.1f}", f"{running:.1f}", f"{peak:,.0f}")


def follow_sequence_s():
    header("`equilibrate`, mixed rules", "Switches", "Processor time (s)", "Per switch (µs)")
    mc.equilibrate(paper_population(100, "imitation"))  # compiles
    for size in (10_000, 100_000, 1_000_000):
        start = np.random.default_rng(0).integers(2, size=size)
        population = paper_population(size, "mixed").starting_from(start)
        began = time.process_time()
        run = mc.equilibrate(population)
        seconds = time.process_time() - began
        assert run.equilibrated
        each = 1e6 * seconds / run.switches
        row(f"{size:,} agents", f"{run.switches:,}", f"{seconds:.2f}", f"{each:.0f}")


def main():
    folder = os.environ.get("MESA_COORD_NETWORKS")
    if folder and Path(folder, "github.csv").is_file():
        check_github(Path(folder, "github.csv"))
    else:
        print("Skipping `check`: set MESA_COORD_NETWORKS to a folder that holds github.csv.\n")
    settle_the_plane()
    follow_sequence_s()
