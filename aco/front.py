"""A Pareto front: the feasible designs that no other beats on both cost and a second objective. Both are minimised."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aco.arrays import Designs, Floats, Indices
from aco.scores import Scores


class Front:
    """Its points are in the order of rising cost, and so of falling value."""

    def __init__(self, most: int | None = None, known: Floats | None = None) -> None:
        """With more than `most` points it is thinned. `known` holds the costs and the values of some first ones."""
        self.most, self.points = most, np.empty((2, 0)) if known is None else known
        # None for a point that was known. As objects, designs are not copied each time that the order changes.
        self.designs: NDArray[Any] = np.full(len(self), None)
        self.found_at = np.zeros(len(self), np.int64)

    def __len__(self) -> int:
        return len(self.points[0])

    def gains(self, costs: Floats, values: Floats) -> Floats:
        """How far each value is below the best that the front has at that cost. Infinite where it has none."""
        return np.asarray(np.append(np.inf, self.points[1])[np.searchsorted(self.points[0], costs, "right")] - values)

    def add(self, designs: Designs, scores: Scores, found_at: Indices | int = 0) -> Indices:
        """Returns the rows that have joined it."""
        costs, values = scores.cost, scores.other_objectives[0]
        rows = np.flatnonzero((scores.violation == 0) & (self.gains(costs, values) > 0))
        if not len(rows):
            return rows
        before, newcomers = len(self), np.empty(len(rows), object)
        newcomers[:] = [designs[row].copy() for row in rows]
        points = np.hstack([self.points, [costs[rows], values[rows]]])
        kept = non_dominated(points)
        if self.most is not None and len(kept) > self.most:
            kept = kept[well_spread(points[:, kept], self.most - self.most // 8)]
        self.points, self.designs = points[:, kept], np.append(self.designs, newcomers)[kept]
        self.found_at = np.append(self.found_at, np.broadcast_to(found_at, len(designs))[rows])[kept]
        return np.asarray(rows[kept[kept >= before] - before])


def non_dominated(points: Floats) -> Indices:
    """The columns that no other beats, by rising cost. Of equal ones it is the first."""
    order = np.lexsort(points[::-1])
    values = points[1, order]
    return np.asarray(order[values < np.minimum.accumulate(np.append(np.inf, values))[:-1]])


def well_spread(points: Floats, most: int) -> Indices:
    """The columns of a front that are left when those that add least hypervolume have gone. Both ends stay."""
    kept = np.arange(points.shape[1])
    while len(kept) > max(most, 2):
        costs, values = points[:, kept]
        areas = np.diff(costs)[1:] * -np.diff(values)[:-1]
        least = np.argsort(areas, kind="stable")[: (len(kept) - most + 1) // 2]
        # A point's area grows when its neighbour goes, so only those that have less than both go together.
        around = np.pad(areas, 1, constant_values=np.inf)
        kept = np.delete(kept, 1 + least[((areas < around[:-2]) & (areas <= around[2:]))[least]])
    return kept[:most]


def hypervolume(points: Floats, dearest: float, objective_range: tuple[float, float] = (-1.0, 0.0)) -> float:
    """The share that a front dominates, of the costs from 0 to `dearest` and the values in `objective_range`."""
    import moocore  # Only now, since a search for the least cost has no need of it.

    least, most = objective_range
    scaled = np.column_stack([points[0] / (dearest or 1), np.maximum((points[1] - most) / (most - least or 1), -1)])
    return float(moocore.hypervolume(scaled, ref=[1, 0])) if len(scaled) else 0.0
