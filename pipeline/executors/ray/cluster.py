"""Starting a private Ray cluster that talks only to loopback, or joining the user's."""

import contextlib
import logging
import os
import site
import socket
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil

from pipeline.executors.local import ClusterError

_OBJECT_STORE_BYTES = 100_000_000
# Ray adds about 70 characters for its sockets, whose paths may have 107.
_LONGEST_TEMPORARY_PATH = 20
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextlib.contextmanager
def connected(address: str | None, cores: int) -> Iterator[None]:
    """Use the Ray that this process already has, or join `address`, or else start a cluster with `cores`."""
    # Ray reads these when it is imported.
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"
    os.environ.setdefault("RAY_BACKEND_LOG_LEVEL", "error")
    if address is None:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = (
            "0"  # Makes the node's address 127.0.0.1, on Linux too.
        )
    import ray

    if ray.is_initialized():
        yield
        return
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_PATH or not os.access("/tmp", os.W_OK)
    # The actors keep this folder as their HOME, and the cluster's token is in it.
    with tempfile.TemporaryDirectory(
        prefix="antpipe", dir=None if short else "/tmp", ignore_cleanup_errors=True
    ) as folder:
        older = set(psutil.Process().children(recursive=True))
        try:
            # Ray puts the working folder on its actors' import path, where a user's pipeline.py would hide ours.
            with contextlib.chdir(folder), warnings.catch_warnings(action="ignore"):
                if address is None:
                    _start(Path(folder), cores)
                else:
                    _join(address)
            yield
        finally:
            started = set(psutil.Process().children(recursive=True)) - older
            ray.shutdown()
            _end(started)


def _start(home: Path, cores: int) -> None:
    import ray

    # With this file in HOME, a new head node does not ask cloud metadata addresses where it runs.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    # What Python and Numba would look for under the real HOME.
    kept = {
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    # Ray lowers its workers' priority so far that any other program on the machine would starve them.
    priority = {"RAY_worker_niceness": "0"}
    with _environment(kept | one_thread | priority | {"HOME": str(home)}):
        ray.init(
            address="local", include_dashboard=False, object_store_memory=_OBJECT_STORE_BYTES, num_cpus=cores,
            num_gpus=0, _temp_dir=str(home), **_QUIET,
        )  # fmt: skip


def _join(address: str) -> None:
    import ray

    host, _, port = address.rpartition("://")[2].rpartition(":")
    try:
        if port.isdecimal():  # Ray itself would keep trying for minutes.
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        ray.init(address=address, **_QUIET)
    except Exception as error:  # Ray raises a different kind for each cause: address, version, token.
        raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _end(processes: set[Any]) -> None:
    """Ray's agents and workers outlive its shutdown by some seconds. These are the ones that it started for us."""
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(processes, timeout=1)
