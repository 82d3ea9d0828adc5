"""How many actors to use, and on what."""

import contextlib
import math
import os
from pathlib import Path

# One run's ants cannot keep many more actors busy than this.
MOST_ACTORS_PER_RUN = 16


def usable_cores() -> int:
    """The cores that this process may use, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def gives_whole_runs(runs: int, actors: int) -> bool:
    """Whether each actor gets whole runs, rather than a share of each iteration's ants."""
    return runs > min(actors, MOST_ACTORS_PER_RUN)
