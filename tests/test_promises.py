"""What a release offered and stored keeps working."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_a_program_written_against_a_release_still_passes(release):
    program = Path(__file__).parent / f"release_{release.replace('.', '_')}" / "program.py"
    done = subprocess.run([sys.executable, program], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert done.stdout == f"release {release}: all kept\n"
