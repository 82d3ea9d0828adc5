"""The best designs of a run. There are several, in case the very best fails a stricter check, or none passes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Floats, Indices
from aco.compiled import preloaded
from aco.scores import Scores

_RUNNERS_UP = 16
# Sums of violations count as alike within a factor of this. Among such designs the cheapest is the one to show.
_ALIKE = 1.1
_LAST_BAND = 300  # It takes any design that has no solution.


class Found(NamedTuple):
    design: Designs
    cost: float
    violation: float
    evaluations: int  # The run's count when it was found.
    total_violation: float = 0.0


def nearest(misses: Sequence[Found]) -> Found:
    """The cheapest of the infeasible designs that come about as near to passing as any, by all their violations."""
    least = min(each.total_violation for each in misses)
    return min((each for each in misses if each.total_violation <= _ALIKE * least), key=lambda each: each.cost)


class Archive:
    def __init__(self, points: int) -> None:
        self._designs = np.zeros((_RUNNERS_UP, points), np.int16)
        self._costs = np.full(_RUNNERS_UP, np.inf)
        self._found_at = np.zeros(_RUNNERS_UP, np.int64)
        self._records: list[Found] = []
        # While nothing is feasible: the cheapest design in each band of total violation, and the least violating.
        self._misses: dict[int, Found] = {}
        self._least_miss: Found | None = None
        self.best_cost = np.inf  # Of a feasible design.
        self.least_violation = np.inf

    def add(self, designs: Designs, scores: Scores, found_at: Indices) -> tuple[float, float]:
        """Note a batch. Returns its least feasible cost, NaN if it has none, and its share of feasible designs."""
        leader, feasible = _admit(
            designs, scores.cost, scores.violation, found_at, self._designs, self._costs, self._found_at
        )
        cost, violation = float(scores.cost[leader]), float(scores.violation[leader])
        if (violation, cost) < (self.least_violation, self.best_cost):
            self.least_violation = violation
            if feasible:
                self._records.append(Found(designs[leader].copy(), cost, 0.0, int(found_at[leader])))
                self.best_cost = cost
        if not self._records:
            self._add_misses(designs, scores, found_at)
        return cost if feasible else np.nan, feasible / len(designs)

    def _add_misses(self, designs: Designs, scores: Scores, found_at: Indices) -> None:
        costs, totals = scores.cost, np.maximum(scores.total_violation, scores.violation)

        def found(row: int) -> Found:
            worst = float(scores.violation[row])
            return Found(designs[row].copy(), float(costs[row]), worst, int(found_at[row]), float(totals[row]))

        least = int(totals.argmin())
        if self._least_miss is None or totals[least] < self._least_miss.total_violation:
            self._least_miss = found(least)
        bands = np.floor(np.log(totals) / np.log(_ALIKE)).clip(max=_LAST_BAND).astype(np.int64)
        for row, (band, cost) in enumerate(zip(bands.tolist(), costs.tolist(), strict=True)):
            if band not in self._misses or cost < self._misses[band].cost:
                self._misses[band] = found(row)

    def misses(self) -> list[Found]:
        """Some of the designs that came before any feasible one, by rising total violation. They differ in that."""
        kept = {each.design.tobytes(): each for each in (self._least_miss, *self._misses.values()) if each}
        return sorted(kept.values(), key=lambda each: each.total_violation)

    def candidates(self) -> Iterator[Found]:
        """The cheapest feasible designs, then earlier records at ever wider steps back to the first.

        If none was feasible, it is the nearest miss.
        """
        if not self._records:
            yield from [nearest(self.misses())] if self._misses else []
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
