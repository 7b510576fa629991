"""Every script in examples/ runs, and shows what it sets out to."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))

EXPECTED = {
    "noise": r"without noise: 0 .*0.02: 0 .*0.1: 100 .*3: 5\d ",
    "own_model": r"season 1: \d+ of 100.*season 6: \d+ of 100",
    "own_points": r"Yes, coordinating: copying one agent.*Plan\(inro",
    "own_strategy": r"Yes, coordinating.*outcome='equilibrium'.*No, not coordinating",
    "public_goods": r"best_response +2 +\d+ +True.*rational_imitation +8 +\d+ +True",
    "watch_an_agency": r"77 of 77 adopt",
    "will_it_settle": r"round robin: cycle.*random: equilibrium.*sequence S: equilibrium.*for ever",
}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_runs(script, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    if "__main__" in script.read_text(encoding="utf-8"):  # its workers must be able to import it
        subprocess.run([sys.executable, script], check=True, timeout=600)
    else:
        runpy.run_path(str(script))
    assert re.search(EXPECTED.get(script.stem, r"\w"), capfd.readouterr().out, re.DOTALL)
