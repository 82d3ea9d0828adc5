"""Starting a private Ray cluster that talks only to loopback, or joining the user's."""

import contextlib
import logging
import os
import secrets
import site
import socket
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil

from pipeline.executors.job import ClusterError, StoppedError
from pipeline.running.interrupts import Interrupts

_OBJECT_STORE_BYTES = 100_000_000
# Ray adds about 70 characters for its sockets, whose paths may have 107.
_LONGEST_TEMPORARY_PATH = 20
_DYING_SECONDS = 5.0
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextlib.contextmanager
def connected(address: str | None, cores: int, interrupts: Interrupts) -> Iterator[None]:
    """Use the Ray that this process already has, or join `address`, or else start a cluster with `cores`."""
    # Ray reads these when it is imported.
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"
    if address is None:
        # Makes the node's address 127.0.0.1, on Linux too.
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    import ray

    if ray.is_initialized():
        yield
        return
    # The actors keep this folder as their HOME, and the cluster's token is in it.
    with tempfile.TemporaryDirectory(prefix="antpipe", dir=_temporary_root(), ignore_cleanup_errors=True) as folder:
        older = set(psutil.Process().children(recursive=True))
        try:
            # Ray puts the working folder on its actors' import path. A user's pipeline.py would hide ours.
            with contextlib.chdir(folder), warnings.catch_warnings(action="ignore"), interrupts.abandoning():
                if interrupts.requested:
                    raise StoppedError
                if address is None:
                    _start(Path(folder), cores)
                else:
                    _join(address)
            if interrupts.requested:
                raise StoppedError
            yield
        finally:
            with interrupts.shielded():
                started = set(psutil.Process().children(recursive=True)) - older
                try:
                    ray.shutdown()
                finally:
                    _end(started, Path(folder))


def _temporary_root() -> str | None:
    """/tmp if the usual folder is too deep for Ray's sockets. On Windows those are TCP ports, and have no path."""
    too_deep = sys.platform != "win32" and len(tempfile.gettempdir()) > _LONGEST_TEMPORARY_PATH
    return "/tmp" if too_deep and os.access("/tmp", os.W_OK) else None


def _start(home: Path, cores: int) -> None:
    import ray
    from ray._private import ray_constants

    # A notebook may have imported Ray before the variable for this was set.
    ray_constants.ENABLE_RAY_CLUSTER = False
    # With this file in HOME, a new head node does not ask cloud metadata addresses where it runs.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    # Ray would make this token itself, but it would print that it did.
    (home / ".ray").mkdir(0o700)
    (home / ".ray" / "auth_token").touch(0o600)
    (home / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    # What Python and Numba would look for under the real HOME.
    kept = {
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    # Ray lowers its workers' priority so far that any other program on the machine would starve them.
    priority = {"RAY_worker_niceness": "0"}
    # The scratch files of an actor that is killed then go with this folder.
    scratch = {"TMPDIR": str(home)} if home.is_relative_to(tempfile.gettempdir()) else {}
    # Windows takes the home folder from USERPROFILE, and disregards HOME.
    homes = dict.fromkeys(("HOME", "USERPROFILE"), str(home))
    with _environment(kept | one_thread | priority | scratch | homes):
        try:
            ray.init(
                address="local", include_dashboard=False, object_store_memory=_OBJECT_STORE_BYTES,
                num_cpus=cores, num_gpus=0, _temp_dir=str(home), **_QUIET,
            )  # fmt: skip
        except Exception as error:  # Ray raises a different kind for each cause.
            raise ClusterError(f"Cannot start Ray: {error} Try `antpipe resume OUT executor=local`.") from None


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


def _end(processes: set[Any], folder: Path) -> None:
    """Ray's agents and workers outlive its shutdown, and those born during it are nobody's children.

    They are known by their working folder, which was made for this cluster alone.
    """
    while processes := processes | _working_in(folder):
        for process in processes:
            # Windows denies access to a process that is already ending.
            with contextlib.suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                process.kill()
        deadline = time.monotonic() + _DYING_SECONDS
        while any(map(_runs, processes)):
            if time.monotonic() > deadline:
                return
            time.sleep(0.01)
        processes = set()


def _working_in(folder: Path) -> set[Any]:
    # Linux reports the resolved path. Windows reports it as it was given, perhaps with short names like ADMINI~1.
    everyone, places = psutil.process_iter(["cwd"]), (str(folder), str(folder.resolve()))
    return {process for process in everyone if process.info["cwd"] in places and process.pid != os.getpid()}


def _runs(process: Any) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
