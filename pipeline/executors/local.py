"""Runs that are driven from this process, one after the other."""

import socket
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from hydraulics.errors import InputError
from pipeline.config.plan import Plan
from pipeline.running.inputs import Inputs
from pipeline.running.interrupts import Interrupts
from pipeline.running.run import Crew, Proceed, RunSpec, run_spec
from pipeline.running.workbench import Workbench, Workbenches
from pipeline.store.output import FULL_DISK, StorageError
from pipeline.store.run_files import RunRecord, failed_record, finished_record


@dataclass(frozen=True)
class Job:
    """The runs of a plan that are still to do, and how to keep the user informed."""

    plan: Plan
    inputs: Inputs
    pending: Sequence[int]
    proceed: Proceed
    interrupts: Interrupts
    announce: Callable[[str], None]
    stage: Callable[[str], None]

    @cached_property
    def _benches(self) -> Workbenches:
        return Workbenches(lambda: self.interrupts.requested)

    def bench(self, spec: RunSpec) -> Workbench:
        name = spec.configuration.problem
        return self._benches.get(name, spec.configuration.solver, lambda: self.inputs.problems[name])

    def specs(self) -> Iterator[RunSpec]:
        """Made one at a time, and no more after an interrupt."""
        for run in self.pending:
            if self.interrupts.requested:
                return
            yield self.inputs.spec(self.plan, run)


class ClusterError(InputError):
    """The cluster cannot do any run, so there is no use in going on."""


class StoppedError(Exception):
    """The user stopped the work while it waited for an actor."""


def record_of(
    spec: RunSpec, bench: Callable[[], Workbench], crew: Crew | None = None, proceed: Proceed | None = None
) -> RunRecord:
    """Do a run. One that raises is recorded as failed, so that the rest can go on."""
    try:
        return finished_record(spec, run_spec(spec, bench(), crew, proceed))
    except (StoppedError, ClusterError):
        raise
    except Exception as error:
        # No fault of the run's, and every later run would be marked as failed too.
        if isinstance(error, OSError) and error.errno in FULL_DISK:
            raise StorageError(
                f"The disk for temporary files on {socket.gethostname()} is full. The finished runs are "
                "safe. Make room or set TMPDIR, then finish with `antpipe resume`."
            ) from None
        return failed_record(spec, f"{type(error).__name__}: {error}")


def run_in_turn(job: Job, crew_for: Callable[[RunSpec], Crew | None] = lambda _: None) -> Iterator[RunRecord]:
    for spec in job.specs():
        yield record_of(spec, partial(job.bench, spec), crew_for(spec), job.proceed)
