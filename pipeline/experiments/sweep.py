"""Carrying out a plan: the runs that its folder lacks, then the tables, the best designs and the report."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from aco.search import Search
from pipeline.executors.dispatch import execute
from pipeline.executors.job import Job
from pipeline.experiments import tuning
from pipeline.experiments.closing import close_plan, write_runs_table
from pipeline.experiments.fronts import keep_inputs
from pipeline.experiments.rejections import label_rejections
from pipeline.running.inputs import Inputs
from pipeline.running.interrupts import Interrupts
from pipeline.running.run import Watchers
from pipeline.store.checkpoints import Checkpoints
from pipeline.store.output import WORK_FOLDER, Output, StorageError
from pipeline.store.parquet import Row
from pipeline.store.runs import RunRecord, best_run
from pipeline.tracking.tracker import Tracker, TrackingOutcome

_TABLE_INTERVAL_SECONDS = 5.0
# Rewriting runs.parquet may take this share of the driver's time.
_TABLE_SHARE = 0.02


class Progress(Protocol):
    def announce(self, message: str) -> None:
        """A line worth keeping on the screen."""

    def stage(self, activity: str) -> None: ...

    def searched(self, search: Search) -> None: ...

    def certified(self, done: int, total: int) -> None:
        """A certificate has solved this many of its scenarios."""

    def finished(self, row: Row) -> None: ...


@dataclass(frozen=True)
class SweepOutcome:
    rows: list[Row]
    missing: int  # Runs that are still to do.
    tracking: TrackingOutcome | None


def carry_out(output: Output, inputs: Inputs, progress: Progress) -> SweepOutcome:
    """The caller holds the folder's lock."""
    plan = output.plan
    rows = output.saved_rows()
    done = [run for run, row in rows.items() if row["status"] != "interrupted"]
    pending = sorted(set(range(len(plan.runs))) - set(done))
    checkpoints = Checkpoints(output)
    if plan.front:
        keep_inputs(output, inputs.problems)
    interrupts = Interrupts(lambda: progress.stage("Stopping. Another Ctrl-C quits at once"))
    with interrupts, Tracker(output) as tracker:
        for run in done:
            progress.finished(rows[run])
            tracker.add(rows[run]["run_id"])

        def proceed(search: Search) -> bool:
            progress.searched(search)
            return not interrupts.requested

        watchers = Watchers(
            proceed, progress.certified, tracker.report if plan.tracking.enabled else None, checkpoints.keep
        )
        rounds = ((output.plan, runs) for runs in (tuning.rounds(output, rows) if plan.tuning else [pending]))
        job = Job(
            plan, inputs, pending, rounds, watchers, interrupts, progress.announce, progress.stage, checkpoints.state
        )
        table_due, leaders = 0.0, dict[str, RunRecord]()
        records = execute(job, output.path / WORK_FOLDER / "crash.log")
        with _keeping_the_table(output, rows), contextlib.closing(records):
            for record in records:
                if not _worth_keeping(record.row, rows.get(record.run), alone=len(plan.runs) == 1):
                    continue
                output.write_run(record.row["run_id"], record.files)
                rows[record.run] = record.row
                leader = leaders.setdefault(record.row["problem"], record)
                if best_run([leader.row, record.row], None) is record.row:
                    leaders[record.row["problem"]] = record
                if record.row["status"] == "finished":
                    checkpoints.discard(record.row["run_id"])
                tracker.add(record.row["run_id"])
                progress.finished(record.row)
                if (now := time.monotonic()) > table_due:
                    write_runs_table(output, rows)
                    table_due = now + max(_TABLE_INTERVAL_SECONDS, (time.monotonic() - now) / _TABLE_SHARE)
        missing = len(plan.runs) - sum(row["status"] != "interrupted" for row in rows.values())
        progress.stage("Writing the results")
        certified = {name: record.certified for name, record in leaders.items() if record.certified}
        close_plan(output, inputs, rows, certified, progress.certified, complete=not missing)
        label_rejections(output, inputs.problems, [rows[run] for run in sorted(rows)])
        progress.stage("Logging to MLflow")
        tracking = tracker.finish(complete=not missing, hurried=lambda: interrupts.requested)
    return SweepOutcome([rows[run] for run in sorted(rows)], missing, tracking)


@contextlib.contextmanager
def _keeping_the_table(output: Output, rows: dict[int, Row]) -> Iterator[None]:
    """When an error ends the sweep, runs.parquet still gets every finished run, if there is room."""
    try:
        yield
    except BaseException:
        if rows:
            with contextlib.suppress(StorageError):
                write_runs_table(output, rows)
        raise


def _worth_keeping(row: Row, earlier: Row | None, *, alone: bool) -> bool:
    """Half a run would bias a grid. A single run keeps its best so far, unless an earlier try got further."""
    if row["status"] != "interrupted":
        return True
    return alone and (earlier is None or row["evaluations"] > earlier["evaluations"])
