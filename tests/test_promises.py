"""What a release offered and stored keeps working."""

import subprocess
import sys
from pathlib import Path


def test_a_program_written_against_release_0_1_still_passes():
    program = Path(__file__).parent / "release_0_1" / "program.py"
    done = subprocess.run([sys.executable, program], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "release 0.1: all kept\n"
