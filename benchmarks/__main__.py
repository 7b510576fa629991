"""Run the benchmarks that are named, or all of them."""

import argparse
import importlib

NAMES = (
    "uncertainty",
    "goals",
    "seeding",
    "campaigns",
    "forecasts",
    "pilots",
    "published",
    "refine",
    "optimal",
    "scale",
    "planning",
    "first_answer",
    "simulation",
    "noise_and_rounds",
    "own_rules",
    "published_rules",
    "in_mesa",
    "analysis",
    "reading",
    "report",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
chosen = parser.parse_args().names or NAMES
for name in set(chosen) - set(NAMES):
    parser.error(f"unknown benchmark {name!r}; choose from {', '.join(NAMES)}")
for name in chosen:
    print(f"\n## {name}\n", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
