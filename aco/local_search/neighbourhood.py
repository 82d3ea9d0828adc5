"""The moves that the local search considers, and the part of a large problem that it looks at."""

from functools import cached_property

import numpy as np

from aco.arrays import Designs, Flags, Indices
from aco.space import SearchSpace

# The size of one prediction. Its time and memory grow with these.
MOST_POINTS, _MOST_MOVES = 640, 1300
_LONGEST_STEP = 4
_NARROWING_SHARE = 0.4


class Neighbourhood:
    """The moves of a space. A move takes a point to one of the nearest efficient options below or above its own."""

    def __init__(self, space: SearchSpace) -> None:
        self.space, self.window = space, min(space.points, MOST_POINTS)

    @cached_property
    def is_efficient(self) -> Flags:
        """By point and option: whether no other option is both stronger and cheaper."""
        costs = np.where(self.space.offered, self.space.costs, np.inf)
        cheapest_stronger = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(self.space.offered & (costs <= cheapest_stronger))

    @cached_property
    def targets(self) -> Indices:
        """By direction, length of step, and flat place in `costs`: the option reached, or the same if there is none."""
        space, width = self.space, self.space.costs.shape[1]
        steps = np.arange(max(1, min(_LONGEST_STEP, width - 1)))[:, None, None]
        # On a front, a dearer and weaker option may still suit its neighbours better.
        is_open = space.offered if space.has_front else self.is_efficient
        options, up_to = np.argsort(~is_open, axis=1, kind="stable"), is_open.cumsum(axis=1)
        reached = np.concatenate([up_to - is_open - 1 - steps, up_to + steps])
        exists = (reached >= 0) & (reached < up_to[:, -1:]) & space.is_predicted[:, None]
        targets = np.where(exists, np.take_along_axis(options[None], reached * exists, axis=2), np.arange(width))
        return targets.reshape(2, len(steps), -1)

    @cached_property
    def _ladder(self) -> tuple[Indices, Indices]:
        """By point, its efficient options in order. By point and option, the place of the last of those up to it."""
        return np.argsort(~self.is_efficient, axis=1, kind="stable"), self.is_efficient.cumsum(axis=1) - 1

    @property
    def cheapest(self) -> Indices:
        """Each point's option that costs least. For a pipe that exists, that is to keep it."""
        return self._ladder[0][:, 0]

    def stronger(self, design: Designs | Indices, points: Indices, steps: Indices | int) -> Indices:
        """The efficient option so many steps above each point's own, or below it, as far as there are any."""
        options, places = self._ladder
        return np.asarray(options[points, (places[points, design[points]] + steps).clip(0, places[points, -1])])

    @cached_property
    def typical_upgrade(self) -> float:
        """What it costs, on the mean, to take a pipe two steps up from its cheapest option."""
        costs, points = self.space.costs, np.flatnonzero(self.space.is_predicted)
        extra = costs[points, self.stronger(self.cheapest, points, 2)] - costs[points, self.cheapest[points]]
        return float(extra.mean() if extra.any() else self.space.typical_cost / self.space.points)

    def upgrades(self, design: Designs, points: Indices, rng: np.random.Generator, *, narrows: bool) -> Indices:
        """Four options for each point. One that is not upgraded may leap far up, and any other may be given up.

        A narrower pipe costs more than the one that is there, but may keep a pump on its curve or a tank from draining.
        """
        present, cheapest, count = design[points], self.cheapest[points], len(points)
        leaps = rng.integers([[2], [4], [6]], [[4], [6], [10]], (3, count))
        near = np.full(count, -self.space.costs.shape[1]), np.full(count, -1), rng.choice([-3, -2, 2, 3], count)
        options = self.stronger(
            design, points, np.vstack([np.ones(count, int), np.where(present == cheapest, leaps, near)])
        )
        narrower = (rng.random((3, count)) * cheapest).astype(int)
        is_narrowed = (present == cheapest) & (cheapest > 0) & (rng.random(count) < _NARROWING_SHARE * narrows)
        options[3] = np.where(is_narrowed, narrower[0], options[3])
        options[1:] = np.where(present < cheapest, narrower, options[1:])
        return options

    @cached_property
    def first_neighbour(self) -> Indices:
        """Each point's first place in `neighbours`, and one past the last."""
        return np.cumsum([0, *map(len, self.space.neighbours)])

    @cached_property
    def neighbours(self) -> Indices:
        return np.array([point for near in self.space.neighbours for point in near], np.int64)

    def options(self, design: Designs, points: Indices) -> Indices:
        """A column of options for each point. On a large problem they are only the nearest."""
        options = self.targets.take(points * self.space.costs.shape[1] + design[points], axis=2)
        return np.reshape(options[:, : _MOST_MOVES // (2 * self.window)], (-1, len(points)))


def shifted_district(space: SearchSpace, design: Designs, rng: np.random.Generator) -> Designs:
    """A copy in which a district, a group of joined points with the same option, has another option."""
    among = np.flatnonzero(space.is_predicted) if space.pipes else np.arange(space.points)
    found, size = [int(among[rng.integers(len(among))])], (2 * space.points) ** rng.random() + 1
    seen, option, others = set(found), design[found[0]], list[int]()
    for point in found:
        for neighbour in space.neighbours[point] if len(found) < size else ():
            if neighbour not in seen:
                seen.add(neighbour)
                (found if design[neighbour] == option else others).append(neighbour)
    if others and rng.random() < 0.3:  # Match the district next to it.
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
