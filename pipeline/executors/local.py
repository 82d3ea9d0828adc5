"""Runs that are driven from this process, one after the other."""

import socket
from collections.abc import Callable, Iterator
from functools import partial

from aco.search import Evaluator
from hydraulics.export.new_files import FULL_DISK
from pipeline.executors.job import ClusterError, Job, StoppedError
from pipeline.running.evaluator import LocalEvaluator
from pipeline.running.run import RunSpec, Watchers, run_spec
from pipeline.running.run_files import failed_record, finished_record
from pipeline.store.output import StorageError
from pipeline.store.runs import RunRecord


def record_of(
    spec: RunSpec, local: Callable[[], LocalEvaluator], evaluator: Evaluator | None, watchers: Watchers
) -> RunRecord:
    """Do a run. One that raises is recorded as failed, so that the rest can go on."""
    try:
        return finished_record(spec, run_spec(spec, local(), evaluator, watchers))
    except (StoppedError, ClusterError):
        raise
    except Exception as error:
        # No fault of the run's, and every later run would be marked as failed too.
        if isinstance(error, OSError) and error.errno in FULL_DISK:
            raise StorageError(
                f"The disk for temporary files on {socket.gethostname()} is full. The finished runs are "
                "safe. Make room or set TMPDIR, then finish with `antpipe resume`."
            ) from None
        return failed_record(spec, error)


def run_in_turn(job: Job, evaluator_for: Callable[[RunSpec], Evaluator | None] = lambda _: None) -> Iterator[RunRecord]:
    for each_round in job.rounds:
        for spec in job.specs(*each_round):
            yield record_of(spec, partial(job.evaluator, spec), evaluator_for(spec), job.watchers)
