"""Running antpipe as a process of its own, putting faults in its way, and reading what it left."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

from pipeline.version import SOURCE_ROOT
from tests.conftest import Reply

# What the installed `antpipe` script does. Like it, this keeps the working folder off the import path.
ANTPIPE = [sys.executable, "-P", "-c", "import sys; from pipeline.cli import main; sys.exit(main())"]
SHORT_RUN = ["problem=hanoi", "algorithm=mmas", "solver=epanet", "budget.evaluations=1000"]
# Only a test that fails waits this long. It allows for compiling on a busy machine.
PATIENCE_SECONDS = 300


def wait_for(condition, what, *commands):
    """Poll until `condition` gives something true, and return that. The commands must not end first."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        for command in commands:
            assert command.process.poll() is None, f"Ended before {what}: {command.finish()}"
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.05)
    return found


class Command:
    """A process in a group of its own, as a shell would start it."""

    def __init__(self, words, folder=None, environment=None):
        self._streams = [tempfile.TemporaryFile("w+") for _ in range(2)]  # noqa: SIM115
        self.process = subprocess.Popen(
            [str(word) for word in words], cwd=folder, start_new_session=True,
            env=os.environ | {"PYTHONPATH": str(SOURCE_ROOT)} | (environment or {}),
            stdin=subprocess.DEVNULL, stdout=self._streams[0], stderr=self._streams[1],
        )  # fmt: skip

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        for stream in self._streams:
            stream.close()

    def signal_group(self, number):
        os.killpg(self.process.pid, number)

    def finish(self):
        code = self.process.wait(PATIENCE_SECONDS)
        for stream in self._streams:
            stream.seek(0)
        return Reply(code, *(stream.read() for stream in self._streams))


def run(words, folder=None, environment=None):
    with Command(words, folder, environment) as command:
        return command.finish()


class Faults:
    """Steers faults/sitecustomize.py in the processes that get `environment`."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        path = os.pathsep.join([str(Path(__file__).with_name("faults")), str(SOURCE_ROOT)])
        self.environment = {"FAULTS_FOLDER": str(folder), "PYTHONPATH": path}

    def set(self, *names):
        """`hold-SEED`, `raise-SEED` and `crash-SEED` act as that run begins, and the others in mid-search."""
        for name in names:
            (self.folder / name).touch()

    def lift(self):
        for path in self.folder.iterdir():
            if path.name != "starts":
                path.unlink()

    def reset(self):
        self.lift()
        (self.folder / "starts").unlink(missing_ok=True)

    def has(self, name):
        return (self.folder / name).exists()

    def starts(self, seed):
        """The ID of each process that began this seed's run."""
        lines = (self.folder / "starts").read_text().splitlines() if self.has("starts") else []
        return [int(line.split()[1]) for line in lines if line.split()[0] == str(seed)]


def noise(reply):
    """The lines of standard error that are not antpipe's own reports of progress."""
    return [line for line in reply.err.splitlines() if not re.search(r"\d (runs|evaluations), (best|nothing)", line)]


def rows(folder):
    """`runs.parquet`, times aside."""
    return pq.read_table(folder / "runs.parquet").drop_columns("seconds").to_pylist()


def results(folder):
    """Everything that a seed fixes: the rows, and the bytes of each run's design, curve and trails."""
    names = ("design.csv", "design.parquet", "convergence.parquet", "trails.parquet")
    return [(row, [(folder / row["folder"] / name).read_bytes() for name in names]) for row in rows(folder)]


def finished_runs(folder):
    return sorted(path.name for path in folder.glob("run-*"))


def logged_runs(uri, experiment="antpipe"):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    found = client.get_experiment_by_name(experiment)
    return [] if found is None else list(client.search_runs([found.experiment_id]))


def assert_logged_once(folder, uri, experiment="antpipe"):
    """MLflow has the grid's parent and one whole child per run, and nothing else."""
    logged, table = logged_runs(uri, experiment), rows(folder)
    names = [run.data.tags["antpipe.run_id"] for run in logged]
    assert sorted(names) == ["parent", *(row["run_id"] for row in table)]
    by_name = dict(zip(names, logged, strict=True))
    assert by_name["parent"].info.status == "FINISHED"
    for row in table:
        child = by_name[row["run_id"]]
        assert child.data.tags["mlflow.parentRunId"] == by_name["parent"].info.run_id
        assert (child.info.status, child.data.metrics.get("cost")) == (row["status"].upper(), row["cost"])
