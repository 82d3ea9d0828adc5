"""Carrying out a plan: the runs that its folder lacks, then the tables, the best designs and the report."""

import contextlib
import time
from dataclasses import dataclass
from typing import Protocol

from aco.search import Search
from pipeline.executors.dispatch import execute
from pipeline.executors.local import Job
from pipeline.running.closing import close_plan, write_runs_table
from pipeline.running.inputs import Inputs
from pipeline.running.interrupts import Interrupts
from pipeline.store.output import Output
from pipeline.store.parquet import Row
from pipeline.tracking.tracker import Tracker, TrackingOutcome

_TABLE_INTERVAL_SECONDS = 5.0
# Rewriting runs.parquet may take this share of the driver's time.
_TABLE_SHARE = 0.02


class Watcher(Protocol):
    def announce(self, message: str) -> None:
        """A line worth keeping on the screen."""

    def stage(self, activity: str) -> None: ...

    def searched(self, search: Search) -> None: ...

    def finished(self, row: Row) -> None: ...


@dataclass(frozen=True)
class SweepOutcome:
    rows: list[Row]
    missing: int  # Runs that are still to do.
    tracking: TrackingOutcome | None


def carry_out(output: Output, inputs: Inputs, watcher: Watcher) -> SweepOutcome:
    """The caller holds the folder's lock."""
    plan = output.plan
    rows = output.saved_rows()
    done = [run for run, row in rows.items() if row["status"] != "interrupted"]
    pending = sorted(set(range(len(plan.runs))) - set(done))
    with Interrupts() as interrupts, Tracker(output) as tracker:
        for run in done:
            watcher.finished(rows[run])
            tracker.add(rows[run]["run_id"])

        def proceed(search: Search) -> bool:
            watcher.searched(search)
            return not interrupts.requested

        job = Job(plan, inputs, pending, proceed, interrupts, watcher.announce, watcher.stage)
        table_due = 0.0
        with contextlib.closing(execute(job)) as records:
            for record in records:
                if not _worth_keeping(record.row, rows.get(record.run), alone=len(plan.runs) == 1):
                    continue
                output.write_run(record.row["run_id"], record.files)
                rows[record.run] = record.row
                tracker.add(record.row["run_id"])
                watcher.finished(record.row)
                if (now := time.monotonic()) > table_due:
                    write_runs_table(output, rows)
                    table_due = now + max(_TABLE_INTERVAL_SECONDS, (time.monotonic() - now) / _TABLE_SHARE)
        missing = len(plan.runs) - sum(row["status"] != "interrupted" for row in rows.values())
        watcher.stage("Writing the results")
        close_plan(output, inputs, rows, complete=not missing)
        watcher.stage("Logging to MLflow")
        tracking = tracker.finish(complete=not missing, hurried=lambda: interrupts.requested)
    return SweepOutcome([rows[run] for run in sorted(rows)], missing, tracking)


def _worth_keeping(row: Row, earlier: Row | None, *, alone: bool) -> bool:
    """Half a run would bias a grid. A single run keeps its best so far, unless an earlier attempt got further."""
    if row["status"] != "interrupted":
        return True
    return alone and (earlier is None or row["evaluations"] > earlier["evaluations"])
