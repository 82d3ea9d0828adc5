"""Perturbations of an elite design. Each changes a few nearby points, and the local search does the rest."""

from typing import NamedTuple

import numpy as np

from aco.arrays import Designs, Flags
from aco.local_search.neighbourhood import region, shifted_district
from aco.space import SearchSpace

_LARGEST_REDRAW = 13  # Points. One descent cannot mend a larger region.
_LARGEST_CROSSOVER = 0.6  # Of all points. More would only copy the donor.
# One long main can hold a third of the cost, and would seldom be drawn from among hundreds of points.
_BY_SAVING_SHARE = 0.5


class Context(NamedTuple):
    space: SearchSpace
    rng: np.random.Generator
    drawn: Designs  # The ant's own choices by the trails.
    donor: Designs  # Another good design.

    def any_point(self, among: Flags) -> int:
        places = np.flatnonzero(among)
        return int(places[self.rng.integers(len(places))] if len(places) else self.rng.integers(len(among)))

    def point_to_weaken(self, design: Designs) -> int:
        """At times any that can be weakened, and at times one by the most that it could save."""
        costs = self.space.costs
        savings = np.cumsum(np.maximum(costs[np.arange(len(design)), design] - costs[:, 0], 0))
        if self.rng.random() >= _BY_SAVING_SHARE or not savings[-1]:
            return self.any_point(design > 0)
        return int(np.searchsorted(savings, self.rng.random() * savings[-1], "right"))


def cut(design: Designs, context: Context) -> None:
    """Give one point its weakest option. In a loop, that sends the load another way."""
    design[context.point_to_weaken(design)] = 0


def weaken(design: Designs, context: Context) -> None:
    point = context.point_to_weaken(design)
    design[point] = max(0, design[point] - context.rng.geometric(0.6))


def open_path(design: Designs, context: Context) -> None:
    """Strengthen a short path of points, which may then draw load from elsewhere."""
    space, rng = context.space, context.rng
    path = [context.any_point(design < space.strongest)]
    for _ in range(rng.geometric(0.3) - 1):
        behind = space.neighbours[path[-2]] if len(path) > 1 else ()
        onward = [point for point in space.neighbours[path[-1]] if point not in path and point not in behind]
        if onward:
            path.append(onward[rng.integers(len(onward))])
    design[path] = np.minimum(space.strongest[path], np.maximum(design[path], design[path[0]] + rng.geometric(0.5)))


def follow_trails(design: Designs, context: Context) -> None:
    """Choose a small region afresh, by Eq. 1."""
    seed = context.any_point(design != context.drawn)
    points = region(context.space, [seed], int(context.rng.integers(2, _LARGEST_REDRAW + 1)))
    design[points] = context.drawn[points]


def crossover(design: Designs, context: Context) -> None:
    """Take a region of any size from the donor."""
    size = np.exp(context.rng.uniform(np.log(2), np.log(max(3, _LARGEST_CROSSOVER * len(design)))))
    points = region(context.space, [context.any_point(design != context.donor)], int(size))
    design[points] = context.donor[points]


def shift_district(design: Designs, context: Context) -> None:
    design[:] = shifted_district(context.space, design, context.rng)


def move_borders(design: Designs, context: Context) -> None:
    """Give a few points the option of a neighbour that has another."""
    for _ in range(context.rng.geometric(0.5)):
        borders = [(own, other) for own, near in enumerate(context.space.neighbours) for other in near]
        if borders := [(own, other) for own, other in borders if abs(design[own] - design[other]) > 1]:
            own, other = borders[context.rng.integers(len(borders))]
            design[own] = min(design[other], context.space.strongest[own])


# An ant draws one entry of such a list. An annealing has tried most cuts already, so they are drawn less after one.
PERTURBATIONS = (cut, weaken, open_path, follow_trails, crossover)
AFTER_ANNEALING = (*PERTURBATIONS, open_path, follow_trails, crossover)
ON_A_FRONT = (*PERTURBATIONS, *[shift_district] * 4)
ON_A_SMALL_FRONT = (*ON_A_FRONT, *[move_borders] * 8)
