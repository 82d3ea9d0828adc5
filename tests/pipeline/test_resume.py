"""Stopping a sweep, and what `antpipe resume` does and refuses."""

import shutil
import signal

import pytest

from pipeline.running.interrupts import Interrupts
from pipeline.store.output import Output
from tests.networks import write_problem
from tests.pipeline.cluster.harness import (
    ANTPIPE,
    SHORT_RUN,
    Command,
    Faults,
    finished_runs,
    results,
    rows,
    run,
    wait_for,
)

pytestmark = pytest.mark.slow

GRID = ["run", "-m", *SHORT_RUN, "seed=range(1,6)", "executor=local", "tracking=none"]


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_resume_finishes_a_stopped_sweep_and_redoes_no_finished_run(antpipe, tmp_path, name, code):
    faults, out = Faults(tmp_path / "faults"), tmp_path / "out"
    faults.set("hold-3")
    with Command([*ANTPIPE, *GRID, "out=out"], tmp_path, faults.environment) as driver:
        wait_for(lambda: faults.starts(3), "the third run", driver)
        refusal = antpipe("resume", "out")
        driver.signal_group(signal.Signals[name])
        faults.lift()
        assert driver.finish().code == code
    assert refusal.code == 2
    assert "another antpipe process is working in this folder" in refusal.err
    assert finished_runs(out) == ["run-0001", "run-0002"]
    before = {path: path.stat().st_mtime_ns for path in out.glob("run-*/*")}

    reply = antpipe("resume", "out")

    assert reply.code == 0
    assert "Running in this process" in reply.out
    assert {path: path.stat().st_mtime_ns for path in before} == before
    antpipe(*GRID, "out=undisturbed")
    assert results(out) == results(tmp_path / "undisturbed")


def test_a_run_that_raises_is_recorded_and_is_done_again_only_if_its_folder_is_deleted(antpipe, tmp_path):
    faults, out = Faults(tmp_path / "faults"), tmp_path / "out"
    faults.set("raise-2")
    reply = run([*ANTPIPE, *GRID, "out=out"], tmp_path, faults.environment)
    assert (reply.code, "out/run-0002/traceback.txt" in reply.out) == (1, True)
    assert "in _before_run" in (out / "run-0002/traceback.txt").read_text()
    errors = [None, "ZeroDivisionError: this seed is unlucky", None, None, None]
    assert [row["error"] for row in rows(out)] == errors
    assert antpipe("resume", "out").code == 1
    shutil.rmtree(out / "run-0002")
    assert antpipe("resume", "out").code == 0
    assert {row["status"] for row in rows(out)} == {"finished"}


@pytest.mark.parametrize("name", ["problem.yaml", "hamlet.inp", "prices.csv", "first/run-0001/design.csv"])
def test_a_changed_input_is_refused(antpipe, tmp_path, name):
    words = ["run", write_problem(tmp_path), *SHORT_RUN[1:], "executor=local", "tracking=none"]
    antpipe(*words, "out=first")
    antpipe(*words, "start=first", "out=out")
    original = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(original + b"\n")
    reply = antpipe("resume", "out")
    assert reply.code == 2
    assert f"{tmp_path / name}: has changed" in reply.err
    (tmp_path / name).write_bytes(original)
    assert antpipe("resume", "out").code == 0


def test_a_start_that_has_lost_its_trails_is_refused(antpipe, tmp_path):
    antpipe(*GRID, "seed=1", "out=first")
    antpipe(*GRID, "start=first", "out=out")
    (tmp_path / "first" / "run-0001" / "trails.parquet").unlink()
    assert "trails.parquet: has changed" in antpipe("resume", "out").err


def test_only_where_runs_are_done_and_logged_may_change(antpipe, tmp_path):
    antpipe(*GRID, "out=out")
    reply = antpipe("resume", "out", "budget.evaluations=5")
    assert reply.code == 2
    assert "'budget.evaluations' cannot change" in reply.err
    assert antpipe("resume", "out", "executor.address=127.0.0.1:1").code == 0  # No run is left to do there.
    executor = Output.open(tmp_path / "out").plan.executor
    assert (executor.name, executor.address) == ("ray", "127.0.0.1:1")


def test_a_folder_that_antpipe_did_not_write_is_refused(antpipe, tmp_path):
    assert "is not an output folder" in antpipe("resume", ".").err
    (tmp_path / "plan.json").write_text('{"holiday": "June"}')
    assert "was not written by antpipe" in antpipe("resume", ".").err


def test_a_signal_that_arrives_twice_at_once_is_one_request_and_a_later_one_stops_at_once():
    with Interrupts() as interrupts:
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        assert interrupts.requested
        with pytest.raises(KeyboardInterrupt):
            wait_for(lambda: signal.raise_signal(signal.SIGINT), "the second Ctrl-C")
