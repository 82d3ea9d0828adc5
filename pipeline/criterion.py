"""What the runs of a plan are ranked by: their cost, or the hypervolume of their fronts."""

import math
from typing import Any, NamedTuple


def found_feasible(run: dict[str, Any]) -> bool:
    """Whether the algorithm itself found a feasible design. Every statistic on algorithms goes by this."""
    return bool(run["feasible"] and run.get("found_feasible", True))


def found_violation(run: dict[str, Any]) -> float | None:
    """The least violation of the algorithm's own designs, or None if that is not known."""
    violation: float | None = run.get("found_violation", run["violation"])
    return violation


def fell_back(run: dict[str, Any]) -> bool:
    """Whether the run's design is one that was tried, and passed, when the algorithm had found nothing feasible."""
    return run["feasible"] and not found_feasible(run)


class Criterion(NamedTuple):
    name: str  # Its column in runs.parquet,
    curve: str  # and in convergence.parquet.
    sign: int  # 1 if less is better.
    decimals: int

    def loss(self, run: dict[str, Any]) -> float:
        """Less is better. It is infinite for a run that found nothing feasible."""
        return float(self.sign * run[self.name]) if found_feasible(run) else math.inf


COST, HYPERVOLUME = Criterion("cost", "best_cost", 1, 2), Criterion("hypervolume", "hypervolume", -1, 6)


def gap(loss: float, reference: float | None) -> float:
    """How much worse a loss is than another, in percent. Where nothing need be built, any cost is off the scale."""
    return 100 * (loss - reference) / abs(reference) if reference else math.inf if loss else 0.0
