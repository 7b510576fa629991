"""What the tests of studies run. Worker processes import it, so it loads nothing heavy."""

import os
import random
import time
from pathlib import Path


def walk(steps, seed):
    """A row per step of a random walk."""
    draw, place = random.Random(seed), 0.0
    return [{"step": step, "place": (place := place + draw.gauss())} for step in range(steps)]


def gated_walk(folder, seed):
    """A walk that notes each start. Seeds from 10 up wait until a file `open` is in the folder."""
    Path(folder, f"started {seed} {os.getpid()}").touch()
    while seed >= 10 and not Path(folder, "open").exists():
        time.sleep(0.02)
    return walk(3, seed)


def brittle_walk(folder, seed):
    """A walk that fails for seed 3, until a file `mended` is in the folder."""
    if seed == 3 and not Path(folder, "mended").exists():
        raise ZeroDivisionError("not mended")
    return walk(2, seed)


def dying_walk(folder, seed):
    """As `brittle_walk`, but the process dies, as when it runs out of memory."""
    if seed == 3 and not Path(folder, "mended").exists():
        os._exit(9)
    return walk(2, seed)
