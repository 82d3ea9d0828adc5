"""Choosing where a job's runs are done, and at which level they are split."""

import contextlib
import os
from collections.abc import Generator
from pathlib import Path

from pipeline.executors.crashes import crashed_before, noting_crashes
from pipeline.executors.job import Job, StoppedError
from pipeline.executors.local import run_in_turn
from pipeline.executors.pilot import ray_ends_sooner
from pipeline.executors.sizing import usable_cores
from pipeline.store.runs import RunRecord


def execute(job: Job, crash_log: Path) -> Generator[RunRecord, None, None]:
    """Yield each run's record as it finishes."""
    if not job.pending:
        return
    config = job.plan.executor
    address = None if config.name == "local" else config.address or os.environ.get("RAY_ADDRESS")
    address = None if address in ("", "local") else address
    actors = config.actors or usable_cores()
    job.stage("Preparing")
    isolated = crashed_before(crash_log)
    if isolated:
        job.announce("A run crashed the last process that worked here, so the rest go to Ray actors.")
    elif config.name != "ray" and address is None:
        with noting_crashes(crash_log):
            if config.name == "local" or not ray_ends_sooner(job, actors):
                job.announce("Running in this process.")
                yield from run_in_turn(job)
                return
    if job.interrupts.requested:
        return

    from pipeline.executors.ray.cluster import connected

    job.stage("Starting Ray" if address is None else "Joining the Ray cluster")
    with contextlib.suppress(StoppedError), connected(address, actors, job.interrupts):
        # Only now, since Ray reads its settings when it is imported.
        from pipeline.executors.ray.runs import run_on_actors

        yield from run_on_actors(job, config.actors, shared=address is not None, isolated=isolated)
