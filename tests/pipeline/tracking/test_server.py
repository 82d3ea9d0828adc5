"""A real `mlflow server` on loopback, which goes down and comes back, or stands behind a gateway."""

import contextlib
import signal
import socket
import sys
import time
import urllib.request
from base64 import b64encode

import pytest
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from pipeline.tracking.causes import cause_of
from tests.pipeline.cluster.harness import (
    ANTPIPE,
    SHORT_RUN,
    Command,
    Faults,
    assert_logged_once,
    logged_runs,
    rows,
    run,
    wait_for,
)
from tests.pipeline.tracking.gateway import gateway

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
        for logged in logged_runs(server.uri):
            name = "runs.parquet" if logged.data.tags["antpipe.run_id"] == "parent" else "convergence.parquet"
            assert name in [file.path for file in client.list_artifacts(logged.info.run_id)]
            assert len(client.get_metric_history(logged.info.run_id, "cost")) == (name != "runs.parquet")


def test_all_runs_pass_a_gateway_with_its_own_certificate_a_password_and_a_rate_limit(tmp_path, server):
    password, put_off, too_early, closed_until = "open/ż@ sesame", set(), [], [0.0]

    def refusal(request):
        if request.headers["Authorization"] != f"Basic {b64encode(f'ada:{password}'.encode()).decode()}":
            return 401, {}
        if time.monotonic() < closed_until[0]:
            too_early.append(request.path)
        name = request.path.rpartition("/")[2]
        if name not in ("log-batch", "design.csv") or name in put_off:
            return None
        put_off.add(name)
        closed_until[0] = time.monotonic() + 1
        return 429, {"Retry-After": 1}

    # The system's code page is ASCII, and neither the experiment's name nor the folder's fits in it.
    environment = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    environment["MLFLOW_TRACKING_SERVER_CERT_PATH"] = "gateway.pem"
    grid = ["run", "-m", *SHORT_RUN, "seed=1,2", "executor=local", "tracking.experiment=Łódź", "out=Łódź"]
    with server.up(), gateway(refusal, server.uri, tmp_path / "gateway.pem") as address:
        reply = run([*ANTPIPE, *grid, f"tracking.uri=https://ada:{password}@{address}"], tmp_path, environment)
        assert f"MLflow   https://ada:***@{address}/#/experiments/" in reply.out, reply
        assert_logged_once(tmp_path / "Łódź", server.uri, "Łódź")
    assert (put_off, too_early) == ({"log-batch", "design.csv"}, [])
    designs = {path.read_bytes() for path in tmp_path.glob("server/artifacts/*/*/artifacts/design.csv")}
    assert designs == {path.read_bytes() for path in tmp_path.glob("Łódź/run-*/design.csv")}
    assert "Results  Łódź" in reply.out
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]


@pytest.mark.usefixtures("server")
def test_a_long_wait_is_neither_sat_out_nor_cut_short(antpipe):
    requests = []
    with gateway(lambda request: requests.append(request.path) or (429, {"Retry-After": 3600})) as address:
        reply = antpipe("run", *SHORT_RUN, "executor=local", f"tracking.uri=http://{address}")
    assert "the server limits the rate of requests (HTTP 429), and asks for a wait of 3,600 s" in reply.out
    assert (reply.code, len(requests)) == (0, 1)


@pytest.mark.usefixtures("server")
@pytest.mark.parametrize(
    ("status", "has_tls", "uri", "trusted", "cause"),
    [
        (200, True, "https://{}", None, "the server's certificate is not trusted (self-signed certificate). Set MLF"),
        (200, True, "https://{}", "absent.pem", "there is no certificate file absent.pem"),
        (200, False, "https://{}", None, "the server does not speak TLS"),
        (401, False, "http://{}", None, "the server refuses access (HTTP 401)"),
        (502, False, "http://{}", None, "the server answers with an error (HTTP 502)"),
    ],
)
def test_the_true_cause_is_given(tmp_path, monkeypatch, status, has_tls, uri, trusted, cause):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    if trusted:
        monkeypatch.setenv("MLFLOW_TRACKING_SERVER_CERT_PATH", trusted)
    certificate = tmp_path / "gateway.pem" if has_tls else None
    with gateway(lambda _: (status, {}), None, certificate) as address, pytest.raises(MlflowException) as raised:
        MlflowClient(uri.format(address)).get_experiment_by_name("antpipe")
    assert cause_of(raised.value, uri).startswith(cause)
