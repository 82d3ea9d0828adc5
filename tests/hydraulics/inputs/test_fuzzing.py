import subprocess
import sys
from pathlib import Path

import pytest

TRIES = 300


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["network", "problem"])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, kind):
    command = [sys.executable, "-m", "tests.hydraulics.fuzzing", kind, "0", str(TRIES), tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"seed {done.stdout.split()[-1:]}: {done.stderr}"
    # Damage that was always refused, or never, would test little.
    assert 0.05 < done.stdout.count("refused") / TRIES < 0.95
