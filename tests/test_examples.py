"""Every script in examples/ runs, and shows what it sets out to."""

import re
import runpy
from pathlib import Path

import mesa
import pytest

SCRIPTS = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))

EXPECTED = {
    "batch_study": r"48 of 48 runs reached an equilibrium",
    # For a threshold of 0.18, Watts's condition puts the window between degrees 1 and 5.8.
    "cascade_window": r"0.5: 0 of.* 2: 1\d of.* 3: 1\d of.* 4: 1\d of.* 5: [1-9].* 8: 0 of",
    "coevolving_voter": r"rewiring 0.1: the larger camp has 100%.*0.8: the larger camp has 5\d%",
    # Within three standard errors of the exact chances, on either side of 1/10.
    "death_birth": r"1.5: fixation 0.06[4-7]\d .*exactly 0.0660.*5: fixation 0.1(4[6-9]|5[0-2])"
    r"\d .*exactly 0.1494",
    "proportional_imitation": r"ring: 0% cooperate.*scale-free: [89]\d% cooperate",
    "q_voter": r"0.15: 20 of 20 runs agree.*0.35: 0 of 20",
    "naming_game": r"4% committed: \d% .*10% committed: 100% ",
    "noise": r"without noise: 0 .*0.02: 0 .*0.1: 100 .*3: 5\d ",
    "own_model": r"season 1: \d+ of 100.*season 6: \d+ of 100",
    "own_points": r"Yes, coordinating: copying one agent.*Plan\(inro",
    "own_strategy": r"Yes, coordinating.*outcome='equilibrium'.*No, not coordinating",
    "public_goods": r"best_response +2 +\d+ +True.*rational_imitation +8 +\d+ +True",
    # On the plain ring each front gains 4 agents a round, or 2 if three neighbours are needed.
    "rewired_ring": r"simple, 0% rewired: 1000 adopt in 124 .*100% rewired: 1000 adopt in \d r"
    r".*complex, 0% rewired: 1000 adopt in 248 .*10% rewired: \d{2,3} a.*100% rewired: 9 a",
    "riot": r": 100 of 100 riot.*: 1 of 100 riot",
    "rival_standards": r"2.49 and blue 0.00 .*'red': 34.*2.49 and blue 7.09 .*'blue': 34",
    "spatial_cascade": r"8 are paid, and 15\d\d of 1600 adopt",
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
