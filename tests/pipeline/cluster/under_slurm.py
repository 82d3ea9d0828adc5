"""The batch script under a real Slurm. It needs root and takes minutes, so only `scripts/test-slurm` collects it."""

import contextlib
import os
import re
import shutil
import tempfile
from pathlib import Path
from urllib.parse import quote

import pytest
from mlflow import MlflowClient

from tests.pipeline.cluster.harness import ANTPIPE, assert_logged_once, finished_runs, results, run, wait_for
from tests.pipeline.cluster.machines import Machine
from tests.pipeline.tracking.postgresql import postgresql

HOSTS = {"one": "10.78.0.1", "two": "10.78.0.2"}
CONFIG = """\
ClusterName=trial
SlurmctldHost=one
SlurmUser=root
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket={root}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool-%n
SlurmctldPidFile={root}/controller.pid
SlurmdPidFile={root}/%n.pid
SlurmctldLogFile={root}/controller.log
SlurmdLogFile={root}/%n.log
NodeName=one,two CPUs=1
PartitionName=all Nodes=one,two Default=YES State=UP
"""
# While the gate exists, the later seeds never end. Each run notes the node that it is on.
HELD = """
import os, socket, time
from aco.algorithms import mmas

class Algorithm(mmas.Algorithm):
    def initial_trail(self):
        seed = self.rng.bit_generator.seed_seq.entropy
        open(f"{folder}/began-{{seed}}-on-{{socket.gethostname()}}", "w").close()
        while seed > 4 and os.path.exists("{folder}/gate"):
            time.sleep(0.2)
        return super().initial_trail()
"""


@pytest.fixture
def slurm():
    """The first node, the folder that both share, and the environment of Slurm's commands."""
    assert os.geteuid() == 0 and shutil.which("slurmctld"), "This needs root, and Debian's slurm-wlm."
    with contextlib.ExitStack() as cleanup:
        root = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        root.chmod(0o755)
        (root / "slurm.conf").write_text(CONFIG.format(root=root))
        (root / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{at} {name}\n" for name, at in HOSTS.items()))
        (root / "munge.key").write_bytes(os.urandom(128))
        (root / "munge.key").chmod(0o600)
        environment = {"SLURM_CONF": str(root / "slurm.conf")}
        nodes = {name: cleanup.enter_context(Machine(as_root=True)) for name in HOSTS}
        one = nodes["one"]
        one.shell('ip link add name eth0 type veth peer name eth0 netns "$1"', nodes["two"].pid)
        for name, node in nodes.items():
            node.shell(
                'hostname "$1"; ip addr add "$2/24" dev eth0; ip link set eth0 up; mount --bind "$3" /etc/hosts',
                name, HOSTS[name], root / "hosts",
            )  # fmt: skip
            assert "default" not in node.shell("ip route")
        files = [
            f"--{kind}={root}/munge.{end}"
            for kind, end in (("socket", "socket"), ("key-file", "key"), ("pid-file", "pid"), ("seed-file", "seed"))
        ]
        cleanup.enter_context(one.start(["munged", "--foreground", "--force", *files]))
        wait_for((root / "munge.socket").exists, "munge")
        cleanup.enter_context(one.start(["slurmctld", "-D"], environment=environment))
        for node in nodes.values():
            cleanup.enter_context(node.start(["slurmd", "-D"], environment=environment))
        wait_for(
            lambda: one.run(["sinfo", "-h", "-o", "%D %t"], environment=environment).out == "2 idle\n", "two idle nodes"
        )
        (root / "study").mkdir()
        yield nodes, root / "study", environment


@pytest.fixture
def store(tmp_path):
    """The URI of a database with a password, as a user would type it, and as SQLAlchemy needs it."""
    password = "open/a@b sesame"
    with postgresql(password) as typed:
        escaped = typed.replace(password, quote(password, safe=""))
        with contextlib.chdir(tmp_path):
            MlflowClient(escaped).create_experiment("antpipe", str(tmp_path / "artifacts"))
        yield typed, escaped


@pytest.mark.parametrize(
    "size", [["--cores=1"], ["--sbatch=--export=NONE"]], ids=["some cores", "whole nodes, no environment"]
)
def test_a_sweep_stops_before_the_time_limit_and_the_next_job_finishes_it(slurm, store, tmp_path, size):
    nodes, folder, environment = slurm
    (folder / "held.py").write_text(HELD.format(folder=folder))
    (folder / "gate").touch()
    words = ["problem=hanoi", "algorithm=held.py", "budget.evaluations=2000", "seed=range(1,9)"]
    job = ["--nodes=2", *size, "--time=3", "--warning=100", *words, f"tracking.uri={store[0]}", "out=my sweep"]
    script = run([*ANTPIPE, "slurm", *job], folder, {"XDG_CONFIG_HOME": str(tmp_path)})
    (folder / "job.sbatch").write_text(script.out)

    def submit():
        job = nodes["one"].run(["sbatch", "--parsable", "job.sbatch"], folder, environment).out.strip()

        def ended():
            shown = nodes["one"].run(["scontrol", "show", "job", job], environment=environment).out
            return re.search(r"JobState=(COMPLETED|FAILED|TIMEOUT).*ExitCode=(\d+)", shown, re.DOTALL)

        return *wait_for(ended, "the job's end").groups(), (folder / f"slurm-{job}.out").read_text()

    state, code, log = submit()
    assert (state, code) == ("FAILED", "130"), log
    assert finished_runs(folder / "my sweep") == [f"run-000{seed}" for seed in range(1, 5)]
    assert (folder / "my sweep/report.html").exists()
    assert {path.name.rpartition("-")[2] for path in folder.glob("began-*")} == set(HOSTS)

    for path in (folder / "gate", *folder.glob("began-*")):
        path.unlink()
    state, code, log = submit()
    assert (state, code) == ("COMPLETED", "0"), log
    assert sorted(int(path.name.split("-")[1]) for path in folder.glob("began-*")) == [5, 6, 7, 8]
    assert_logged_once(folder / "my sweep", store[1])
    assert not [path for path in folder.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]
    assert not list(folder.glob(".antpipe-job-*"))
    wait_for(
        lambda: not any("ray" in line for node in nodes.values() for line in node.processes().values()), "Ray to end"
    )
    assert run([*ANTPIPE, "run", "-m", *words, "executor=local", "tracking=none", "out=local"], folder).code == 0
    assert results(folder / "my sweep") == results(folder / "local")
