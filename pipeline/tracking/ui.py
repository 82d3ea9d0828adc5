"""Serving MLflow's own UI for a store, on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from sqlalchemy.exc import DBAPIError

from hydraulics.errors import InputError
from pipeline.store.passwords import message_without_passwords, with_escaped_password
from pipeline.tracking.database import redirect_experiments, require_driver
from pipeline.tracking.location import (
    ARTIFACTS,
    MLFLOW_ENVIRONMENT,
    absolute_location,
    artifact_root,
    is_database,
    sqlite_path,
    store_folder,
)
from pipeline.tracking.paths import environment_with_absolute_paths
from pipeline.tracking.view import DIRECT, link_to_runs

_HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5050)
_START_SECONDS = 120


@contextlib.contextmanager
def serving(uri: str, experiment: str, port: int | None) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Start the server, and yield the link to the experiment's runs once it answers."""
    uri = with_escaped_password(uri)
    database = sqlite_path(uri)
    if database is not None and not database.is_file():
        raise InputError(
            f"{database}: there is no MLflow store here yet. Run `antpipe run` first, or set tracking.uri=."
        )
    port = _free_port(port)
    if is_database(uri):
        _prepare(uri)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--port", str(port), "--workers", "1"]
    with tempfile.TemporaryDirectory(prefix="antpipe-") as folder, Path(folder, "log").open("w+b") as log:
        server = subprocess.Popen(
            command, stdout=log, stderr=log, cwd=_working_folder(uri), env=_environment(uri, folder)
        )
        family = []
        try:
            address = f"http://{_HOST}:{port}"
            if not _answers(address, server):
                log.seek(0)
                last_lines = "\n".join(log.read().decode(errors="replace").splitlines()[-5:])
                raise InputError(
                    message_without_passwords(f"The MLflow UI did not start for {uri}:\n{last_lines}", [uri])
                )
            family = psutil.Process(server.pid).children(recursive=True)
            yield link_to_runs(address, experiment), server
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                family += psutil.Process(server.pid).children(recursive=True)
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            server.kill()
            server.wait()


def _prepare(uri: str) -> None:
    require_driver(uri)
    # A store that is read-only can still be shown. For one that does not open, the server gives the cause.
    with contextlib.suppress(DBAPIError):
        redirect_experiments(uri, artifact_root(uri))


def _working_folder(uri: str) -> Path:
    """A lasting one, since the server takes an experiment's relative artifact location from there."""
    folder = store_folder(uri) / ARTIFACTS
    with contextlib.suppress(OSError):  # Uploads then fail too, and say so.
        folder.mkdir(parents=True, exist_ok=True)
    return next(place for place in (folder, *folder.parents) if place.is_dir())


def _environment(uri: str, private_folder: str) -> dict[str, str]:
    # mlartifacts is MLflow's own name, so a plain `mlflow server` beside the store finds the same uploads.
    uploads = os.environ.get("MLFLOW_ARTIFACTS_DESTINATION") or str(store_folder(uri) / "mlartifacts")
    store = {
        "MLFLOW_BACKEND_STORE_URI": uri,  # On the command line, every user could read its password.
        "MLFLOW_DEFAULT_ARTIFACT_ROOT": artifact_root(uri),
        "MLFLOW_ARTIFACTS_DESTINATION": absolute_location(uploads),
    }
    viewer_only = {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "PYTHONIOENCODING": "utf-8",  # Its log is read back as UTF-8, whatever the system's code page.
        # At start-up MLflow asks Docker, which may be on another machine, for old containers to remove.
        "DOCKER_HOST": f"unix://{private_folder}/absent",
    }
    return environment_with_absolute_paths() | MLFLOW_ENVIRONMENT | store | viewer_only


def _free_port(wanted: int | None) -> int:
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        with contextlib.suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as listener:
            return int(listener.getsockname()[1])
    raise InputError(f"Port {wanted or _USUAL_PORTS[0]} is not free. Choose another with --port.")


def _answers(address: str, server: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), DIRECT.open(f"{address}/health", timeout=5):
            return True
        time.sleep(0.2)
    return False
