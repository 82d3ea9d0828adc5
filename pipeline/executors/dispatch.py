"""Choosing where a job's runs are done, and at which level they are split."""

import contextlib
import os
from collections.abc import Generator

from pipeline.executors.local import Job, StoppedError, run_in_turn
from pipeline.executors.pilot import ray_ends_sooner
from pipeline.executors.sizing import usable_cores
from pipeline.store.run_files import RunRecord


def execute(job: Job) -> Generator[RunRecord, None, None]:
    """Yield each run's record as it finishes."""
    if not job.pending:
        return
    config = job.plan.executor
    address = None if config.name == "local" else config.address or os.environ.get("RAY_ADDRESS")
    address = None if address in ("", "local") else address
    actors = config.actors or usable_cores()
    job.stage("Preparing")
    if config.name == "local" or (
        config.name == "auto" and address is None and not ray_ends_sooner(job, actors)
    ):
        job.announce("Running in this process.")
        yield from run_in_turn(job)
        return

    from pipeline.executors.ray.cluster import connected

    job.stage("Starting Ray" if address is None else "Joining the Ray cluster")
    with connected(address, actors), contextlib.suppress(StoppedError):
        # Only now, since Ray reads its settings when it is imported.
        from pipeline.executors.ray.runs import run_on_actors

        job.interrupts.listen()
        yield from run_on_actors(job, config.actors, shared=address is not None)
