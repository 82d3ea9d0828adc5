import json
import subprocess
import sys

import pytest

from tests.hydraulics.export.toolkit import solve
from tests.networks import HAMLET, write_problem

KEEP_OR_REPLACE = "decisions: [{pipes: all, actions: [keep, replace], roughness: 120}]"


@pytest.mark.parametrize(("size", "price", "code"), [(150, 43, 0), (80, 20, 1)])
def test_the_verdict_is_epanets(antpipe, tmp_path, size, price, code):
    (tmp_path / "design.csv").write_text(f"pipe,action,diameter,cost\nspur,replace,{size},1\n")
    reply = antpipe("check", write_problem(tmp_path, decisions=KEEP_OR_REPLACE), "design.csv", "--json")
    (step,) = solve(tmp_path, HAMLET.replace("700 150", f"700 {size}"))
    result = json.loads(reply.out)
    assert (reply.code, result["feasible"], result["cost"]) == (code, code == 0, 700 * price)
    assert result["margin"] == pytest.approx(min(step.pressure[node] for node in "ABCDE") - 20, abs=1e-3)
    assert [violation["element"] for violation in result["violations"]] == ["E"] * code


def test_as_built_says_when_it_is_not_the_network_in_the_file(antpipe, tmp_path):
    # The catalog stops short of the main's 250 mm.
    assert "cannot keep main as the file has them" in antpipe("check", write_problem(tmp_path), "as_built").out
    assert "Note" not in antpipe("check", write_problem(tmp_path, decisions=KEEP_OR_REPLACE), "as_built").out


def test_a_missing_design_is_bad_input(antpipe):
    assert antpipe("check", "hanoi", "gone.csv") == (2, "", "antpipe: gone.csv: there is no such file.\n")


def test_check_imports_nothing_heavy():
    script = (
        "import sys; from pipeline.cli import main; main(['check', 'new_york', 'as_built']); "
        "print(sorted({'numba', 'ray', 'mlflow', 'hydra', 'epyt'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
