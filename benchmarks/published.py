"""`refine` against the published records, and `optimal` against their bounds.

MESA_COORD_PUBLISHED names a folder with `records.csv`, a folder of instances per family, and a
`check.py` that replays a plan apart from this package.
"""

import csv
import os
import runpy
import statistics
import tempfile
from pathlib import Path

import mesa_coord as mc

from .common import header, row, timed, warm_up

FOLDER = Path(os.environ.get("MESA_COORD_PUBLISHED", ""))
MINUTE, SHORT = 60, 5


def instances(family, wanted=lambda name: True):
    with (FOLDER / "records.csv").open() as file:
        for line in csv.DictReader(file):
            if line["family"] == family and wanted(line["name"]):
                known = line["lower_bound"] == line["best_known"]
                yield line["name"], int(line["best_known"]), known


def solved(family, name, **options):
    """The seconds and the plan, which the independent checker has confirmed."""
    stem = FOLDER / family / name
    reading = {"directed": True, "weight": "weight"} if "lcip" in family else {}
    population = mc.read_population(f"{stem}.csv.gz", f"{stem}.agents.csv", notes=[], **reading)
    menu = {"lcip": None, "glcip": f"{stem}.menu.csv"}.get(family, "price")
    seconds, plan = timed(lambda: mc.targeted_reward(population, menu=menu, **options))
    with tempfile.TemporaryDirectory() as folder:
        mc.write_plan(path := Path(folder, "plan.csv"), plan.rewards)
        cost, adopters, size = runpy.run_path(FOLDER / "check.py")["check"](stem, path)
    assert (cost, adopters) == (plan.total_cost, size), name
    return seconds, plan


def is_small(name):
    return name.startswith("200")


def large_networks(family):
    header("Instance", "Record", "Ours", "Difference")
    excess = []
    for name, record, known in instances(family, lambda name: not is_small(name)):
        cost = solved(family, name, time_limit=MINUTE)[1].total_cost
        excess.append(max(cost / record - 1, 0))
        row(name, f"{record:,}" + ", optimal" * known, f"{cost:,.0f}", f"{cost / record - 1:+.2%}")
    print(f"\nMean excess, counting a beaten record as none: {statistics.fmean(excess):.2%}")


def tss():
    large_networks("tss")


def wtss():
    large_networks("wtss")


def small():
    header("Instances", "Optima met", "Open records matched", "Beaten", "By at most", "Missed")
    for family, wanted in (("wtss", is_small), ("glcip", lambda name: True)):
        results = [
            (name, record, known, solved(family, name, time_limit=SHORT)[1].total_cost)
            for name, record, known in instances(family, wanted)
        ]
        optima = [cost == record for _, record, known, cost in results if known]
        ratios = [cost / record for _, record, known, cost in results if not known]
        missed = [
            f"{name} {cost:g} for {record}" for name, record, _, cost in results if cost > record
        ]
        counts = ratios.count(1), sum(ratio < 1 for ratio in ratios)
        most = f"{1 - min(ratios, default=1):.0%}"
        row(family, f"{sum(optima)} of {len(optima)}", *counts, most, ", ".join(missed) or "None")


def bounds(family, wanted):
    header("Instance", "Record", "Ours", "Bound", "Gap", "Seconds")
    gaps = []
    for name, record, _ in instances(family, wanted):
        seconds, plan = solved(family, name, method="optimal", time_limit=MINUTE)
        gaps.append(plan.gap)
        gap = "Proven" if plan.proven_optimal else f"{plan.gap:.2%}"
        costs = (f"{cost:,.0f}" for cost in (record, plan.total_cost, plan.lower_bound))
        row(name, *costs, gap, f"{seconds:.0f}")
    print(f"\nMean gap: {statistics.fmean(gaps):.2%}")


def lcip():
    bounds("lcip", lambda name: "n1000-" in name)


def wtss_bounds():
    bounds("wtss", lambda name: "watts" not in name)


def main():
    if "MESA_COORD_PUBLISHED" not in os.environ:
        print("Skipped, because MESA_COORD_PUBLISHED names no folder.")
        return
    warm_up()
    for part in (tss, wtss, small, lcip, wtss_bounds):
        part()
