import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from hydraulics import Evaluator, load_problem
from pipeline.version import SOURCE_ROOT

pytestmark = pytest.mark.slow

SOLVE = """
import numpy as np
from hydraulics import Evaluator, load_problem
from hydraulics.solvers.batch.kernel import solve_designs
designs = np.random.default_rng(0).integers(0, 10, (40, 454)).astype(np.int16)
print(solve_designs.__wrapped__.__code__.co_filename)
print(*Evaluator(load_problem("balerma"), "batch").solvers[0].own_outcomes(designs)[0])
print(sum(solve_designs.stats.cache_hits.values()))
"""


def solve(folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(folder), "XDG_CACHE_HOME": str(folder / "cache")} | environment
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-P", "-c", SOLVE], env=environment, capture_output=True, text=True, check=True
    )
    source, margins, hits = done.stdout.splitlines()
    assert source.startswith(str(folder))
    return list(map(float, margins.split())), int(hits)


def test_a_read_only_install_on_a_plain_processor_caches_and_agrees(tmp_path):
    shutil.copytree(SOURCE_ROOT / "hydraulics", tmp_path / "hydraulics", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but a file in the cache folder's place stops anyone.
    for package in list(tmp_path.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    (first, first_hits), (second, second_hits) = solve(tmp_path, **plain), solve(tmp_path, **plain)
    assert (first_hits, second_hits, second) == (0, 1, first)
    designs = np.random.default_rng(0).integers(0, 10, (40, 454)).astype(np.int16)
    assert first == pytest.approx(-Evaluator(load_problem("balerma"), "epanet").evaluate(designs).violation, rel=1e-3)
