"""The moves that the local search considers, and the part of a large problem that it looks at."""

import numpy as np

from aco.arrays import Designs, Indices
from aco.space import SearchSpace

# The size of one prediction. Its time and memory grow with these.
MOST_POINTS, _MOST_MOVES = 640, 1300
_LONGEST_STEP = 4


class Neighbourhood:
    """For each option, the nearest options above and below that no stronger and cheaper one dominates."""

    def __init__(self, space: SearchSpace) -> None:
        width = space.costs.shape[1]
        self.window = min(space.points, MOST_POINTS)
        steps = np.arange(max(1, min(_MOST_MOVES // (2 * self.window), width - 1, _LONGEST_STEP)))[:, None, None]
        costs = np.where(space.offered, space.costs, np.inf)
        cheapest_stronger = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        is_efficient = space.offered & (costs <= cheapest_stronger)
        efficient = np.argsort(~is_efficient, axis=1, kind="stable")
        up_to = is_efficient.cumsum(axis=1)
        reached = np.concatenate([up_to - is_efficient - 1 - steps, up_to + steps])
        exists = (reached >= 0) & (reached < up_to[:, -1:])
        targets = np.where(exists, np.take_along_axis(efficient[None], reached * exists, axis=2), np.arange(width))
        self._targets, self._width = targets.reshape(len(targets), -1), width

    def options(self, design: Designs, points: Indices) -> Indices:
        """A column of options for each point. Where there are too few, its present option fills the rest."""
        return np.asarray(self._targets.take(points * self._width + design[points], axis=1))


def region(space: SearchSpace, seeds: list[int], size: int) -> Indices:
    """The points nearest to some seeds, or all that can be reached if those are fewer."""
    found = list(dict.fromkeys(seeds))
    seen = set(found)
    for point in found:
        if len(found) >= size:
            break
        for neighbour in space.neighbours[point]:
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return np.array(found[:size], np.int64)
