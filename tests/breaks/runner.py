"""Applies each deliberate break to a temporary copy of the source, and runs the tests that are named for it.

It exits with 1 if a break survives, if one no longer applies, or if those tests fail with no break at all.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.breaks.catalog import BREAKS

ROOT = Path(__file__).parents[2]
# The compile cache lies beside the source, so it comes along. A break then recompiles only what it touches.
COPIED = ("aco", "conf", "docs", "hydraulics", "pipeline", "tests", "pyproject.toml", "README.md")
PASSED, FAILED = 0, 1


def copy_source(target):
    for name in COPIED:
        if (ROOT / name).is_dir():
            # Python trusts bytecode by its source's size and second, which a break and its repair may share.
            shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns("*.pyc"))
        else:
            shutil.copy(ROOT / name, target)


def run_tests(copy, tests):
    """Pytest's exit code, and its line on the first failure."""
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1", "COLUMNS": "240"}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-m", "pytest", "--exitfirst", "--quiet", "--tb=no", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, check=False)
    lines = (done.stdout + done.stderr).strip().splitlines()
    return done.returncode, next((line for line in lines if line.startswith(("FAILED", "ERROR"))), lines[-1])


def outcome(copy, each):
    """A word for what became of a break, and the evidence."""
    path = copy / each.file
    if not each.applies(copy):
        return "STALE", f"{each.file} does not hold `{each.old}` exactly once"
    source = path.read_text("utf-8")
    path.write_text(source.replace(each.old, each.new), "utf-8")
    try:
        code, line = run_tests(copy, each.tests)
    finally:
        path.write_text(source, "utf-8")
    # Any other code means that the tests could not even be run, which is no credit to them.
    return {PASSED: "SURVIVED", FAILED: "caught"}.get(code, "STALE"), line.removeprefix("FAILED ")


def main(words=None):
    parser = argparse.ArgumentParser(prog="scripts/breaks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the breaks to try; by default all")
    parser.add_argument("--list", action="store_true", help="only show their names, and what each does")
    arguments = parser.parse_args(words)
    if unknown := [name for name in arguments.names if name not in BREAKS]:
        parser.error(f"there is no break '{unknown[0]}'. --list shows them all.")
    chosen = {name: BREAKS[name] for name in arguments.names or BREAKS}
    if arguments.list:
        print("\n".join(f"{name:32}{each.meaning}" for name, each in chosen.items()))
        return 0
    with tempfile.TemporaryDirectory(prefix="antpipe-breaks-") as folder:
        copy_source(copy := Path(folder))
        code, line = run_tests(copy, dict.fromkeys(test for each in chosen.values() for test in each.tests))
        if code != PASSED:
            print(f"The tests fail with no break, so they can show nothing:\n{line}")
            return 1
        caught = 0
        for name, each in chosen.items():
            word, evidence = outcome(copy, each)
            print(f"{word:10}{name:32}{evidence}", flush=True)
            caught += word == "caught"
    print(f"{caught} of {len(chosen)} were caught.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
