"""One real Ray cluster for this folder's tests. The driver runs on the head, which has no cores to offer."""

import contextlib
import importlib.util
import secrets
import sys
import tempfile
from pathlib import Path

import pytest

from tests.pipeline.cluster.harness import ANTPIPE, Faults
from tests.pipeline.cluster.machines import Machine, require

RAY = [sys.executable, "-P", "-m", "ray.scripts.scripts"]


class Cluster:
    address = "10.77.0.1:6379"
    job_server = "http://127.0.0.1:8265"
    has_job_server = importlib.util.find_spec("aiohttp_cors") is not None

    def __init__(self, root, cleanup):
        self._cleanup, self.hosts = cleanup, 1
        self.root, self.nodes = root, []
        # Each node mounts an empty disk of its own over this folder.
        self.disk = root / "disk"
        self.disk.mkdir()
        self.home, self.faults = root / "home", Faults(root / "faults")
        self.home.mkdir()
        # With this file in HOME, the head does not ask cloud metadata addresses where it runs.
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")
        (root / "token").write_text(secrets.token_hex(32))
        self.environment = self.faults.environment | {
            "HOME": str(self.home),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN_PATH": str(root / "token"),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",  # A private cluster in this process would have left 0.
            "RAY_TMPDIR": str(self.disk),
            "RAY_worker_niceness": "0",
            "RAY_health_check_period_ms": "1000",
        }
        self.head = cleanup.enter_context(Machine())
        wiring = "ip link add name lan type bridge && ip link add name one type veth peer name other"
        require("bridges and veth pairs", "unshare", "-Urn", "sh", "-c", wiring)
        self.head.shell("ip link add name lan type bridge; ip addr add 10.77.0.1/24 dev lan; ip link set lan up")
        head = ["--head", "--port=6379", "--num-cpus=0", f"--include-dashboard={self.has_job_server}"]
        self._start_ray(self.head, "10.77.0.1", head, {})

    def _start_ray(self, machine, host, options, environment):
        assert "default" not in machine.shell("ip route")
        options = [*options, f"--node-ip-address={host}", "--object-store-memory=100000000", "--num-gpus=0"]
        reply = self.ray(machine, "start", *options, environment=environment)
        assert reply.code == 0, reply

    def ray(self, machine, *words, environment=None):
        return machine.run([*RAY, *words], self.disk, self.environment | (environment or {}))

    def add_node(self, environment=None):
        """A node with one core."""
        self.hosts += 1
        node, host = self._cleanup.enter_context(Machine(self.head)), f"10.77.0.{self.hosts}"
        self.head.shell(
            'ip link add name "$1" type veth peer name eth0 netns "$2"; ip link set "$1" master lan up',
            f"port{self.hosts}", node.pid,
        )  # fmt: skip
        node.shell('ip addr add "$1/24" dev eth0; ip link set eth0 up; mount -t tmpfs none "$2"', host, self.disk)
        self._start_ray(node, host, [f"--address={self.address}", "--num-cpus=1"], environment)
        self.nodes.append(node)
        return node

    def remove_node(self, node):
        node.power_off()
        self.nodes.remove(node)

    def node_of(self, pid):
        return next(node for node in self.nodes if pid in node.processes())

    def antpipe(self, folder, *words, environment=None):
        return self.head.start([*ANTPIPE, *words], folder, self.environment | (environment or {}))


@pytest.fixture(scope="module")
def shared_cluster():
    with contextlib.ExitStack() as cleanup:
        # Not under pytest's own folder, whose path is too long for Ray's sockets.
        root = cleanup.enter_context(tempfile.TemporaryDirectory(dir="/tmp" if Path("/tmp").is_dir() else None))
        yield Cluster(Path(root), cleanup)


@pytest.fixture
def cluster(shared_cluster):
    """The cluster with two nodes and no faults, whatever the last test did to it."""
    shared_cluster.faults.reset()
    while len(shared_cluster.nodes) > 2:
        shared_cluster.remove_node(shared_cluster.nodes[-1])
    while len(shared_cluster.nodes) < 2:
        shared_cluster.add_node()
    return shared_cluster
