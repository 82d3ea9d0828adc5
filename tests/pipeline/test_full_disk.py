"""A command that writes a set of new files writes all of them or none, so that a second try works."""

import errno
from pathlib import Path

import pytest

from hydraulics import export_design
from hydraulics.export.new_files import write_new_files
from tests.networks import make_problem, write_problem
from tests.pipeline.cluster.harness import ANTPIPE
from tests.pipeline.cluster.machines import Machine

QUICK = ["problem.yaml", "budget.evaluations=200", "solver=epanet", "executor=local", "tracking=none", "out=out"]
# The run that a command needs first, the command, and the file that finds no room.
COMMANDS = {
    "pick": (["algorithm=nsga2", "front=resilience"], ["pick", "out", "--knee", "-o", "new/folder"], "bill.csv"),
    "audit": (None, ["audit", "hamlet.inp", "-o", "new/folder"], "audit.html"),
    "compare": (["-m", "algorithm=mmas,rank", "seed=1,2"], ["compare", "out", "-o", "new/folder"], "comparison.html"),
    "init": (None, ["init", "hamlet.inp", "--catalog=prices.csv", "--min-pressure=20 m", "-o", "new/p.yaml"], "p.yaml"),
}


def fill_disk_at(patch, name):
    """The file of this name can be made, but writing to it fails as it does on a full disk."""
    if not Path("/dev/full").exists():
        pytest.skip("Needs /dev/full.")
    real_open = Path.open

    def opened(path, mode="r", *others, **named):
        file = real_open(path, mode, *others, **named)
        if path.name != name or "r" in mode:
            return file
        file.close()
        return real_open(Path("/dev/full"), mode.replace("x", "w"), *others, **named)

    patch.setattr(Path, "open", opened)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_leaves_nothing_and_works_the_second_time(antpipe, tmp_path, monkeypatch, command):
    settings, words, name = COMMANDS[command]
    write_problem(tmp_path)
    assert settings is None or antpipe("run", *QUICK, *settings).code == 0
    with monkeypatch.context() as patch:
        fill_disk_at(patch, name)
        reply = antpipe(*words)
    assert reply.code != 0
    assert f"{name}: cannot be written: the disk is full. No file was kept" in reply.err
    assert not (tmp_path / "new").exists()
    assert antpipe(*words).code == 0


def test_an_export_that_fails_keeps_the_users_own_files(tmp_path, monkeypatch):
    problem = make_problem(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    fill_disk_at(monkeypatch, "bill.csv")
    with pytest.raises(OSError, match="the disk is full") as raised:
        export_design(problem, problem.largest_design, tmp_path)
    assert raised.value.errno == errno.ENOSPC
    assert sorted(tmp_path.rglob("*")) == before


def test_a_file_that_appeared_meanwhile_is_neither_overwritten_nor_removed(tmp_path):
    (tmp_path / "theirs").write_text("mine")
    with pytest.raises(FileExistsError):
        write_new_files({tmp_path / "first": b"1", tmp_path / "theirs": b"2"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"theirs": "mine"}


@pytest.mark.slow
def test_an_audit_on_a_disk_that_is_really_full(tmp_path):
    write_problem(tmp_path)
    (tmp_path / "disk").mkdir()
    with Machine() as machine:
        machine.shell('mount -t tmpfs -o size=200k none "$1"', tmp_path / "disk")
        reply = machine.run([*ANTPIPE, "audit", "hamlet.inp", "-o", "disk/audit"], tmp_path)
        assert (reply.code, "the disk is full" in reply.err) == (1, True), reply
        assert machine.shell('ls -A "$1"', tmp_path / "disk") == ""
