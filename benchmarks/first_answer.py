"""The first `control karate` with an empty cache of kernels, and the next one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .common import header, row

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "mesa_coord", "control", "karate", "--threshold", "0.45"]


def first_and_second(source):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source)}
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(COMMAND, cwd=source, env=environment, check=True, capture_output=True)
            yield time.perf_counter() - began


def main():
    header("Empty cache (s)", "From the cache (s)")
    row(*(f"{seconds:.1f}" for seconds in first_and_second(ROOT)))
