"""The best designs of a run. There are several, in case the very best fails a stricter check."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.compiled import preloaded
from aco.scores import Scores

_RUNNERS_UP = 16


class Found(NamedTuple):
    design: Designs
    cost: float
    violation: float
    evaluations: int  # The run's count when it was found.


class Archive:
    def __init__(self, points: int) -> None:
        self._designs = np.zeros((_RUNNERS_UP, points), np.int16)
        self._costs = np.full(_RUNNERS_UP, np.inf)
        self._found_at = np.zeros(_RUNNERS_UP, np.int64)
        self._records: list[Found] = []
        self.best_cost = np.inf  # Of a feasible design.
        self.least_violation = np.inf

    def add(self, designs: Designs, scores: Scores, found_at: Indices) -> tuple[float, float]:
        """Note a batch. Returns its least feasible cost, NaN if it has none, and its share of feasible designs."""
        leader, feasible = _admit(
            designs, scores.cost, scores.violation, found_at, self._designs, self._costs, self._found_at
        )
        cost, violation = float(scores.cost[leader]), float(scores.violation[leader])
        if not self._records or (violation, cost) < (self.least_violation, self._records[-1].cost):
            record = Found(designs[leader].copy(), cost, violation, int(found_at[leader]))
            # Only the least violating of the infeasible designs is worth keeping.
            self._records = [*self._records, record] if self.least_violation == 0 else [record]
            self.least_violation = violation
            self.best_cost = cost if feasible else np.inf
        return cost if feasible else np.nan, feasible / len(designs)

    def candidates(self) -> Iterator[Found]:
        """The cheapest feasible designs, then earlier records at ever wider steps back to the first."""
        kept = [slot for slot in np.lexsort((self._found_at, self._costs)).tolist() if self._costs[slot] < np.inf]
        for slot in kept:
            yield Found(self._designs[slot], float(self._costs[slot]), 0.0, int(self._found_at[slot]))
        older = [record for record in reversed(self._records) if not kept or record.cost > self._costs[kept[-1]]]
        place = 0
        while place < len(older) - 1:
            yield older[place]
            place += 1 + place // 2
        yield from older[-1:]


@preloaded("(i2[:, ::1], f8[::1], f8[::1], i8[::1], i2[:, ::1], f8[::1], i8[::1])")
def _admit(
    designs: Designs, costs: Floats, violations: Floats, found_at: Indices,
    kept: Designs, kept_costs: Floats, kept_at: Indices,
) -> tuple[int, int]:  # fmt: skip
    """Keep the cheapest feasible designs. Returns the batch's best row and its number of feasible rows."""
    leader, feasible, dearest = 0, 0, int(kept_costs.argmax())
    for row in range(len(designs)):
        if (violations[row], costs[row]) < (violations[leader], costs[leader]):
            leader = row
        feasible += violations[row] == 0
        if violations[row] > 0 or costs[row] >= kept_costs[dearest]:
            continue
        for slot in range(len(kept)):
            if kept_costs[slot] == costs[row] and (kept[slot] == designs[row]).all():
                break
        else:
            for point in range(designs.shape[1]):
                kept[dearest, point] = designs[row, point]
            kept_costs[dearest], kept_at[dearest] = costs[row], found_at[row]
            # Among equals the latest goes first, so the first design to reach a cost is never lost.
            for slot in range(len(kept)):
                if (kept_costs[slot], kept_at[slot]) > (kept_costs[dearest], kept_at[dearest]):
                    dearest = slot
    return leader, feasible
