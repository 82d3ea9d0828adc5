"""The moves that the local search considers, and the part of a large problem that it looks at."""

from functools import cached_property

import numpy as np

from aco.arrays import Designs, Flags, Indices
from aco.space import SearchSpace

# The size of one prediction. Its time and memory grow with these.
MOST_POINTS, _MOST_MOVES = 640, 1300
_LONGEST_STEP = 4
# The share of drawn moves that go beyond the nearest option.
LONGER_SHARE = 0.1


class Neighbourhood:
    """For each option, the nearest options above and below that no stronger and cheaper one dominates."""

    def __init__(self, space: SearchSpace, *, every_step: bool = False) -> None:
        """Without `every_step`, a large problem has only its shortest steps."""
        width = space.costs.shape[1]
        self.window = min(space.points, MOST_POINTS)
        longest = _LONGEST_STEP if every_step else min(_MOST_MOVES // (2 * self.window), _LONGEST_STEP)
        steps = np.arange(max(1, min(longest, width - 1)))[:, None, None]
        # On a front, a dearer and weaker option may still suit its neighbours better.
        is_efficient = space.offered if space.has_front else efficient_options(space)
        efficient, up_to = np.argsort(~is_efficient, axis=1, kind="stable"), is_efficient.cumsum(axis=1)
        reached = np.concatenate([up_to - is_efficient - 1 - steps, up_to + steps])
        exists = (reached >= 0) & (reached < up_to[:, -1:])
        targets = np.where(exists, np.take_along_axis(efficient[None], reached * exists, axis=2), np.arange(width))
        targets[:, space.pipes :] = np.arange(width)  # No prediction covers equipment.
        self.targets, self._width = targets.reshape(len(targets), -1), width
        self._space = space

    @cached_property
    def first_neighbour(self) -> Indices:
        """Each point's first place in `neighbours`, and one past the last."""
        return np.cumsum([0, *map(len, self._space.neighbours)])

    @cached_property
    def neighbours(self) -> Indices:
        return np.array([point for near in self._space.neighbours for point in near], np.int64)

    def options(self, design: Designs, points: Indices) -> Indices:
        """A column of options for each point. Where there are too few, its present option fills the rest."""
        return np.asarray(self.targets.take(points * self._width + design[points], axis=1))

    def drawn(self, design: Designs, points: Indices, rng: np.random.Generator) -> Indices:
        """One weaker and one stronger option for each point. The nearest are the likeliest."""
        options = self.options(design, points).reshape(2, -1, len(points))
        steps = np.minimum(rng.geometric(1 - LONGER_SHARE, (2, 1, len(points))), options.shape[1]) - 1
        drawn = np.take_along_axis(options, steps, axis=1)[:, 0]
        return np.where(drawn == design[points], options[:, 0], drawn)


def efficient_options(space: SearchSpace) -> Flags:
    """By point and option: those that no stronger and cheaper one dominates."""
    costs = np.where(space.offered, space.costs, np.inf)
    cheapest_stronger = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(space.offered & (costs <= cheapest_stronger))


def shifted_district(space: SearchSpace, design: Designs, rng: np.random.Generator) -> Designs:
    """The design with some joined points that have one option moved to another, which is often a neighbour's."""
    found, size = [int(rng.integers(space.pipes or space.points))], (2 * space.points) ** rng.random() + 1
    seen, option, others = set(found), design[found[0]], list[int]()
    for point in found:
        for neighbour in space.neighbours[point] if len(found) < size else ():
            if neighbour not in seen:
                seen.add(neighbour)
                (found if design[neighbour] == option else others).append(neighbour)
    if others and rng.random() < 0.3:
        option = design[others[rng.integers(len(others))]]
    else:
        option += rng.geometric(0.5) * (1 if rng.random() < 0.5 else -1)
    shifted = design.copy()
    shifted[found] = np.minimum(max(option, 0), space.option_counts[found] - 1)
    return shifted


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
