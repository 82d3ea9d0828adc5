"""The output folder: it is never overwritten, and a full disk leaves it readable."""

import json
import shutil

import pytest

from pipeline.store.output import Output
from tests.pipeline.cluster.harness import ANTPIPE, SHORT_RUN, Faults, finished_runs, results, rows, wait_for
from tests.pipeline.cluster.machines import Machine

pytestmark = pytest.mark.slow

RUN = ["run", *SHORT_RUN, "executor=local", "tracking=none"]
GRID = [*RUN, "-m", "seed=range(1,9)"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_with_results_is_never_overwritten(antpipe, tmp_path):
    assert antpipe(*RUN, "out=out").code == 0
    before = contents(tmp_path / "out")
    reply = antpipe(*RUN, "seed=2", "out=out")
    assert reply.code == 2
    assert "holds results already" in reply.err
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("name", ["best.inp", "runs.parquet", "report.html", "bill.csv"])
def test_a_users_file_with_a_name_that_antpipe_writes_is_left_alone(antpipe, tmp_path, name):
    (tmp_path / name).write_text("mine")
    reply = antpipe(*RUN, "out=.")
    assert reply.code == 2
    assert f"holds {name}" in reply.err
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_a_file_is_refused_as_the_folder(antpipe, tmp_path):
    (tmp_path / "notes").write_text("mine")
    reply = antpipe(*RUN, "out=notes")
    assert reply.code == 2
    assert "cannot be made" in reply.err


def test_each_command_gets_a_new_folder_by_default(antpipe, tmp_path):
    assert [antpipe(*RUN).code for _ in range(3)] == [0, 0, 0]
    assert len(list(tmp_path.glob("runs/*/runs.parquet"))) == 3


def test_a_password_stays_out_of_the_folder(antpipe, tmp_path):
    reply = antpipe(*RUN, "tracking.uri=http://ann:sesame@127.0.0.1:1", "out=out")
    assert reply.code == 0
    assert not any(b"sesame" in content for content in contents(tmp_path).values())
    reply = antpipe("resume", "out", "tracking.enabled=true")
    assert reply.code == 2
    assert "The password of http://ann:***@127.0.0.1:1 is not saved" in reply.err


@pytest.mark.parametrize("remains", [b"", b'{"row": {', b"\0" * 7])
def test_a_result_that_a_power_cut_damaged_counts_as_not_run(antpipe, tmp_path, remains):
    antpipe(*RUN, "out=out")
    (tmp_path / "out" / "run-0001" / "result.json").write_bytes(remains)
    assert Output.open(tmp_path / "out").saved_rows() == {}


def test_a_full_disk_gets_a_plain_error_and_resume_finishes(antpipe, tmp_path):
    (tmp_path / "disk").mkdir()
    with Machine() as machine:
        machine.shell('mount -t tmpfs -o size=200k none "$1"', tmp_path / "disk")
        reply = machine.run([*ANTPIPE, *GRID, "out=disk/out"], tmp_path)
        assert reply.code == 1
        assert "the disk is full" in reply.err
        assert f"antpipe resume {tmp_path}/disk/out" in reply.err
        assert "Traceback" not in reply.err
        machine.shell('cp -r "$1/disk/out" "$1/full"; mount -o remount,size=50m "$1/disk"', tmp_path)
        assert machine.run([*ANTPIPE, "resume", "disk/out"], tmp_path).code == 0
        machine.shell('cp -r "$1/disk/out" "$1/resumed"', tmp_path)
    antpipe(*GRID, "out=undisturbed")
    undisturbed = results(tmp_path / "undisturbed")
    assert results(tmp_path / "resumed") == undisturbed
    kept = results(tmp_path / "full")
    assert 0 < len(kept) <= len(finished_runs(tmp_path / "full")) < 8
    assert kept == undisturbed[: len(kept)]
    for name in finished_runs(tmp_path / "full"):
        assert json.loads((tmp_path / "full" / name / "result.json").read_text())["certificate"]


def test_a_full_disk_for_temporary_files_marks_no_run_as_failed(antpipe, tmp_path):
    antpipe(*GRID, "out=out")
    undisturbed = rows(tmp_path / "out")
    shutil.rmtree(tmp_path / "out" / "run-0004")
    scratch, faults = tmp_path / "scratch", Faults(tmp_path / "faults")
    scratch.mkdir()
    faults.set("hold-4")
    with Machine() as machine:
        machine.shell('mount -t tmpfs -o size=1m none "$1"', scratch)
        environment = faults.environment | {"TMPDIR": str(scratch)}
        with machine.start([*ANTPIPE, "resume", "out"], tmp_path, environment) as driver:
            wait_for(lambda: faults.starts(4), "the run", driver)
            assert "No space" in machine.run(["cp", "/dev/zero", scratch], environment={"LC_ALL": "C"}).err
            faults.lift()
            reply = driver.finish()
    assert reply.code == 1
    assert "The disk for temporary files" in reply.err
    assert antpipe("resume", "out").code == 0
    assert rows(tmp_path / "out") == undisturbed
