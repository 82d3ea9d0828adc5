"""The record of one run, and the order of runs from best to worst."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.store.parquet import Row


@dataclass(frozen=True)
class RunRecord:
    run: int  # Its place in the plan.
    row: Row
    files: dict[str, bytes]


class News(NamedTuple):
    """Of a run that is still going."""

    row: Row  # With its settings alone.
    began: float
    curve: dict[str, list[float]]  # Thinned.


def run_order(run: Row) -> tuple[int, float, float]:
    """Fronts are in the order of their hypervolume, and other runs in that of their designs."""
    has_front = run["feasible"] and run.get("hypervolume") is not None
    return (0, -round(run["hypervolume"], 12), 0) if has_front else _design_order(run)


def _design_order(run: Row) -> tuple[int, float, float]:
    """Feasible runs come first, by cost and then by speed. The others follow by their violation."""
    if run["feasible"]:
        return 0, round(run["cost"], 2), run["evaluations_to_best"]
    return 1, math.inf if run["violation"] is None else run["violation"], 0


def best_run(rows: Iterable[Row], problem: str | None) -> Row | None:
    """The run that has the best design, of one problem or of any."""
    designed = (row for row in rows if problem in (None, row["problem"]) and row["cost"] is not None)
    return min(designed, key=_design_order, default=None)
