"""What the runs of a plan are ranked by: their cost, or the hypervolume of their fronts."""

import math
from typing import Any, NamedTuple


class Measure(NamedTuple):
    name: str  # Its column in runs.parquet,
    curve: str  # and in convergence.parquet.
    sign: int  # 1 if less is better.
    decimals: int

    def loss(self, run: dict[str, Any]) -> float:
        """Less is better. It is infinite for a run with nothing feasible."""
        return float(self.sign * run[self.name]) if run["feasible"] else math.inf


COST, HYPERVOLUME = Measure("cost", "best_cost", 1, 2), Measure("hypervolume", "hypervolume", -1, 6)


def gap(loss: float, reference: float | None) -> float:
    """How much worse a loss is than another, in percent. Where nothing need be built, any cost is off the scale."""
    return 100 * (loss - reference) / abs(reference) if reference else math.inf if loss else 0.0
