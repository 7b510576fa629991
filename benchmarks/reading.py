"""Reading: how the time grows with the file, against pandas and NetworkX in the same run.

Then the field studies in the folder MESA_COORD_ADOPTION are written as their sources write them,
and read by following the advice of each refusal.
"""

import csv
import gzip
import os
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mesa_coord as mc

from . import surveys
from .common import header, row

SIZES = (50_000, 500_000, 5_000_000)
MATRIX_SIZES = (1_000, 10_000)
LARGEST_FOR_NETWORKX = 500_000


def write_files(folder, edges):
    """Random edges in random order, which is the worst case for the cache; mean degree 10."""
    rng, agents = np.random.default_rng(0), edges // 5
    ends = pd.DataFrame(rng.integers(agents, size=(edges, 2)), columns=["source", "target"])
    ends.to_csv(folder / "edges.csv", index=False)
    quoted = ends.to_csv(index=False, sep=";", quoting=csv.QUOTE_ALL)
    (folder / "edges.gz").write_bytes(gzip.compress(quoted.encode("utf-16"), 1))
    table = pd.DataFrame({"agent": range(agents), "threshold": rng.random(agents).round(9)})
    table.to_csv(folder / "agents.csv", index=False)
    table.to_csv(folder / "agents.gz", index=False, sep=";", decimal=",", encoding="cp1252")


def read_with_pandas(edges, agents):
    """The least that a careful script does: labels as text, numbered, and no checks at all."""
    ends = pd.read_csv(edges, dtype=str, na_filter=False)
    table = pd.read_csv(agents, dtype={"agent": str}, na_filter=False)
    labels = pd.Index(table["agent"])
    network = mc.Network(list(labels), *(labels.get_indexer(ends[end]) for end in ends))
    return mc.Population(network, threshold=table["threshold"].to_numpy())


def write_matrix(path, agents):
    """A labelled matrix of zeros and ones, with ten ones in a row."""
    rng, labels = np.random.default_rng(0), [f"p{i}" for i in range(agents)]
    with path.open("wb") as file:
        file.write(f",{','.join(labels)}\n".encode())
        for label in labels:
            line = bytearray(b",0" * agents)
            for column in rng.integers(agents, size=10):
                line[2 * column + 1] = ord("1")
            file.write(label.encode() + line + b"\n")


def seconds(function, *arguments, **keywords):
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


def main():
    mc.read_population("karate", threshold=0.5)  # imports are no part of the measure
    header("Edges", "Agents", "Plain", "Per edge", "Gzip, UTF-16, quotes", "pandas", "NetworkX")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_files(folder, size)
            edges, agents = folder / "edges.csv", folder / "agents.csv"
            plain = seconds(mc.read_population, edges, agents, notes=[])
            odd = seconds(mc.read_population, folder / "edges.gz", folder / "agents.gz", notes=[])
            script = seconds(read_with_pandas, edges, agents)
            networkx = "not run"
            if size <= LARGEST_FOR_NETWORKX:
                networkx = f"{seconds(nx.read_edgelist, edges, delimiter=',') / plain:.1f}×"
        times = f"{plain:.2f} s", f"{plain / size * 1e6:.1f} µs"
        ratios = f"{odd / plain:.1f}×", f"{script / plain:.1f}×", networkx
        row(f"{size:,}", f"{size // 5:,}", *times, *ratios)
    header("Agents in a matrix", "Time", "Per cell", "pandas")
    for size in MATRIX_SIZES:
        with tempfile.TemporaryDirectory() as name:
            write_matrix(path := Path(name) / "matrix.csv", size)
            ours = seconds(mc.read_population, path, threshold=0.5, notes=[])
            script = seconds(pd.read_csv, path, index_col=0)
        per_cell = f"{ours / size**2 * 1e9:.0f} ns"
        row(f"{size:,}", f"{ours:.2f} s", per_cell, f"{script / ours:.1f}×")
    if folder := os.environ.get("MESA_COORD_ADOPTION"):
        surveys.report(Path(folder))
    else:
        print("The field studies are skipped, because MESA_COORD_ADOPTION names no folder.")
