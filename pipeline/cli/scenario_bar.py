"""A progress bar for scenarios, shown only once they take a while. For a log file it is a line now and then."""

import sys
import time
from typing import Any, Self

_DELAY_SECONDS, _LOG_SECONDS = 0.5, 5.0


class ScenarioBar:
    def __init__(self, activity: str) -> None:
        self._activity, self._live = activity, sys.stderr.isatty()
        self._due = time.monotonic() + (_DELAY_SECONDS if self._live else _LOG_SECONDS)
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def update(self, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if not self._live:
            self._due = time.monotonic() + _LOG_SECONDS
            print(f"{self._activity}: {done:,} of {total:,} scenarios", file=sys.stderr, flush=True)
            return
        if self._bar is None:
            from rich import console, progress  # Only now, since `check --json` needs no other part of it.

            columns = (
                self._activity,
                progress.BarColumn(20),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
            )
            self._bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            self._bar.add_task("", total=total)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)
