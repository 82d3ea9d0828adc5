"""Cores in a container, and the home folder on Windows, against Ray's own code. No cluster is started."""

import ntpath
import os
import sys
import tempfile
from pathlib import Path

import pytest

from pipeline.executors.ray import cluster
from pipeline.executors.sizing import usable_cores

QUOTA, PERIOD, CPUSET, MOST = "cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us", "cpuset/cpuset.cpus", "cpu.max"


@pytest.fixture
def ray(monkeypatch):
    # Ray reads these once, when it is imported.
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    monkeypatch.setenv("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
    import ray

    return ray


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Write the cgroup files of a container on a host with 64 cores."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("RAY_USE_MULTIPROCESSING_CPU_COUNT", raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({MOST: "max 100000"}, 64),
        ({MOST: "400000 100000"}, 4),
        ({MOST: "250000 100000"}, 2),
        ({QUOTA: -1, PERIOD: 100000}, 64),
        ({QUOTA: 150000, PERIOD: 50000}, 3),
        ({QUOTA: 800000, PERIOD: 100000, CPUSET: "0-2,8,10-11"}, 6),
        ({QUOTA: 200000, PERIOD: 100000, CPUSET: "0-7", MOST: "500000 100000"}, 2),
    ],
)
def test_cores_are_counted_as_ray_counts_them(ray, container, files, cores):
    cgroup = container(files)
    rays = ray._private.utils._get_docker_cpus(*(cgroup / name for name in (QUOTA, PERIOD, CPUSET, MOST)))
    assert usable_cores(cgroup) == int(rays or 64) == cores


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({MOST: "50000 100000"}, 1),
        ({MOST: "9900000 100000"}, 64),
        ({"cpuset.cpus.effective": "4-6"}, 3),
        ({CPUSET: ""}, 64),
    ],
)
def test_the_count_is_at_least_one_and_no_more_than_the_process_may_use(container, files, cores):
    assert usable_cores(container(files)) == cores


def test_rays_switch_disregards_the_container(container, monkeypatch):
    monkeypatch.setenv("RAY_USE_MULTIPROCESSING_CPU_COUNT", "1")
    assert usable_cores(container({MOST: "100000 100000"})) == 64


def test_by_windows_rules_too_ray_finds_the_file_that_stops_its_metadata_probe(ray, tmp_path, monkeypatch):
    homes = []
    monkeypatch.setenv("USERPROFILE", r"C:\Users\Ada")
    monkeypatch.setattr(ray, "init", lambda **_: homes.append(Path(ntpath.expanduser("~"))))
    cluster._start(tmp_path, 1)
    assert (homes[0] / "ray_bootstrap_config.yaml").is_file()
    assert (homes[0] / ".ray" / "auth_token").is_file()
    assert os.environ["USERPROFILE"] == r"C:\Users\Ada"


@pytest.mark.parametrize(("platform", "root"), [("win32", None), ("darwin", "/tmp")])
def test_windows_keeps_its_own_temporary_folder(monkeypatch, platform, root):
    monkeypatch.setattr(tempfile, "tempdir", "/a/temporary/folder/too/deep/for/sockets")
    monkeypatch.setattr(sys, "platform", platform)
    assert cluster._temporary_root() == root
