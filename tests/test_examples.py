"""Every script in examples/ runs, and shows what it sets out to."""

import re
import runpy
from pathlib import Path

import mesa
import pytest

SCRIPTS = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))

EXPECTED = {
    "batch_study": r"48 of 48 runs reached an equilibrium",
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
    batch_run = mesa.batch_run

    def briefly(model, parameters, **options):
        """In this process, and with two replicates. tests/models/test_batch.py uses workers."""
        return batch_run(model, parameters | {"run_seed": range(2)}, number_processes=1)

    monkeypatch.setattr(mesa, "batch_run", briefly)
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(EXPECTED[script.stem], capfd.readouterr().out, re.DOTALL)
