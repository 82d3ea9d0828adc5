"""The progress bar, with the best cost so far. For a log file it is a line now and then."""

import math
import sys
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from aco.search import Search
from hydraulics.problem.limits.limit import UNREAL_METRES
from pipeline.cli.terminal import say
from pipeline.criterion import found_feasible
from pipeline.store.parquet import Row
from pipeline.store.plan import Plan
from pipeline.wording import money

_BAR_SECONDS, _LOG_SECONDS = 0.2, 20.0
_FIRST_LOG_SECONDS = 2.0  # A search that ends sooner needs no line in a log.
_FEW_SCENARIOS = 20


class ProgressBar:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._live = sys.stderr.isatty()
        text = TextColumn("{task.description}", markup=False)
        console = Console(stderr=True)
        self._bar = Progress(
            SpinnerColumn(), BarColumn(20), TimeElapsedColumn(), text,
            console=console, transient=True, refresh_per_second=4, disable=not self._live,
        )  # fmt: skip
        self._task = self._bar.add_task("", total=len(plan.runs))
        self._done, self._has_found = 0, False
        self._best: dict[str, float] = {}
        self._due, self._log_due = 0.0, time.monotonic() + _LOG_SECONDS

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def announce(self, message: str) -> None:
        if self._live:
            self._bar.console.print(message, markup=False, highlight=False)
        else:
            say(message)

    def stage(self, activity: str) -> None:
        self._bar.update(self._task, description=activity)

    def searched(self, search: Search) -> None:
        best, violation = search.archive.best_cost, search.archive.least_violation
        if best < math.inf and not self._has_found:  # This is the news that the user waits for.
            self._has_found, self._due = True, 0.0
            self._log_due = min(self._log_due, time.monotonic() + _FIRST_LOG_SECONDS - search.seconds)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _BAR_SECONDS
        nearest = f", the nearest misses by {violation:.3g} m" if violation < UNREAL_METRES else ""
        found = f"best {money(best)}" if best < math.inf else f"nothing feasible yet{nearest}"
        found += f", hypervolume {search.hypervolumes[-1]:.6f}" if search.hypervolumes else ""
        run = f"run {self._done + 1:,} of {len(self._plan.runs):,}: " if len(self._plan.runs) > 1 else ""
        self._show(self._done + search.share_spent, f"{run}{search.evaluations:,} evaluations, {found}")

    def certified(self, done: int, total: int) -> None:
        if total > _FEW_SCENARIOS and (time.monotonic() > self._due or done == total):
            self._due = time.monotonic() + _BAR_SECONDS
            self._show(
                min(self._done, len(self._plan.runs) - 1) + done / total, f"Certifying: {done:,} of {total:,} scenarios"
            )

    def finished(self, row: Row) -> None:
        self._done += 1
        problem = row["problem"]
        if found_feasible(row):
            self._best[problem] = min(row["cost"], self._best.get(problem, math.inf))
        found = f"best {money(self._best[problem])} for {problem}" if problem in self._best else "nothing feasible yet"
        self._show(self._done, f"{self._done:,} of {len(self._plan.runs):,} runs, {found}")

    def _show(self, completed: float, text: str) -> None:
        # A bar at its total would stop its clock, while the results are still being written.
        self._bar.update(self._task, completed=min(completed, 0.999 * len(self._plan.runs)), description=text)
        if not self._live and time.monotonic() > self._log_due:
            self._log_due = time.monotonic() + _LOG_SECONDS
            print(text, file=sys.stderr, flush=True)
