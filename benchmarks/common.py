"""What the benchmarks share: networks, timing and tables."""

import os
import re
import time
from pathlib import Path

import networkx as nx
import numpy as np

import mesa_coord as mc
from mesa_coord.kernels.timing import working_time


def real(name, thresholds):
    """NAME.csv with NAME.easy.csv or NAME.hard.csv, from the folder MESA_COORD_NETWORKS."""
    folder = Path(os.environ["MESA_COORD_NETWORKS"])
    agents = folder / f"{name}.{thresholds}.csv"
    return mc.read_population(folder / f"{name}.csv", agents, notes=[])


def have_networks():
    if "MESA_COORD_NETWORKS" not in os.environ:
        print("Real networks are skipped, because MESA_COORD_NETWORKS names no folder.")
    return "MESA_COORD_NETWORKS" in os.environ


def with_rules(population, rules, adopting=0.0):
    """The same network and thresholds with these rules at random, and adopters at random."""
    rng = np.random.default_rng(0)
    return population.replace(
        strategy=rng.choice(rules, population.size).tolist(),
        start=np.where(rng.random(population.size) < adopting, "A", "B"),
    )


def timed(work, repeats=1):
    """The least seconds of some repeats, compilation left out, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = working_time()
        result = work()
        seconds.append(working_time() - began)
    return min(seconds), result


def peak_gigabytes():
    """The most memory that this process has held, on Linux. `ru_maxrss` counts its parent too."""
    kilobytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return int(kilobytes) * 1024 / 1e9


def warm_up():
    """Compile or load the planners' kernels, and return the seconds that it took."""
    began = time.perf_counter()
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45)
    mc.targeted_reward(club, method="optimal", effort=0.1)
    mc.uniform_reward(club)
    return time.perf_counter() - began


def header(*columns):
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
