"""The record of one run, and the order of runs from best to worst."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pipeline.criterion import fell_back, found_feasible, found_violation
from pipeline.store.parquet import Row

if TYPE_CHECKING:
    from hydraulics.arrays import Designs
    from hydraulics.evaluation.certificate import Certificate

Certified = tuple["Designs", "Certificate"]


@dataclass(frozen=True)
class RunRecord:
    run: int  # Its place in the plan.
    row: Row
    files: dict[str, bytes]
    certified: Certified | None = None  # Only if that was done in this process.


class News(NamedTuple):
    """Of a run that is still going."""

    row: Row  # With its settings alone.
    began: float
    curve: dict[str, list[float]]  # Thinned.


def run_order(run: Row) -> tuple[int, float, float]:
    """How well the algorithm did: by hypervolume, or by cost and then by speed.

    Runs that found nothing feasible come last, by how near they came.
    """
    if not found_feasible(run):
        violation = found_violation(run)
        return 1, math.inf if violation is None else violation, 0
    if run.get("hypervolume") is not None:
        return 0, -round(run["hypervolume"], 12), 0
    return 0, round(run["cost"], 2), run["evaluations_to_best"]


def _design_order(run: Row) -> tuple[int, float, float]:
    """Feasible designs come first, by cost, and then the others by their violation. At one cost, a fallback is last."""
    if run["feasible"]:
        return 0, round(run["cost"], 2), math.inf if fell_back(run) else run["evaluations_to_best"]
    return 1, math.inf if run["violation"] is None else run["violation"], 0


def best_run(rows: Iterable[Row], problem: str | None) -> Row | None:
    """The run that has the best design, of one problem or of any."""
    designed = (row for row in rows if problem in (None, row["problem"]) and row["cost"] is not None)
    return min(designed, key=_design_order, default=None)
