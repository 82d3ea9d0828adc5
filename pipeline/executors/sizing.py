"""How many actors to use, and on what."""

import contextlib
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `audit` only counts cores, and must not load the search.
    from pipeline.executors.job import Job

# The ants of a classic colony cannot keep many more actors busy than this.
_USUAL_ACTORS_PER_RUN = 16
_CGROUP = Path("/sys/fs/cgroup")


def usable_cores(cgroup: Path = _CGROUP) -> int:
    """The cores that this process may use, within its container's limits as Ray reads them.

    Ray itself is not asked: its import takes over a second, and it overlooks the process's affinity.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if os.environ.get("RAY_USE_MULTIPROCESSING_CPU_COUNT"):  # Ray's switch for disregarding the container.
        return cores
    # Like Ray, drop a fraction of a core. Unlike it, never count none.
    return max(1, int(min(cores, _quota(cgroup), _cpuset(cgroup))))


def _quota(cgroup: Path) -> float:
    """In cores, from cgroup v1 or else v2. They write no limit as -1 and as `max`."""
    for names in (("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"), ("cpu.max",)):
        with contextlib.suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (cgroup / name).read_text().split())
            return quota / period if quota >= 0 and period > 0 else math.inf
    return math.inf


def _cpuset(cgroup: Path) -> float:
    """The cores in a list such as `0-3,8`, from cgroup v1 or else v2."""
    for name in ("cpuset/cpuset.cpus", "cpuset.cpus.effective"):
        with contextlib.suppress(OSError, ValueError):
            spans = (span.split("-") for span in (cgroup / name).read_text().split(","))
            return sum(int(span[-1]) - int(span[0]) + 1 for span in spans)
    return math.inf


def most_actors_per_run(job: "Job") -> int:
    """Each ant with a local search is work enough for an actor."""
    searched = (each for each in job.plan.configurations if job.inputs.definition(each).has_local_search)
    return max(_USUAL_ACTORS_PER_RUN, *(each.parameters.get("ants") or 0 for each in searched), 0)


def gives_whole_runs(runs: int, actors: int) -> bool:
    """Whether each actor gets whole runs, rather than a share of each iteration's ants."""
    return runs > min(actors, _USUAL_ACTORS_PER_RUN)
