"""Machines made of namespaces: each has its own mounts, and a network with no route out."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.pipeline.cluster.harness import Command, run, wait_for


def require(purpose, *trial):
    """Skip the test unless this command works here."""
    if sys.platform != "linux" or shutil.which(trial[0]) is None:
        pytest.skip(f"Needs {purpose}, and this system has no {trial[0]}.")
    if (reply := run(trial)).code:
        pytest.skip(f"Needs {purpose}, and this system refuses: {reply.err.strip()}")


class Machine:
    def __init__(self, beside=None, as_root=False):
        """A machine that is made `beside` another can be wired to it. One of the real root has its own host name."""
        if beside is None and not as_root:
            trial = "ip link set lo up && mount -t tmpfs none /tmp && nsenter --version"
            require("network and mount namespaces", "unshare", "-Urnm", "sh", "-c", trial)
        unshare = ["unshare", "-Urnm"] if beside is None else [*beside.entrance, "unshare", "-nm"]
        unshare = ["unshare", "-nmu"] if as_root else unshare
        self._holder = subprocess.Popen(
            [*unshare, "sh", "-c", "ip link set lo up && echo up && exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        )  # fmt: skip
        assert self._holder.stdout.readline() == b"up\n"
        self.pid = self._holder.pid
        self.entrance = [
            "nsenter",
            f"--target={self.pid}",
            "-n",
            "-m",
            *(["-u"] if as_root else ["-U", "--preserve-credentials"]),
        ]
        self._network = _network_of(self.pid)
        assert self._network not in (None, _network_of(os.getpid()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.power_off()
        self._holder.communicate()

    def start(self, words, folder="/", environment=None):
        return Command([*self.entrance, "env", "-C", folder, *words], None, environment)

    def run(self, words, folder="/", environment=None):
        with self.start(words, folder, environment) as command:
            return command.finish()

    def shell(self, script, *arguments):
        reply = self.run(["sh", "-ec", script, "sh", *arguments])
        assert reply.code == 0, reply.err
        return reply.out

    def processes(self):
        """The command line of each process that was started on this machine and still runs, by its ID."""
        found = {}
        for pid in psutil.pids():
            if pid != self.pid and _network_of(pid) == self._network:
                with contextlib.suppress(psutil.NoSuchProcess):
                    found[pid] = " ".join(psutil.Process(pid).cmdline())
        return found

    def power_off(self):
        def kill_all():
            running = self.processes()
            for pid in running:
                with contextlib.suppress(psutil.NoSuchProcess):
                    psutil.Process(pid).kill()
            return not running

        wait_for(kill_all, "the machine's processes to end")


def _network_of(pid):
    try:
        return Path(f"/proc/{pid}/ns/net").readlink()
    except OSError:
        return None
