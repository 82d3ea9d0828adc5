"""A local run with Ray and MLflow, on a machine with no network but loopback."""

import ipaddress
import json
import re
import signal
import tempfile
from pathlib import Path

import pytest

from tests.pipeline.cluster.harness import (
    ANTPIPE,
    SHORT_RUN,
    Faults,
    assert_logged_once,
    noise,
    results,
    rows,
    run,
    wait_for,
)
from tests.pipeline.cluster.machines import Machine, require

pytestmark = pytest.mark.slow

ON_RAY = ["executor=ray", "executor.actors=2"]
ENDLESS_RUN = [*SHORT_RUN, "budget.evaluations=1000000000"]


@pytest.fixture
def machine():
    with Machine() as machine:
        yield machine


@pytest.fixture
def faults(tmp_path):
    return Faults(tmp_path / "faults")


@pytest.fixture
def scratch():
    """A folder for temporary files, with a path short enough for Ray to use it."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


def test_a_grid_contacts_only_loopback_and_leaves_nothing_behind(machine, tmp_path, scratch):
    trace = tmp_path / "trace"
    # With -DDD strace steps aside, so that the command ends when antpipe does.
    calls = "trace=connect,sendto,sendmsg,sendmmsg,bind"
    strace = ["strace", "-DDD", "-f", "--seccomp-bpf", "-qq", "-s0", "-e", calls, "-o", trace]
    require("strace", *strace, "true")
    (tmp_path / "pipeline.py").write_text("raise SystemExit('the pipeline.py of the user')")
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "__init__.py").write_text("raise SystemExit('the conf of the user')")
    (tmp_path / "conf" / "config.yaml").write_text("seed: nonsense")
    grid = [*ANTPIPE, "run", "-m", *SHORT_RUN, "algorithm=mmas,guided", "seed=1,2"]

    reply = machine.run([*strace, *grid, *ON_RAY, "out=ray"], tmp_path, {"TMPDIR": str(scratch)})

    assert [line for line in machine.processes().values() if not line.startswith("strace")] == []
    assert (reply.code, noise(reply)) == (0, []), reply.err
    assert reply.out.splitlines()[1:3] == ["Running whole runs on 2 Ray actors.", ""]
    assert list(scratch.iterdir()) == []
    wait_for(lambda: not machine.processes(), "strace to end")
    found = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace.read_text())
    addresses = {ipaddress.ip_address(text.removeprefix("::ffff:")) for text in found}
    assert addresses
    assert [address for address in addresses if not address.is_loopback] == []
    assert_logged_once(tmp_path / "ray", f"sqlite:///{tmp_path}/runs/mlflow.db")
    assert run([*grid, "executor=local", "tracking=none", "out=local"], tmp_path).code == 0
    assert results(tmp_path / "ray") == results(tmp_path / "local")


@pytest.mark.parametrize("newest", ["pipeline.tracking", "gcs_server", "raylet", "default_worker|ray::"])
def test_ctrl_c_while_ray_starts_leaves_nothing_behind(machine, tmp_path, scratch, newest):
    tracking = [] if newest == "pipeline.tracking" else ["tracking=none"]
    words = [*ANTPIPE, "run", "-m", *ENDLESS_RUN, "seed=1,2,3", *ON_RAY, *tracking, "out=out"]
    with machine.start(words, tmp_path, {"TMPDIR": str(scratch)}) as driver:
        programs = lambda: [" ".join(line.split()[:4]) for line in machine.processes().values()]  # noqa: E731
        wait_for(lambda: re.search(newest, str(programs())), newest, driver)
        driver.signal_group(signal.SIGINT)
        reply = driver.finish()
    assert machine.processes() == {}
    assert (reply.code, reply.err) == (130, "")
    assert "Stopped with 3 runs unfinished. Finish with: antpipe resume out" in reply.out
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize(
    ("settings", "number"),
    [
        (["executor=local", "algorithm=guided"], signal.SIGINT),
        ([*ON_RAY, "algorithm=guided"], signal.SIGINT),
        (ON_RAY, signal.SIGTERM),
    ],
    ids=["ctrl-c", "ctrl-c on ray", "sigterm on ray"],
)
def test_a_stopped_single_run_keeps_its_best_design_certified(machine, tmp_path, faults, settings, number):
    words = [*ANTPIPE, "run", *ENDLESS_RUN, *settings, "tracking=none", "out=out"]
    with machine.start(words, tmp_path, faults.environment) as driver:
        wait_for(lambda: faults.has("searching"), "the search", driver)
        driver.signal_group(number)
        reply = driver.finish()
    assert machine.processes() == {}
    assert (reply.code, noise(reply)) == (130, [])
    [row] = rows(tmp_path / "out")
    assert (row["status"], row["feasible"]) == ("interrupted", True)
    assert json.loads((tmp_path / "out/run-0001/result.json").read_text())["certificate"]["feasible"]
    assert (tmp_path / "out" / "best.inp").exists()


def test_ctrl_c_again_and_again_in_a_grid_leaves_nothing_behind(machine, tmp_path, faults):
    words = [*ANTPIPE, "run", "-m", *ENDLESS_RUN, "seed=1,2,3", *ON_RAY, "tracking=none"]

    def press():
        driver.signal_group(signal.SIGINT)
        return driver.process.poll() is not None

    with machine.start(words, tmp_path, faults.environment) as driver:
        wait_for(lambda: faults.has("searching"), "the search", driver)
        wait_for(press, "the driver to end")
        reply = driver.finish()
    assert machine.processes() == {}
    assert reply.code in (130, -signal.SIGINT)  # The last press may come as Python exits.


def test_a_run_that_crashed_the_driver_is_recorded_as_failed_on_resume(machine, tmp_path, faults):
    faults.set("crash-2")
    grid = ["run", "-m", *SHORT_RUN, "seed=1,2,3", "executor=local", "tracking=none", "out=out"]
    assert machine.run([*ANTPIPE, *grid], tmp_path, faults.environment).code == -signal.SIGSEGV
    reply = machine.run([*ANTPIPE, "resume", "out", "executor.actors=2"], tmp_path, faults.environment)
    assert reply.code == 1, reply
    assert [row["status"] for row in rows(tmp_path / "out")] == ["finished", "failed", "finished"]
    assert "EPANET crashes" in reply.out
    assert machine.processes() == {}
