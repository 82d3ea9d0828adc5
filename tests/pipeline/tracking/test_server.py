"""A real `mlflow server` on loopback, which goes down and comes back."""

import contextlib
import signal
import socket
import sys
import urllib.request

import pytest
from mlflow import MlflowClient

from tests.pipeline.cluster.harness import (
    ANTPIPE,
    SHORT_RUN,
    Command,
    Faults,
    assert_logged_once,
    logged_runs,
    rows,
    wait_for,
)

pytestmark = pytest.mark.slow


class Server:
    def __init__(self, folder):
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.uri = f"http://127.0.0.1:{self._port}"

    @contextlib.contextmanager
    def up(self):
        words = [
            sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={self._port}",
            "--workers=1", "--backend-store-uri=sqlite:///server.db", "--artifacts-destination=artifacts",
        ]  # fmt: skip
        with Command(words, self._folder, {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}) as server:
            try:
                wait_for(self._answers, "the server", server)
                yield
            finally:
                server.signal_group(signal.SIGKILL)
                wait_for(lambda: not self._answers(), "the server to end")

    def _answers(self):
        with contextlib.suppress(OSError), urllib.request.urlopen(f"{self.uri}/health", timeout=5):
            return True
        return False

    def finished(self):
        return {run.info.run_id for run in logged_runs(self.uri) if run.info.status == "FINISHED"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "server").mkdir()
    return Server(tmp_path / "server")


def test_a_sweep_outlives_the_server_and_resume_fills_in_the_rest(antpipe, tmp_path, server):
    faults = Faults(tmp_path / "faults")
    faults.set("hold-3")
    grid = ["run", "-m", *SHORT_RUN, "seed=range(1,7)", "executor=local", f"tracking.uri={server.uri}"]
    with Command([*ANTPIPE, *grid, "out=out"], tmp_path, faults.environment) as driver:
        wait_for(lambda: faults.starts(3), "two runs with no server yet", driver)
        with server.up():
            wait_for(lambda: len(server.finished()) == 2, "the sweep to catch up by itself", driver)
            early = server.finished()
        faults.lift()
        reply = driver.finish()
    assert reply.code == 0
    assert f"Not all runs reached {server.uri}: the server does not answer" in reply.out
    assert "antpipe resume out" in reply.out
    assert [row["status"] for row in rows(tmp_path / "out")] == ["finished"] * 6

    with server.up():
        reply = antpipe("resume", "out")
        assert reply.code == 0
        assert f"MLflow   {server.uri}/#/experiments/" in reply.out
        assert_logged_once(tmp_path / "out", server.uri)
        assert early < server.finished()
        client = MlflowClient(server.uri)
        for run in logged_runs(server.uri):
            name = "runs.parquet" if run.data.tags["antpipe.run_id"] == "parent" else "convergence.parquet"
            assert name in [file.path for file in client.list_artifacts(run.info.run_id)]
            assert len(client.get_metric_history(run.info.run_id, "cost")) == (name != "runs.parquet")
