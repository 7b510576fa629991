"""The first `control karate` with an empty cache, beside release 0.1 from the git history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from .common import header, row

ROOT = Path(__file__).parent.parent
RELEASE = "274977f"
COMMAND = [sys.executable, "-m", "mesa_coord", "control", "karate", "--threshold", "0.45"]


def first_and_second(source):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source)}
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(COMMAND, cwd=source, env=environment, check=True, capture_output=True)
            yield time.perf_counter() - began


def main():
    ours = list(first_and_second(ROOT))
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        theirs = list(first_and_second(folder))
    header("Run", "Now (s)", "Release 0.1 (s)", "Share")
    for name, now, before in zip(("Empty cache", "From the cache"), ours, theirs, strict=True):
        row(name, f"{now:.1f}", f"{before:.1f}", f"{now / before:.0%}")
