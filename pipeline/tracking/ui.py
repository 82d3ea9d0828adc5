"""Serving MLflow's own UI for a store, on loopback."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from hydraulics.errors import InputError
from pipeline.tracking.location import (
    MLFLOW_ENVIRONMENT,
    experiments_page,
    runs_page,
    sqlite_path,
    without_password,
)

_HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5050)
_START_SECONDS = 120
_VIEW, _FIRST_PAGE = "antpipe", 100
_RESULTS = ("cost", "feasible", "evaluations_to_best", "seconds")
# A proxy from the environment must not get requests for this machine.
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextlib.contextmanager
def serving(uri: str, experiment: str, port: int | None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Start the server, and yield the link to the experiment's runs once it answers."""
    database = sqlite_path(uri)
    if database is not None and not database.is_file():
        raise InputError(
            f"{database}: there is no MLflow store here yet. Run `antpipe run` first, or set tracking.uri=."
        )
    port = _free_port(port)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--backend-store-uri", uri]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1"]
    with tempfile.TemporaryDirectory(prefix="antpipe-") as folder, Path(folder, "log").open("w+b") as log:
        server = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=_environment(folder))
        family = []
        try:
            address = f"http://{_HOST}:{port}"
            if not _answers(address, server):
                log.seek(0)
                last_lines = "\n".join(log.read().decode(errors="replace").splitlines()[-5:])
                raise InputError(without_password(f"The MLflow UI did not start for {uri}:\n{last_lines}"))
            family = psutil.Process(server.pid).children(recursive=True)
            yield _link(address, experiment), server
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                family += psutil.Process(server.pid).children(recursive=True)
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            server.kill()
            server.wait()


def _environment(private_folder: str) -> dict[str, str]:
    viewer_only = {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        # At start-up MLflow asks Docker, which may be on another machine, for old containers to remove.
        "DOCKER_HOST": f"unix://{private_folder}/absent",
    }
    return os.environ | MLFLOW_ENVIRONMENT | viewer_only


def _free_port(wanted: int | None) -> int:
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        with contextlib.suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    raise InputError(f"Port {wanted or _USUAL_PORTS[0]} is not free. Choose another with --port.")


def _answers(address: str, server: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), _DIRECT.open(f"{address}/health", timeout=5):
            return True
        time.sleep(0.2)
    return False


def _link(address: str, experiment: str) -> str:
    query = urllib.parse.urlencode({"experiment_name": experiment})
    try:
        experiment_id = _ask(address, f"experiments/get-by-name?{query}")["experiment"]["experiment_id"]
    except OSError:  # The store has no such experiment.
        return experiments_page(address)
    link = runs_page(address, experiment_id)
    try:
        latest = _ask(address, "runs/search", {"experiment_ids": [experiment_id], "max_results": _FIRST_PAGE})
        view = json.dumps(_view([run["data"] for run in latest.get("runs", ())]))
        tag = {"experiment_id": experiment_id, "key": f"mlflow.sharedViewState.{_VIEW}", "value": view}
        _ask(address, "experiments/set-experiment-tag", tag)
    except OSError:  # The store is read-only, so MLflow's own view will have to do.
        return link
    return f"{link}&viewStateShareKey={_VIEW}"


def _view(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """A saved view of the runs table. MLflow's own shows no result, and folds a grid into one line."""
    settings = {(entry["key"], entry["value"]) for run in runs for entry in run.get("params", ())}
    varied = [key for key, values in Counter(key for key, _ in sorted(settings)).items() if values > 1]
    return {
        "selectedColumns": [f"metrics.`{key}`" for key in _RESULTS] + [f"params.`{key}`" for key in varied],
        # In any order but that of their start, a grid's runs are listed and not folded under it.
        "orderByKey": "attributes.`end_time`",
        "orderByAsc": False,
    }


def _ask(address: str, endpoint: str, content: dict[str, Any] | None = None) -> Any:
    body = None if content is None else json.dumps(content).encode()
    request = urllib.request.Request(f"{address}/api/2.0/mlflow/{endpoint}", body, {"Content-Type": "application/json"})
    with _DIRECT.open(request, timeout=60) as reply:
        return json.load(reply)
