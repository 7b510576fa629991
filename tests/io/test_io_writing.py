"""A write that is killed leaves the old file, and nothing that the next write does not remove."""

import subprocess
import sys

import pandas as pd

from mesa_coord.io import read_table, write_table

KILLED = """
import os, sys
from mesa_coord.io.output import atomic_write
with atomic_write(sys.argv[1]) as file:
    file.write(b"half")
    os._exit(9)
"""


def test_the_draft_of_a_killed_write_is_visible_and_goes_with_the_next(tmp_path):
    path, other = tmp_path / "[plan].csv.xz", tmp_path / "[plan].csv.xz.mine.part"
    for file in (path, other):
        file.write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED, path], check=False).returncode == 9
    assert (path.read_text(), len(list(tmp_path.glob("[!.]*.part")))) == ("old", 2)
    write_table(path, pd.DataFrame({"agent": ["a"], "reward": [1]}))
    assert set(tmp_path.iterdir()) == {path, other}
    assert read_table(path).agent.tolist() == ["a"]
